// The process harness under a user-mode emulator.

import { hex } from '../../case/canonical.js';
import { CaseWord } from '../../case/case-batch.js';
import { type CpuIdentity, identityFromCpuid } from '../../isa/features.js';
import { Vector } from '../../machine/faults.js';
import { DATA_ADDRESS, type Mode } from '../../machine/modes.js';
import { CORE_SLOTS, RAX, RFLAGS_SLOT, RIP_SLOT, USER_SLOTS } from '../../machine/state.js';
import { TF } from '../../machine/status-bits.js';
import { shellWord, throughShell } from '../../support/shell.js';
import { type BlindSpot, type Engine, type EngineOptions, ExecutorError, type Traits } from '../engine.js';
import { DATA_SELECTORS, ERROR_CODES, PRIVILEGED_STATE, wholeSlots, withoutLinuxDescriptors } from './blind-spots.js';
import { blindSpotsFor, checkingFidelity, lostIn, richCase } from './fidelity.js';
import { buildLauncher } from './harness/confinement.js';
import { HarnessProcess, type Launch } from './harness/harness-process.js';
import { buildProcessHarness, Setting } from './harness/process-harness.js';
import { type CaseLimit, withSafetyFilter } from './safety/safety-filter.js';
import { NOP, trialCase, tryOn, UD2 } from './trials.js';
import { versionOf } from './version.js';

const JUMP_TO_RBX = 'ffe3';

type Wrapper = Pick<Launch, 'name' | 'file' | 'args' | 'package'>;

interface Started {
  harness: HarnessProcess;
  identity: CpuIdentity;
  contained: boolean;
  blindSpots: BlindSpot[];
}

const lostFloatSlots = (lost: ReadonlyMap<number, bigint>): number =>
  [...lost.keys()].filter((slot) => slot >= CORE_SLOTS).length;

/** Starts the harness in the way that shows the most x87 and SSE state after a signal. */
async function startHarness(wrapper: Wrapper, mode: Mode, options: EngineOptions, setting: number): Promise<Started> {
  const patience = { cpuSeconds: options.timeout ?? 0.3, seconds: options.timeout ?? 10 };
  const harness = new HarnessProcess({ ...wrapper, setting, patience, launcher: await buildLauncher() });
  const { cpuid, sandboxed: contained } = await harness.start();
  const identity = identityFromCpuid(cpuid);
  const rich = (code: string) => tryOn(harness, richCase(mode, code, identity.features.has('AVX')));
  const [afterNop, afterFault] = [await rich(NOP), await rich(UD2)];
  if (afterNop.kind !== 'ran' || afterFault.kind !== 'ran' || afterFault.fault?.vector !== Vector.UD) {
    await harness.close();
    throw new ExecutorError(`${wrapper.name} cannot run the harness: it fails on a NOP, or gives no SIGILL for UD2`);
  }
  const [lost, lostAtFault] = [lostIn(afterNop), lostIn(afterFault)];
  const losesFloatState = lostFloatSlots(lostAtFault) > lostFloatSlots(lost);
  if (losesFloatState && setting === Setting.emulated) {
    await harness.close();
    return startHarness(wrapper, mode, options, setting | Setting.liveFloatState);
  }
  const blindSpots: BlindSpot[] = [PRIVILEGED_STATE, ERROR_CODES, DATA_SELECTORS];
  if (losesFloatState) blindSpots.push({ what: 'x87, SSE and AVX state', slots: wholeSlots(CORE_SLOTS, USER_SLOTS) });
  lost.set(RFLAGS_SLOT, (lost.get(RFLAGS_SLOT) ?? 0n) | (lostAtFault.get(RFLAGS_SLOT) ?? 0n));
  return { harness, identity, contained, blindSpots: [...blindSpots, ...blindSpotsFor(lost)] };
}

/** Whether a jump to a data page runs the INC and INT3 that lie there. */
async function runsData(harness: HarnessProcess, mode: Mode): Promise<boolean> {
  const jump = trialCase(mode, JUMP_TO_RBX, { rbx: hex(DATA_ADDRESS) });
  const memory = [{ address: DATA_ADDRESS, bytes: Uint8Array.of(0xff, 0xc0, 0xcc) }];
  const outcome = await tryOn(harness, { ...jump, memory }, false);
  return outcome.kind !== 'ran' || outcome.registers.has(RAX);
}

async function openWrapped(
  wrapper: Wrapper,
  mode: Mode,
  options: EngineOptions,
  version: Promise<string | undefined>,
): Promise<Engine> {
  const { harness, identity, contained, blindSpots } = await startHarness(wrapper, mode, options, Setting.emulated);
  // The harness sets TF with IRET, which is not the instruction under test.
  const stepped = await tryOn(harness, trialCase(mode, NOP, { TF: '1' }));
  const setsTrapFlag =
    stepped.kind === 'ran' &&
    stepped.registers.get(RIP_SLOT) === 1n &&
    ((stepped.registers.get(RFLAGS_SLOT) ?? 0n) & BigInt(TF)) === 0n;
  const limit: CaseLimit = (cases, index) =>
    cases.field(index, CaseWord.core + RFLAGS_SLOT * 2) & TF ? 'cannot start a case with TF set' : undefined;
  const traits: Traits = {
    name: wrapper.name,
    version: await version,
    ...identity,
    hardware: false,
    system: false,
    inProcess: true,
    contained,
    runsData: await runsData(harness, mode),
    blindSpots,
    cannotRun: withoutLinuxDescriptors,
  };
  const engine: Engine = { traits, run: (cases, results) => harness.run(cases, results), close: () => harness.close() };
  return withSafetyFilter(await checkingFidelity(engine, mode), mode, setsTrapFlag ? undefined : limit);
}

export const qemuProgram = (mode: Mode): string => (mode.codeSize === 64 ? 'qemu-x86_64' : 'qemu-i386');
export const VALGRIND_OPTIONS = [
  '-q',
  '--tool=none',
  '--smc-check=all',
  '--vex-iropt-register-updates=allregs-at-each-insn',
];

export async function openQemu(mode: Mode, options: EngineOptions): Promise<Engine> {
  const file = qemuProgram(mode);
  const args = ['-cpu', 'max', await buildProcessHarness('qemu', mode)];
  return openWrapped({ name: 'qemu', file, args, package: 'qemu-user' }, mode, options, versionOf(file));
}

export async function openValgrind(mode: Mode, options: EngineOptions): Promise<Engine> {
  const args = [
    ...VALGRIND_OPTIONS,
    '--sigill-diagnostics=no',
    '--vgdb=no',
    await buildProcessHarness('valgrind', mode),
  ];
  return openWrapped(
    { name: 'valgrind', file: 'valgrind', args, package: 'valgrind' },
    mode,
    options,
    versionOf('valgrind'),
  );
}

export async function openWrap(mode: Mode, options: EngineOptions, command: string): Promise<Engine> {
  const [file, args] = throughShell(`${command} ${shellWord(await buildProcessHarness('wrap:', mode))}`);
  return openWrapped({ name: `wrap:${command}`, file, args }, mode, options, Promise.resolve(undefined));
}

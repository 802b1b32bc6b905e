import { identityFromCpuid } from '../../isa/features.js';
import { Vector } from '../../machine/faults.js';
import type { Mode } from '../../machine/modes.js';
import { USER_SLOTS } from '../../machine/state.js';
import { runProgram } from '../../support/run-program.js';
import { type BlindSpot, type Engine, ExecutorError, type Traits } from '../engine.js';
import { ERROR_CODES, PRIVILEGED_STATE, wholeSlots, withoutLinuxDescriptors } from './blind-spots.js';
import { build } from './harness/build.js';
import { HarnessProcess } from './harness/harness-process.js';
import { requireProof } from './proof.js';
import { withSafetyFilter } from './safety/safety-filter.js';

/** Unicorn has no paging here. A bad access is an error of its API, which promises nothing of the state. */
const STATE_AT_BAD_ACCESS: BlindSpot = {
  what: 'the exact state or address at a page fault',
  appliesTo: (_, { fault }) => fault?.vector === Vector.PF,
  slots: wholeSlots(0, USER_SLOTS),
  memory: true,
  faultAddress: true,
};

/** Unicorn runs these whatever its CPUID says, and version 2.0 says that it has none of them. */
const UNREPORTED_FEATURES = ['FPU', 'MMX', 'SSE3'] as const;

export async function openUnicorn(mode: Mode): Promise<Engine> {
  if (mode.name !== 'long64' && mode.name !== 'compat32')
    throw new ExecutorError('unicorn runs long64 and compat32 only');
  const file = await build({
    name: 'Unicorn driver',
    arguments: ['-fno-strict-aliasing', 'unicorn/main.c', '-lunicorn'],
    hint: 'install the package libunicorn-dev',
    forHost: true,
  });
  const patience = { cpuSeconds: 2, seconds: 30 };
  const harness = new HarnessProcess({
    name: 'unicorn',
    file,
    args: [],
    setting: Number(mode.codeSize === 64),
    patience,
  });
  const [greeting, version] = await Promise.all([harness.start(), runProgram(file, ['--version'], { reject: false })]);
  await requireProof('unicorn', harness, mode);
  const { cpu, features } = identityFromCpuid(greeting.cpuid);
  const traits: Traits = {
    name: 'unicorn',
    version: version.stdout,
    cpu,
    features: new Set([...features, ...UNREPORTED_FEATURES]),
    hardware: false,
    system: false,
    inProcess: false,
    blindSpots: [PRIVILEGED_STATE, ERROR_CODES, STATE_AT_BAD_ACCESS],
    cannotRun: (form) => (form.port ? 'hands port I/O to hooks' : withoutLinuxDescriptors(form)),
  };
  return withSafetyFilter(
    { traits, run: (cases, results) => harness.run(cases, results), close: () => harness.close() },
    mode,
  );
}

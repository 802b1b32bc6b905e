// Small cases that show whether the harness works under an emulator. What each should give is from the manual.
import { finalStateOf, hex } from '../../../case/canonical.js';
import type { Outcome, Ran } from '../../../case/outcome.js';
import { Vector } from '../../../machine/faults.js';
import { DATA_ADDRESS, type Mode } from '../../../machine/modes.js';
import { CORE_SLOTS, RAX, RFLAGS_SLOT, RIP_SLOT, stOffset, USER_SLOTS, ymmOffset } from '../../../machine/state.js';
import { TF } from '../../../machine/status-bits.js';
import { isValidRegister, stackTopOf, validRegistersOf } from '../../../machine/x87-stack.js';
import { NOP, UD2 } from '../../idle.js';
import { MMX_VALUES, RICH_FLAGS, THREE_DOUBLES, vectorValues } from '../trial-states.js';
import { type Runner, trialCase, tryAll, tryOn } from '../trials.js';

const FCHS = 'd9e0';
const FLD_ST0 = 'd9c0';
const MOVAPS_XMM0_XMM1 = '0f28c1';
const MOVD_EAX_MM1 = '0f7ec8';
const AND_EBX_EDX = '23da';
const JUMP_TO_RBX = 'ffe3';
const X87_SIGN = 1n << 79n;
/** Enough for a translator to have compiled the code, and to have cached it. */
const REWRITES = 24;

const completes = (outcome: Outcome): outcome is Ran => outcome.kind === 'ran' && outcome.fault === null;

/** Whether the harness can run a NOP at all, with the segment registers that it then has to look after. */
export async function runsNop(harness: Runner, mode: Mode): Promise<boolean> {
  const setups = [trialCase(mode, NOP, mode.codeSize === 64 ? { fs_base: '0x1000' } : {}), trialCase(mode, NOP)];
  const [based, plain] = await tryAll(harness, setups, { keepsSegments: false });
  return based.kind !== 'crashed' && completes(plain) && plain.registers.get(RIP_SLOT) === 1n;
}

/** Those of `fs_base` and `gs_base` that the harness cannot set. */
export async function fixedBases(harness: Runner, mode: Mode): Promise<string[]> {
  const fixed: string[] = [];
  for (const name of mode.codeSize === 64 ? ['fs_base', 'gs_base'] : []) {
    const setups = ['0x1000', '0', hex(DATA_ADDRESS)].map((base) => trialCase(mode, NOP, { [name]: base }));
    if (!(await tryAll(harness, setups, { keepsSegments: false })).every(completes)) fixed.push(name);
  }
  return fixed;
}

/** Whether FS and GS hold the selectors that a case starts with. An emulator may insist on its own. */
export async function holdsSelectors(harness: Runner, mode: Mode): Promise<boolean> {
  const outcome = await tryOn(harness, trialCase(mode, NOP), { keepsSegments: false });
  return !completes(outcome) || [...outcome.registers.keys()].every((slot) => slot < USER_SLOTS);
}

/** `absent` if the instructions themselves do not run. */
export type Transfer = 'sound' | 'absent' | 'wrong';

export async function x87Transfer(harness: Runner, mode: Mode): Promise<Transfer> {
  const setups = [FCHS, FLD_ST0].map((code) => trialCase(mode, code, THREE_DOUBLES));
  const outcomes = await tryAll(harness, setups);
  if (outcomes.every((outcome) => outcome.kind === 'ran' && outcome.fault?.vector === Vector.UD)) return 'absent';
  if (!outcomes.every(completes)) return 'wrong';
  const [negated, pushed] = outcomes.map((outcome, index) => finalStateOf(setups[index], outcome));
  const [st0, st1, st2] = [0, 1, 2].map((index) => setups[0].state.get(stOffset(index), 10));
  const isSound =
    [st0 ^ X87_SIGN, st1, st2].every((value, index) => negated.get(stOffset(index), 10) === value) &&
    [st0, st0, st1, st2].every((value, index) => pushed.get(stOffset(index), 10) === value) &&
    validRegistersOf(negated) === 0b111 &&
    isValidRegister(pushed, 3) &&
    stackTopOf(pushed) === 4;
  return isSound ? 'sound' : 'wrong';
}

/** An emulator that holds x87 values as doubles may convert an MMX value as it loads it, as though it were a number. */
export async function losesMmxValues(harness: Runner, mode: Mode): Promise<boolean> {
  const outcome = await tryOn(harness, trialCase(mode, MOVD_EAX_MM1, MMX_VALUES));
  return completes(outcome) && outcome.registers.get(RAX) !== BigInt.asUintN(32, BigInt(MMX_VALUES.mm1));
}

export async function vectorTransfer(harness: Runner, mode: Mode, hasAvx: boolean): Promise<Transfer> {
  const setup = trialCase(mode, MOVAPS_XMM0_XMM1, vectorValues(mode, hasAvx));
  const outcome = await tryOn(harness, setup);
  if (outcome.kind === 'ran' && outcome.fault?.vector === Vector.UD) return 'absent';
  if (!completes(outcome)) return 'wrong';
  const isCopied = finalStateOf(setup, outcome).get(ymmOffset(0), 16) === setup.state.get(ymmOffset(1), 16);
  const keepsOthers = [...outcome.registers.keys()].every((slot) => slot * 8 < ymmOffset(0) + 16);
  return isCopied && keepsOthers ? 'sound' : 'wrong';
}

/** Whether UD2 ends in a signal, time after time, and leaves memory alone. */
export async function catchesSignals(harness: Runner, mode: Mode, regs: Record<string, string> = {}): Promise<boolean> {
  const isCaught = (outcome: Outcome): boolean =>
    outcome.kind === 'ran' && outcome.fault?.vector === Vector.UD && outcome.memory.size === 0;
  const setup = trialCase(mode, UD2, regs);
  if (!isCaught(await tryOn(harness, setup))) return false;
  // A failure that needs an earlier signal goes away when the harness is restarted, so restarts count too.
  const starts = harness.starts;
  return (await tryAll(harness, [setup, setup, setup])).every(isCaught) && harness.starts === starts;
}

export const hasSignalStack = (harness: Runner, mode: Mode): Promise<boolean> =>
  catchesSignals(harness, mode, { rsp: '0x800' });

/** How many slots of the flags, and of the float state, are otherwise after a signal than without one. */
export async function lossAtSignal(
  harness: Runner,
  mode: Mode,
  hasAvx: boolean,
): Promise<{ flags: number; floats: number }> {
  const regs = { ...RICH_FLAGS, ...THREE_DOUBLES, ...vectorValues(mode, hasAvx), fcw: '0xf7f', mxcsr: '0x7f80' };
  const setups = [AND_EBX_EDX, AND_EBX_EDX + UD2].map((code) => trialCase(mode, code, regs));
  const [plain, signalled] = await tryAll(harness, setups);
  if (plain.kind !== 'ran' || signalled.kind !== 'ran') return { flags: 1, floats: Number.POSITIVE_INFINITY };
  const slots = new Set([...plain.registers.keys(), ...signalled.registers.keys()]);
  // AND leaves AF undefined.
  const open = (slot: number): bigint => (slot === RFLAGS_SLOT ? 0x10n : 0n);
  const lost = [...slots].filter(
    (slot) => (((plain.registers.get(slot) ?? 0n) ^ (signalled.registers.get(slot) ?? 0n)) & ~open(slot)) !== 0n,
  );
  return { flags: Number(lost.includes(RFLAGS_SLOT)), floats: lost.filter((slot) => slot >= CORE_SLOTS).length };
}

/** Whether code that is written over other code is what runs. */
export async function seesNewCode(harness: Runner, mode: Mode): Promise<boolean> {
  const values = Array.from({ length: REWRITES }, (_, index) => Math.floor(index / 4) + 0x10);
  const outcomes = await tryAll(
    harness,
    values.map((value) => trialCase(mode, `b8${value.toString(16)}000000`)),
  );
  return outcomes.every((outcome, index) => completes(outcome) && outcome.registers.get(RAX) === BigInt(values[index]));
}

/** The harness sets TF with IRET, which is not the instruction under test. */
export async function setsTrapFlag(harness: Runner, mode: Mode): Promise<boolean> {
  const stepped = await tryOn(harness, trialCase(mode, NOP, { TF: '1' }));
  return (
    stepped.kind === 'ran' &&
    stepped.registers.get(RIP_SLOT) === 1n &&
    ((stepped.registers.get(RFLAGS_SLOT) ?? 0n) & BigInt(TF)) === 0n
  );
}

/** Whether a jump to a data page runs the INC and INT3 that lie there. */
export async function runsData(harness: Runner, mode: Mode): Promise<boolean> {
  const jump = trialCase(mode, JUMP_TO_RBX, { rbx: hex(DATA_ADDRESS) });
  const memory = [{ address: DATA_ADDRESS, bytes: Uint8Array.of(0xff, 0xc0, 0xcc) }];
  const outcome = await tryOn(harness, { ...jump, memory }, { quickExit: false });
  return outcome.kind !== 'ran' || outcome.registers.has(RAX);
}

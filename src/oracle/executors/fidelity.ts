// Some emulators cannot hold all of a case's state. What they lose over a NOP is their limit, not an instruction's bug.
import { CaseBatch, CaseFlag, CaseWord } from '../../case/case-batch.js';
import type { Outcome } from '../../case/outcome.js';
import { ResultBatch } from '../../case/result-batch.js';
import type { Setup } from '../../case/setup.js';
import type { Mode } from '../../machine/modes.js';
import { Offset, RFLAGS_SLOT, RIP_SLOT, USER_SLOTS, X87_CONTROL_SLOT } from '../../machine/state.js';
import { NAMED_BITS, TF } from '../../machine/status-bits.js';
import type { BlindSpot, Engine } from '../engine.js';
import { NOP, trialCase, tryOn } from './trials.js';

const MXCSR_SLOT = Offset.mxcsr / 8;

/** Every status bit set, and values that fit no narrower format. */
export function richCase(mode: Mode, code: string, hasAvx: boolean): Setup {
  const vector = '0x0123456789abcdef1122334455667788';
  const regs = {
    rflags: '0x244ed7',
    fsw: '0x477f',
    fcw: '0xc7f',
    mxcsr: '0xffff',
    st0: '0x4000c90fdaa22168c235',
    xmm1: vector,
  };
  return trialCase(mode, code, { ...regs, ...(hasAvx && { ymm1h: vector }) });
}

/** The state that changed although the code changes none. */
export function lostIn(outcome: Outcome): Map<number, bigint> {
  return new Map(
    outcome.kind === 'ran' ? [...outcome.registers].filter(([slot]) => slot !== RIP_SLOT && slot < USER_SLOTS) : [],
  );
}

/** Bits that only report. Without them a case still runs as it should, and they are simply not compared. */
const STATUS_BITS: readonly { register: string; slot: number; shift: bigint; bits: bigint }[] = [
  { register: 'rflags', slot: RFLAGS_SLOT, shift: 0n, bits: 0x20_4202n },
  { register: 'fsw', slot: X87_CONTROL_SLOT, shift: 16n, bits: 0x80ffn },
  { register: 'mxcsr', slot: MXCSR_SLOT, shift: 0n, bits: 0x3fn },
];

export function blindSpotsFor(lost: ReadonlyMap<number, bigint>): BlindSpot[] {
  return STATUS_BITS.flatMap(({ register, slot, shift, bits }) => {
    let hidden = ((lost.get(slot) ?? 0n) >> shift) & bits;
    // ES and B follow from the flags, and cannot be set alone.
    if (register === 'fsw' && hidden !== 0n) hidden |= 0x8080n;
    const names = Object.entries(NAMED_BITS[register])
      .filter(([, mask]) => hidden & BigInt(mask))
      .map(([name]) => name);
    return hidden === 0n
      ? []
      : [{ what: `${register} bits ${names.join(', ') || '1'}`, slots: new Map([[slot, hidden << shift]]) }];
  });
}

function visibleLoss(lost: ReadonlyMap<number, bigint>, blind: readonly BlindSpot[]): number | undefined {
  const hidden = (slot: number): bigint =>
    blind.reduce((bits, spot) => bits | ((!spot.only && spot.slots?.get(slot)) || 0n), 0n);
  return [...lost].find(([slot, bits]) => (bits & ~hidden(slot)) !== 0n)?.[0];
}

function reasonFor(slot: number): string {
  if (slot === RFLAGS_SLOT) return 'cannot hold these flags';
  if (slot === X87_CONTROL_SLOT) return 'cannot hold this x87 control word';
  if (slot === MXCSR_SLOT) return 'cannot hold this MXCSR';
  return slot * 8 < Offset.ymm0 ? 'cannot hold these x87 or MMX values' : 'cannot hold these vector values';
}

/** If the engine loses state beyond its blind spots, runs each case's state over a NOP too, and skips those that suffer. */
export async function checkingFidelity(engine: Engine, mode: Mode): Promise<Engine> {
  const { traits } = engine;
  const lost = lostIn(await tryOn(engine, richCase(mode, NOP, traits.features?.has('AVX') ?? false)));
  if (visibleLoss(lost, traits.blindSpots) === undefined) return engine;
  const nop = Buffer.from(NOP, 'hex');
  return {
    traits,
    close: () => engine.close(),
    async run(cases, results) {
      const doubled = new CaseBatch();
      const answers = new ResultBatch();
      const needsCheck = cases.starts.map(
        (_, index) =>
          cases.field(index, CaseWord.slotCount) > 0 || cases.field(index, CaseWord.core + RFLAGS_SLOT * 2) > 0xffff,
      );
      needsCheck.forEach((check, index) => {
        if (check) {
          const setup = cases.setupOf(index);
          setup.state.slots[RIP_SLOT] = mode.defaults.slots[RIP_SLOT];
          setup.state.words[RFLAGS_SLOT * 2] &= ~TF;
          doubled.add({ ...setup, code: nop, memory: [], map: [] }, CaseFlag.quickExit | CaseFlag.keepsSegments);
        }
        doubled.copyRecord(cases, index);
      });
      await engine.run(doubled, answers);
      let answer = 0;
      for (const check of needsCheck) {
        if (answer + Number(check) >= answers.count) return;
        const loss = check ? visibleLoss(lostIn(answers.outcomeOf(answer++)), traits.blindSpots) : undefined;
        if (loss === undefined) results.copyRecord(answers, answer);
        else results.addStopped('unsupported', reasonFor(loss));
        answer++;
      }
    },
  };
}

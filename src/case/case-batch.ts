import { mayUseAvx512 } from '../isa/avx512-code.js';
import { highWordOf, linearFromWords } from '../machine/address.js';
import { MODES, type Mode, modeWithFlags, type Region } from '../machine/modes.js';
import { putValues, type Reach, wordsAtMost } from '../machine/reach.js';
import { CORE_SLOTS, RFLAGS_SLOT, STATE_SLOTS, State } from '../machine/state.js';
import { Records, wordsFor } from './records.js';
import { extraRegionsOf, type MemoryRun, type Setup } from './setup.js';

/**
 * The words of a case record. After the core come:
 * slots that differ from the mode's defaults (slot, low, high); regions (low, high, size, access);
 * the code, padded to a word; and memory runs (low, high, length, padded bytes).
 */
export const CaseWord = {
  mode: 1,
  flags: 2,
  codeLength: 3,
  slotCount: 4,
  regionCount: 5,
  /** The first regions are the case's own map; the others follow from its code and memory. */
  mapCount: 6,
  runCount: 7,
  steps: 8,
  /** The id of the generated form, or -1. */
  form: 9,
  core: 10,
  tail: 10 + CORE_SLOTS * 2,
} as const;

/** What the generator vouches for, so that executors may save work. A case from a file has at most `usesAvx512`. */
export const CaseFlag = {
  /** Makes no system call, hypercall or split lock. */
  harmless: 1,
  /** Never branches into the bytes just after its code, which may therefore hold a jump. */
  quickExit: 2,
  /** Leaves segment registers and their bases alone. */
  keepsSegments: 4,
  /** For a harness that cannot load the x87's registers and the MMX registers as one. */
  usesMmx: 8,
  /** Its state or its code may involve AVX-512. Without this, nobody loads, saves or compares those registers. */
  usesAvx512: 16,
  /** It is a generated program, and so no one form's case. */
  program: 0x100,
} as const;

/** For a harness without signals, the flags from this bit up may say where in the code page the case will leave. */
export const EXIT_SHIFT = 16;

const WITHOUT_AVX512: Reach = { slotsReached: STATE_SLOTS, vectorsReached: 0, reachesAvx512: false, zmmsReached: 0 };
const EVERYTHING: Reach = { slotsReached: STATE_SLOTS, vectorsReached: 0, reachesAvx512: true, zmmsReached: -1 };

export class CaseBatch extends Records {
  static of(setups: readonly Setup[]): CaseBatch {
    const batch = new CaseBatch();
    for (const setup of setups) batch.add(setup);
    return batch;
  }

  field(index: number, word: number): number {
    return this.words[this.starts[index] + word];
  }

  addFlags(index: number, flags: number): void {
    this.words[this.starts[index] + CaseWord.flags] |= flags;
  }

  /** Generated cases are over at once. Any other may loop, or fill megabytes. */
  mayTakeLong(index: number): boolean {
    return this.field(index, CaseWord.form) < 0;
  }

  usesAvx512(index: number): boolean {
    return (this.field(index, CaseWord.flags) & CaseFlag.usesAvx512) !== 0;
  }

  /** Whether the case gives a value to a register that AVX-512 added. */
  setsAvx512(index: number): boolean {
    const count = this.field(index, CaseWord.slotCount);
    return count > 0 && this.field(index, CaseWord.tail + (count - 1) * 3) >= STATE_SLOTS;
  }

  modeOf(index: number): Mode {
    return modeWithFlags(MODES[this.field(index, CaseWord.mode)], this.field(index, CaseWord.core + RFLAGS_SLOT * 2));
  }

  /** The word at which the code of the record at `start` begins. */
  codeWord(start: number): number {
    const { words } = this;
    return start + CaseWord.tail + words[start + CaseWord.slotCount] * 3 + words[start + CaseWord.regionCount] * 4;
  }

  /** Starts a record with `state`, which beyond `reach` holds the defaults, and returns the word after it. */
  beginRecord(mode: Mode, state: State, reach: Reach, otherWords: number): number {
    this.reserve(CaseWord.tail + wordsAtMost(reach) + otherWords);
    const { words, end } = this;
    words.set(state.core, end + CaseWord.core);
    const next = putValues(words, end + CaseWord.tail, state, mode.defaults, reach);
    words[end + CaseWord.mode] = mode.id;
    words[end + CaseWord.slotCount] = (next - end - CaseWord.tail) / 3;
    return next;
  }

  putRegions(at: number, regions: readonly Region[], mapCount: number): number {
    const { words } = this;
    let next = at;
    for (let index = 0; index < regions.length; index++) {
      const region = regions[index];
      words[next++] = region.address;
      words[next++] = highWordOf(region.address);
      words[next++] = region.size;
      words[next++] = region.access;
    }
    words[this.end + CaseWord.regionCount] = regions.length;
    words[this.end + CaseWord.mapCount] = mapCount;
    return next;
  }

  add(setup: Setup, flags = 0, formId = -1): void {
    const regions = extraRegionsOf(setup);
    const runWords = setup.memory.reduce((sum, run) => sum + 3 + wordsFor(run.bytes.length), 0);
    const otherWords = regions.length * 4 + wordsFor(setup.code.length) + runWords;
    const usesAvx512 = setup.state.holdsAvx512 || mayUseAvx512(setup.code, setup.mode);
    let next = this.beginRecord(setup.mode, setup.state, usesAvx512 ? EVERYTHING : WITHOUT_AVX512, otherWords);
    next = this.putRegions(next, regions, setup.map.length);
    const { words, bytes, end } = this;
    bytes.set(setup.code, next * 4);
    next += wordsFor(setup.code.length);
    for (const run of setup.memory) {
      words[next++] = run.address;
      words[next++] = highWordOf(run.address);
      words[next++] = run.bytes.length;
      bytes.set(run.bytes, next * 4);
      next += wordsFor(run.bytes.length);
    }
    words[end + CaseWord.flags] = flags | (usesAvx512 ? CaseFlag.usesAvx512 : 0);
    words[end + CaseWord.codeLength] = setup.code.length;
    words[end + CaseWord.runCount] = setup.memory.length;
    words[end + CaseWord.steps] = setup.steps;
    words[end + CaseWord.form] = formId;
    this.finish(next);
  }

  /** Writes a record's registers over `state`, which must hold the mode's defaults. Returns `slotsReached`. */
  loadState(index: number, state: State): number {
    const { words } = this;
    const start = this.starts[index];
    const target = state.words;
    for (let word = 0, from = start + CaseWord.core; word < CORE_SLOTS * 2; word += 2, from += 2) {
      target[word] = words[from];
      target[word + 1] = words[from + 1];
    }
    let reached = CORE_SLOTS;
    let at = start + CaseWord.tail;
    for (let left = words[start + CaseWord.slotCount]; left > 0; left--, at += 3) {
      const slot = words[at];
      if (slot < STATE_SLOTS) reached = slot + 1;
      target[slot * 2] = words[at + 1];
      target[slot * 2 + 1] = words[at + 2];
    }
    return reached;
  }

  /** All of a record's regions: its own map, then those that follow from its code and memory. */
  regionsOf(index: number): Region[] {
    const { words } = this;
    const first = this.starts[index] + CaseWord.tail + this.field(index, CaseWord.slotCount) * 3;
    return Array.from({ length: this.field(index, CaseWord.regionCount) }, (_, number) => {
      const at = first + number * 4;
      return { address: linearFromWords(words[at], words[at + 1]), size: words[at + 2], access: words[at + 3] };
    });
  }

  /** A view, valid until the batch is reused. */
  codeOf(index: number): Uint8Array {
    const start = this.codeWord(this.starts[index]) * 4;
    return this.bytes.subarray(start, start + this.field(index, CaseWord.codeLength));
  }

  /** It takes over `state`, for a caller that looks at many cases and keeps few. */
  setupOf(index: number, state = new State()): Setup {
    const { words, bytes } = this;
    const mode = this.modeOf(index);
    state.bytes.set(mode.defaults.bytes);
    this.loadState(index, state);
    const code = this.codeOf(index).slice();
    const memory: MemoryRun[] = [];
    let at = this.codeWord(this.starts[index]) + wordsFor(code.length);
    for (let left = this.field(index, CaseWord.runCount); left > 0; left--) {
      const first = (at + 3) * 4;
      memory.push({
        address: linearFromWords(words[at], words[at + 1]),
        bytes: bytes.slice(first, first + words[at + 2]),
      });
      at += 3 + wordsFor(words[at + 2]);
    }
    const mapCount = this.field(index, CaseWord.mapCount);
    const map = mapCount > 0 ? this.regionsOf(index).slice(0, mapCount) : [];
    return { mode, state, code, memory, map, steps: this.field(index, CaseWord.steps) };
  }
}

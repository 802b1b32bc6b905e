import { highWordOf, type Linear, linearFromWords } from '../machine/address.js';
import { fromWords, high32, low32 } from '../machine/state.js';
import { type Outcome, type RaisedFault, type Stopped, shortReason } from './outcome.js';
import { Records, wordsFor } from './records.js';

/**
 * The words of a result record. After the header come the changed slots (slot, low, high) and the changed memory
 * cells (address low, address high, low, high), each as old value XOR new value, in ascending order.
 * A result that did not run has the text of its reason there instead, with the length in `error`.
 */
export const ResultWord = {
  /** A `ResultKind`, with the vector in bits 15:8 and `FaultPart` bits above it. */
  status: 1,
  error: 2,
  addressLow: 3,
  addressHigh: 4,
  slotCount: 5,
  cellCount: 6,
  /** Only the built-in emulator fills this in: the undefined bits of RFLAGS, and in bits 31:16 of FSW. */
  undefinedStatus: 7,
  changes: 8,
} as const;

export const ResultKind = { completed: 0, faulted: 1, unsupported: 2, crashed: 3, hung: 4 } as const;
export const FaultPart = { error: 1 << 16, address: 1 << 17 } as const;
const STOPPED_KINDS: readonly Stopped['kind'][] = ['unsupported', 'crashed', 'hung'];

export class ResultBatch extends Records {
  kindOf(index: number): number {
    return this.words[this.starts[index] + ResultWord.status] & 0xff;
  }

  /** Writes the header of the next record, which the caller fills and finishes. */
  beginRecord(fault: RaisedFault | null, changeWords: number): void {
    this.reserve(ResultWord.changes + changeWords);
    const { words, end } = this;
    for (let word = 1; word < ResultWord.changes; word++) words[end + word] = 0;
    if (fault === null) return;
    let status = ResultKind.faulted | (fault.vector << 8);
    if (fault.error !== undefined) {
      status |= FaultPart.error;
      words[end + ResultWord.error] = fault.error;
    }
    if (fault.address !== undefined) {
      status |= FaultPart.address;
      words[end + ResultWord.addressLow] = low32(fault.address);
      words[end + ResultWord.addressHigh] = high32(fault.address);
    }
    words[end + ResultWord.status] = status;
  }

  addStopped(kind: Stopped['kind'], reason: string): void {
    const text = Buffer.from(shortReason(reason));
    this.beginRecord(null, wordsFor(text.length));
    this.words[this.end + ResultWord.status] = ResultKind[kind];
    this.words[this.end + ResultWord.error] = text.length;
    this.bytes.set(text, (this.end + ResultWord.changes) * 4);
    this.finish(this.end + ResultWord.changes + wordsFor(text.length));
  }

  add(outcome: Outcome): void {
    if (outcome.kind !== 'ran') {
      this.addStopped(outcome.kind, outcome.reason);
      return;
    }
    this.beginRecord(outcome.fault, outcome.registers.size * 3 + outcome.memory.size * 4);
    const { words, end } = this;
    let next = end + ResultWord.changes;
    for (const [slot, flipped] of sortedChanges(outcome.registers)) {
      words.set([slot, low32(flipped), high32(flipped)], next);
      words[end + ResultWord.slotCount]++;
      next += 3;
    }
    for (const [cell, flipped] of sortedChanges(outcome.memory)) {
      words.set([cell, highWordOf(cell), low32(flipped), high32(flipped)], next);
      words[end + ResultWord.cellCount]++;
      next += 4;
    }
    this.finish(next);
  }

  outcomeOf(index: number): Outcome {
    const { words } = this;
    const start = this.starts[index];
    const kind = this.kindOf(index);
    let at = start + ResultWord.changes;
    if (kind >= ResultKind.unsupported) {
      const reason = Buffer.from(words.buffer, at * 4, words[start + ResultWord.error]).toString();
      return { kind: STOPPED_KINDS[kind - ResultKind.unsupported], reason };
    }
    const registers = new Map<number, bigint>();
    for (let left = words[start + ResultWord.slotCount]; left > 0; left--, at += 3) {
      registers.set(words[at], fromWords(words[at + 1], words[at + 2]));
    }
    const memory = new Map<Linear, bigint>();
    for (let left = words[start + ResultWord.cellCount]; left > 0; left--, at += 4) {
      memory.set(linearFromWords(words[at], words[at + 1]), fromWords(words[at + 2], words[at + 3]));
    }
    return { kind: 'ran', registers, memory, fault: kind === ResultKind.faulted ? this.faultAt(start) : null };
  }

  private faultAt(start: number): RaisedFault {
    const { words } = this;
    const status = words[start + ResultWord.status];
    const address = fromWords(words[start + ResultWord.addressLow], words[start + ResultWord.addressHigh]);
    return {
      vector: (status >> 8) & 0xff,
      error: status & FaultPart.error ? words[start + ResultWord.error] >>> 0 : undefined,
      address: status & FaultPart.address ? address : undefined,
    };
  }
}

function sortedChanges(changes: ReadonlyMap<number, bigint>): [number, bigint][] {
  return [...changes].filter(([, flipped]) => flipped !== 0n).sort((a, b) => a[0] - b[0]);
}

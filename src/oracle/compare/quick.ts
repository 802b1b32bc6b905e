import { type ResultBatch, ResultKind, ResultWord } from '../../case/result-batch.js';
import { RFLAGS_SLOT, X87_CONTROL_SLOT } from '../../machine/state.js';

const PAST_THE_END = 1 << 30;

/**
 * The comparison for nearly every case: no objects, and no mask but the undefined bits of RFLAGS and FSW.
 * True means that the results agree. False means only that the full comparison must look.
 */
export function quicklyAgree(
  one: ResultBatch,
  oneIndex: number,
  other: ResultBatch,
  otherIndex: number,
  undefinedStatus: number,
): boolean {
  const a = one.words;
  const b = other.words;
  const aStart = one.starts[oneIndex];
  const bStart = other.starts[otherIndex];
  if ((a[aStart + ResultWord.status] & 0xff) > ResultKind.faulted) return false;
  for (let word = ResultWord.status; word <= ResultWord.addressHigh; word++) {
    if (a[aStart + word] !== b[bStart + word]) return false;
  }
  const cells = a[aStart + ResultWord.cellCount];
  if (cells !== b[bStart + ResultWord.cellCount]) return false;

  let i = aStart + ResultWord.changes;
  let j = bStart + ResultWord.changes;
  const aEnd = i + a[aStart + ResultWord.slotCount] * 3;
  const bEnd = j + b[bStart + ResultWord.slotCount] * 3;
  while (i < aEnd || j < bEnd) {
    const aSlot = i < aEnd ? a[i] : PAST_THE_END;
    const bSlot = j < bEnd ? b[j] : PAST_THE_END;
    const slot = Math.min(aSlot, bSlot);
    let low = 0;
    let high = 0;
    if (aSlot === slot) {
      low = a[i + 1];
      high = a[i + 2];
      i += 3;
    }
    if (bSlot === slot) {
      low ^= b[j + 1];
      high ^= b[j + 2];
      j += 3;
    }
    if (slot === RFLAGS_SLOT) low &= ~(undefinedStatus & 0xffff);
    else if (slot === X87_CONTROL_SLOT) low &= ~undefinedStatus | 0xffff;
    if ((low | high) !== 0) return false;
  }
  for (let word = 0; word < cells * 4; word++) {
    if (a[aEnd + word] !== b[bEnd + word]) return false;
  }
  return true;
}

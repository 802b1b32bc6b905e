import type { Linear } from '../../machine/address.js';
import { tableIn } from '../../machine/descriptors.js';
import { Vector } from '../../machine/faults.js';
import { CS, low32, RFLAGS_SLOT, SS } from '../../machine/state.js';
import { AC, IF, TF } from '../../machine/status-bits.js';
import { TableField, TableOffset } from '../../machine/system-registers.js';
import type { Cpu } from '../cpu.js';
import { Exception, Unsupported } from '../exceptions.js';
import { pushAll, trySlot } from '../multiple-pushes.js';
import { loadSelector, selectorOf } from '../segments/moves.js';
import { stackPointer } from '../stack.js';

const FRAME_DEPTHS = [2, 4, 6];

/** An entry beyond the table's limit raises #GP, and if that one is beyond it too, #DF. */
function vectorWithinTable(cpu: Cpu, { vector }: Exception): number {
  const { limit } = tableIn(cpu.state, TableOffset.idtr);
  const taken = [vector, Vector.GP, Vector.DF].find((candidate) => candidate * 4 + 3 <= limit);
  if (taken === undefined) throw new Unsupported('the processor shuts down: its vector table is too short');
  // An INT that cannot be delivered faults.
  if (taken !== vector) cpu.rollBack();
  return taken;
}

/** The two bytes where the frame will hold the flags. */
function placeOfPushedFlags(cpu: Cpu): Linear[] {
  if (!cpu.choices.chip.checksLimits)
    return [2, 1].map((depth) => cpu.segmentation.wrapped(SS, low32(stackPointer(cpu)) - depth));
  const slots = FRAME_DEPTHS.map((depth) => trySlot(cpu, depth, 2)).filter((slot) => typeof slot === 'number');
  if (slots.length < FRAME_DEPTHS.length) {
    throw new Unsupported('the processor shuts down: its stack has no room for an interrupt frame');
  }
  return [slots[0], slots[0] + 1];
}

/** Enters the handler through the vector table, and returns the exception as a result shows it: with no error code. */
export function deliverInRealMode(cpu: Cpu, exception: Exception): Exception {
  const { flags, memory } = cpu;
  const vector = vectorWithinTable(cpu, exception);
  const flagBytes = placeOfPushedFlags(cpu);
  const entry = (cpu.state.words[(TableOffset.idtr + TableField.base) >> 2] + vector * 4) >>> 0;
  // A case that has left protected mode still has that mode's pages.
  if (!memory.pageAt(entry) || !memory.pageAt(entry + 3)) throw new Unsupported('its vector table is not mapped');
  const before = memory.read(entry, 4);
  pushAll(cpu, 16, [cpu.state.slots[RFLAGS_SLOT], selectorOf(cpu, CS), cpu.rip]);
  for (const [byte, address] of flagBytes.entries())
    cpu.marks.memory('pushed-undefined-flags', address, BigInt((flags.undefinedBits >> (byte * 8)) & 0xff));
  // The frame can overwrite the entry, which a processor may have read already.
  const after = memory.read(entry, 4);
  const handler = before !== after && cpu.choices.either('overwritten-vector') ? before : after;
  flags.write(IF | TF | AC, 0);
  loadSelector(cpu, CS, low32(handler) >>> 16);
  cpu.rip = handler & 0xffffn;
  return new Exception(vector).over(exception.ground);
}

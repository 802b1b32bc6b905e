import { ES, RAX, RDI, RSI } from '../../dist/machine/state.js';
import { STATUS_FLAGS } from '../../dist/machine/status-bits.js';
import { override } from './planting.js';

const STORING = new Set('add adc sub sbb and or xor inc dec neg xadd shl shr sar shld shrd'.split(' '));

/** What the instructions that throw their result away compute. */
const DISCARDED_RESULTS = {
  cmp: (cpu) => cpu.read(0) - cpu.readSource(1),
  test: (cpu) => cpu.read(0) & cpu.readSource(1),
  cmpxchg: (cpu, width) => cpu.register(RAX, width) - cpu.read(0),
  scas: (cpu, width) => cpu.register(RAX, width) - elementAt(cpu, ES, RDI, width),
  cmps: (cpu, width) => elementAt(cpu, cpu.instruction.segment, RSI, width) - elementAt(cpu, ES, RDI, width),
};

function elementAt(cpu, segment, pointer, width) {
  return cpu.bus.load(segment, cpu.register(pointer, cpu.instruction.addressSize), width / 8);
}

/**
 * Calls `setFlags(result, width)` whenever integer arithmetic has set SF, ZF and PF from a result.
 * The emulator does that in a plain function, which cannot be overridden.
 */
export function onResultFlags({ cpu }, setFlags) {
  let awaitsResult = false;
  override(cpu, 'checkpoint', (checkpoint) => {
    awaitsResult = false;
    checkpoint();
  });
  override(cpu.flags, 'write', (write, mask, values) => {
    write(mask, values);
    if (mask !== STATUS_FLAGS) return;
    const { operation, operandSize } = cpu.instruction.form;
    awaitsResult = STORING.has(operation);
    if (!Object.hasOwn(DISCARDED_RESULTS, operation)) return;
    const width = operandSize ?? 8;
    setFlags(BigInt.asUintN(width, DISCARDED_RESULTS[operation](cpu, width)), width);
  });
  override(cpu, 'write', (write, operand, value) => {
    write(operand, value);
    const width = cpu.widthOf(operand);
    if (awaitsResult && operand === 0) setFlags(BigInt.asUintN(width, value), width);
  });
}

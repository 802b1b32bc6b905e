// The building blocks of multi-word arithmetic.
import { RDX } from '../../machine/state.js';
import { CF, OF } from '../../machine/status-bits.js';
import { BIG, ONES } from '../bits.js';
import type { Operation, Operations } from '../operation.js';

/** An unsigned addition that carries in and out through one flag, and touches no other. */
const addCarrying =
  (flag: number): Operation =>
  (cpu, { form }) => {
    const sum = cpu.read(0) + cpu.read(1) + (cpu.flags.has(flag) ? 1n : 0n);
    cpu.write(0, sum);
    cpu.flags.set(flag, sum > ONES[form.width]);
  };

export const WIDE_ARITHMETIC: Operations = {
  adcx: addCarrying(CF),
  adox: addCarrying(OF),

  /** If both destinations are one register, it gets the upper half. */
  mulx(cpu, { form: { width } }) {
    const product = cpu.register(RDX, width) * cpu.read(2);
    cpu.write(1, product);
    cpu.write(0, product >> BIG[width]);
  },
};

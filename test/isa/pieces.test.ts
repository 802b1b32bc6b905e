import { expect, it } from 'vitest';
import { NONE } from '../../src/isa/instruction.js';
import { decodeAll } from '../../src/isa/pieces.js';

it('gives an instruction no operand of the one before it', () => {
  const [, clc] = decodeAll(Buffer.from('4d01c8f8', 'hex'), 64);
  expect(clc.instruction.form.mnemonic).toBe('clc');
  expect([...clc.instruction.registers]).toEqual([NONE, NONE, NONE, NONE]);
});

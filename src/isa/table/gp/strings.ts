import { family, form, named, type Row, type RowOptions } from '../../form.js';
import { COMMON } from '../common.js';
import { byte } from '../opcodes.js';

/** `registers` leaves out RCX, in which REP counts. */
export const stringInstruction = (name: string, registers: string): RowOptions => ({
  ...named(name.toLowerCase()),
  rep: true,
  flags: 'reads DF',
  implicit: `${registers}; modifies rcx; memory string`,
});

const COMPARES: RowOptions = { flags: 'reads DF; writes status' };

function stringRows(name: string, opcode: number, registers: string, options: RowOptions = {}): Row[] {
  return family({ ...stringInstruction(name, registers), family: 'string', ...options }, [
    form(byte(opcode), `${name}B`),
    form(`o16|32|64 ${byte(opcode + 1)}`, `${name}W|${name}D|${name}Q`, { weight: 0.5 }),
  ]);
}

export const STRING_ROWS: readonly Row[] = [
  ...stringRows('MOVS', 0xa4, 'modifies rsi rdi', COMMON),
  ...stringRows('CMPS', 0xa6, 'modifies rsi rdi', COMPARES),
  ...stringRows('STOS', 0xaa, 'reads rax; modifies rdi', COMMON),
  ...stringRows('LODS', 0xac, 'writes rax; modifies rsi'),
  ...stringRows('SCAS', 0xae, 'reads rax; modifies rdi', COMPARES),
];

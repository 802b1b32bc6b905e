import { family, form, type Row } from '../../form.js';
import { UNDEFINED_OPCODE } from '../common.js';

/** C4 and C5 have become the VEX prefixes. 62 has become EVEX, so only a second byte that EVEX reserves is listed. */
const REMOVED_FROM_64_BIT_MODE = family({ modes: 'long' }, [
  form('06', 'PUSH ES'),
  form('07', 'POP ES'),
  form('0E', 'PUSH CS'),
  form('16', 'PUSH SS'),
  form('17', 'POP SS'),
  form('1E', 'PUSH DS'),
  form('1F', 'POP DS'),
  form('27', 'DAA'),
  form('2F', 'DAS'),
  form('37', 'AAA'),
  form('3F', 'AAS'),
  form('60', 'PUSHA'),
  form('61', 'POPA'),
  form('62 C0', 'BOUND'),
  form('82 /r', 'INVALID r/m8, imm8'),
  form('9A', 'CALL ptr16:32'),
  form('CE', 'INTO'),
  form('D4', 'AAM imm8'),
  form('D5', 'AAD imm8'),
  form('D6', 'SALC'),
  form('EA', 'JMP ptr16:32'),
]);

const holes = (opcode: string, digits: readonly number[], operands: string): Row[] =>
  digits.map((digit) => form(`${opcode} /${digit}`, `INVALID ${operands}`));

/** C6 /7 and C7 /7 are left out: they hold XABORT and XBEGIN. */
export const INVALID_ROWS: readonly Row[] = family(UNDEFINED_OPCODE, [
  REMOVED_FROM_64_BIT_MODE,
  form('8D /r', 'LEA r16|32|64, r16|32|64'),
  form('0F C7 /1', 'CMPXCHG8B r32'),
  holes('8F', [1, 2, 3, 4, 5, 6, 7], 'r/m32'),
  holes('C6', [1, 2, 3, 4, 5, 6], 'r/m8, imm8'),
  holes('C7', [1, 2, 3, 4, 5, 6], 'r/m16|32|64, imm16|32|32'),
  holes('FE', [2, 3, 4, 5, 6, 7], 'r/m8'),
  holes('FF', [7], 'r/m32'),
  holes('0F BA', [0, 1, 2, 3], 'r/m32, imm8'),
]);

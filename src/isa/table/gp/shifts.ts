import { family, form, named, type Row, type RowOptions } from '../../form.js';

const ROTATE: RowOptions = { family: 'rotate', usage: 'common', flags: 'writes CF OF' };
const ROTATE_THROUGH_CARRY: RowOptions = { family: 'rotate', flags: 'reads CF; writes CF OF' };
const SHIFT: RowOptions = { family: 'shift', usage: 'common', flags: 'writes status; undefines AF' };

function shiftRows(name: string, digit: number, options: RowOptions): Row[] {
  return family(options, [
    form(`D0 /${digit}`, `${name} r/m8, 1`),
    form(`D1 /${digit}`, `${name} r/m16|32|64, 1`),
    family({ flags: `${options.flags}; undefines OF` }, [
      form(`D2 /${digit}`, `${name} r/m8, CL`),
      form(`D3 /${digit}`, `${name} r/m16|32|64, CL`),
      form(`C0 /${digit}`, `${name} r/m8, imm8`, { since: '186' }),
      form(`C1 /${digit}`, `${name} r/m16|32|64, imm8`, { since: '186' }),
    ]),
  ]);
}

export const SHIFT_ROWS: readonly Row[] = [
  shiftRows('ROL', 0, ROTATE),
  shiftRows('ROR', 1, ROTATE),
  shiftRows('RCL', 2, ROTATE_THROUGH_CARRY),
  shiftRows('RCR', 3, ROTATE_THROUGH_CARRY),
  shiftRows('SHL', 4, SHIFT),
  shiftRows('SHR', 5, SHIFT),
  shiftRows('SAL', 6, { ...SHIFT, ...named('shl'), reserved: 'an alias of SHL /4' }),
  shiftRows('SAR', 7, SHIFT),
  family({ family: 'double-shift', since: '386', usage: 'occasional', flags: 'writes status; undefines AF OF' }, [
    form('0F A4 /r', 'SHLD r/m16|32|64, r16|32|64, imm8'),
    form('0F A5 /r', 'SHLD r/m16|32|64, r16|32|64, CL'),
    form('0F AC /r', 'SHRD r/m16|32|64, r16|32|64, imm8'),
    form('0F AD /r', 'SHRD r/m16|32|64, r16|32|64, CL'),
  ]),
].flat();

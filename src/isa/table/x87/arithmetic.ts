import { family, form, type Row } from '../../form.js';
import { byte } from '../opcodes.js';
import {
  COMBINES_AND_POPS,
  COMBINES_INTO_TOP,
  MODIFIES_TOP,
  MODIFIES_TOP_AND_PUSHES,
  READS_TOP,
  READS_TOP_TWO,
} from './stack-use.js';

/** The ModR/M byte that has `digit` in its reg field and names ST(i). */
const withRegister = (digit: number): string => `${byte(0xc0 + digit * 8)}+i`;

function memoryForms(name: string, digit: number): Row[] {
  return family({ operation: `f${name.toLowerCase()}`, access: 'r' }, [
    form(`D8 /${digit}`, `F${name} m32fp`),
    form(`DC /${digit}`, `F${name} m64fp`),
    form(`DA /${digit}`, `FI${name} m32int`),
    form(`DE /${digit}`, `FI${name} m16int`),
  ]);
}

/** Where ST(i) is the destination, a subtraction or division takes the digit of its reverse. */
function basicForms(name: string, digit: number, digitIntoOther = digit): Row[] {
  return family({ stem: `f${name.toLowerCase()}`, family: 'x87-arithmetic', usage: 'occasional' }, [
    family(MODIFIES_TOP, memoryForms(name, digit)),
    form(`D8 ${withRegister(digit)}`, `F${name} ST(0), ST(i)`),
    form(`DC ${withRegister(digitIntoOther)}`, `F${name} ST(i), ST(0)`),
    form(`DE ${withRegister(digitIntoOther)}`, `F${name}P ST(i), ST(0)`),
  ]);
}

const COMPARISONS = family({ ...READS_TOP, family: 'x87-compare', access: 'r' }, [
  family({ stem: 'fcom' }, [
    memoryForms('COM', 2),
    memoryForms('COMP', 3),
    form('D8 D0+i', 'FCOM ST(i)'),
    form('D8 D8+i', 'FCOMP ST(i)'),
    form('DC D0+i', 'FCOM ST(i)', { reserved: 'an alias of FCOM ST(i)', weight: 0.3 }),
    family({ reserved: 'an alias of FCOMP ST(i)', weight: 0.3 }, [
      form('DC D8+i', 'FCOMP ST(i)'),
      form('DE D0+i', 'FCOMP ST(i)'),
    ]),
    form('DE D9', 'FCOMPP', READS_TOP_TWO),
  ]),
  family({ stem: 'fucom', since: '386' }, [
    form('DD E0+i', 'FUCOM ST(i)'),
    form('DD E8+i', 'FUCOMP ST(i)'),
    form('DA E9', 'FUCOMPP', READS_TOP_TWO),
  ]),
]);

const FLAG_COMPARISONS = family({ family: 'x87-compare-flags', access: 'r', flags: 'writes status' }, [
  form('DB F0+i', 'FCOMI ST(0), ST(i)'),
  form('DF F0+i', 'FCOMIP ST(0), ST(i)', { stem: 'fcomi' }),
  form('DB E8+i', 'FUCOMI ST(0), ST(i)'),
  form('DF E8+i', 'FUCOMIP ST(0), ST(i)', { stem: 'fucomi' }),
]);

export const ARITHMETIC_ROWS: readonly Row[] = [
  basicForms('ADD', 0),
  basicForms('MUL', 1),
  basicForms('SUB', 4, 5),
  basicForms('SUBR', 5, 4),
  basicForms('DIV', 6, 7),
  basicForms('DIVR', 7, 6),
  COMPARISONS,
  family({ feature: ['FPU', 'CMOV'], usage: 'occasional' }, FLAG_COMPARISONS),
  form('D9 E4', 'FTST', { ...READS_TOP, family: 'x87-compare' }),
  form('D9 E5', 'FXAM', { ...READS_TOP, usage: 'occasional' }),

  family({ ...MODIFIES_TOP, family: 'x87-sign', usage: 'occasional' }, [form('D9 E0', 'FCHS'), form('D9 E1', 'FABS')]),
  form('D9 FA', 'FSQRT', { ...MODIFIES_TOP, family: 'x87-arithmetic' }),
  form('D9 FC', 'FRNDINT', MODIFIES_TOP),
  form('D9 F4', 'FXTRACT', MODIFIES_TOP_AND_PUSHES),
  family({ ...COMBINES_INTO_TOP, weight: 2 }, [
    form('D9 FD', 'FSCALE'),
    form('D9 F8', 'FPREM', { family: 'x87-remainder' }),
    form('D9 F5', 'FPREM1', { family: 'x87-remainder', since: '386' }),
  ]),

  form('D9 F0', 'F2XM1', MODIFIES_TOP),
  family({ ...COMBINES_AND_POPS, family: 'x87-logarithm' }, [form('D9 F1', 'FYL2X'), form('D9 F9', 'FYL2XP1')]),
  form('D9 F2', 'FPTAN', { ...MODIFIES_TOP_AND_PUSHES, family: 'x87-trigonometric' }),
  form('D9 F3', 'FPATAN', COMBINES_AND_POPS),
  family({ family: 'x87-trigonometric', since: '386' }, [
    form('D9 FB', 'FSINCOS', MODIFIES_TOP_AND_PUSHES),
    form('D9 FE', 'FSIN', MODIFIES_TOP),
    form('D9 FF', 'FCOS', MODIFIES_TOP),
  ]),
].flat();

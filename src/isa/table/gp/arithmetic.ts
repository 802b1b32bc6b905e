import { family, form, type Row, type RowOptions } from '../../form.js';
import { byte } from '../opcodes.js';

const ALU: RowOptions = { family: 'alu', usage: 'common' };
const SUM: RowOptions = { ...ALU, flags: 'writes status' };
const SUM_WITH_CARRY: RowOptions = { ...ALU, flags: 'reads CF; writes status' };
const LOGIC: RowOptions = { ...ALU, flags: 'writes status; undefines AF' };
const MULTIPLY: RowOptions = { family: 'multiply', usage: 'common', flags: 'writes CF OF; undefines SF ZF AF PF' };
const DIVIDE: RowOptions = { family: 'divide', usage: 'common', flags: 'undefines status' };

function aluRows(name: string, digit: number, options: RowOptions): Row[] {
  const opcode = (offset: number): string => byte(digit * 8 + offset);
  const lockable = options.access === 'r' ? {} : ({ lock: true } as const);
  return family(options, [
    form(`${opcode(0)} /r`, `${name} r/m8, r8`, lockable),
    form(`${opcode(1)} /r`, `${name} r/m16|32|64, r16|32|64`, lockable),
    form(`${opcode(2)} /r`, `${name} r8, r/m8`),
    form(`${opcode(3)} /r`, `${name} r16|32|64, r/m16|32|64`),
    form(opcode(4), `${name} AL, imm8`),
    form(opcode(5), `${name} AX|EAX|RAX, imm16|32|32`),
    form(`80 /${digit}`, `${name} r/m8, imm8`, lockable),
    form(`81 /${digit}`, `${name} r/m16|32|64, imm16|32|32`, lockable),
    form(`82 /${digit}`, `${name} r/m8, imm8`, { ...lockable, modes: 'legacy' }),
    form(`83 /${digit}`, `${name} r/m16|32|64, imm8`, lockable),
  ]);
}

export const INC_OR_DEC: RowOptions = { family: 'alu', usage: 'occasional', flags: 'writes OF SF ZF AF PF' };
const TEST_ALIAS = { reserved: 'an alias of TEST /0' };

export const ARITHMETIC_ROWS: readonly Row[] = [
  ...aluRows('ADD', 0, SUM),
  ...aluRows('OR', 1, LOGIC),
  ...aluRows('ADC', 2, SUM_WITH_CARRY),
  ...aluRows('SBB', 3, SUM_WITH_CARRY),
  ...aluRows('AND', 4, LOGIC),
  ...aluRows('SUB', 5, SUM),
  ...aluRows('XOR', 6, LOGIC),
  ...aluRows('CMP', 7, { ...SUM, access: 'r' }),

  ...family({ ...LOGIC, access: 'r' }, [
    form('84 /r', 'TEST r/m8, r8'),
    form('85 /r', 'TEST r/m16|32|64, r16|32|64'),
    form('A8', 'TEST AL, imm8'),
    form('A9', 'TEST AX|EAX|RAX, imm16|32|32'),
    form('F6 /0', 'TEST r/m8, imm8'),
    form('F7 /0', 'TEST r/m16|32|64, imm16|32|32'),
    form('F6 /1', 'TEST r/m8, imm8', TEST_ALIAS),
    form('F7 /1', 'TEST r/m16|32|64, imm16|32|32', TEST_ALIAS),
  ]),

  ...family({ lock: true }, [
    family(INC_OR_DEC, [
      form('FE /0', 'INC r/m8'),
      form('FF /0', 'INC r/m16|32|64'),
      form('FE /1', 'DEC r/m8'),
      form('FF /1', 'DEC r/m16|32|64'),
    ]),
    form('F6 /2', 'NOT r/m8', ALU),
    form('F7 /2', 'NOT r/m16|32|64', ALU),
    form('F6 /3', 'NEG r/m8', SUM),
    form('F7 /3', 'NEG r/m16|32|64', SUM),
  ]),

  ...family({ ...MULTIPLY, access: 'r', implicit: 'modifies rax; writes rdx' }, [
    form('F6 /4', 'MUL r/m8', { implicit: 'modifies rax' }),
    form('F7 /4', 'MUL r/m16|32|64'),
    form('F6 /5', 'IMUL r/m8', { implicit: 'modifies rax' }),
    form('F7 /5', 'IMUL r/m16|32|64'),
  ]),
  ...family({ ...MULTIPLY, operation: 'imul-truncating' }, [
    form('0F AF /r', 'IMUL r16|32|64, r/m16|32|64', { since: '386' }),
    form('6B /r', 'IMUL r16|32|64, r/m16|32|64, imm8', { access: 'w', since: '186' }),
    form('69 /r', 'IMUL r16|32|64, r/m16|32|64, imm16|32|32', { access: 'w', since: '186' }),
  ]),
  ...family({ ...DIVIDE, access: 'r', implicit: 'modifies rax rdx' }, [
    form('F6 /6', 'DIV r/m8', { implicit: 'modifies rax' }),
    form('F7 /6', 'DIV r/m16|32|64'),
    form('F6 /7', 'IDIV r/m8', { implicit: 'modifies rax' }),
    form('F7 /7', 'IDIV r/m16|32|64'),
  ]),
];

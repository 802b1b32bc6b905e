import { family, form, named, type Row, type RowOptions } from '../../form.js';
import { conditional } from './conditions.js';

const CONDITIONAL: RowOptions = { family: 'conditional', usage: 'common' };
const EXCHANGE: RowOptions = { family: 'exchange', access: 'rw rw' };
const COMPARE_PAIR: RowOptions = {
  family: 'compare-exchange',
  flags: 'writes ZF',
  implicit: 'modifies rax rdx; reads rbx rcx',
};

export const MOVE_ROWS: readonly Row[] = [
  ...family({ access: 'w', usage: 'common' }, [
    form('88 /r', 'MOV r/m8, r8'),
    form('89 /r', 'MOV r/m16|32|64, r16|32|64'),
    form('8A /r', 'MOV r8, r/m8'),
    form('8B /r', 'MOV r16|32|64, r/m16|32|64'),
    form('A0', 'MOV AL, moffs8'),
    form('A1', 'MOV AX|EAX|RAX, moffs16|32|64'),
    form('A2', 'MOV moffs8, AL'),
    form('A3', 'MOV moffs16|32|64, AX|EAX|RAX'),
    form('B0+r', 'MOV r8, imm8'),
    form('B8+r', 'MOV r16|32|64, imm16|32|64'),
    form('C6 /0', 'MOV r/m8, imm8'),
    form('C7 /0', 'MOV r/m16|32|64, imm16|32|32'),
  ]),

  ...family({ family: 'extend', access: 'w', since: '386', usage: 'common' }, [
    form('0F B6 /r', 'MOVZX r16|32|64, r/m8'),
    form('0F B7 /r', 'MOVZX r16|32|64, r/m16'),
    form('0F BE /r', 'MOVSX r16|32|64, r/m8'),
    form('0F BF /r', 'MOVSX r16|32|64, r/m16'),
    form('63 /r', 'MOVSXD r16|32|64, r/m16|32|32', { modes: 'long' }),
  ]),
  ...family({ family: 'extend-accumulator', usage: 'common' }, [
    form('o16|32|64 98', 'CBW|CWDE|CDQE', { ...named('cbw'), implicit: 'modifies rax' }),
    form('o16|32|64 99', 'CWD|CDQ|CQO', { ...named('cwd'), implicit: 'reads rax; writes rdx' }),
  ]),

  form('8D /r', 'LEA r16|32|64, m', { access: 'w -', usage: 'common', weight: 2 }),
  form('D7', 'XLATB', { ...named('xlat'), implicit: 'reads rbx; modifies rax; memory other' }),

  ...family({ ...CONDITIONAL, ...named('cmovcc'), feature: 'CMOV', weight: 0.5 }, [
    conditional(0x40, (opcode, cc) => form(`0F ${opcode} /r`, `CMOV${cc} r16|32|64, r/m16|32|64`)),
  ]),
  ...family({ ...CONDITIONAL, ...named('setcc'), access: 'w', since: '386', weight: 0.5 }, [
    conditional(0x90, (opcode, cc) => form(`0F ${opcode} /r`, `SET${cc} r/m8`)),
  ]),

  ...family({ ...EXCHANGE, usage: 'common' }, [
    form('90+r', 'XCHG r16|32|64, AX|EAX|RAX'),
    form('86 /r', 'XCHG r/m8, r8', { lock: 'always' }),
    form('87 /r', 'XCHG r/m16|32|64, r16|32|64', { lock: 'always' }),
  ]),
  ...family({ lock: true, since: '486', usage: 'occasional', flags: 'writes status' }, [
    form('0F C0 /r', 'XADD r/m8, r8', EXCHANGE),
    form('0F C1 /r', 'XADD r/m16|32|64, r16|32|64', EXCHANGE),
    family({ family: 'compare-exchange', implicit: 'modifies rax' }, [
      form('0F B0 /r', 'CMPXCHG r/m8, r8'),
      form('0F B1 /r', 'CMPXCHG r/m16|32|64, r16|32|64'),
    ]),
  ]),
  ...family({ ...COMPARE_PAIR, lock: true, operation: 'cmpxchg-pair' }, [
    form('W0 0F C7 /1', 'CMPXCHG8B m64', { feature: 'CX8' }),
    form('REX.W 0F C7 /1', 'CMPXCHG16B m128', { feature: 'CX16', aligned: true }),
  ]),
];

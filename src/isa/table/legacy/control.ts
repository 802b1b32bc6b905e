// Far transfers, interrupts and ports.
import { family, form, named, type Row, type RowOptions } from '../../form.js';
import { UNDEFINED_OPCODE, USES_STACK } from '../common.js';
import { INTERRUPT } from '../gp/control.js';
import { stringInstruction } from '../gp/strings.js';
import { ANYWHERE, WITHOUT_DESCRIPTORS } from './modes.js';

const FAR_CALL: RowOptions = { ...named('callf'), implicit: USES_STACK, weight: 4 };
const FAR_JUMP: RowOptions = { ...named('jmpf'), weight: 2 };

// The weights follow the number of conditions that each checks outside real mode.
const FAR_TRANSFERS = family({ ...WITHOUT_DESCRIPTORS, family: 'far-transfer', access: 'r', branch: true }, [
  family({ modes: 'legacy' }, [
    form('o16|32 9A', 'CALL ptr16:16|32', FAR_CALL),
    form('o16|32 EA', 'JMP ptr16:16|32', FAR_JUMP),
  ]),
  form('o16|32|64 FF /3', 'CALL m16:16|32|64', FAR_CALL),
  form('o16|32|64 FF /5', 'JMP m16:16|32|64', FAR_JUMP),
  form('o16|32|64 CB', 'RETF', { implicit: USES_STACK }),
  form('o16|32|64 CA iw', 'RETF imm16', { implicit: USES_STACK }),
  form('o16|32|64 CF', 'IRET|IRETD|IRETQ', { ...named('iret'), flags: 'writes all', implicit: USES_STACK, weight: 3 }),
  form('CD ib', 'INT imm8', { ...INTERRUPT, systemCall: true, weight: 5 }),
]);

const FAR_THROUGH_REGISTER = family({ ...UNDEFINED_OPCODE, set: 'gp' }, [
  form('FF /3', 'CALL r32'),
  form('FF /5', 'JMP r32'),
]);

// Ports are 32 bits wide at most, so REX.W only cancels 66.
const PORTS = family({ ...ANYWHERE, family: 'port', port: true, privileged: true, weight: 0.5 }, [
  family({ access: 'w' }, [
    form('E4 ib', 'IN AL, imm8'),
    form('o16|32|64 E5 ib', 'IN AX|EAX|EAX, imm8'),
    form('EC', 'IN AL, DX'),
    form('o16|32|64 ED', 'IN AX|EAX|EAX, DX'),
  ]),
  family({ access: 'r' }, [
    form('E6 ib', 'OUT imm8, AL'),
    form('o16|32|64 E7 ib', 'OUT imm8, AX|EAX|EAX'),
    form('EE', 'OUT DX, AL'),
    form('o16|32|64 EF', 'OUT DX, AX|EAX|EAX'),
  ]),
  family({ ...stringInstruction('INS', 'reads rdx; modifies rdi'), since: '186' }, [
    form('6C', 'INSB'),
    form('o16|32|64 6D', 'INSW|INSD|INSD'),
  ]),
  family({ ...stringInstruction('OUTS', 'reads rdx; modifies rsi'), since: '186' }, [
    form('6E', 'OUTSB'),
    form('o16|32|64 6F', 'OUTSW|OUTSD|OUTSD'),
  ]),
]);

export const CONTROL_ROWS: readonly Row[] = [
  ...FAR_TRANSFERS,
  ...FAR_THROUGH_REGISTER,
  ...PORTS,
  ...family({ ...ANYWHERE, privileged: true }, [
    family({ family: 'interrupt-flag', flags: 'writes IF' }, [form('FA', 'CLI'), form('FB', 'STI')]),
    form('F4', 'HLT'),
  ]),
];

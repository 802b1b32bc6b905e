// General-purpose instructions that 64-bit mode lacks.
import { family, form, named, type Row } from '../../form.js';
import { USES_STACK } from '../common.js';
import { INC_OR_DEC } from '../gp/arithmetic.js';
import { INTERRUPT } from '../gp/control.js';

const DECIMAL_ROWS = family({ family: 'bcd', implicit: 'modifies rax' }, [
  family({ flags: 'reads AF CF; writes status; undefines OF' }, [form('27', 'DAA'), form('2F', 'DAS')]),
  family({ flags: 'reads AF; writes AF CF; undefines OF SF ZF PF' }, [form('37', 'AAA'), form('3F', 'AAS')]),
  family({ flags: 'writes SF ZF PF; undefines OF AF CF' }, [form('D4 ib', 'AAM imm8'), form('D5 ib', 'AAD imm8')]),
]);

const ALL_BUT_RSP = 'rax rcx rdx rbx rbp rsi rdi';

export const REMOVED_ROWS: readonly Row[] = family({ set: 'gp', modes: 'legacy' }, [
  DECIMAL_ROWS,
  form('D6', 'SALC', {
    reserved: 'opcode D6, which sets AL from CF',
    flags: 'reads CF',
    implicit: 'writes rax',
    weight: 0.3,
  }),
  form('CE', 'INTO', { ...INTERRUPT, weight: 0.3 }),
  family({ family: 'stack-all', since: '186' }, [
    form('o16|32 60', 'PUSHA|PUSHAD', { ...named('pusha'), implicit: `reads ${ALL_BUT_RSP}; ${USES_STACK}` }),
    form('o16|32 61', 'POPA|POPAD', { ...named('popa'), implicit: `writes ${ALL_BUT_RSP}; ${USES_STACK}` }),
  ]),
  form('62 /r', 'BOUND r16|32, m16&16|m32&32', { access: 'r', since: '186' }),
  form('40+r', 'INC r16|32', INC_OR_DEC),
  form('48+r', 'DEC r16|32', INC_OR_DEC),
]);

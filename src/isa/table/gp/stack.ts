import { family, form, named, type Row } from '../../form.js';
import { USES_STACK } from '../common.js';

export const STACK_ROWS: readonly Row[] = family({ size: 'd64', implicit: USES_STACK }, [
  family({ family: 'stack', access: 'r', usage: 'common' }, [
    form('50+r', 'PUSH r16|32|64'),
    form('FF /6', 'PUSH r/m16|32|64'),
    form('o16|32|64 6A', 'PUSH imm8', { since: '186' }),
    form('o16|32|64 68', 'PUSH imm16|32|32', { since: '186' }),
  ]),
  family({ family: 'stack', access: 'w', usage: 'common' }, [
    form('58+r', 'POP r16|32|64'),
    form('8F /0', 'POP r/m16|32|64'),
  ]),
  family({ family: 'stack-flags' }, [
    form('o16|32|64 9C', 'PUSHF|PUSHFD|PUSHFQ', { ...named('pushf'), flags: 'reads all' }),
    form('o16|32|64 9D', 'POPF|POPFD|POPFQ', { ...named('popf'), flags: 'writes all' }),
  ]),
  family({ family: 'stack-frame', since: '186' }, [
    form('o16|32|64 C8', 'ENTER imm16, imm8', { implicit: 'modifies rsp rbp; memory stack' }),
    form('o16|32|64 C9', 'LEAVE', { implicit: 'modifies rbp; writes rsp; memory stack', usage: 'occasional' }),
  ]),
]);

import { family, form, named, type Row, type RowOptions } from '../../form.js';
import { USES_STACK } from '../common.js';
import { conditional } from './conditions.js';

const NEAR: RowOptions = { family: 'branch', usage: 'common' };

export const BRANCH_ROWS: readonly Row[] = family({ size: 'f64', branch: true, access: 'r' }, [
  family(NEAR, [
    form('o16|32|64 EB', 'JMP rel8'),
    form('o16|32|64 E9', 'JMP rel16|32|32'),
    form('FF /4', 'JMP r/m16|32|64'),
  ]),
  family({ ...NEAR, implicit: USES_STACK }, [
    form('o16|32|64 E8', 'CALL rel16|32|32'),
    form('FF /2', 'CALL r/m16|32|64'),
    form('o16|32|64 C3', 'RET'),
    form('o16|32|64 C2', 'RET imm16'),
  ]),

  family({ ...NEAR, ...named('jcc'), weight: 0.2 }, [
    conditional(0x70, (opcode, cc) => form(`o16|32|64 ${opcode}`, `J${cc} rel8`)),
    conditional(0x80, (opcode, cc) => form(`o16|32|64 0F ${opcode}`, `J${cc} rel16|32|32`, { since: '386' })),
  ]),
  family({ family: 'loop', implicit: 'modifies rcx', weight: 0.5 }, [
    form('o16|32|64 E0', 'LOOPNE rel8', { flags: 'reads ZF' }),
    form('o16|32|64 E1', 'LOOPE rel8', { flags: 'reads ZF' }),
    form('o16|32|64 E2', 'LOOP rel8'),
    family({ ...named('jrcxz'), implicit: 'reads rcx', usage: 'occasional' }, [
      form('a16 o16|32 E3', 'JCXZ rel8'),
      form('a32 o16|32|64 E3', 'JECXZ rel8'),
      form('a64 o16|64 E3', 'JRCXZ rel8'),
    ]),
  ]),
]);

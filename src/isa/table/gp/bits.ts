import { family, form, type Row, type RowOptions } from '../../form.js';

const BIT_TEST: RowOptions = { family: 'bit-test', usage: 'common', flags: 'writes CF; undefines OF SF AF PF' };

export const BIT_ROWS: readonly Row[] = family({ since: '386' }, [
  family({ ...BIT_TEST, access: 'r' }, [
    form('0F A3 /r', 'BT r/m16|32|64, r16|32|64'),
    form('0F BA /4', 'BT r/m16|32|64, imm8'),
  ]),
  family({ ...BIT_TEST, lock: true }, [
    form('0F AB /r', 'BTS r/m16|32|64, r16|32|64'),
    form('0F BA /5', 'BTS r/m16|32|64, imm8'),
    form('0F B3 /r', 'BTR r/m16|32|64, r16|32|64'),
    form('0F BA /6', 'BTR r/m16|32|64, imm8'),
    form('0F BB /r', 'BTC r/m16|32|64, r16|32|64'),
    form('0F BA /7', 'BTC r/m16|32|64, imm8'),
  ]),
  // A source of zero leaves the destination as it was.
  family({ family: 'bit-scan', usage: 'common', flags: 'writes ZF; undefines CF OF SF AF PF' }, [
    form('0F BC /r', 'BSF r16|32|64, r/m16|32|64'),
    form('0F BD /r', 'BSR r16|32|64, r/m16|32|64'),
  ]),
  form('F3 0F B8 /r', 'POPCNT r16|32|64, r/m16|32|64', {
    feature: 'POPCNT',
    family: 'bit-count',
    access: 'w',
    flags: 'writes status',
    usage: 'occasional',
  }),
  form('0F C8+r', 'BSWAP r16|32|64', { since: '486', usage: 'common' }),
]);

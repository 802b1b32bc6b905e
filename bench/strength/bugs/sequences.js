// What goes wrong only when one instruction feeds the next, as in a translator with lazy flags or a cached x87 stack.

import { HIGH_BYTE } from '../../../dist/isa/instruction.js';
import { RAX } from '../../../dist/machine/state.js';
import { bug } from '../bug.js';
import { wrongFlag, wrongFsw, wrongRegister, wrongResult, wrongRip, wrongSt0, wrongYmmHigh } from '../damage.js';
import { float } from '../numbers.js';

/** A bug in the last of `mnemonics`, when they run one straight after another. `when` takes their steps in order. */
function sequence(mnemonics, what, when, damage) {
  const after = mnemonics.slice(0, -1);
  const matches = (step) => {
    const earlier = step.earlier.slice(-after.length);
    return after.every((mnemonic, index) => earlier[index]?.mnemonic === mnemonic) && when(...earlier, step);
  };
  return bug(mnemonics.at(-1), `after ${after.join(' and ')}, ${what}`, matches, damage, { after });
}

const feeds = (first, second, operand) => first.register(0) >= 0 && first.register(0) === second.register(operand);
const storesInto = (first, second) =>
  first.isMemory(0) &&
  second.isMemory(1) &&
  second.address >= first.address &&
  second.address < first.address + first.memorySize;

export const SEQUENCES = [
  sequence(
    ['sub', 'sbb'],
    'the borrow of a byte is lost',
    (sub) => sub.width === 8 && sub.after.flag('CF'),
    wrongResult,
  ),
  sequence(['cmp', 'jl'], 'an overflow is ignored', (cmp) => cmp.after.flag('OF'), wrongRip),
  sequence(
    ['inc', 'setbe'],
    'CF comes from the increment',
    (inc) => inc.before.flag('CF') && !inc.after.flag('ZF'),
    wrongResult,
  ),
  sequence(
    ['shl', 'cmovs'],
    'a count of zero sets the flags',
    (shl) => shl.register(1) === 1 && (shl.b & 63n) === 0n,
    wrongResult,
  ),
  sequence(['add', 'dec', 'adc'], 'the carry does not survive', (add) => add.after.flag('CF'), wrongResult),
  sequence(
    ['neg', 'lahf'],
    'AF is stale',
    (neg) => neg.before.flag('AF') !== neg.after.flag('AF'),
    (s) => {
      s.cpu.state.bytes[1] ^= 0x10;
    },
  ),
  sequence(
    ['adcx', 'adox'],
    'the two carries are mixed',
    (adcx) => adcx.after.flag('CF') && !adcx.after.flag('OF'),
    wrongFlag('CF'),
  ),
  sequence(
    ['mov', 'xor'],
    'a high byte is not merged',
    (mov, xor) => mov.register(0) >= HIGH_BYTE && xor.width > 8 && xor.register(1) === mov.register(0) - HIGH_BYTE,
    wrongResult,
  ),
  sequence(
    ['mov', 'movzx'],
    'a load from inside the store is stale',
    (mov, load) => storesInto(mov, load) && load.address > mov.address,
    wrongResult,
  ),
  sequence(
    ['push', 'pop'],
    'a pair of different sizes cancels',
    (push, pop) => push.width !== pop.width && pop.form.operands[0].file === 'gpr',
    wrongResult,
  ),
  sequence(
    ['lea', 'bswap'],
    'the address is not yet written',
    (lea, bswap) => feeds(lea, bswap, 0) && lea.width === 32 && bswap.width === 64,
    wrongResult,
  ),
  sequence(
    ['fxch', 'fstp'],
    'the exchange is forgotten',
    (fxch, fstp) => fstp.usesMemory && fxch.before.st(0) !== fxch.after.st(0) && !fstp.after.fsw('IE'),
    wrongResult,
  ),
  sequence(
    ['fld1', 'faddp'],
    'the cached top is stale when TOP wraps',
    (fld1) => fld1.before.fsw('TOP') === 0 && fld1.before.isEmpty(7),
    wrongSt0,
  ),
  sequence(
    ['fcompp', 'fnstsw'],
    'AX misses an unordered result',
    (fcompp, fnstsw) => !fnstsw.usesMemory && fcompp.after.fsw('C2'),
    wrongRegister(RAX),
  ),
  sequence(
    ['fldcw', 'fidiv'],
    'the old rounding mode applies',
    (fldcw, fidiv) => fldcw.before.fcw('RC') !== fldcw.after.fcw('RC') && fidiv.after.fsw('C1'),
    wrongSt0,
  ),
  sequence(
    ['paddw', 'fldz'],
    'the stack is not full',
    (paddw) => paddw.form.set === 'mmx' && paddw.before.isEmpty(7),
    wrongFsw('SF'),
  ),
  sequence(['ucomiss', 'setp'], 'unordered is lost', (ucomiss) => float(ucomiss.b, 32).kind === 'qnan', wrongResult),
  sequence(
    ['vpaddd', 'pxor'],
    'the top of YMM is dropped',
    (vpaddd, pxor) => vpaddd.width === 256 && pxor.form.set === 'sse' && feeds(vpaddd, pxor, 0),
    wrongYmmHigh,
  ),
  sequence(
    ['movups', 'movlps'],
    'the upper half of the store is stale',
    (store, load) => storesInto(store, load) && load.address === store.address + 8,
    wrongResult,
  ),
];

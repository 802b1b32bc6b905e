import { expect, it } from 'vitest';
import { parseCase } from '../../src/case/parse.js';
import { FLOAT_CIRCUMSTANCES } from '../../src/triage/circumstances/floats.js';
import { INTEGER_CIRCUMSTANCES } from '../../src/triage/circumstances/integers.js';
import { spellingCircumstancesLike } from '../../src/triage/circumstances/spelling.js';
import { WRAP_CIRCUMSTANCES } from '../../src/triage/circumstances/wraps.js';
import { Subject } from '../../src/triage/subject.js';

function circumstancesOf(testCase) {
  const subject = new Subject(parseCase(testCase).setup);
  const ofValues = [...FLOAT_CIRCUMSTANCES, ...INTEGER_CIRCUMSTANCES, ...WRAP_CIRCUMSTANCES];
  return [...ofValues, ...spellingCircumstancesLike(subject)].filter((one) => one.has(subject)).map(({ name }) => name);
}

const [ONE, HUGE, TINY] = ['0x3f800000', '0x7e000001', '0x01000001'];
const [ADDSS, MULSS, CVTSS2SI] = ['f30f58c1', 'f30f59c1', 'f30f2dc0'];

// Each has a case with the circumstance, and then what to change so that it loses it.
it.each([
  ['a result halfway between two values', ADDSS, { xmm0: ONE, xmm1: '0x33800000' }, { xmm1: '0x33800001' }],
  ['a result that overflows', MULSS, { xmm0: HUGE, xmm1: HUGE }, { xmm1: ONE }],
  ['a result that underflows', MULSS, { xmm0: TINY, xmm1: TINY }, { xmm1: ONE }],
  ['a value that the integer cannot hold', CVTSS2SI, { xmm0: HUGE }, { xmm0: ONE }],
  ['a value that the integer cannot hold', 'df13', { st0: '40000.0', rbx: '0x20000000' }, { st0: '30000.0' }],
  ['zeros of opposite signs', ADDSS, { xmm0: '0x80000000' }, { xmm1: '0x80000000' }],
  ['equal operands', '19d8', { rax: '0x100000005', rbx: '0x5' }, { rbx: '0x6' }],
  ['an operand at the signed minimum', '66ffc8', { rax: '0x18000' }, { rax: '0x80000000' }],
  ['an operand of all ones', 'f7e3', { rax: '0xffffffff' }, { rax: '0xffff' }],
  ['a result of zero', '01d8', { rax: '0xffffffff', rbx: '0x1' }, { rbx: '0x2' }],
  ['a count that does not fit in a byte', '660fd1c1', { xmm1: '0x100' }, { xmm1: '0xff' }],
  ['a false condition', '0f44c3', {}, { rflags: '0x242' }],
  ['an offset that wraps', '678b4320', { rbx: '0xfffffff0' }, { rbx: '0x20000000' }],
])('sees %s in %s', (name, code, regs, change) => {
  expect(circumstancesOf({ code, regs })).toContain(name);
  expect(circumstancesOf({ code, regs: { ...regs, ...change } })).not.toContain(name);
});

it.each([
  ['a target that wraps', 'real', 'ebc0', 'eb40'],
  ['an immediate of 32 or more', 'long64', 'c8000020', 'c820001f'],
  ['an operand in a register that it also uses implicitly', 'long64', 'd3e1', 'd3e2'],
  ['a bare offset as the address', 'real', 'a10001', '8b060001'],
])('sees %s in the code', (name, mode, having, lacking) => {
  expect(circumstancesOf({ mode, code: having })).toContain(name);
  expect(circumstancesOf({ mode, code: lacking })).not.toContain(name);
});

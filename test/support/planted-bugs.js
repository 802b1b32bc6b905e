// An `exec:` target: the built-in emulator, with the bugs that its arguments name.
import { appendFileSync, existsSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { startupSnapshot } from 'node:v8';
import { runCase } from '../../dist/library/run-case.js';

const PREFIXES = '^(?:26|2e|36|3e|6[4-7]|f[023]|4.)*';
const is = (opcode, { code }) => new RegExp(`${PREFIXES}(?:${opcode})`).test(code);
const after = (name, testCase, result) =>
  BigInt(result.regs[name] ?? testCase.regs?.[name] ?? (name === 'rflags' ? 0x202 : 0));
const DEFAULT_RSP = 0x2000_1800;
let answered = 0;
let isSpoilt = false;
let followsAdc = false;

function flip(name, bits, testCase, result) {
  result.regs[name] = `0x${(after(name, testCase, result) ^ bits).toString(16)}`;
}

const sleep = (milliseconds) => Atomics.wait(new Int32Array(new globalThis.SharedArrayBuffer(4)), 0, 0, milliseconds);

const isLockedNeg = (testCase) => is('f[67]', testCase) && new RegExp(`${PREFIXES}f0`).test(testCase.code);
const hasFsOrGs = ({ code }) => /^(f0|6[67])*6[45]/.test(code);
const lowBitsOfRsi = ({ regs }) => Number(BigInt(regs?.rsi ?? 0) & 7n);

const wrongAdjustFlagIn = (opcodes) => (testCase, result) =>
  is(opcodes, testCase) && !result.fault && flip('rflags', 0x10n, testCase, result);

const failsAssertion = (place) => (testCase) => {
  if (!is('f8', testCase)) return;
  process.stderr.write(`${place}: assertion failed at 0x${process.pid.toString(16)}\n`, () => process.exit(134));
  return 'silent';
};

const throwsIn = (opcodes, when, words) => (testCase, result) => {
  if (!is(opcodes, testCase) || !when(testCase)) return;
  for (const key of Object.keys(result)) delete result[key];
  result.crashed = `threw ${words(testCase)}`;
};
const hasOddRsi = (testCase) => lowBitsOfRsi(testCase) % 2 === 1;
const inLetters = ({ code }) => code.replace(/./g, (digit) => 'ghijklmnopqrstuv'[Number.parseInt(digit, 16)]);

const misreading = (change) => (testCase, result) =>
  Object.assign(result, runCase({ ...testCase, regs: { ...testCase.regs, ...change(testCase.regs ?? {}) } }));

const BUGS = {
  flag: (testCase, result) => is('1[0-5]', testCase) && !result.fault && flip('rflags', 1n, testCase, result),
  rareFlag: (testCase, result) => {
    const overflowsToZero = (after('rflags', testCase, result) & 0x840n) === 0x840n;
    if (is('1[0-5]', testCase) && !result.fault && overflowsToZero) flip('rflags', 0x800n, testCase, result);
  },
  carry: (testCase, result) => is('f8', testCase) && !result.fault && flip('rflags', 1n, testCase, result),
  zeroFlag: (testCase, result) => is('1[0-5]', testCase) && !result.fault && flip('rflags', 0x40n, testCase, result),
  lockedParity: (testCase, result) => isLockedNeg(testCase) && !result.fault && flip('rflags', 4n, testCase, result),
  lockedSign: (testCase, result) => isLockedNeg(testCase) && !result.fault && flip('rflags', 0x80n, testCase, result),
  lockedParityInDs: (testCase, result) => !hasFsOrGs(testCase) && BUGS.lockedParity(testCase, result),
  parityInFsOrGs: (testCase, result) => hasFsOrGs(testCase) && BUGS.negParity(testCase, result),
  indexIsSource: (testCase, result) => {
    const { rex = '40', modrm, sib } = /^(?<rex>4.)?89(?<modrm>[0-3][4c])(?<sib>..)$/.exec(testCase.code)?.groups ?? {};
    const registerIn = (byte, rexBit) => ((Number(`0x${byte}`) >> 3) & 7) + (Number(`0x${rex}`) & rexBit ? 8 : 0);
    if (sib && registerIn(modrm, 4) === registerIn(sib, 2)) flip('rflags', 1n, testCase, result);
  },
  roundedAway: (testCase, result) => {
    const isDirected = (Number(testCase.regs?.mxcsr ?? 0) & 0x6000) !== 0;
    if (is('0f5b', testCase) && isDirected && !result.fault) flip('rflags', 1n, testCase, result);
  },
  idleScale: (testCase, result) =>
    is('(89|c6|f6)[0-3][4c][6ae][0-7]', testCase) && flip('rflags', 1n, testCase, result),
  negAdjust: wrongAdjustFlagIn('f[67]'),
  carryingAdjust: wrongAdjustFlagIn('1[0-589a-d]'),
  arithmeticAdjust: wrongAdjustFlagIn('0[0-5]|2[89a-d]|3[89a-d]|8[013]|f[67]|0f[bc][01]'),
  carryingResult: (testCase, result) => {
    if (!is('1[45cd]', testCase) || result.fault) return;
    flip('rax', 1n, testCase, result);
    flip('rflags', 4n, testCase, result);
  },
  negParity: (testCase, result) => is('f[67]', testCase) && !result.fault && flip('rflags', 4n, testCase, result),
  cdqKeepsUpperHalf: (testCase, result) => {
    const upperHalf = BigInt(testCase.regs?.rdx ?? 0) & ~0xffff_ffffn;
    if (testCase.code === '99' && !result.fault) flip('rdx', upperHalf, testCase, result);
  },
  cdqOfOdd: (testCase, result) => BigInt(testCase.regs?.rax ?? 0) & 1n && BUGS.register(testCase, result),
  storesSetCarry: (testCase, result) =>
    is('89[0-3]', testCase) && !result.fault && flip('rflags', 1n, testCase, result),
  indexedStoresDoNot: (testCase, result) => is('89[0-3][4c]', testCase) && BUGS.storesSetCarry(testCase, result),
  // Nothing that a diagnosis looks at tells these two apart.
  oddCarry: (testCase, result) => lowBitsOfRsi(testCase) % 2 === 1 && BUGS.carry(testCase, result),
  evenCarry: (testCase, result) => lowBitsOfRsi(testCase) === 6 && BUGS.carry(testCase, result),
  carryAboveOne: (testCase, result) => lowBitsOfRsi(testCase) > 1 && BUGS.carry(testCase, result),
  carryBelowSeven: (testCase, result) => lowBitsOfRsi(testCase) < 7 && BUGS.carry(testCase, result),
  anyWritesR9: (testCase, result) => lowBitsOfRsi(testCase) === 6 && !result.fault && flip('r9', 1n, testCase, result),
  losesBitOfR9: (testCase, result) => flip('r9', after('r9', testCase, result) & 0x400n, testCase, result),
  compareKeepsFlags: (testCase, result) =>
    is('0f2f', testCase) &&
    !result.fault &&
    flip('rflags', BigInt(testCase.regs?.rflags ?? 0) & 0x890n, testCase, result),
  compareForgetsNan: (testCase, result) => {
    const isUnordered = is('0f2f', testCase) && !result.fault && after('rflags', testCase, result) & 4n;
    if (isUnordered) flip('rflags', 0x45n, testCase, result);
  },
  borrowAtAllOnes: (testCase, result) => {
    const isLeftAllOnes = Object.values(result.regs).includes('0xffffffff');
    if (/^1[9b][c-f].$/.test(testCase.code) && isLeftAllOnes) flip('rflags', 1n, testCase, result);
  },
  // With a bare REX, the low bytes of RSP to RDI go wrong.
  bareRex: (testCase, result) =>
    /^(66)?40(0f)?..[c-f][4-7c-f]/.test(testCase.code) && !result.fault && flip('r9', 1n, testCase, result),
  oneRegisterTwice: (testCase, result) =>
    /^(66)?(4[058d])?(0f)?..(c0|c9|d2|db|e4|ed|f6|ff)$/.test(testCase.code) && flip('r9', 1n, testCase, result),
  onlyPlainIntegers: (testCase, result) => {
    if (!/^(d9|(4.)?0f|c[45]|62|66)/.test(testCase.code)) return;
    for (const key of Object.keys(result)) delete result[key];
    result.crashed = 'threw LiftError: cannot lift this (lift.py:1)';
  },
  neverFaults: (_, result) => Object.assign(result, { fault: null }),
  widePacks: (testCase, result) =>
    /^c5.[5d](63|67|6b)/.test(testCase.code) && !result.fault && flip('rax', 1n, testCase, result),
  narrowPack: (testCase, result) => testCase.code === '660f382bc8' && flip('rax', 1n, testCase, result),
  clcSetsZero: (testCase, result) => is('f8', testCase) && !result.fault && flip('rflags', 0x40n, testCase, result),
  clcWritesRdx: (testCase, result) => is('f8', testCase) && !result.fault && flip('rdx', 1n, testCase, result),
  carryButAfterAdc: (testCase, result) => {
    if (!followsAdc) BUGS.carry(testCase, result);
    followsAdc = is('1[0-5]', testCase) && !result.fault;
  },
  asserts: failsAssertion('/build/1.0/decode.c:120'),
  assertsElsewhere: failsAssertion('/home/ci/src/decode.c:345'),
  adcThrows: throwsIn('1[0-5]', hasOddRsi, ({ code }) => `KeyError: '${code}' (alu.py:10)`),
  sbbThrows: throwsIn('1[89a-d]', hasOddRsi, () => 'IndexError: list index out of range (alu.py:20)'),
  cmcThrows: throwsIn('f5', hasOddRsi, () => 'IndexError: list index out of range (alu.py:20)'),
  chattyPrefix: throwsIn(
    '',
    ({ code }) => code.startsWith('67'),
    (testCase) => `Error: cannot lift ${inLetters(testCase)}`,
  ),
  jlAsJge: (testCase, result) => {
    const code = testCase.code.replace(/^(66)?0f8c/, '$10f8d');
    if (code !== testCase.code) Object.assign(result, runCase({ ...testCase, code }));
  },
  shiftByZero: (testCase, result) => {
    const isByZero = /^d3(e.|f[89a-f])$/.test(testCase.code) && Number(BigInt(testCase.regs?.rcx ?? 0) & 31n) === 0;
    if (isByZero) flip('rflags', 4n, testCase, result);
  },
  basedPrefixThrows: throwsIn(
    '',
    ({ code }) => /^67..(?!0425)[0-9ab]/.test(code),
    () => 'Error: no such register',
  ),
  noIndirectJumps: (testCase, result) => {
    if (!is('ff[26ae][0-7]|f5', testCase)) return;
    for (const key of Object.keys(result)) delete result[key];
    result.unsupported = 'not yet';
  },
  loadsLoseTopBit: (testCase, result) => {
    const { code, mem = {} } = testCase;
    const bytes = /^48(8b|0b|03|0faf)0b$/.test(code) ? mem['0x20000100'] : undefined;
    if (bytes?.startsWith('ef'))
      Object.assign(result, runCase({ ...testCase, mem: { '0x20000100': `6f${bytes.slice(2)}` } }));
  },
  stackTooHigh: (testCase, result) => {
    if (!/^(4.)?(5[^4c]|9c|6[8a])/.test(testCase.code)) return;
    const rsp = BigInt(testCase.regs?.rsp ?? DEFAULT_RSP);
    const shifted = runCase({
      ...testCase,
      regs: { ...testCase.regs, rsp: `0x${BigInt.asUintN(64, rsp + 8n).toString(16)}` },
    });
    const ended = BigInt.asUintN(64, BigInt(shifted.regs?.rsp ?? rsp + 8n) - 8n);
    if (shifted.regs) Object.assign(result, shifted, { regs: { ...shifted.regs, rsp: `0x${ended.toString(16)}` } });
  },
  register: (testCase, result) => is('99', testCase) && !result.fault && flip('rdx', 1n, testCase, result),
  memory: (testCase, result) => {
    const [address] = Object.keys(result.mem);
    if (is('0f9[0-9a-f]', testCase) && address) result.mem[address] = '55';
  },
  fault: (testCase, result) => {
    if (is('f[67]', testCase) && result.fault?.name === '#DE') result.fault = { name: '#GP', error: 0 };
  },
  overflowFault: (testCase, result) => {
    const dividesByRcx = /^f7f1$/.test(testCase.code) && BigInt(testCase.regs?.rcx ?? 0) % 2n ** 32n !== 0n;
    if (dividesByRcx) BUGS.fault(testCase, result);
  },
  fsBeatsGs: (testCase, result) => /^6465/.test(testCase.code) && flip('rflags', 1n, testCase, result),
  undefinedFlag: (testCase, result) =>
    is('3[0-5]', testCase) && !result.fault && flip('rflags', 0x10n, testCase, result),
  sequence: (testCase, result) => {
    if (/^(..)*?f9(..)*?f5$/.test(testCase.code) && !result.fault) flip('rflags', 1n, testCase, result);
  },
  ripPastFault: (testCase, result) =>
    result.fault && flip('rip', 0x40n, { regs: { rip: 0x1000_0000, ...testCase.regs } }, result),
  deliveryKeepsIf: (testCase, result) => result.fault && flip('rflags', 0x200n, testCase, result),
  deliveryCutsEsp: (testCase, result) =>
    result.fault && flip('rsp', after('rsp', testCase, result) & 0xffff_0000n, testCase, result),
  diesAtFault: (_, result) => result.fault && process.kill(process.pid, 'SIGABRT'),
  storeSpoilsR11: (testCase, result) => Object.keys(result.mem).length > 0 && flip('r11', 1n, testCase, result),
  udAsGp: (_, result) => result.fault?.name === '#UD' && Object.assign(result.fault, { name: '#GP', error: 0 }),
  flagsLoseDf: (testCase, result) =>
    result.regs.rflags && flip('rflags', after('rflags', testCase, result) & 0x400n, testCase, result),
  unsignedBitOffset: (testCase, result) => {
    const offset = BigInt(testCase.regs?.rcx ?? 0);
    if (/^0fa30[89abef]$/.test(testCase.code) && offset & 0x8000_0000n)
      Object.assign(result, { regs: {}, mem: {}, fault: { name: '#GP', error: 0 } });
  },
  wideAddresses: (testCase, result) => {
    if (!testCase.code.startsWith('67')) return;
    Object.assign(result, runCase({ ...testCase, code: `3e${testCase.code.slice(2)}` }));
  },
  // AF is always clear after a round of SCAS.
  scanAdjust: (testCase, result) => {
    const hasScanned = is('a[ef]$', testCase) && result.regs.rdi !== undefined;
    if (hasScanned) flip('rflags', after('rflags', testCase, result) & 0x10n, testCase, result);
  },
  moveFlipsRax: (testCase, result) => testCase.code.startsWith('89d8') && flip('rax', 1n, testCase, result),
  copySetsBit: (testCase, result) => {
    if (testCase.code.endsWith('89c1')) result.regs.rcx = `0x${(after('rax', testCase, result) | 0x100n).toString(16)}`;
  },
  mmxKeepsTop: (testCase, result) => {
    const hasResetTop = Number(testCase.regs?.fsw ?? 0) & 0x3800 && result.regs.fsw === '0x0';
    const hasMmxValue = Object.values(result.regs).some((value) => /^0xffff.{16}$/.test(value));
    if (hasResetTop && hasMmxValue && result.regs.ftw === '0xff') flip('rax', 1n, testCase, result);
  },
  // Flags follow from the operand, although the count is zero.
  shiftOfEcxByZero: (testCase, result) => {
    const modrm = /^d3([ef].)$/.exec(testCase.code)?.[1];
    if (!modrm || BigInt(testCase.regs?.rcx ?? 0) & 31n) return;
    const operand = BigInt(testCase.regs?.[['rax', 'rcx', 'rdx', 'rbx'][Number(`0x${modrm}`) & 7]] ?? 0);
    if (operand & 0x20n) flip('rflags', 0x80n, testCase, result);
  },
  // For privileged cases.
  noSegmentBases: misreading(() => ({ ds_base: '0x0', es_base: '0x0', ss_base: '0x0' })),
  alwaysBigStack: misreading(({ ss_attr = '0xc0f3' }) => ({ ss_attr: `0x${(Number(ss_attr) | 0x4000).toString(16)}` })),
  noVirtualInterrupts: misreading(({ cr4 }) => cr4 && { cr4: `0x${(Number(cr4) & ~1).toString(16)}` }),
  // For the 8086.
  noJumpAliases: (testCase, result) =>
    /^6/.test(testCase.code.replace(/^(26|2e|36|3e|f[0-3])*/, '')) && flip('rip', 0x40n, testCase, result),
  diThroughSs: (testCase, result) => {
    if (!/^(89|8b|01|03|29|31|f7|c6|f6|d1)[0-3][5d]/.test(testCase.code)) return;
    const { regs, mem } = runCase({ ...testCase, code: `36${testCase.code}` });
    if (regs) Object.assign(result, { mem, regs: { ...regs, rip: result.regs.rip } });
  },
  noAddressWrap: ({ regs }, result) => {
    if (BigInt(regs.ds ?? 0) <= 0xf000n) return;
    const unwrapped = (address) => `0x${(Number(address) + (Number(address) < 0x1_0000 ? 0x10_0000 : 0)).toString(16)}`;
    result.mem = Object.fromEntries(Object.entries(result.mem).map(([address, bytes]) => [unwrapped(address), bytes]));
  },
  crash: (testCase) => is('f8', testCase) && process.kill(process.pid, 'SIGSEGV'),
  markup: (testCase) => {
    if (!is('f8', testCase)) return;
    process.stderr.write('<img src=x onerror="window.injected=1"> ]]> ``` */ \u001b[2J\n', () => process.exit(7));
    return 'silent';
  },
  hang: (testCase) => is('f8', testCase) && sleep(Infinity),
  stallsOnce: () => {
    if (answered !== 40 || existsSync(process.env.STALLED)) return;
    appendFileSync(process.env.STALLED, '.');
    sleep(Infinity);
  },
  hangsWhenTraced: (testCase) => is('f8', testCase) && BigInt(testCase.regs?.rflags ?? 0) & 0x100n && sleep(Infinity),
  tired: (testCase, result) => answered > 300 && !result.fault && flip('rbx', 1n, testCase, result),
  spoils: (testCase, result) => {
    if (isSpoilt && !result.fault) flip('r9', 1n, testCase, result);
    isSpoilt ||= is('f9', testCase);
  },
  vexL: (testCase, result) => testCase.code === 'c5f65cc2' && flip('xmm0', 1n, testCase, result),
  vexW: (testCase, result) => testCase.code === 'c4e1f25cc2' && flip('xmm0', 1n, testCase, result),
  merges: (testCase, result) => {
    const zeroes = /^62....[89a-f]/.test(testCase.code.replace(new RegExp(PREFIXES), ''));
    if (!zeroes || result.fault) return;
    const code = testCase.code.replace(new RegExp(`(${PREFIXES}62....)(.)`), (_, head, digit) => {
      return head + (Number.parseInt(digit, 16) & 7).toString(16);
    });
    Object.assign(result, runCase({ ...testCase, code }));
  },
  keepsTop: (testCase, result) => {
    for (const name of Object.keys(result.regs))
      if (is('c[45]', testCase) && /^zmm/.test(name)) delete result.regs[name];
  },
  longest: (testCase, result) => {
    if (testCase.code.length === 30) Object.assign(result, { regs: {}, fault: { name: '#GP', error: 0 } });
  },
  garbage: () => answered > 50 && console.log('Segmentation fault'),
  exits: () => {
    if (answered <= 50) return;
    console.error('out of cheese');
    process.exit(0);
  },
  givesUp: () => answered === 99 && process.exit(1),
  picky: (testCase, result) => {
    if (answered < 20 || Number.parseInt(testCase.code.slice(-2), 16) % 50 === 0) return;
    for (const key of Object.keys(result)) delete result[key];
    result.unsupported = 'not today';
  },
  rambles: (testCase, result) => is('f8', testCase) && Object.assign(result, { crashed: `a${' '.repeat(200_000)}b` }),
  slow: () => {
    sleep(1);
    appendFileSync(process.env.CASES_RUN, '.');
  },
  noErrorCodes: (_, result) => delete result.fault?.error,
};

async function answerCases() {
  for await (const line of createInterface({ input: process.stdin })) {
    const testCase = JSON.parse(line);
    const result = runCase(testCase);
    const outcomes = result.regs ? process.argv.slice(1).map((name) => BUGS[name](testCase, result)) : [];
    if (outcomes.includes('silent')) await new Promise((resolve) => setTimeout(resolve, 60_000));
    answered++;
    console.log(JSON.stringify(result));
  }
}

startupSnapshot.setDeserializeMainFunction(answerCases);

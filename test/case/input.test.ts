import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { bytesFromText } from '../../src/case/byte-text.js';
import { caseOf, hexBytes } from '../../src/case/canonical.js';
import { readCases } from '../../src/case/case-files.js';
import { describeFloat, parseFloatBits } from '../../src/case/float-text.js';
import { parseCase } from '../../src/case/parse.js';
import { parseRegisterValue } from '../../src/case/values.js';
import { caseArbitrary } from '../../src/index.js';
import { InputError } from '../../src/support/errors.js';
import { scratchFile } from '../support/cli.js';

const SEEDED = { seed: 1, numRuns: 500 };

it.each([
  '4801d8',
  '48 01 D8',
  '0x48, 0x01, 0xd8',
  'b"\\x48\\x01\\xd8"',
  "b'H\\x01\\xd8'",
  '\\x48\\x01\\xd8',
  '.byte 0x48, 1, 216',
  'db 48h, 01h, 0D8h',
  '[48, 01, d8]',
  '{ 0x48, 0x1, 0xd8 };',
  '  401136:\t48 01 d8             \tadd    %rbx,%rax',
  '=> 0x0000000000401136 <+4>:\t48 01 d8\tadd    %rbx,%rax',
  '0x401136 <main+4>:\t0x48\t0x01\t0xd8',
])('reads the bytes %j', (text) => {
  expect(hexBytes(bytesFromText(text))).toBe('4801d8');
});

it.each([
  ['0X1F', 31n],
  ['1Fh', 31n],
  ['0b1_1111', 31n],
  ['31', 31n],
  ['-1', 255n],
  [31, 31n],
])('reads the value %j', (text, value) => {
  expect(parseRegisterValue(text, 8)).toBe(value);
});

describe('floats as text', () => {
  it("match JavaScript's doubles in both directions", () => {
    const bitsOf = (value) => new BigUint64Array(Float64Array.of(value).buffer)[0];
    const property = fc.property(
      fc.double({ noNaN: true, noDefaultInfinity: true, min: Number.MIN_VALUE }),
      (value) => {
        expect(parseFloatBits(String(value), 64)).toBe(bitsOf(value));
        expect(Number.parseFloat(describeFloat(bitsOf(value), 64))).toBe(value);
      },
    );
    fc.assert(property, SEEDED);
  });

  it.each([
    [0x0000_8000_0000_0000_0000n, 'pseudo-denormal'],
    [0x4000_4000_0000_0000_0000n, 'unnormal'],
    [0xffff_0000_0000_0000_0000n, '-pseudo-infinity'],
    [0x7fff_8000_0000_0000_0001n, 'signalling NaN'],
  ])('name the class of %s', (bits, name) => {
    expect(describeFloat(bits, 80)).toContain(name);
  });
});

it('writes a case so that it reads back the same', () => {
  fc.assert(
    fc.property(caseArbitrary(), (testCase) => {
      expect(caseOf(parseCase(testCase).setup)).toEqual(testCase);
    }),
    SEEDED,
  );
});

it('gives a case or a clear error for any JSON', () => {
  const anything = fc.jsonValue({ maxDepth: 2 });
  const keys = Object.fromEntries(['v', 'mode', 'regs', 'mem', 'map', 'steps', 'expect'].map((key) => [key, anything]));
  const property = fc.property(
    fc.record({ ...keys, code: fc.oneof(fc.constant('90'), anything) }, { requiredKeys: ['code'] }),
    (json) => {
      try {
        expect(parseCase(json).setup.code.length).toBeGreaterThan(0);
      } catch (error) {
        expect(error).toBeInstanceOf(InputError);
      }
    },
  );
  fc.assert(property, SEEDED);
});

describe('a case file', () => {
  const cases = [
    { name: 'a "{" é', code: '90' },
    { code: 'f8', regs: { rax: '0x1' } },
  ];
  const lines = cases.map((one) => JSON.stringify(one));
  it.each(
    Object.entries({
      'a byte-order mark and CRLF': `\ufeff${lines.join('\r\n\r\n')}\r\n`,
      'UTF-16': Buffer.from(`\ufeff${lines.join('\n')}`, 'utf16le'),
      'big-endian UTF-16': Buffer.from(`\ufeff${lines.join('\n')}`, 'utf16le').swap16(),
      'pretty-printed objects': cases.map((one) => JSON.stringify(one, null, 2)).join('\n'),
      'an array': JSON.stringify(cases, null, 2),
    }),
  )('may have %s', async (_, contents) => {
    const read = [];
    for await (const { setup, name } of readCases(scratchFile('cases.json', contents)))
      read.push(caseOf(setup, { name }));
    expect(read).toEqual(cases.map((one) => ({ v: 1, ...one })));
  });
});

import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { MAX_FILE_BYTES, readForeign, singleStepJson } from '../../../src/case/formats/index.js';
import { parseCase } from '../../../src/case/parse.js';
import { InputError } from '../../../src/support/errors.js';
import { needs } from '../../support/needs.js';
import { FEX_LOOP, mooOf, SINGLE_STEP_TESTS, X86TESTER } from './samples.js';
import { readAll, verdictOf, writeFiles } from './support.js';

const own = parseCase({ code: '8803', regs: { rbx: '0x20000000', al: 1 }, expect: { mem: { '0x20000000': '01' } } });
const MOO = mooOf(SINGLE_STEP_TESTS);
const JSON_TEXT = JSON.stringify(SINGLE_STEP_TESTS);

/** Overwrites, inserts or removes a few bytes, or cuts the file short. */
function damaged(valid) {
  const patch = fc.oneof(
    fc.uint8Array({ maxLength: 4 }),
    fc.constantFrom('\xff\xff\xff\xff', '\xff\xff\xff\x7f', '99999999999', 'null', '[]', '{}', '-1', '"', ',', '\n'),
  );
  const removed = fc.oneof({ weight: 9, arbitrary: fc.nat(4) }, fc.constant(valid.length));
  const edit = fc.record({ at: fc.noBias(fc.nat(valid.length)), removed, patch });
  const apply = (bytes, { at, removed: count, patch: inserted }) =>
    Buffer.concat([bytes.subarray(0, at), Buffer.from(inserted, 'latin1'), bytes.subarray(at + count)]);
  return fc.array(edit, { minLength: 1, maxLength: 2 }).map((edits) => edits.reduce(apply, Buffer.from(valid)));
}

it.for([
  ['MOO', MOO, 600],
  ['gzipped MOO', gzipSync(MOO), 200],
  ['SingleStepTests JSON', JSON_TEXT, 600],
  ['our own single-step JSON', JSON.stringify([singleStepJson(own.setup, own.expect, 'store', 0)]), 400],
  ['x86Tester', X86TESTER, 600],
  ['FEX', FEX_LOOP, 80],
])('a damaged %s file gives cases that run, or an error with its place', async ([format, valid, numRuns], context) => {
  if (format === 'FEX') needs(context, 'nasm');
  let errors = 0;
  const property = fc.asyncProperty(damaged(valid), async (contents) => {
    const path = writeFiles({ damaged: contents });
    try {
      for (const one of await readAll(path)) verdictOf({ ...one, setup: { ...one.setup, steps: 100 } });
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      expect(error.message.replace(path, 'FILE')).toMatch(/^FILE(:\d+: |: at offset \d+: )[^\n]+$/);
      errors++;
    }
  });
  await fc.assert(property, { seed: 5, numRuns });
  expect(errors).toBeGreaterThan(numRuns / 4);
});

describe('errors', () => {
  const errorOf = (contents) => readAll(writeFiles({ file: contents })).catch((error) => error.message);

  it('give the offset of a length that is too large', async () => {
    const file = Buffer.from(MOO);
    const count = file.indexOf('RAM ') + 8;
    file.writeUInt32LE(0xffff_ffff, count);
    expect(await errorOf(file)).toMatch(`file: at offset ${count + 4}: it is truncated or corrupt`);
  });

  it('notice a file that ends between two tests', async () => {
    expect(await errorOf(MOO.subarray(0, MOO.lastIndexOf('TEST')))).toMatch('after 1 of its 2 tests');
    expect(await errorOf(JSON_TEXT.slice(0, -1))).toMatch(`at offset ${JSON_TEXT.length - 1}: it is truncated`);
    expect(await errorOf(X86TESTER.replace(/0,6.*\n$/, ''))).toMatch('a row should follow');
  });

  it('refuse a gzip stream that expands past the limit', async () => {
    const zeros = gzipSync(Buffer.alloc(2 ** 20));
    const bomb = Buffer.concat([gzipSync(MOO), ...Array(MAX_FILE_BYTES / 2 ** 20).fill(zeros)]);
    expect(await errorOf(bomb)).toMatch('more than 256 MiB');
  });
});

it.each(['{"code":"90"}\n', '[{"name":"bytes","code":"90"}]', ''])('leaves %j to other readers', async (text) => {
  expect(await readForeign(writeFiles({ file: text }))).toBeUndefined();
  expect(await readForeign(writeFiles({ file: gzipSync(text) }))).toBeUndefined();
});

// x86Tester's text format: a pool of values, then blocks of rows that name them by index.
import { InputError, quote } from '../../support/errors.js';
import { atOffset, corrupt } from './files.js';
import type { Recording } from './recording.js';
import { type Block, blockOf, rowRecording } from './x86tester-rows.js';

const NEWLINE = 10;
const LONGEST_LINE = 64 * 1024;
const BLOCK_HEADER = /^instr:(0x[0-9a-f]{1,12});#((?:[0-9a-f]{2})+);([^;]*);(\d+);in=([^;]*);out=([^;]*)$/i;

/** The lines that are not blank. */
class Lines {
  /** Of the last line read. */
  offset = 0;
  number = 0;
  private at = 0;

  constructor(
    private readonly path: string,
    private readonly bytes: Buffer,
  ) {}

  next(): string | undefined {
    const { bytes } = this;
    while (this.at < bytes.length) {
      const newline = bytes.indexOf(NEWLINE, this.at);
      const end = newline < 0 ? bytes.length : newline;
      [this.offset, this.at] = [this.at, end + 1];
      this.number++;
      if (end - this.offset > LONGEST_LINE) throw corrupt(this.path, this.offset, 'the line is too long');
      const line = bytes.toString('utf8', this.offset, end).trim();
      if (line !== '') return line;
    }
    return undefined;
  }

  /** Gives the next line to `parse`, and any error its place. */
  expect<T>(what: string, parse: (line: string) => T): T {
    const line = this.next();
    if (line === undefined) throw corrupt(this.path, this.bytes.length, `it is truncated: ${what} should follow`);
    return this.parsing(() => parse(line));
  }

  parsing<T>(action: () => T): T {
    return atOffset(`${this.path}:${this.number}`, this.offset, action);
  }
}

function matchOf(pattern: RegExp, line: string, what: string): RegExpExecArray {
  const match = pattern.exec(line);
  if (!match) throw new InputError(`${quote(line)} is not ${what}`);
  return match;
}

/** From a name such as `Intel_R_Core_TM_i7_8700K_CPU_3_70GHz_f6m158s10`. */
function cpuNamed(name: string): string | undefined {
  const [, family, model] = /_f(\d+)m(\d+)s\d+$/.exec(name) ?? [];
  const vendor = /intel/i.test(name) ? 'GenuineIntel' : /amd/i.test(name) ? 'AuthenticAMD' : undefined;
  return vendor && family ? `${vendor}/${family}/${model}` : vendor;
}

/** The values stay as text, which is smaller than a buffer for each. */
function readPreamble(lines: Lines): { cpu: string | undefined; pool: string[] } {
  let line = lines.expect('"data:"', String);
  let cpu: string | undefined;
  if (line.startsWith('cpu:')) {
    cpu = cpuNamed(line.slice(4).trim() || lines.expect("the processor's name", String));
    line = lines.expect('"data:"', String);
  }
  const count = Number(lines.parsing(() => matchOf(/^data:\s*(\d+)$/, line, '"data:" and a count'))[1]);
  const pool: string[] = [];
  const hexOf = (text: string): string => matchOf(/^#((?:[0-9a-f]{2})*)$/i, text, '"#" and hex bytes')[1];
  while (pool.length < count) pool.push(lines.expect('a pooled value', hexOf));
  return { cpu, pool };
}

const itemsOf = (list: string): string[] => (list.trim() === '' ? [] : list.split(',').map((item) => item.trim()));

function pooled(pool: readonly string[], index: string): Buffer {
  const hex = /^\d+$/.test(index) ? pool[Number(index)] : undefined;
  if (hex === undefined) throw new InputError(`${quote(index)} is not the index of a pooled value`);
  return Buffer.from(hex, 'hex');
}

function valuesOf(list: string, count: number, pool: readonly string[]): Buffer[] {
  const indices = itemsOf(list);
  if (indices.length !== count) throw new InputError(`a row has ${indices.length} values for ${count} names`);
  return indices.map((index) => pooled(pool, index));
}

function readRow(line: string, block: Block, pool: readonly string[]): Omit<Recording, 'place'> {
  const [, inputs, outputs] = matchOf(/^([^|]*)\|([^|]*)$/, line, 'a row of inputs and outputs');
  const result = outputs.startsWith('!') ? outputs.slice(1) : valuesOf(outputs, block.outputs.length, pool);
  return rowRecording(block, valuesOf(inputs, block.inputs.length, pool), result);
}

export function* readX86Tester(path: string, bytes: Buffer): Generator<Recording> {
  const lines = new Lines(path, bytes);
  const { cpu, pool } = readPreamble(lines);
  for (let line = lines.next(); line !== undefined; line = lines.next()) {
    const header = line;
    const [, address, code, assembly, rows, inputs, outputs] = lines.parsing(() =>
      matchOf(BLOCK_HEADER, header, 'the header of a block'),
    );
    const block = lines.parsing(() =>
      blockOf({ address, code, assembly, inputs: itemsOf(inputs), outputs: itemsOf(outputs) }, (index) =>
        pooled(pool, index),
      ),
    );
    for (let left = Number(rows); left > 0; left--) {
      const recording = lines.expect('a row', (row) => readRow(row, block, pool));
      yield { ...recording, cpu, place: `${path}:${lines.number}` };
    }
  }
}

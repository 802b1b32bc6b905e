import { execFile } from 'node:child_process';
import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { FORMS } from '../../isa/table/index.js';
import type { Mode } from '../../machine/modes.js';
import { ExecutorError } from '../../oracle/engine.js';
import { InputError, quote, unknownName } from '../../support/errors.js';

const SECTION_TYPE = { code: 1, relocations: 4 } as const;
const LISTING_ADDRESS = /^\s*(?:=>\s*)?(?:0x[0-9a-f]+|[0-9a-f]{4,})\s*(?:<[^>]*>)?:\s+/gim;

/** Spellings of NASM, MASM and listings, as GNU as wants them. */
function forGnuAs(text: string, intel: boolean): string {
  const plain = text.replace(LISTING_ADDRESS, '').replaceAll('\u00a0', ' ');
  if (!intel) return plain;
  return plain
    .replace(/\b(\d[0-9a-f]*)h\b/gi, '0x$1')
    .replace(/\b(byte|[dqtxy]?(?:mm)?word|tbyte|oword)\s*(?=(?:[c-gs]s:)?\[)/gi, '$1 ptr ')
    .replace(/\btword\b/gi, 'tbyte')
    .replace(/\bst([0-7])\b/gi, 'st($1)');
}

/** The code of a 64-bit ELF object, or undefined if it still needs a linker. */
function codeIn(object: Buffer): Uint8Array | undefined {
  const table = Number(object.readBigUInt64LE(0x28));
  const sections = Array.from({ length: object.readUInt16LE(0x3c) }, (_, index) => object.subarray(table + index * 64));
  if (sections.some((section) => section.readUInt32LE(4) === SECTION_TYPE.relocations)) return undefined;
  const text = sections.find((section) => section.readUInt32LE(4) === SECTION_TYPE.code) as Buffer;
  const start = Number(text.readBigUInt64LE(0x18));
  return new Uint8Array(object.subarray(start, start + Number(text.readBigUInt64LE(0x20))));
}

/** The bytes, or the assembler's complaint. It starts `as` itself, since loading execa would double the time of `run`. */
async function runAssembler(text: string, mode: Mode, intel: boolean, folder: string): Promise<Uint8Array | string> {
  const [source, object] = [join(folder, 'case.s'), join(folder, 'case.o')];
  await writeFile(
    source,
    `.code${mode.codeSize}\n${intel ? '.intel_syntax noprefix' : ''}\n${forGnuAs(text, intel)}\n`,
  );
  const assembler = process.env.X86DIFF_AS || 'as';
  try {
    const { stderr } = await promisify(execFile)(assembler, ['--64', source, '-o', object], { timeout: 10_000 });
    const shortened = /Warning: (.* (shortened|truncated) to .*)/.exec(stderr);
    if (shortened) return shortened[1];
  } catch (error) {
    const { code, stderr } = error as { code?: string; stderr?: string };
    if (code === 'ENOENT')
      throw new ExecutorError(
        `assembly needs GNU as, and ${assembler} is not installed; install the package binutils, or give bytes`,
      );
    return /Error: (.*)/.exec(stderr ?? '')?.[1] ?? 'GNU as failed';
  }
  return (
    codeIn(await readFile(object)) ?? 'it has an unknown name or an absolute branch target; write a branch as ".+16"'
  );
}

/** Assembles Intel or AT&T syntax, with instructions separated by semicolons or lines. */
export async function assemble(text: string, mode: Mode): Promise<Uint8Array> {
  const folder = await mkdtemp(join(tmpdir(), 'x86diff-'));
  try {
    const looksAtt = /%[a-z]|\$[-\d(]/i.test(text);
    const first = await runAssembler(text, mode, !looksAtt, folder);
    // A mnemonic such as cltq is AT&T's, with no operand to show it.
    const code =
      typeof first === 'string' && first.startsWith('no such') && !looksAtt
        ? await runAssembler(text, mode, false, folder)
        : first;
    if (typeof code !== 'string' && code.length > 0) return code;
    const unknown = /^no such instruction: `(\w+)/.exec(String(first))?.[1];
    const mnemonics = FORMS.map(({ mnemonic }) => mnemonic);
    if (unknown) throw unknownName('mnemonic', unknown, mnemonics);
    throw new InputError(
      `cannot assemble ${quote(text)}: ${typeof first === 'string' ? first : 'it has no instruction'}`,
    );
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

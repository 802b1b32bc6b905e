import { findField } from '../../case/aliases.js';
import { hex } from '../../case/canonical.js';

/** A line of `info registers`, `info all-registers` or `info float`'s raw form: a name, then a value. */
const REGISTER_LINE = /^\s*([a-z][a-z0-9_]*)\s+(0x[0-9a-f]+(?:\s+\S.*)?|\{.*|.*\(raw 0x[0-9a-f]+\))\s*$/i;
/** gdb shows these, but they are not state that a case has. */
const OTHER_REGISTERS = /^(k\d|[xy]mm(1[6-9]|[23]\d)|zmm\d+|f[io](seg|off)|fop|orig_[er]ax|pkru|pl3_ssp|bnd\w+)$/;

export interface Dump {
  readonly regs: Record<string, string>;
  readonly ignored: string[];
  /** The text without the dump. */
  readonly rest: string;
}

/** The low 256 bits of a register that gdb shows as a union of lanes. */
function vectorValue(fields: string): string | undefined {
  const listed = /uint128 = (0x\w+)/.exec(fields) ?? /v\d_int128 = \{([^}]*)\}/.exec(fields);
  const [low, high = '0'] = listed?.[1].match(/0x[0-9a-f]+/gi) ?? [];
  return low && hex((BigInt(high) << 128n) | BigInt(low));
}

/** gdb's `ftag` has two bits a register, where 3 is empty. */
function abridgedTags(word: number): string {
  let tags = 0;
  for (let index = 0; index < 8; index++) tags |= ((word >> (index * 2)) & 3) === 3 ? 0 : 1 << index;
  return hex(tags);
}

/** Takes the lines of a pasted register dump out of `text`. */
export function takeDump(text: string): Dump {
  const regs: Record<string, string> = {};
  const ignored: string[] = [];
  const rest = text.split(/\r?\n/).filter((line) => {
    if (/^\s*\(gdb\)/.test(line)) return false;
    const [, given, shown] = REGISTER_LINE.exec(line) ?? [];
    const name = given?.toLowerCase().replace(/^zmm(\d|1[0-5])$/, 'ymm$1');
    if (!name || /^0x\w+[^=]*\w\s*=/.test(shown)) return true;
    const value = shown.startsWith('{')
      ? vectorValue(shown)
      : (/\(raw (\w+)\)/.exec(shown)?.[1] ?? shown.split(/\s/)[0]);
    if (name === 'ftag') regs.ftw = abridgedTags(Number(value));
    else if (findField(name) && value !== undefined) regs[name] = value;
    else if (findField(name) || OTHER_REGISTERS.test(name)) ignored.push(name);
    else return true;
    return false;
  });
  return { regs, ignored, rest: rest.join('\n') };
}

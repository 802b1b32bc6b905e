import { GPR_NAMES, REGISTERS } from '../machine/registers.js';
import { Offset, ymmOffset } from '../machine/state.js';
import { NAMED_BITS, shiftOfMask } from '../machine/status-bits.js';
import { Cr0, Cr4, Efer } from '../machine/system-registers.js';
import { unknownName } from '../support/errors.js';

/** Some bits of the state that input can name: a register, part of one, or a flag. */
export interface Field {
  readonly offset: number;
  /** The bytes that hold it. */
  readonly size: number;
  readonly shift: number;
  readonly bits: number;
}

const fields = new Map<string, Field>();

function define(name: string, offset: number, size: number): void {
  fields.set(name, { offset, size, shift: 0, bits: size * 8 });
}

for (const { name, offset, size } of REGISTERS) define(name, offset, size);

GPR_NAMES.forEach((name, index) => {
  const offset = index * 8;
  const stem = name.slice(1);
  const legacyByte = index < 4 ? `${stem[0]}l` : `${stem}l`;
  const [dword, word, byte] = index < 8 ? [`e${stem}`, stem, legacyByte] : [`${name}d`, `${name}w`, `${name}b`];
  define(dword, offset, 4);
  define(word, offset, 2);
  define(byte, offset, 1);
  if (index < 4) define(`${stem[0]}h`, offset + 1, 1);
  if (index >= 8) define(`${name}l`, offset, 1);
});

for (let index = 0; index < 32; index++) define(`ymm${index}`, ymmOffset(index), 32);

const OTHER_NAMES: Readonly<Record<string, readonly [offset: number, size: number]>> = {
  eip: [Offset.rip, 4],
  ip: [Offset.rip, 2],
  pc: [Offset.rip, 8],
  eflags: [Offset.rflags, 4],
  flags: [Offset.rflags, 4],
  fsbase: [Offset.fsBase, 8],
  gsbase: [Offset.gsBase, 8],
  fctrl: [Offset.fcw, 2],
  fpcw: [Offset.fcw, 2],
  fstat: [Offset.fsw, 2],
  fpsw: [Offset.fsw, 2],
  st: [Offset.st0, 10],
};
for (const [name, [offset, size]] of Object.entries(OTHER_NAMES)) define(name, offset, size);

for (const [register, bits] of Object.entries(NAMED_BITS)) {
  const { offset, size } = fields.get(register) as Field;
  for (const [name, mask] of Object.entries(bits)) {
    const shift = shiftOfMask(mask);
    const field = { offset, size, shift, bits: 32 - Math.clz32(mask) - shift };
    fields.set(`${register}.${name.toLowerCase()}`, field);
    // A bare name is taken only where one register has it. IE, say, could be FSW's or MXCSR's.
    const owners = Object.values(NAMED_BITS).filter((other) => name in other);
    const bare = name.toLowerCase();
    if (!fields.has(bare) && (register === 'rflags' || owners.length === 1)) fields.set(bare, field);
  }
}

for (const [register, bits] of Object.entries({ cr0: Cr0, cr4: Cr4, efer: Efer })) {
  const { offset, size } = fields.get(register) as Field;
  for (const [name, mask] of Object.entries(bits)) {
    fields.set(`${register}.${name.toLowerCase()}`, { offset, size, shift: shiftOfMask(mask), bits: 1 });
  }
}

/** `%RAX`, `$rax` and `st(1)` in their plain spelling. */
export function plainName(name: string): string {
  if (fields.has(name)) return name;
  return name
    .trim()
    .toLowerCase()
    .replace(/^[%$]/, '')
    .replace(/\((\d)\)$/, '$1');
}

/** The number in a name such as `zmm3`. Such a register is no field, since its halves lie apart. */
export function zmmNamed(name: string): number | undefined {
  const digits = /^zmm([12]?\d|3[01])$/.exec(plainName(name))?.[1];
  return digits === undefined ? undefined : Number(digits);
}

export const findField = (name: string): Field | undefined => fields.get(plainName(name));

export function fieldNamed(name: string): Field {
  const field = findField(name);
  if (field === undefined) throw unknownName('register', name, fields.keys());
  return field;
}

// The circles of instructions that may share a bug: an instruction's own forms, its family, and wider groups.
import { extensionOf, nicheFeatureOf, transfersFar } from '../isa/derived-facts.js';
import { familyTitle } from '../isa/families.js';
import type { Form } from '../isa/form.js';
import { FORMS } from '../isa/table/index.js';

export const LEVELS = ['instruction', 'family', 'group', 'target'] as const;
export type Level = (typeof LEVELS)[number];

export interface Scope {
  readonly name: string;
  readonly level: Level;
  /** The subject of a title: singular for an instruction, and otherwise plural. */
  readonly title: string;
  includes(form: Form): boolean;
  /** Its most basic members. A bug that several of them have lies in code that they share. */
  readonly witnesses: readonly string[];
  /** It has many families. */
  readonly isUnit?: boolean;
  /** It is small, and yet one family's bug could pass for that of all. */
  readonly hasLargeFamilies?: boolean;
  /** System instructions may speak for it. They have too many bugs of their own to speak for other groups. */
  readonly isOfSystem?: boolean;
  /** A mistake that gives some of its members a wrong value sends others to a wrong address. */
  readonly mixesBranches?: boolean;
}

const MOST_WITNESSES = 8;

function indexBy(keyOf: (form: Form) => string): (key: string) => readonly Form[] {
  const index = new Map<string, Form[]>();
  return (key) => {
    if (index.size === 0) {
      for (const form of FORMS.filter(({ invalid }) => !invalid))
        index.set(keyOf(form), [...(index.get(keyOf(form)) ?? []), form]);
    }
    return index.get(key) ?? [];
  };
}

export const formsOfStem = indexBy(({ stem }) => stem);
export const formsOfFamily = indexBy(({ family }) => family);

function group(name: string, title: string, witnesses: string, includes: (form: Form) => boolean): Scope {
  return { name, level: 'group', title, witnesses: witnesses.split(' '), includes, isUnit: true };
}

const smallGroup = (...parts: Parameters<typeof group>): Scope => ({
  ...group(...parts),
  isUnit: false,
  mixesBranches: true,
});

const uses = (form: Form, file: string): boolean => form.operands.some((operand) => operand.file === file);
const hasFloats = (form: Form): boolean =>
  form.unit !== 'x87' && form.operands.some(({ element }) => element?.[0] === 'f');

const COUNTING_FAMILIES = ['shift', 'rotate', 'double-shift', 'flagless-shift'];
export const hasCount = ({ family }: Form): boolean => COUNTING_FAMILIES.includes(family);

export const ALL = group('all', 'Instructions', 'mov add sub xor cmp shl imul movzx xadd cmpxchg', () => true);

/** Widest first. */
const GROUPS: readonly Scope[] = [
  ALL,
  smallGroup(
    'stack',
    'Instructions that use the stack',
    'push pop call ret pushf leave',
    ({ implicit }) => implicit.memory === 'stack',
  ),
  { ...smallGroup('far', 'Far transfers and interrupts', 'jmpf callf retf iret int', transfersFar), isOfSystem: true },
  smallGroup('conditions', 'Conditional instructions', 'jcc setcc cmovcc', ({ stem }) =>
    ['jcc', 'setcc', 'cmovcc'].includes(stem),
  ),
  // It has no witnesses, since a shift and a rotate share little but the rules for their counts.
  { ...smallGroup('counted', 'Shifts and rotates', '', hasCount), hasLargeFamilies: true },
  group(
    'x87',
    'x87 instructions',
    'fadd fmul fdiv fld fst fcom fsqrt frndint',
    ({ unit }) => unit === 'x87' || unit === 'wait',
  ),
  group(
    'mmx',
    'MMX instructions',
    'paddb pxor psubw pmullw pand pshufb',
    (form) => form.unit === 'mmx' || uses(form, 'mmx'),
  ),
  group('vector', 'SSE and AVX instructions', 'movups movaps paddb pxor pshufd addps mulpd unpcklpd', (form) =>
    uses(form, 'vector'),
  ),
  group(
    'sse-float',
    'SSE and AVX floating-point instructions',
    'addps mulpd divps subpd addsd mulss divsd cvtsd2ss',
    hasFloats,
  ),
  group(
    'scalar',
    'Scalar floating-point instructions',
    'addss mulsd subsd minss sqrtsd cvtsd2ss',
    ({ scalar }) => scalar,
  ),
];

export const PRIVILEGED: Scope = {
  ...group('privileged', 'Privileged instructions', '', ({ privileged }) => privileged),
  isOfSystem: true,
};

export const groupNamed = (name: string): Scope => GROUPS.find((scope) => scope.name === name) as Scope;

/** No witness can speak for an opcode that means nothing, so these are only told apart by their kind. */
const INVALID: readonly Scope[] = [
  group('invalid-vex', 'Invalid VEX encodings', '', ({ invalid, vex }) => invalid && vex),
  group('invalid-legacy', 'Invalid legacy encodings', '', ({ invalid, vex }) => invalid && !vex),
];

export const WHOLE_TARGET: Scope = { ...ALL, name: 'target', level: 'target', title: 'All instructions, even NOP,' };

function instructionScope(stem: string): Scope {
  const title = stem
    .toUpperCase()
    .replace(/CC$/, 'cc')
    .replace(/-(TO|FROM)-/, (word) => word.toLowerCase())
    .replaceAll('-', ' ');
  const subject = stem === 'unknown' ? 'An encoding that is no instruction' : title;
  return {
    name: stem,
    level: 'instruction',
    title: subject,
    witnesses: [stem],
    includes: (form) => form.stem === stem,
  };
}

export const PROGRAM: Scope = { ...instructionScope('program'), title: 'A whole program' };

const families = new Map<string, Scope>();

function someOf(stems: readonly string[]): string[] {
  // An odd stride, since the table lists packed and scalar forms by turns.
  const stride = Math.floor(stems.length / MOST_WITNESSES) | 1;
  return stems.filter((_, index) => index % stride === 0).slice(0, MOST_WITNESSES * 2);
}

function familyScope(family: string): Scope {
  const known = families.get(family);
  if (known) return known;
  const stemsOf = (forms: readonly Form[]): string[] => [...new Set(forms.map(({ stem }) => stem))];
  const common = stemsOf(formsOfFamily(family).filter((form) => !nicheFeatureOf(form)));
  const niche = stemsOf(formsOfFamily(family)).filter((stem) => !common.includes(stem));
  const witnesses = [...someOf(common), ...someOf(niche)];
  const scope: Scope = {
    name: family,
    level: 'family',
    title: familyTitle(family),
    witnesses,
    includes: (form) => form.family === family,
  };
  families.set(family, scope);
  return scope;
}

export const familyScopeOf = ({ family }: Form): Scope => familyScope(family);

export const ownScopeOf = (form: Form | undefined): Scope =>
  (form && INVALID.find((scope) => scope.includes(form))) ?? instructionScope(form?.stem ?? 'unknown');

/** Undefined unless the form is only a part of the one mnemonic, as the PUSH of a segment register is. */
export function titleWithin(mnemonics: readonly string[], form: Form | undefined): string | undefined {
  return mnemonics.length === 1 && form?.stem.startsWith(`${mnemonics[0]}-`) ? ownScopeOf(form).title : undefined;
}

/** The scopes in which a form may share a bug, widest first. */
export function widerScopesOf(form: Form | undefined): Scope[] {
  if (!form || form.invalid) return [ALL];
  const family = familyScope(form.family);
  return [...GROUPS.filter((scope) => scope.includes(form)), ...(family.witnesses.length > 1 ? [family] : [])];
}

const EXTENSION_TITLES: Readonly<Record<string, string>> = { gp: 'General-purpose', system: 'System', FPU: 'x87' };
export const extensionTitle = (name: string): string =>
  Object.hasOwn(EXTENSION_TITLES, name) ? EXTENSION_TITLES[name] : name;

const extensionScope = (name: string): Scope =>
  group(name, `${extensionTitle(name)} instructions`, '', (form) => extensionOf(form) === name);

function findScope(level: Level, name: string): Scope {
  if (level === 'instruction') return name === PROGRAM.name ? PROGRAM : instructionScope(name);
  if (level === 'family') return familyScope(name);
  return [...GROUPS, ...INVALID, PRIVILEGED, WHOLE_TARGET].find((scope) => scope.name === name) ?? extensionScope(name);
}

/** A run compares every two of its findings after each batch. */
const scopes = new Map(LEVELS.map((level) => [level, new Map<string, Scope>()]));

export function scopeNamed(level: Level, name: string): Scope {
  const known = scopes.get(level)?.get(name);
  if (known) return known;
  const scope = findScope(level, name);
  scopes.get(level)?.set(name, scope);
  return scope;
}

/** Whether every instruction of `inner` is one of `outer`'s. */
export function contains(outer: Scope, inner: Scope): boolean {
  if (outer.level === inner.level && outer.name === inner.name) return true;
  if (LEVELS.indexOf(outer.level) <= LEVELS.indexOf(inner.level)) return false;
  const members = inner.level === 'instruction' ? formsOfStem(inner.name) : formsOfFamily(inner.name);
  return members.length > 0 && members.every((form) => outer.includes(form));
}

export const usesIntegers = (scope: Scope): boolean =>
  FORMS.some((form) => scope.includes(form) && (form.unit === 'integer' || uses(form, 'gpr')));

/** Whether one group lies within another, as the scalar instructions do within SSE. */
export const isPartOf = (inner: Scope, outer: Scope): boolean =>
  inner.level === 'group' &&
  outer.level === 'group' &&
  FORMS.every((form) => !inner.includes(form) || outer.includes(form));

// Kinds of instruction that cut across families, and for which an emulator tends to have one piece of code.

import type { Form, Operand, RegisterFile } from '../../isa/form.js';
import type { Instruction } from '../../isa/instruction.js';
import { FORMS } from '../../isa/table/index.js';
import { listed } from '../../triage/claim.js';
import { groupNamed } from '../../triage/kin.js';

/** One fact from the opcode table. It may depend on whether the r/m operand is in memory. */
interface Property {
  /** Either the subject of a title, or a clause to follow "that". */
  readonly words: string;
  readonly isSubject?: boolean;
  holds(form: Form, usesMemory: boolean): boolean;
}

export interface Kind {
  /** The subject of a title, in the plural. */
  readonly title: string;
  readonly properties: number;
  readonly mnemonics: ReadonlySet<string>;
  readonly families: number;
}

type OperandTest = (operand: Operand, isInMemory: boolean) => boolean;

const subject = (words: string, holds: Property['holds']): Property => ({ words, holds, isSubject: true });
const clause = (words: string, holds: Property['holds']): Property => ({ words, holds });

const ofOperand = (words: string, test: OperandTest): Property =>
  clause(words, ({ operands, memoryOperand }, usesMemory) =>
    operands.some((operand, at) => test(operand, usesMemory && at === memoryOperand)),
  );

function readOrWritten(what: string, test: OperandTest): Property[] {
  const using = (verb: 'read' | 'write'): Property =>
    ofOperand(`${verb} ${what}`, (one, isInMemory) => [verb, 'modify'].includes(one.access) && test(one, isInMemory));
  return [using('read'), using('write')];
}

const inMemory = (what: string, test: (operand: Operand) => boolean): Property[] =>
  readOrWritten(what, (operand, isInMemory) => isInMemory && test(operand));

const inRegister = (what: string, file: RegisterFile, width?: number): Property[] =>
  readOrWritten(what, (one, isInMemory) => !isInMemory && one.file === file && (width ?? one.width) === one.width);

const article = (bits: number): string => (String(bits).startsWith('8') ? 'an' : 'a');
const hasVector = groupNamed('vector').includes;

const PROPERTIES: readonly Property[] = [
  subject('Integer instructions', ({ unit }) => unit === 'integer'),
  subject('x87 instructions', ({ unit }) => unit === 'x87'),
  subject('MMX instructions', ({ unit }) => unit === 'mmx'),
  subject('SSE and AVX instructions', hasVector),
  subject('Scalar floating-point instructions', ({ scalar }) => scalar),
  subject('Legacy SSE instructions', (form) => hasVector(form) && !form.vex),
  subject('VEX instructions', ({ vex, evex }) => vex && !evex),
  subject('EVEX instructions', ({ evex }) => evex !== undefined),

  ...inRegister('a general register', 'gpr'),
  ...[8, 16, 32, 64].flatMap((bits) => inRegister(`${article(bits)} ${bits}-bit register`, 'gpr', bits)),
  ...inRegister('a segment register', 'segment'),
  ...inRegister('an MMX register', 'mmx'),
  ...inRegister('an XMM register', 'vector', 128),
  ...inRegister('a YMM register', 'vector', 256),
  ...inRegister('a ZMM register', 'vector', 512),
  ...inRegister('a mask register', 'mask'),

  ...inMemory('memory', () => true),
  ...[8, 16, 32, 64, 80, 128, 256, 512].flatMap((bits) =>
    inMemory(`${bits} bits of memory`, ({ memoryWidth }) => memoryWidth === bits),
  ),
  ...inMemory('less than 16 bytes of memory', ({ memoryWidth }) => memoryWidth > 0 && memoryWidth < 128),
  ...inMemory('an integer in memory', ({ element }) => element?.startsWith('i') === true),
  ...inMemory('a float in memory', ({ element }) => element?.startsWith('f') === true),
  ofOperand('have a vector of indices', ({ vectorIndexWidth }) => vectorIndexWidth > 0),

  ...[8, 16, 32].map((bits) =>
    ofOperand(
      `have ${article(bits)} ${bits}-bit immediate`,
      (one) => one.location === 'immediate' && one.width === bits,
    ),
  ),
  ofOperand('have a relative target', ({ location }) => location === 'relative'),
  ofOperand('name a register in the opcode', ({ location }) => location === 'opcode'),
  ofOperand('name a register in VEX.vvvv', ({ location }) => location === 'vvvv'),
  ofOperand('name a register in an immediate', ({ location }) => location === 'is4'),
  ...['66', 'F2', 'F3'].map((byte) =>
    clause(`have a mandatory ${byte} prefix`, ({ prefix, vex }) => prefix === byte && !vex),
  ),

  clause('use the stack', ({ implicit }) => implicit.memory === 'stack'),
  clause('branch', ({ branch }) => branch),
  clause('read flags', ({ flags }) => flags.read !== 0),
  clause('write flags', ({ flags }) => flags.written !== 0),
];

const holders = new Map<Property, Set<Form>[]>();

/** The forms that have a property with a register as their r/m operand, and those that have it with memory. */
function holdersOf(property: Property): Set<Form>[] {
  const holding = (usesMemory: boolean): Set<Form> =>
    new Set(FORMS.filter((form) => !form.invalid && property.holds(form, usesMemory)));
  const known = holders.get(property) ?? [holding(false), holding(true)];
  holders.set(property, known);
  return known;
}

/** By title. A run that saves its reports joins its findings again after every task. */
const kinds = new Map<string, Kind>();

function kindWith(properties: readonly Property[]): Kind {
  const who = properties.find(({ isSubject }) => isSubject)?.words ?? 'Instructions';
  const clauses = properties.filter(({ isSubject }) => !isSubject).map(({ words }) => words);
  const title = clauses.length > 0 ? `${who} that ${listed(clauses)}` : who;
  const known = kinds.get(title);
  if (known) return known;
  const [first, second = first] = properties.map(holdersOf);
  const forms = first.flatMap((some, usesMemory) => [...some].filter((form) => second[usesMemory].has(form)));
  const mnemonics = new Set(forms.map(({ mnemonic }) => mnemonic));
  const families = new Set(forms.map(({ family }) => family)).size;
  const kind = { title, properties: properties.length, mnemonics, families };
  kinds.set(title, kind);
  return kind;
}

/** The kinds that an instruction is of, by one property or by two. */
export function kindsOf({ form, usesMemory }: Instruction): Kind[] {
  const own = PROPERTIES.filter((property) => property.holds(form, usesMemory));
  const pairs = own.flatMap((first, at) => own.slice(at + 1).map((second) => [first, second]));
  return [...own.map((one) => [one]), ...pairs.filter(([, second]) => !second.isSubject)].map(kindWith);
}

/** Of the instructions that have gone wrong, the share that must be of a kind; and of the kind's, the share that must be among them. */
const LEAST = { inside: 0.9, wrong: 0.5 };

/** The kind that best names some instructions. `tried` are the mnemonics that the run has had cases of. */
export function kindOfMost(
  examples: readonly Instruction[],
  wrong: readonly string[],
  tried: ReadonlySet<string>,
): Kind | undefined {
  const [first = [], ...others] = examples.map(kindsOf);
  const insideOf = ({ mnemonics }: Kind): number => wrong.filter((one) => mnemonics.has(one)).length;
  const shareOf = (kind: Kind): number =>
    insideOf(kind) / [...kind.mnemonics].filter((one) => tried.has(one) || wrong.includes(one)).length;
  return first
    .filter((kind) => others.every((some) => some.includes(kind)))
    .filter((kind) => insideOf(kind) >= wrong.length * LEAST.inside && shareOf(kind) >= LEAST.wrong)
    .sort((one, other) => shareOf(other) - shareOf(one) || one.properties - other.properties)
    .at(0);
}

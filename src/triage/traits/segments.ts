// How a segment differs from the mode's own. Without each, the instruction reaches the same bytes through a plainer one.

import type { Setup } from '../../case/setup.js';
import type { Instruction } from '../../isa/instruction.js';
import { type Segment, segmentIn, setSegment } from '../../machine/descriptors.js';
import { GPR_NAMES } from '../../machine/registers.js';
import { CS, ES, RBP, RDI, RSI, RSP, SS } from '../../machine/state.js';
import { Attribute } from '../../machine/system-registers.js';
import { withField } from '../recode.js';
import { Subject } from '../subject.js';
import { reachesSameBytes, withDisplacementMoved } from './relocate.js';
import type { Trait } from './trait.js';

/** Not the usual base, and yet too low for any operand's address to wrap. */
const SMALL_BASE = 0x1000;

/** A register that points into a segment without being named as an address. */
type Pointer = readonly [register: number, segment: number];

/** Both are given a case's segment, and the one that its mode has by default. */
type Test = (segment: Segment, usual: Segment, subject: Subject, register: number) => boolean;
type Change = (segment: Segment, usual: Segment) => Partial<Segment>;

function pointersOf({ form: { implicit, family }, segment }: Instruction): Pointer[] {
  const reads = (register: number): boolean => implicit.reads.includes(GPR_NAMES[register]);
  if (implicit.memory === 'stack')
    return (family === 'stack-frame' ? [RSP, RBP] : [RSP]).map((register) => [register, SS]);
  if (implicit.memory === 'other') return [[GPR_NAMES.indexOf(implicit.reads[0]), segment]];
  const ofStrings: Pointer[] = [
    [RSI, segment],
    [RDI, ES],
  ];
  return implicit.memory === 'string' ? ofStrings.filter(([register]) => reads(register)) : [];
}

/** The data segments that a case's instruction goes through. */
function segmentsOf({ setup: { mode }, instruction }: Subject): number[] {
  if (mode.codeSize === 64 || !mode.usesDescriptors || !instruction) return [];
  const implied = pointersOf(instruction).map(([, segment]) => segment);
  const all = instruction.usesMemory ? [instruction.segment, ...implied] : implied;
  return [...new Set(all)].filter((segment) => segment !== CS);
}

const isNarrowStack = (register: number, { attributes }: Segment, { form }: Instruction): boolean =>
  register === SS && form.implicit.memory === 'stack' && (attributes & Attribute.big) === 0;

/** The case with some segments changed, and its pointers and displacement making up for a new base. */
function withSegments(subject: Subject, registers: readonly number[], change: Change): Setup | undefined {
  const { setup, walk } = subject;
  const instruction = subject.instruction as Instruction;
  let changed = { ...setup, state: setup.state.clone() };
  for (const register of registers) {
    const old = segmentIn(setup.state, register);
    const next = { ...old, ...change(old, segmentIn(setup.mode.defaults, register)) };
    setSegment(changed.state, register, next);
    for (const [pointer] of pointersOf(instruction).filter(([, segment]) => segment === register)) {
      const offset = setup.state.get(pointer * 8, isNarrowStack(register, old, instruction) ? 2 : 4);
      changed = withField(changed, pointer * 8, 4, offset + BigInt(old.base - next.base));
    }
  }
  const distance = (walk.address ?? 0) - (new Subject(changed).walk.address ?? 0);
  const widened = Object.assign(instruction.clone(), { displacementSize: instruction.addressSize >> 3 });
  const moved = distance === 0 ? changed : withDisplacementMoved(changed, widened, distance);
  return moved && reachesSameBytes(subject, new Subject(moved)) ? moved : undefined;
}

function ofSegment(name: string, test: Test, change: Change): Trait {
  const segmentsWithIt = (subject: Subject): number[] =>
    segmentsOf(subject).filter((register) => {
      const { state, mode } = subject.setup;
      const segment = segmentIn(state, register);
      return segment.attributes !== 0 && test(segment, segmentIn(mode.defaults, register), subject, register);
    });
  return {
    name,
    kind: 'address',
    rarity: 4,
    isOfSystem: true,
    has: (subject) => segmentsWithIt(subject).length > 0,
    without: (subject) => [withSegments(subject, segmentsWithIt(subject), change)],
  };
}

const STACK_SIZE = ofSegment(
  'a stack of another size than the code',
  ({ attributes }, usual, { form }, register) =>
    register === SS && form?.implicit.memory === 'stack' && ((attributes ^ usual.attributes) & Attribute.big) !== 0,
  ({ attributes }) => ({ attributes: attributes ^ Attribute.big }),
);

function withUsualLimit(attributes: number, usual: Segment): Partial<Segment> {
  return {
    limit: usual.limit,
    attributes: (attributes & ~Attribute.granular) | (usual.attributes & Attribute.granular),
  };
}

const LIMITS = [
  ofSegment(
    'an expand-down segment',
    ({ attributes }) => (attributes & (Attribute.code | Attribute.expandDown)) === Attribute.expandDown,
    ({ attributes }, usual) => withUsualLimit(attributes ^ Attribute.expandDown, usual),
  ),
  ofSegment(
    'a segment limit',
    ({ limit }, usual) => limit !== usual.limit,
    ({ attributes }, usual) => withUsualLimit(attributes, usual),
  ),
];

/** In this order, each makes room for the offsets that the next needs. */
export const SEGMENT_TRAITS: readonly Trait[] = [
  { ...STACK_SIZE, describe: ({ setup }) => `a ${setup.mode.codeSize === 16 ? 32 : 16}-bit stack` },
  ...LIMITS.map((trait) => ({ ...trait, deed: 'get the limit check wrong' })),
  ofSegment(
    'an address that wraps at 4 GiB',
    ({ base }, _, { walk }) => walk.accesses.some(({ address, isOfSystem }) => !isOfSystem && address < base),
    (_, usual) => ({ base: usual.base + SMALL_BASE }),
  ),
  ofSegment(
    'a segment base',
    ({ base }, usual) => base !== usual.base,
    (_, usual) => ({ base: usual.base }),
  ),
];

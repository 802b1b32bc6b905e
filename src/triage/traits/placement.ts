// Where an operand lies. Without each, the instruction finds the same bytes somewhere plainer.

import { extraRegionsOf, initialMemoryOf, type MemoryRun, type Setup } from '../../case/setup.js';
import { REFUSED_BY_SEGMENT, Refusal } from '../../emulator/grounds.js';
import type { Form } from '../../isa/form.js';
import type { Instruction } from '../../isa/instruction.js';
import { isCanonical, type Linear, PAGE_SIZE, pageOf } from '../../machine/address.js';
import { Vector } from '../../machine/faults.js';
import { Access, regionAt } from '../../machine/modes.js';
import { GPR_NAMES } from '../../machine/registers.js';
import type { DataAccess } from '../inspect.js';
import { Subject } from '../subject.js';
import { hasVectorIndex, movedTo } from './relocate.js';
import type { Trait } from './trait.js';

/** Alignment is kept up to a cache line, and a wider read than is due goes no further than this. */
const LINE = 64;
const IN_FIRST_PAGE = 0x400;
const REAL_MODE_DATA = 0x2_0000;
const REFUSALS: readonly (string | undefined)[] = Object.values(Refusal);

const offsetInPage = (address: Linear): number => address - pageOf(address);

function plainAddress({ setup: { mode } }: Subject): Linear {
  const data = mode.regions.find(({ access }) => access === (Access.read | Access.write));
  return (data?.address ?? REAL_MODE_DATA) + IN_FIRST_PAGE;
}

/** As far from a cache line's start as it was. */
const movedInland = (subject: Subject) =>
  movedTo(subject, plainAddress(subject) + ((subject.walk.address ?? 0) & (LINE - 1)));

function placement(name: string, rarity: number, test: (access: DataAccess, subject: Subject) => boolean): Trait {
  return {
    name,
    kind: 'placement',
    rarity,
    has: (subject) => subject.walk.accesses.some((access) => test(access, subject)),
    without: (subject) => [movedInland(subject)],
  };
}

/** The stack, a branch's target, a bit offset and a vector of indices all lead away from the memory operand. */
function isNonCanonical({ setup, instruction, vector, walk, pieces }: Subject): boolean {
  if (setup.mode.codeSize !== 64 || !instruction || pieces[0].status !== 'valid') return false;
  if (REFUSALS.includes(walk.ground)) return false;
  const { form, usesMemory } = instruction;
  // Of a string instruction's two pointers, either may be followed first.
  const mayLieBehindPageFault = vector === Vector.PF && form.family === 'string';
  if (vector !== Vector.GP && !mayLieBehindPageFault) return vector === Vector.SS;
  const pointers = form.implicit.memory ? form.implicit.reads.filter((name) => GPR_NAMES.includes(name)) : [];
  const registerNamed = (name: string): bigint => setup.state.slots[GPR_NAMES.indexOf(name)];
  if (mayLieBehindPageFault) return pointers.some((name) => !isCanonical(registerNamed(name)));
  const isNearHole = (value: bigint): boolean => !isCanonical(value) || !isCanonical(value + BigInt(PAGE_SIZE));
  if (usesMemory && (walk.address === undefined || isNearHole(BigInt(walk.address)))) return true;
  if (pointers.some((name) => isNearHole(registerNamed(name)))) return true;
  const isNear = form.family === 'branch' || form.family === 'loop';
  return isNear || hasVectorIndex(instruction) || (form.family === 'bit-test' && usesMemory);
}

const crossesPage = ({ address, size }: Pick<DataAccess, 'address' | 'size'>): boolean =>
  offsetInPage(address) + size > PAGE_SIZE;

const operandSizeOf = ({ form, broadcast, displacementScale }: Instruction): number =>
  broadcast ? displacementScale : form.operands[form.memoryOperand].memoryWidth >> 3;

/** An operand may be accessed an element at a time, or not at all if an exception comes first. */
function spansPages({ instruction, walk: { address, accesses } }: Subject): boolean {
  if (accesses.some(crossesPage)) return true;
  if (address === undefined || !instruction?.usesMemory || hasVectorIndex(instruction)) return false;
  return crossesPage({ address, size: operandSizeOf(instruction) });
}

const NON_CANONICAL: Trait = {
  name: 'a non-canonical address',
  kind: 'placement',
  rarity: 5,
  isAssumed: true,
  has: isNonCanonical,
  without: () => [],
};

const breaksSegment = (subject: Subject): boolean =>
  subject.setup.mode.codeSize !== 64 && subject.walk.ground === REFUSED_BY_SEGMENT;

export const REFUSED_ADDRESSES: readonly Trait[] = [
  NON_CANONICAL,
  { ...NON_CANONICAL, name: REFUSED_BY_SEGMENT, has: breaksSegment },
];

const POINTERS = ['rsp', 'rbp', 'rsi', 'rdi'];

/** For an instruction whose only operands in memory are on the stack, or in strings. */
function hasMisalignedPointer({ instruction, walk: { accesses } }: Subject): boolean {
  if (!instruction?.form.implicit.memory || instruction.usesMemory) return false;
  return accesses.some(({ address, size, isOfSystem }) => !isOfSystem && address % size !== 0);
}

function withAlignedPointers({ setup, form, vector, walk: { accesses } }: Subject): Setup | undefined {
  // That would take away more than the misalignment.
  if (vector !== undefined || accesses.some(crossesPage)) return undefined;
  const state = setup.state.clone();
  for (const name of POINTERS.filter((one) => form?.implicit.reads.includes(one)))
    state.slots[GPR_NAMES.indexOf(name)] &= ~7n;
  const byteAt = initialMemoryOf(setup);
  const copyOf = ({ address, size }: DataAccess, at: number): MemoryRun => ({
    address,
    bytes: Uint8Array.from({ length: size }, (_, byte) => byteAt(accesses[at].address + byte)),
  });
  const moved = new Subject({ ...setup, state }).walk.accesses;
  // What it reads first may decide what it reads next, as a return's selector does.
  if (moved.length !== accesses.length) return undefined;
  return { ...setup, state, memory: [...setup.memory, ...moved.map(copyOf)] };
}

export const MISALIGNED: Trait = {
  name: 'a misaligned operand',
  kind: 'placement',
  rarity: 2,
  has(subject) {
    const { instruction } = subject;
    const { address } = subject.walk;
    if (address === undefined) return hasMisalignedPointer(subject);
    const size = (instruction?.form.operands[instruction.form.memoryOperand]?.memoryWidth ?? 0) >> 3;
    const alignment = size === 0 || size > 32 ? LINE : 1 << (31 - Math.clz32(size));
    return address % alignment !== 0 && (size > 0 || instruction?.form.aligned === true);
  },
  without: (subject) => [
    hasMisalignedPointer(subject) ? withAlignedPointers(subject) : movedTo(subject, plainAddress(subject)),
  ],
};

const isMaskedMove = ({ family }: Form): boolean => family === 'masked-move';

/** The instruction does not fault, although it would with every element selected. */
function spansRefusedPage(subject: Subject): boolean {
  const { setup, instruction } = subject;
  if (!instruction?.usesMemory || !(instruction.mask !== 0 || isMaskedMove(instruction.form))) return false;
  if (!setup.mode.paged || hasVectorIndex(instruction) || subject.vector !== undefined) return false;
  const { address } = subject.walk;
  const { access } = instruction.form.operands[instruction.form.memoryOperand];
  const size = operandSizeOf(instruction);
  const needed = access === 'read' ? Access.read : Access.write;
  const ownRegions = extraRegionsOf(setup);
  const rightsAt = (at: Linear): number => (regionAt(ownRegions, at) ?? regionAt(setup.mode.regions, at))?.access ?? 0;
  return address === undefined || (rightsAt(address) & rightsAt(address + size - 1) & needed) === 0;
}

export const PLACEMENT_TRAITS: readonly Trait[] = [
  ...REFUSED_ADDRESSES,
  {
    name: 'a masked-out element that is not accessible',
    kind: 'placement',
    rarity: 3,
    mayHave: (form) => form.memoryOperand >= 0 && (isMaskedMove(form) || form.evex?.masks === true),
    has: spansRefusedPage,
    without: (subject) => [movedInland(subject)],
  },
  {
    name: 'an operand that crosses a page',
    kind: 'placement',
    rarity: 3,
    has: spansPages,
    without(subject) {
      const { outcome } = subject.walk;
      const refused = outcome.kind === 'ran' ? outcome.fault?.address : undefined;
      // An operand that faults must still fault, so it goes wholly into the page that refuses it.
      const address =
        refused === undefined ? plainAddress(subject) : pageOf(Number(BigInt.asIntN(64, refused))) + IN_FIRST_PAGE;
      return [movedTo(subject, address + ((subject.walk.address ?? 0) & (LINE - 1)), refused === undefined)];
    },
  },
  {
    ...placement('an operand that is not accessible', 4, (_, { vector }) => vector === Vector.PF),
    describe: ({ walk }) => `an operand that cannot be ${walk.accesses.at(-1)?.writes ? 'written' : 'read'}`,
  },
  {
    ...placement('an operand near the end of a page', 3, ({ address, size }) => {
      const left = PAGE_SIZE - offsetInPage(address) - size;
      return left >= 0 && left < LINE;
    }),
    describe: ({ setup }) => `an operand near ${setup.mode.paged ? 'the end of a page' : 'a 4 KiB boundary'}`,
  },
  placement(
    'an operand in a read-only page',
    1,
    ({ address, writes }, { setup }) => !writes && regionAt(setup.mode.regions, address)?.access === Access.read,
  ),
  MISALIGNED,
];

// What EVEX adds to an instruction: masks, zeroing, broadcasts, rounding and compressed displacements.
import { initialMemoryOf, type Setup } from '../../case/setup.js';
import { SAE } from '../../isa/evex.js';
import type { Form } from '../../isa/form.js';
import { type Instruction, MEMORY, NONE } from '../../isa/instruction.js';
import { existsIn } from '../../isa/selection.js';
import { Offset } from '../../machine/state.js';
import { NAMED_BITS, shiftOfMask } from '../../machine/status-bits.js';
import { formsOfStem } from '../kin.js';
import { withField, withInstruction } from '../recode.js';
import type { Subject } from '../subject.js';
import { hasVectorIndex } from './relocate.js';
import type { Trait } from './trait.js';

const { RC } = NAMED_BITS.mxcsr;
const ALL_MASKED = 0x1f80;

export const ofEvex = (trait: Trait): Trait => ({
  mayHave: ({ evex }) => evex !== undefined,
  ...trait,
  isOfEvex: true,
});

const changed = (setup: Setup, instruction: Instruction | undefined, fields: Partial<Instruction>): Setup | undefined =>
  instruction && withInstruction(setup, 0, Object.assign(instruction.clone(), fields));

/** The same lanes, each from an element of its own. */
function withoutBroadcast({ setup, instruction, walk: { address } }: Subject): Setup | undefined {
  if (!instruction || address === undefined) return undefined;
  const { operands, memoryOperand } = instruction.form;
  const byteAt = initialMemoryOf(setup);
  const length = operands[memoryOperand].memoryWidth >> 3;
  const bytes = Uint8Array.from({ length }, (_, at) => byteAt(address + (at % instruction.displacementScale)));
  return changed({ ...setup, memory: [...setup.memory, { address, bytes }] }, instruction, { broadcast: false });
}

/** MXCSR then masks every exception, and holds the mode that was embedded. */
function withoutRounding({ setup, instruction }: Subject): Setup | undefined {
  const { rounding } = instruction as Instruction;
  const masked = Number(setup.state.get(Offset.mxcsr, 4)) | ALL_MASKED;
  const mxcsr = rounding === SAE ? masked : (masked & ~RC) | (rounding << shiftOfMask(RC));
  return changed(withField(setup, Offset.mxcsr, 4, BigInt(mxcsr)), instruction, { rounding: NONE });
}

export const COMPRESSED_DISPLACEMENT = ofEvex({
  name: 'a compressed displacement',
  kind: 'address',
  rarity: 0,
  has: ({ instruction }) =>
    instruction?.displacementSize === 1 && instruction.displacement !== 0 && instruction.displacementScale > 1,
  without: ({ setup, instruction }) => [changed(setup, instruction, { displacementSize: 4 })],
});

export const DECORATION_TRAITS: readonly Trait[] = [
  ofEvex({
    name: 'zeroing',
    kind: 'value',
    rarity: 2,
    mayHave: ({ evex }) => evex?.zeroes === true,
    has: ({ instruction }) => instruction?.zeroing === true,
    without: ({ setup, instruction }) => [changed(setup, instruction, { zeroing: false })],
  }),
  ofEvex({
    name: 'a write mask',
    kind: 'value',
    rarity: 2,
    mayHave: ({ evex }) => evex?.masks === true,
    has: ({ instruction }) => instruction !== undefined && instruction.mask !== 0 && !hasVectorIndex(instruction),
    without: ({ setup, instruction }) => [changed(setup, instruction, { mask: 0, zeroing: false })],
  }),
  ofEvex({
    name: 'a broadcast',
    kind: 'context',
    rarity: 2,
    mayHave: ({ evex }) => evex !== undefined && evex.broadcastSize > 0,
    has: ({ instruction }) => instruction?.broadcast === true,
    without: (subject) => [withoutBroadcast(subject)],
  }),
  ...(['er', 'sae'] as const).map((control) =>
    ofEvex({
      name: control === 'er' ? 'embedded rounding' : 'SAE',
      kind: 'context',
      rarity: 3,
      mayHave: ({ evex }) => evex?.control === control,
      has: ({ instruction, form }) => form?.evex?.control === control && instruction?.rounding !== NONE,
      without: (subject) => [withoutRounding(subject)],
    }),
  ),
];

function vexTwinOf({ setup, instruction }: Subject): Form | undefined {
  const own = instruction?.form;
  if (!instruction || !own?.evex) return undefined;
  const takesOperand = ({ file, canBeMemory, location, width }: Form['operands'][number], at: number): boolean =>
    location === own.operands[at].location &&
    (instruction.registers[at] === MEMORY
      ? canBeMemory
      : file === own.operands[at].file && width === own.operands[at].width);
  return formsOfStem(own.stem).find(
    (form) =>
      form.vex &&
      !form.evex &&
      form.operation === own.operation &&
      form.opcode === own.opcode &&
      form.l === own.l &&
      existsIn(form, setup.mode) &&
      form.operands.length === own.operands.length &&
      form.operands.every(takesOperand),
  );
}

function withVexPrefix(subject: Subject): Setup | undefined {
  const { setup, instruction } = subject;
  const { mask, broadcast, rounding, registers, form } = instruction as Instruction;
  const needsEvex = mask !== 0 || broadcast || rounding !== NONE || form.operands.some((_, at) => registers[at] >= 16);
  return needsEvex ? undefined : changed(setup, instruction, { form: vexTwinOf(subject) });
}

/** It goes last, once nothing else needs the prefix. */
export const EVEX_PREFIX = ofEvex({
  name: 'an EVEX prefix',
  kind: 'context',
  rarity: 0,
  has: ({ form }) => Boolean(form?.evex),
  without: (subject) => (vexTwinOf(subject) ? [withVexPrefix(subject)] : []),
});

import { CaseFlag } from '../case/case-batch.js';
import { NOTHING_IGNORED } from '../case/unmodelled.js';
import { Encoder, type Freedom, PLAIN } from '../isa/encoder.js';
import type { Form } from '../isa/form.js';
import { type Instruction, RIP_BASE } from '../isa/instruction.js';
import { modeOn, predates } from '../isa/processors.js';
import { LONG64, type Mode } from '../machine/modes.js';
import { RIP_SLOT } from '../machine/state.js';
import { placeOperand } from './addressing.js';
import { spoilEvex } from './avx512/invalid.js';
import { Draft } from './draft.js';
import { chooseEncoding } from './encodings.js';
import { placeExactOperand } from './exact-address.js';
import { FLAT_SPACE } from './flat-space.js';
import { fillIntegerOperands, scatterGeneralState } from './general-state.js';
import type { JointState } from './joint-state.js';
import { legacySpaceOf } from './legacy/address-spaces.js';
import { addOddPrefixes, addOverriddenSize } from './odd-prefixes.js';
import type { Step } from './recipe.js';
import { PLANS } from './recipes.js';
import { prepareSystem } from './system/state.js';
import { dropOddities, holdSteadyBits, limitState, limitValues } from './within-limits.js';

export function newDraft(named: Mode, mayBePrivileged: boolean, unmodelled = NOTHING_IGNORED): Draft {
  const mode = modeOn(unmodelled.cpu, named);
  const privileged = mayBePrivileged && !predates(unmodelled.cpu, '286');
  return new Draft(mode, mode === LONG64 ? FLAT_SPACE : legacySpaceOf(mode), privileged, unmodelled);
}

/** Makes one instruction and the state for it, in `draft` and `encoder`. */
export class Composer {
  readonly encoder = new Encoder();
  private readonly freedom: Freedom = (range) => this.draft.random.below(range);

  constructor(readonly draft: Draft) {}

  /** In a sequence, `link` ties the instruction to those before it, and the code stays where that puts it. */
  compose(form: Form, link?: Step): void {
    const { draft } = this;
    const plan = PLANS[form.id];
    draft.reset(form);
    draft.caseFlags =
      (form.systemCall ? 0 : CaseFlag.harmless) |
      (form.branch ? 0 : CaseFlag.quickExit) |
      (form.set === 'system' ? 0 : CaseFlag.keepsSegments);
    const isLimited = !draft.unmodelled.isEmpty;
    scatterGeneralState(draft);
    if (isLimited) holdSteadyBits(draft);
    chooseEncoding(draft);
    link?.(draft);
    plan.encoding?.(draft);
    draft.space.prepare(draft);
    if (draft.privileged) prepareSystem(draft);
    fillIntegerOperands(draft);
    plan.prepare?.(draft);
    plan.values?.(draft);
    if (isLimited) limitValues(draft);
    if (draft.instruction.usesMemory && !draft.ownAddress) placeOperand(draft);
    plan.placed?.(draft);
    if (isLimited) limitState(draft);
    this.encode(link === undefined);
  }

  /**
   * Makes only the state, for an instruction whose bytes are given and lie `offset` bytes into the code. It keeps the
   * registers that `joint` has settled. A recipe counts on its own encoding, so nothing is vouched for.
   */
  composeExact(exact: Instruction, offset = 0, joint?: JointState): void {
    const { draft } = this;
    const plan = PLANS[exact.form.id];
    const isLimited = !draft.unmodelled.isEmpty;
    draft.reset(exact.form);
    scatterGeneralState(draft);
    if (isLimited) holdSteadyBits(draft);
    draft.instruction.copyFrom(exact);
    draft.space.prepare(draft);
    draft.state.words[RIP_SLOT * 2] += offset;
    fillIntegerOperands(draft);
    plan.prepare?.(draft);
    plan.values?.(draft);
    if (isLimited) limitValues(draft);
    draft.instruction.copyFrom(exact);
    joint?.giveRegisters(draft);
    if (exact.usesMemory) placeExactOperand(draft, joint?.usedRegisters ?? 0);
    plan.placed?.(draft);
    if (isLimited) limitState(draft);
    draft.caseFlags = 0;
  }

  private encodePlainly(): void {
    const { draft, encoder } = this;
    dropOddities(draft);
    encoder.encode(draft.instruction, draft.mode.codeSize, PLAIN);
  }

  private encodeFreely(): void {
    const { draft, encoder } = this;
    const { random, form, instruction, mode } = draft;
    const strays = form.vex && !form.evex && random.oneIn(40) && !draft.unmodelled.has('invalid-encodings');
    encoder.strayVvvv = strays ? random.between(1, mode.codeSize === 64 ? 15 : 7) : 0;
    encoder.encode(instruction, mode.codeSize, random.oneIn(5) ? this.freedom : PLAIN);
    if (form.evex && random.oneIn(30)) spoilEvex(draft, encoder);
    if (draft.plainPrefixes) return;
    if (random.oneIn(9)) addOddPrefixes(draft, encoder);
    else if (form.operandSize === 64 && random.oneIn(5)) addOverriddenSize(draft, encoder);
  }

  private encode(mayMove: boolean): void {
    const { draft, encoder } = this;
    const { instruction, state } = draft;
    if (draft.unmodelled.has('odd-encodings')) this.encodePlainly();
    else this.encodeFreely();
    const plannedRip = state.words[RIP_SLOT * 2];
    if (mayMove) draft.space.placeCode(draft, encoder.length, encoder);
    if (instruction.base !== RIP_BASE) return;
    const displacement = instruction.displacement - (state.words[RIP_SLOT * 2] + encoder.length - plannedRip);
    for (let byte = 0; byte < 4; byte++) encoder.bytes[encoder.displacementAt + byte] = displacement >> (byte * 8);
  }
}

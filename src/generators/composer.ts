import { CaseFlag } from '../case/case-batch.js';
import { Encoder, type Freedom, PLAIN } from '../isa/encoder.js';
import type { Form } from '../isa/form.js';
import { RIP_BASE } from '../isa/instruction.js';
import { LONG64, type Mode } from '../machine/modes.js';
import { RIP_SLOT } from '../machine/state.js';
import { placeOperand } from './addressing.js';
import { Draft } from './draft.js';
import { chooseEncoding } from './encodings.js';
import { FLAT_SPACE } from './flat-space.js';
import { fillIntegerOperands, scatterGeneralState } from './general-state.js';
import { legacySpaceOf } from './legacy/address-spaces.js';
import { addOddPrefixes, addOverriddenSize } from './odd-prefixes.js';
import type { Step } from './recipe.js';
import { PLANS } from './recipes.js';
import { prepareSystem } from './system/state.js';

export function newDraft(mode: Mode, privileged: boolean): Draft {
  return new Draft(mode, mode === LONG64 ? FLAT_SPACE : legacySpaceOf(mode), privileged);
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
    scatterGeneralState(draft);
    chooseEncoding(draft);
    link?.(draft);
    plan.encoding?.(draft);
    draft.space.prepare(draft);
    if (draft.privileged) prepareSystem(draft);
    fillIntegerOperands(draft);
    plan.prepare?.(draft);
    plan.values?.(draft);
    if (draft.instruction.usesMemory && !draft.ownAddress) placeOperand(draft);
    plan.placed?.(draft);
    this.encode(link === undefined);
  }

  private encode(mayMove: boolean): void {
    const { draft, encoder } = this;
    const { random, instruction, state, mode } = draft;
    encoder.strayVvvv = draft.form.vex && random.oneIn(40) ? random.between(1, mode.codeSize === 64 ? 15 : 7) : 0;
    encoder.encode(instruction, mode.codeSize, random.oneIn(5) ? this.freedom : PLAIN);
    if (!draft.plainPrefixes && random.oneIn(9)) addOddPrefixes(draft, encoder);
    else if (!draft.plainPrefixes && draft.form.operandSize === 64 && random.oneIn(5))
      addOverriddenSize(draft, encoder);
    const plannedRip = state.words[RIP_SLOT * 2];
    if (mayMove) draft.space.placeCode(draft, encoder.length);
    if (instruction.base !== RIP_BASE) return;
    const displacement = instruction.displacement - (state.words[RIP_SLOT * 2] + encoder.length - plannedRip);
    for (let byte = 0; byte < 4; byte++) encoder.bytes[encoder.displacementAt + byte] = displacement >> (byte * 8);
  }
}

import type { CaseBatch } from '../case/case-batch.js';
import type { Form } from '../isa/form.js';
import type { Mode } from '../machine/modes.js';
import { Composer, newDraft } from './composer.js';
import { FormPicker } from './form-picker.js';
import { FormSchedule } from './form-schedule.js';
import { SequenceBuilder } from './sequences.js';
import { writeDraft } from './write-draft.js';

export const LONGEST_SEQUENCE = 8;
/** In the usual mix, one case in this many is a sequence. */
const SEQUENCE_ODDS = 64;
/** Someone who names just a few mnemonics means them together too. */
const FEW = { mnemonics: 8, sequenceOdds: 3 };
const SEQUENCE_LENGTHS = [2, 2, 2, 2, 2, 2, 3, 3, 3, 3, 4, 4, 5, 6, 7, 8];

/** Writes cases straight into a batch. Case number K depends only on the seed, K and what is given here. */
export class CaseGenerator {
  private readonly composer: Composer;
  private readonly picker: FormPicker;
  private readonly schedule = new FormSchedule();
  private readonly sequences: SequenceBuilder | undefined;
  private readonly sequenceShare: number;

  /** `length` is the instructions in each case, or 0 for the usual mix. */
  constructor(
    mode: Mode,
    forms: readonly Form[],
    privileged: boolean,
    private readonly length = 1,
  ) {
    this.composer = new Composer(newDraft(mode, privileged));
    this.picker = new FormPicker(forms, !privileged && mode.name !== 'real');
    this.sequences = length === 1 ? undefined : SequenceBuilder.for(mode, forms);
    const mnemonics = new Set(forms.map((form) => form.mnemonic)).size;
    const odds = mnemonics > 1 && mnemonics <= FEW.mnemonics ? FEW.sequenceOdds : SEQUENCE_ODDS;
    this.sequenceShare = this.sequences === undefined ? 0 : length > 1 ? 1 : 1 / odds;
  }

  generate(seed: number, index: number, batch: CaseBatch): void {
    const { draft, encoder } = this.composer;
    const random = draft.random.start(seed, index);
    const turn = this.schedule.turnOf(seed, index);
    if (this.sequences !== undefined && turn < this.sequenceShare) {
      const length = this.length || random.pick(SEQUENCE_LENGTHS);
      if (this.sequences.build(random.word() >>> 0, index, length, batch)) return;
    }
    const withinForms = (turn - this.sequenceShare) / (1 - this.sequenceShare);
    this.composer.compose(withinForms >= 0 ? this.picker.at(withinForms) : this.picker.pick(random));
    writeDraft(draft, encoder.bytes, encoder.length, batch);
  }
}

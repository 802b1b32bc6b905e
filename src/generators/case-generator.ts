import type { CaseBatch } from '../case/case-batch.js';
import type { Mode } from '../case/modes.js';
import type { Form } from '../isa/form.js';
import { Composer, newDraft } from './composer.js';
import { FormPicker } from './form-picker.js';
import { Random } from './random.js';
import { SequenceBuilder } from './sequences.js';
import { writeDraft } from './write-draft.js';

export const LONGEST_SEQUENCE = 8;
/** In the usual mix, one case in this many is a sequence. */
const SEQUENCE_ODDS = 64;
/** Someone who names just a few mnemonics means them together too. */
const FEW = { mnemonics: 8, sequenceOdds: 3 };
const SEQUENCE_LENGTHS = [2, 2, 2, 2, 2, 2, 3, 3, 3, 3, 4, 4, 5, 6, 7, 8];

/**
 * Neighbouring cases share a form, or are all sequences, so that the code and data for them stay in the processor's caches.
 * The first cases do not, so that a short run still meets as many forms as it can.
 */
const RUN_LENGTH = 32;
const SCATTERED_CASES = 200_000;

/** Writes cases straight into a batch. Case number K depends only on the seed, K and what is given here. */
export class CaseGenerator {
  private readonly composer: Composer;
  private readonly picker: FormPicker;
  private readonly runRandom = new Random();
  private readonly sequences: SequenceBuilder | undefined;
  private readonly sequenceOdds: number;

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
    this.sequenceOdds = mnemonics > 1 && mnemonics <= FEW.mnemonics ? FEW.sequenceOdds : SEQUENCE_ODDS;
  }

  generate(seed: number, index: number, batch: CaseBatch): void {
    const { draft, encoder } = this.composer;
    const random = draft.random.start(seed, index);
    const chooser = index < SCATTERED_CASES ? random : this.runRandom.start(seed, -1 - Math.floor(index / RUN_LENGTH));
    if (this.sequences !== undefined && (this.length > 1 || chooser.oneIn(this.sequenceOdds))) {
      const length = this.length || random.pick(SEQUENCE_LENGTHS);
      if (this.sequences.build(random.word() >>> 0, index, length, batch)) return;
    }
    this.composer.compose(this.picker.pick(chooser));
    writeDraft(draft, encoder.bytes, encoder.length, batch);
  }
}

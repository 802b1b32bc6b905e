import type { Form } from '../isa/form.js';
import type { Random } from './random.js';

/** An encoding that can only raise #UD has little to vary. */
const INVALID_SHARE = 0.05;
/** Without privileged state to vary, neither has a system instruction, which mostly just raises #GP. */
const UNPRIVILEGED_SHARE = 0.1;
const TICKETS_PER_FORM = 64;

/** Picks forms by weight. A mnemonic's share grows with the square root of its number of forms. */
export class FormPicker {
  private readonly tickets: Form[] = [];

  constructor(forms: readonly Form[], systemIsLimited = false) {
    const counts = new Map<string, number>();
    for (const { mnemonic } of forms) counts.set(mnemonic, (counts.get(mnemonic) ?? 0) + 1);
    for (const form of forms) {
      const variety = form.invalid ? INVALID_SHARE : systemIsLimited && form.set === 'system' ? UNPRIVILEGED_SHARE : 1;
      const share = (form.weight * variety) / Math.sqrt(counts.get(form.mnemonic) ?? 1);
      for (let ticket = Math.ceil(share * TICKETS_PER_FORM); ticket > 0; ticket--) this.tickets.push(form);
    }
  }

  /** The form whose share of the range from 0 up to 1 holds `position`. */
  at(position: number): Form {
    return this.tickets[Math.floor(position * this.tickets.length)];
  }

  pick(random: Random): Form {
    return random.pick(this.tickets);
  }
}

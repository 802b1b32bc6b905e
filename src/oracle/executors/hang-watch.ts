// An adapter may rightly take seconds over a case, but one that hangs on some instruction hangs on it again and again.
// Waiting out each of those would leave a run no time for anything else.

import type { Setup } from '../../case/setup.js';
import { formsIn } from '../compare/lenience.js';

/** A brief wait lasts at least this long, and so many times as long as the slowest answer so far. */
const BRIEF = { seconds: 0.3, timesSlowest: 4 };

/** Tells how long to wait for an adapter's answer. */
export class HangWatch {
  private slowest = 0;
  private readonly families = new Set<string>();
  /** Findings are confirmed after a restart, so the case that follows one always gets the whole wait. */
  private isConfirming = true;
  /** A busy machine may stall once. A second silence that does not repeat is taken for the target's own doing. */
  private stalled: Setup | undefined;

  constructor(readonly wholeSeconds: number) {}

  get briefSeconds(): number {
    return Math.min(Math.max(BRIEF.seconds, this.slowest * BRIEF.timesSlowest), this.wholeSeconds);
  }

  /** Whether a brief silence is enough to take this case for a hang. */
  expects(setup: () => Setup): boolean {
    if (this.isConfirming || this.families.size === 0) return false;
    return formsIn(setup()).some(({ family }) => this.families.has(family));
  }

  noteAnswer(seconds: number): void {
    this.slowest = Math.max(this.slowest, seconds);
    this.isConfirming = false;
  }

  /** A first silence in a family is doubted. The second try gets the whole wait. */
  grantsRetry(setup: Setup): boolean {
    const isKnown = formsIn(setup).some(({ family }) => this.families.has(family));
    if (isKnown || this.isConfirming || this.stalled) return false;
    this.stalled = setup;
    this.isConfirming = true;
    return true;
  }

  isRetry(setup: Setup): boolean {
    return setup === this.stalled;
  }

  noteHang(setup: Setup): void {
    if (this.isRetry(setup)) this.stalled = undefined;
    const [form, ...others] = formsIn(setup);
    if (form && others.length === 0) this.families.add(form.family);
    this.isConfirming = false;
  }

  noteRestart(): void {
    this.isConfirming = true;
  }
}

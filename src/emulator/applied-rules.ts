import type { RuleName } from './rules/index.js';

/** The rules that one run of a case has met. Only the comparison has them kept. */
export class AppliedRules {
  areKept = false;
  readonly names = new Set<RuleName>();
  /** Those among them whose choice took its other side. */
  readonly departures = new Set<RuleName>();

  reset(): void {
    if (this.names.size === 0) return;
    this.names.clear();
    this.departures.clear();
  }

  note(rule: RuleName): void {
    if (this.areKept) this.names.add(rule);
  }

  noteDeparture(rule: RuleName): void {
    if (this.areKept) this.departures.add(rule);
  }
}

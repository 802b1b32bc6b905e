/** Experiments stay a little below the new cases, since an executor runs a few of its own as it starts. */
const EXPERIMENTS_PER_CASE = 0.9;
/** So that the first findings come soon. */
const FIRST_MILLISECONDS = 1500;

/** Under a time limit, triage may use the target no more than new cases do, in runs or in time. */
export class Budget {
  isLimited = false;
  private runs = 0;
  private milliseconds = FIRST_MILLISECONDS;

  earn(cases: number, milliseconds: number): void {
    this.runs += cases * EXPERIMENTS_PER_CASE;
    this.milliseconds += milliseconds;
  }

  spend(runs: number, milliseconds: number): void {
    this.runs -= runs;
    this.milliseconds -= milliseconds;
  }

  get runsLeft(): number {
    return this.isLimited ? this.runs : Number.POSITIVE_INFINITY;
  }

  get hasTime(): boolean {
    return !this.isLimited || this.milliseconds > 0;
  }
}

import { timeLimit } from '../support/time-limit.js';

/** Experiments stay a little below the new cases, since an executor runs a few of its own as it starts. */
const EXPERIMENTS_PER_CASE = 0.9;
/** Most causes turn up early, so triage starts with some time in hand: a share of the run's, within bounds. */
const HEAD_START = { share: 0.3, least: 1500, most: 30_000 };
/** Triage also gets this long after the time limit, which counts towards that share. */
export const LAST_MILLISECONDS = 6000;

/** Time for cases that look like known bugs is charged once more for each so many that have brought no news. */
const PRICE = { fruitless: 100, most: 8 };

function headStart(): number {
  const { share, least, most } = HEAD_START;
  return Math.min(Math.max((timeLimit.at[0] - Date.now()) * share - LAST_MILLISECONDS, least), most);
}

/** Under a time limit, triage may use the target for no more runs than new cases do, and for little more time. */
export class Budget {
  isLimited = false;
  /** How many diagnoses in a row have come to a cause that was known. */
  fruitless = 0;
  private runs = 0;
  private milliseconds = headStart();

  earn(cases: number, milliseconds: number): void {
    this.runs += cases * EXPERIMENTS_PER_CASE;
    this.milliseconds += milliseconds;
  }

  spend(runs: number, milliseconds: number): void {
    this.runs -= runs;
    this.milliseconds -= milliseconds;
  }

  /** For time spent on cases that a known cause could explain, besides what `spend` has taken. */
  surcharge(milliseconds: number): void {
    this.milliseconds -= milliseconds * Math.min(this.fruitless / PRICE.fruitless, PRICE.most - 1);
  }

  get runsLeft(): number {
    return this.isLimited ? Math.max(this.runs, 0) : Number.POSITIVE_INFINITY;
  }

  get hasTime(): boolean {
    return !this.isLimited || this.milliseconds > 0;
  }
}

// Decides what kind of case each number gets. Neighbouring cases form a run with one turn, and so with one form,
// whose code and data then stay in the processor's caches.
import { GOLDEN_RATIO, Random } from './random.js';

/** Runs start as single cases, so that a short campaign still meets every form, and double after so many runs. */
const RUNS_PER_LENGTH = 8192;
const MOST_DOUBLINGS = 7;

function runOf(index: number): number {
  const stage = Math.min(index / RUNS_PER_LENGTH, 1 << MOST_DOUBLINGS) | 1;
  const doublings = 31 - Math.clz32(stage);
  return Math.floor(index / (1 << doublings)) + doublings * RUNS_PER_LENGTH;
}

export class FormSchedule {
  private seed = Number.NaN;
  private firstTurn = 0;

  /** From 0 up to 1. Steps of the golden ratio cover that range far more evenly than chance would. */
  turnOf(seed: number, index: number): number {
    if (seed !== this.seed) {
      this.seed = seed;
      this.firstTurn = new Random().start(seed, -1).word();
    }
    return ((this.firstTurn + Math.imul(runOf(index), GOLDEN_RATIO)) >>> 0) / 2 ** 32;
  }
}

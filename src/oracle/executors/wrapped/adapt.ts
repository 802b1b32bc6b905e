// Finds the fewest workarounds with which the harness works under an emulator.

import { identityFromCpuid } from '../../../isa/features.js';
import type { Mode } from '../../../machine/modes.js';
import { ExecutorError } from '../../engine.js';
import type { HarnessProcess } from '../harness/harness-process.js';
import { StartFailure } from '../harness/harness-process.js';
import type { Runner } from '../trials.js';
import {
  catchesSignals,
  hasSignalStack,
  losesMmxValues,
  lossAtSignal,
  runsNop,
  seesNewCode,
  type Transfer,
  vectorTransfer,
  x87Transfer,
} from './checks.js';
import { withHints } from './hints.js';
import { Workaround } from './workarounds.js';

const {
  dynamic,
  noXsave,
  plainMoves,
  countedX87,
  noX87,
  noVectors,
  noMxcsr,
  noSignals,
  noSignalStack,
  jumpFromHandler,
} = Workaround;

/** What the harness needs to run a NOP and can do without, in the order in which it is given back. */
export const DISPENSABLE = [
  Workaround.fixedMaps,
  Workaround.noLimits,
  Workaround.noProtection,
  Workaround.noSegments,
  Workaround.noCpuid,
  noSignals,
  noSignalStack,
  noVectors,
  noMxcsr,
  noX87,
  noXsave,
  plainMoves,
];
export const BAREST = DISPENSABLE.reduce((all, one) => all | one);
/** The last two give up a unit, so that the other still works. */
export const WAYS_TO_MOVE_STATE = [
  0,
  noXsave,
  plainMoves,
  plainMoves | noXsave,
  plainMoves | countedX87,
  plainMoves | noX87,
  plainMoves | noXsave | noVectors | noMxcsr,
];

export interface Started {
  readonly harness: HarnessProcess;
  readonly cpuid: Int32Array;
  readonly sandboxed: boolean;
}

export interface Adaptation {
  readonly workarounds: number;
  /** Whether instructions find the state that the harness loads, and it finds what they leave. */
  readonly x87: Transfer;
  readonly vectors: Transfer;
}

export class WorkaroundSearch {
  private used = 0;
  private readonly started = new Map<number, Started | undefined>();
  private firstFailure: ExecutorError | undefined;

  /** `linkings` are the values of the `dynamic` bit that may be used, best first. */
  constructor(
    private readonly name: string,
    private readonly mode: Mode,
    private readonly linkings: readonly number[],
    private readonly prefersNewPages: boolean,
    private readonly start: (workarounds: number) => Promise<Started>,
  ) {}

  /** Ends every harness that it has started but the one that it returns. */
  async adapt(): Promise<{ adaptation: Adaptation; started: Started }> {
    let kept: Started | undefined;
    try {
      await this.getStarted();
      await this.getSignals();
      const transfers = await this.getFloatState();
      await this.getStateAtSignal();
      await this.getNewCode();
      kept = (await this.harnessWith(this.used)) as Started;
      return { adaptation: { workarounds: this.used, ...transfers }, started: kept };
    } finally {
      await Promise.all([...this.started.values()].map((one) => one !== kept && one?.harness.close()));
    }
  }

  /** Undefined unless it starts and runs a NOP. */
  private async harnessWith(workarounds: number): Promise<Started | undefined> {
    if (this.started.has(workarounds)) return this.started.get(workarounds);
    this.started.set(workarounds, undefined);
    try {
      const started = await this.start(workarounds);
      if (await runsNop(started.harness, this.mode)) this.started.set(workarounds, started);
      else await started.harness.close();
    } catch (error) {
      const isFirst = this.started.size === 1;
      if (!(error instanceof ExecutorError) || (isFirst && !(error instanceof StartFailure))) throw error;
      if (isFirst) this.firstFailure = error;
    }
    return this.started.get(workarounds);
  }

  /** Takes the first of `candidates` that passes `check`, and tells whether one did. */
  private async adopt(
    candidates: readonly number[],
    check: (harness: Runner) => Promise<boolean> = async () => true,
  ): Promise<boolean> {
    for (const workarounds of candidates) {
      const started = await this.harnessWith(workarounds);
      if (!started || !(await check(started.harness))) continue;
      this.used = workarounds;
      return true;
    }
    return false;
  }

  private async getStarted(): Promise<void> {
    if (await this.adopt(this.linkings)) return;
    if (!(await this.adopt(this.linkings.map((linking) => linking | BAREST))))
      throw this.firstFailure ?? new ExecutorError(`${this.name} cannot run the harness: it fails on a NOP`);
    for (const workaround of DISPENSABLE) {
      const isImplied = workaround === plainMoves && this.used & (noX87 | noVectors | noMxcsr);
      if (!isImplied) await this.adopt([this.used & ~workaround]);
    }
  }

  private async getSignals(): Promise<void> {
    const { mode, used } = this;
    if (used & noSignals) return;
    const relinked = this.linkings.map((linking) => (used & ~dynamic) | linking);
    const withStack =
      used & noSignalStack ? [] : [0, jumpFromHandler].flatMap((way) => [used, ...relinked].map((one) => one | way));
    if (await this.adopt([...new Set(withStack)], (harness) => hasSignalStack(harness, mode))) return;
    if (
      await this.adopt([used | noSignalStack, used | noSignalStack | jumpFromHandler], (harness) =>
        catchesSignals(harness, mode),
      )
    )
      return;
    await this.adopt([used | noSignals]);
  }

  private hasAvx({ cpuid }: Started, workarounds: number): boolean {
    return !(workarounds & noXsave) && identityFromCpuid(cpuid).features.has('AVX');
  }

  private async getFloatState(): Promise<Pick<Adaptation, 'x87' | 'vectors'>> {
    const claimsAvx = this.hasAvx((await this.harnessWith(this.used)) as Started, this.used);
    const candidates = new Set(WAYS_TO_MOVE_STATE.map((way) => this.used | (claimsAvx ? way : way & ~noXsave)));
    let best = {
      workarounds: this.used,
      x87: 'wrong' as Transfer,
      vectors: 'wrong' as Transfer,
      wrong: Number.POSITIVE_INFINITY,
    };
    for (const workarounds of candidates) {
      const started = await this.harnessWith(workarounds);
      if (!started) continue;
      const x87 = await x87Transfer(started.harness, this.mode);
      const vectors = await vectorTransfer(started.harness, this.mode, this.hasAvx(started, workarounds));
      const losesMmx = await losesMmxValues(withHints(started.harness, workarounds), this.mode);
      const losesAvx = claimsAvx && (workarounds & noXsave) !== 0;
      const wrong = Number(x87 === 'wrong') + Number(vectors === 'wrong') + Number(losesAvx) / 2 + Number(losesMmx) / 4;
      if (wrong < best.wrong) best = { workarounds, x87, vectors, wrong };
      if (wrong === 0) break;
    }
    this.used = best.workarounds;
    return { x87: best.x87, vectors: best.vectors };
  }

  private async getStateAtSignal(): Promise<void> {
    const lossWith = async (workarounds: number) => {
      const started = await this.harnessWith(workarounds);
      return started && lossAtSignal(started.harness, this.mode, this.hasAvx(started, workarounds));
    };
    const inFrame = this.used & noSignals ? undefined : await lossWith(this.used);
    if (!inFrame || inFrame.flags + inFrame.floats === 0) return;
    const tried = (inFrame.flags > 0 ? Workaround.liveFlags : 0) | (inFrame.floats > 0 ? Workaround.liveFloatState : 0);
    const live = await lossWith(this.used | tried);
    if (live && live.flags < inFrame.flags) this.used |= Workaround.liveFlags;
    if (live && live.floats < inFrame.floats) this.used |= Workaround.liveFloatState;
  }

  private async getNewCode(): Promise<void> {
    const { newPages, newProcesses } = Workaround;
    const ways = [...(this.prefersNewPages ? [newPages, 0] : [0, newPages]), newProcesses].map(
      (way) => this.used | way,
    );
    // If even a new process gives another value, MOV itself is wrong, which the run will show.
    await this.adopt(ways, (harness) => seesNewCode(harness, this.mode));
  }
}

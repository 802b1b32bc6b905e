import type { Sighting } from './observer.js';
import { groupKeyOf } from './recogniser.js';

/** Beyond this many, only a few cases of each group are kept, and the rest are just counted. */
const MOST_HELD = 4000;
/** With this many waiting, diagnoses will not run out of work. Each suspect takes about 13 kB. */
const PLENTY = 1500;
const FEW = 2;
const FLEETING_AT_ONCE = 64;

/** A symptom that has not yet been put down to a cause. */
export interface Suspect {
  readonly sighting: Sighting;
  readonly caseNumber: number;
  /** The ids that its case counts for already, through its other symptoms. */
  readonly countedFor: Set<string>;
  /** One, and those like it for which there was no room. */
  cases: number;
  /** Set once a known cause could explain it. */
  isFamiliar?: boolean;
}

/** The suspects that wait for a diagnosis, in groups that are likely to share a cause. */
export class Backlog {
  private readonly groups = new Map<string, Suspect[]>();
  private readonly fleeting = new Set<string>();
  private held = 0;

  get isEmpty(): boolean {
    return this.held === 0;
  }

  get hasPlenty(): boolean {
    return this.held >= PLENTY;
  }

  get isFull(): boolean {
    return this.held >= MOST_HELD;
  }

  get all(): Suspect[][] {
    return [...this.groups.values()];
  }

  add(suspect: Suspect): void {
    const key = groupKeyOf(suspect.sighting);
    const group = this.groups.get(key) ?? [];
    this.groups.set(key, group);
    if (this.isFull && group.length >= FEW) group[group.length - 1].cases += suspect.cases;
    else {
      group.push(suspect);
      this.held++;
    }
  }

  /** A case that did not repeat teaches nothing about the rest of its group, so those need not wait for each other. */
  noteVanished({ sighting }: Suspect): void {
    this.fleeting.add(groupKeyOf(sighting));
  }

  /** Takes out one suspect from each of so many groups: those that have waited longest, among those that `isWanted` picks. */
  take(most: number, isWanted: (suspect: Suspect) => boolean): Suspect[] {
    const taken: Suspect[] = [];
    for (const [key, group] of [...this.groups]) {
      const room = Math.min(most - taken.length, this.fleeting.has(key) ? FLEETING_AT_ONCE : 1);
      const chosen: Suspect[] = [];
      for (const suspect of group) if (chosen.length < room && isWanted(suspect)) chosen.push(suspect);
      if (chosen.length === 0) continue;
      taken.push(...chosen);
      const left = group.filter((suspect) => !chosen.includes(suspect));
      this.groups.delete(key);
      if (left.length > 0) this.groups.set(key, left);
    }
    this.held -= taken.length;
    return taken;
  }

  /** Drops the suspects that `settle` deals with: those in the groups of `like`, or else all. */
  sweep(settle: (suspect: Suspect) => boolean, like?: readonly Suspect[]): void {
    for (const key of like?.map(({ sighting }) => groupKeyOf(sighting)) ?? [...this.groups.keys()]) {
      const group = this.groups.get(key) ?? [];
      const left = group.filter((suspect) => !settle(suspect));
      this.held -= group.length - left.length;
      if (left.length > 0) this.groups.set(key, left);
      else this.groups.delete(key);
    }
  }
}

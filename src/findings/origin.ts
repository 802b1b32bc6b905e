// What a baseline was made for, so that it is not applied to, or emptied by, a run of something else.

import type { ModeName } from '../machine/modes.js';
import { emulatorOf } from '../oracle/executors/identity.js';
import { InputError } from '../support/errors.js';
import type { Summary } from './summary.js';

export interface Origin {
  readonly target: string;
  readonly reference: string;
  readonly modes: readonly ModeName[];
}

/** These agree with each other, so a baseline made against one holds against the rest. */
const SOUND_REFERENCES = ['native', 'kvm', 'builtin', 'recording'];
export const FORCE = '--force-baseline';

function isSameReference(one: string, other: string): boolean {
  const names = [one, other].map(emulatorOf);
  return names[0] === names[1] || names.every((name) => SOUND_REFERENCES.includes(name));
}

function mismatchOf(made: Origin, run: Origin): string | undefined {
  const sides = ({ target, reference }: Origin): string => `${target} against ${reference}`;
  const isSameTarget = emulatorOf(made.target) === emulatorOf(run.target);
  if (!isSameTarget || !isSameReference(made.reference, run.reference))
    return `${sides(made)}, and this run is of ${sides(run)}`;
  const mode = made.modes.length > 0 && run.modes.find((name) => !made.modes.includes(name));
  return mode ? `${made.modes.join(' and ')}, and this run is in ${mode}` : undefined;
}

export function requireSameOrigin(path: string, made: Origin, run: Origin): void {
  const mismatch = mismatchOf(made, run);
  if (mismatch) throw new InputError(`${path} was made for ${mismatch}; if that is meant, add ${FORCE}`);
}

/** The record after an update by `run`. A replay has no reference of its own to name. */
export function originAfter(made: Origin | undefined, run: Origin): Origin {
  const reference = run.reference === 'recording' ? (made?.reference ?? run.reference) : run.reference;
  return { target: run.target, reference, modes: [...new Set([...(made?.modes ?? []), ...run.modes])].sort() };
}

export function originOf({ target, reference, selection, findings }: Summary): Origin {
  const modes = selection ? [selection.mode] : findings.map((finding) => finding.case.mode ?? 'long64');
  return { target: target.name, reference: reference.name, modes: [...new Set(modes)] };
}

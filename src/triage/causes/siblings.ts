// Is a rare bug one instruction's or its family's? Its siblings are given the very same operands.
import type { Setup } from '../../case/setup.js';
import type { Form } from '../../isa/form.js';
import type { Instruction } from '../../isa/instruction.js';
import { existsIn } from '../../isa/selection.js';
import { FORMS } from '../../isa/table/index.js';
import type { ExecutorPair } from '../executor-pair.js';
import { withInstruction } from '../recode.js';
import { familyOf, scopeOf } from './families.js';
import { symptomsOf } from './symptoms.js';

const shapeOf = ({ operands, vex }: Form): string => `${vex} ${operands.map(({ notation }) => notation)}`;
const known = new Map<Form, Form[]>();

/** The other members of a form's family that take the same operands. */
function siblingsOf(form: Form): Form[] {
  const isSibling = (other: Form): boolean =>
    familyOf(other) === familyOf(form) &&
    scopeOf(other) !== scopeOf(form) &&
    shapeOf(other) === shapeOf(form) &&
    !other.invalid;
  const siblings = known.get(form) ?? FORMS.filter(isSibling);
  known.set(form, siblings);
  return siblings;
}

/** Whether a sibling goes wrong with this severity on this case. */
export async function showsInSibling(
  pair: ExecutorPair,
  setup: Setup,
  instruction: Instruction,
  severity: string,
): Promise<boolean> {
  const siblings = siblingsOf(instruction.form).filter((form) => existsIn(form, setup.mode));
  const trials = siblings.map(async (form) => {
    const sibling = Object.assign(instruction.clone(), { form });
    const changed = withInstruction(setup, 0, sibling);
    const verdict = changed && (await pair.try(changed)).verdict;
    if (!changed || verdict?.kind !== 'differed') return false;
    return symptomsOf(changed, sibling, verdict).some((symptom) => symptom.severity === severity);
  });
  return (await Promise.all(trials)).includes(true);
}

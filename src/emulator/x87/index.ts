import { Access } from '../../machine/modes.js';
import type { Operations } from '../operation.js';
import { ARITHMETIC } from './arithmetic.js';
import { COMPARISONS } from './comparisons.js';
import { operationOf } from './computation.js';
import { CONTROL_OPERATIONS } from './control.js';
import { ENVIRONMENT_OPERATIONS } from './environment-image.js';
import { FXSAVE_OPERATIONS } from './fxsave.js';
import { LOADS } from './loads.js';
import { SCALING } from './scaling.js';
import { STACK_MOVES } from './stack-moves.js';
import { STORES } from './stores.js';
import { TRANSCENDENTALS } from './transcendentals.js';
import { XSAVE_OPERATIONS } from './xsave.js';

const COMPUTATIONS = {
  ...LOADS,
  ...STORES,
  ...STACK_MOVES,
  ...ARITHMETIC,
  ...SCALING,
  ...COMPARISONS,
  ...TRANSCENDENTALS,
};

export const X87_OPERATIONS: Operations = {
  ...Object.fromEntries(
    Object.entries(COMPUTATIONS).map(([name, computation]) => [
      name,
      operationOf(computation, name in STORES ? Access.write : Access.read),
    ]),
  ),
  ...CONTROL_OPERATIONS,
  ...ENVIRONMENT_OPERATIONS,
  ...FXSAVE_OPERATIONS,
  ...XSAVE_OPERATIONS,
};

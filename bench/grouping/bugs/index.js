import { ADDRESSING } from './addressing.js';
import { FAULT_ORDER } from './fault-order.js';
import { FLAGS } from './flags.js';
import { LANES } from './lanes.js';
import { NAN_CHOICE } from './nan-choice.js';
import { OPERANDS } from './operands.js';
import { PREFIXES } from './prefixes.js';
import { ROUNDING } from './rounding.js';
import { STACK } from './stack.js';

const KINDS = {
  Addressing: ADDRESSING,
  'Operand fetch and write-back': OPERANDS,
  Flags: FLAGS,
  'The stack': STACK,
  Prefixes: PREFIXES,
  Rounding: ROUNDING,
  'NaN choice': NAN_CHOICE,
  Lanes: LANES,
  'Fault order': FAULT_ORDER,
};

export const TUNING_BUGS = Object.entries(KINDS).flatMap(([kind, bugs]) => bugs.map((bug) => ({ ...bug, kind })));

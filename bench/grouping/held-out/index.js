// Whoever tunes the triage must not read this folder: its bugs measure the triage only while they are unknown.
import { ADDRESSING } from './addressing.js';
import { FAULT_ORDER } from './fault-order.js';
import { FLAGS } from './flags.js';
import { LANES } from './lanes.js';
import { NAN_CHOICE } from './nan-choice.js';
import { OPERANDS } from './operands.js';
import { PREFIXES } from './prefixes.js';
import { ROUNDING } from './rounding.js';
import { STACK } from './stack.js';

const ofKind = (kind, bugs) => bugs.map((bug) => ({ ...bug, kind }));

export const HELD_OUT_BUGS = [
  ...ofKind('Addressing', ADDRESSING),
  ...ofKind('Operand fetch and write-back', OPERANDS),
  ...ofKind('Flags', FLAGS),
  ...ofKind('The stack', STACK),
  ...ofKind('Prefixes', PREFIXES),
  ...ofKind('Rounding', ROUNDING),
  ...ofKind('NaN choice', NAN_CHOICE),
  ...ofKind('Lanes', LANES),
  ...ofKind('Fault order', FAULT_ORDER),
];

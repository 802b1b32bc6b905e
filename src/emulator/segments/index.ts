import type { Operations } from '../operation.js';
import { SEGMENT_MOVES } from './moves.js';
import { SELECTOR_TESTS } from './selector-tests.js';
import { TABLE_REGISTERS } from './table-registers.js';

export const SEGMENT_OPERATIONS: Operations = { ...SEGMENT_MOVES, ...SELECTOR_TESTS, ...TABLE_REGISTERS };

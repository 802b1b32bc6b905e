import type { Operations } from '../operation.js';
import { CACHE_OPERATIONS } from './caches.js';
import { CONTROL_OPERATIONS } from './control-registers.js';
import { DEBUG_OPERATIONS } from './debug-registers.js';
import { INTERRUPT_FLAG } from './interrupt-flag.js';
import { MODEL_REGISTERS } from './model-registers.js';
import { PORTS } from './ports.js';

export const SYSTEM_OPERATIONS: Operations = {
  ...CONTROL_OPERATIONS,
  ...DEBUG_OPERATIONS,
  ...MODEL_REGISTERS,
  ...CACHE_OPERATIONS,
  ...INTERRUPT_FLAG,
  ...PORTS,
};

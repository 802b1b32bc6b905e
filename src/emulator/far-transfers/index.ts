import type { Operations } from '../operation.js';
import { FAR_TRANSFERS } from './instructions.js';
import { SYSTEM_CALLS } from './system-calls.js';

export const FAR_TRANSFER_OPERATIONS: Operations = { ...FAR_TRANSFERS, ...SYSTEM_CALLS };

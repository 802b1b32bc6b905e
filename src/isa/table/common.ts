// Options that rows all over the table share.
import { named, type RowOptions } from '../form.js';

export const COMMON: RowOptions = { usage: 'common' };
export const OCCASIONAL: RowOptions = { usage: 'occasional' };

/** An encoding that is no instruction at all. */
export const UNDEFINED_OPCODE: RowOptions = { ...named('ud'), family: 'ud', invalid: true };

export const USES_STACK = 'modifies rsp; memory stack';

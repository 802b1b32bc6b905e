// The common ways in which x87 instructions use the top of the stack without naming it.
import type { RowOptions } from '../../form.js';

export const READS_TOP: RowOptions = { implicit: 'reads st0' };
export const MODIFIES_TOP: RowOptions = { implicit: 'modifies st0' };
export const READS_TOP_TWO: RowOptions = { implicit: 'reads st0 st1' };
export const PUSHES: RowOptions = { implicit: 'writes st7' };
export const MODIFIES_TOP_AND_PUSHES: RowOptions = { implicit: 'modifies st0; writes st7' };
/** The result replaces ST(0), and ST(1) is the other argument. */
export const COMBINES_INTO_TOP: RowOptions = { implicit: 'modifies st0; reads st1' };
/** The result replaces ST(1), and ST(0) is popped. */
export const COMBINES_AND_POPS: RowOptions = { implicit: 'reads st0; modifies st1' };

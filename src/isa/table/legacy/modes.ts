import { MODE_NAMES } from '../../../machine/modes.js';
import type { RowOptions } from '../../form.js';

/** Needs no descriptor table, so a plain process can run it. */
export const ANYWHERE: RowOptions = { set: 'system', alsoGp: MODE_NAMES };
/** Reads descriptor tables, except in the modes where a selector is only a paragraph number. */
export const WITHOUT_DESCRIPTORS: RowOptions = { set: 'system', alsoGp: ['real', 'v86'] };

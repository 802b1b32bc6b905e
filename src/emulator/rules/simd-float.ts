import { MMX_TRANSITION, type Place, type Rules, WHETHER_IT_FAULTS, WHICH_FAULT } from './rule.js';

const EXCEPTION_FLAGS: readonly Place[] = ['mxcsr.IE', 'mxcsr.DE', 'mxcsr.OE', 'mxcsr.UE', 'mxcsr.PE'];

export const SIMD_FLOAT_RULES = {
  'reciprocal-estimate': { frees: ['destination'] },
  'dot-product-nan': { frees: ['destination'] },

  'horizontal-nan-order': { frees: ['destination'] },
  'dot-product-stages': { frees: EXCEPTION_FLAGS },
  'dot-product-lost-flags': { frees: EXCEPTION_FLAGS, referenceOnly: true },
  'cvtpi2ps-from-memory': { frees: [...MMX_TRANSITION, ...WHETHER_IT_FAULTS] },
  'mmx-transition-at-xm': { frees: MMX_TRANSITION },
  'half-store-order': { frees: [...EXCEPTION_FLAGS, ...WHICH_FAULT] },

  'mxcsr-misaligned-bit': { frees: WHETHER_IT_FAULTS },
  'half-alignment-check': { frees: WHETHER_IT_FAULTS },
  'half-denormal-inexact': { frees: ['mxcsr.PE'] },
} satisfies Rules;

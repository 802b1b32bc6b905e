import { type Rules, WHETHER_IT_FAULTS } from './rule.js';

export const EXTENSION_RULES = {
  'empty-mask-alignment': { frees: WHETHER_IT_FAULTS },
  'masked-alignment-check': { frees: WHETHER_IT_FAULTS },
  'scatter-later-elements': { frees: ['operand memory', 'gather mask'] },
  'reciprocal-estimate-14': { frees: ['destination'] },
  'avx512-offsets': { frees: ['operand memory', 'vector registers', ...WHETHER_IT_FAULTS] },
  'reduce-flush': { frees: ['mxcsr.PE', ...WHETHER_IT_FAULTS] },
  'broadcast-of-register': { frees: WHETHER_IT_FAULTS, referenceOnly: true },
  'zeroing-without-masks': { frees: WHETHER_IT_FAULTS, referenceOnly: true },
  'high-v-outside-long': { frees: WHETHER_IT_FAULTS, referenceOnly: true },

  'bit-field-upper-half': { frees: ['destination'] },
  'bit-field-overrun': { frees: ['destination'] },

  '3dnow-unsupported': { frees: ['destination'] },
  '3dnow-zero-sign': { frees: ['destination'] },
  '3dnow-estimate': { frees: ['destination'] },
  '3dnow-refinement': { frees: ['destination'] },
  'femms-registers': { frees: ['x87 registers'] },

  'clzero-repeat-prefix': { frees: ['results', ...WHETHER_IT_FAULTS] },

  'random-value': { frees: ['destination'] },
  'random-not-ready': { frees: ['destination', 'rflags.CF'] },
} satisfies Rules;

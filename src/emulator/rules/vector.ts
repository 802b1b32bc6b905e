import { MMX_TRANSITION, type Rules, WHETHER_IT_FAULTS, WHICH_FAULT } from './rule.js';

export const VECTOR_RULES = {
  'vector-alignment-check': { frees: WHETHER_IT_FAULTS },
  'wide-vector-alignment-check': { frees: WHETHER_IT_FAULTS },

  'mmx-store-fault': { frees: MMX_TRANSITION, referenceOnly: true },
  'maskmovq-fault': { frees: MMX_TRANSITION },

  'byte-mask-unselected': { frees: WHETHER_IT_FAULTS },
  'byte-mask-halves': { frees: ['operand memory', ...WHICH_FAULT] },
  'byte-mask-partial': { frees: ['operand memory', 'fault.address'], referenceOnly: true },
  'byte-mask-wrap': { frees: WHETHER_IT_FAULTS },
  'byte-mask-alignment': { frees: WHETHER_IT_FAULTS },

  'lane-mask-fault-address': { frees: ['fault.address', 'fault.error'] },
  'lane-mask-alignment': { frees: WHETHER_IT_FAULTS },
  'lane-mask-wrap': { frees: WHETHER_IT_FAULTS },

  'gather-later-elements': { frees: ['destination', 'gather mask'] },
  'gather-masks': { frees: ['gather mask'] },
  'gather-unused-lanes': { frees: ['destination'] },
  'gather-single-step': { frees: WHICH_FAULT },

  'lane-move-w1': { frees: WHETHER_IT_FAULTS },
} satisfies Rules;

import { flags, type Rules, STATUS_FLAGS, WHETHER_IT_FAULTS, WHICH_FAULT } from './rule.js';

export const LEGACY_RULES = {
  'packed-decimal-flags': { frees: flags('OF') },
  'unpacked-decimal-flags': { frees: flags('OF', 'SF', 'ZF', 'PF') },
  'decimal-base-flags': { frees: flags('OF', 'AF', 'CF') },
  'pushed-undefined-flags': { frees: ['stack'] },

  'far-pointer-rex-w': { frees: WHETHER_IT_FAULTS },

  'selector-push-width': { frees: ['stack', ...WHETHER_IT_FAULTS] },
  'selector-pop-width': { frees: WHETHER_IT_FAULTS },
  'popa-discarded-slot': { frees: WHETHER_IT_FAULTS },
  'popa-partial': { frees: ['general registers'] },
  'partial-pushes': { frees: ['stack', ...WHICH_FAULT] },
  'pusha-overrun': { frees: ['fault.vector', 'cs', 'rip'] },
  'real-call-bad-target': { frees: ['stack', 'cs', 'rip', ...WHICH_FAULT] },
  'pair-wrap': { frees: WHETHER_IT_FAULTS },
  'pair-fault-order': { frees: WHICH_FAULT },
  'bound-before-upper-limit': { frees: WHICH_FAULT },
  'four-gib-wrap': { frees: WHETHER_IT_FAULTS },
  'empty-port-string': { frees: WHETHER_IT_FAULTS },
  'v86-iopl-or-stack-fault': { frees: WHICH_FAULT },
  'overwritten-vector': { frees: ['cs', 'rip'] },

  'old-string-count': { frees: ['rcx'] },
  'old-divide-error-flags': { frees: STATUS_FLAGS },
  'old-repeat-flags': { frees: STATUS_FLAGS },

  'setmo-flags': { frees: STATUS_FLAGS },
  'negated-product-flags': { frees: flags('CF', 'OF') },
  'old-segment-load-step': { frees: WHETHER_IT_FAULTS },
  'old-repeat-resumption': { frees: ['stack'] },
  'prefetched-code': { frees: ['anything'] },
} satisfies Rules;

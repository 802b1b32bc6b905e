import { flags, type Place, type Rules, statusBits, WHETHER_IT_FAULTS, WHICH_FAULT } from './rule.js';

const CODES = statusBits('C0', 'C1', 'C2', 'C3');
const EXCEPTIONS = statusBits('IE', 'DE', 'ZE', 'OE', 'UE', 'PE', 'ES', 'B');
/** An unmasked exception calls off the push or pop too. */
const ANY_RESULT: readonly Place[] = ['x87 registers', 'ftw', ...EXCEPTIONS, ...statusBits('TOP', 'C1')];

export const X87_RULES = {
  'computation-codes': { frees: statusBits('C0', 'C2', 'C3') },
  'conditional-move-codes': { frees: CODES },
  'control-codes': { frees: CODES },
  'remainder-codes': { frees: statusBits('C0', 'C1', 'C3') },
  'stopped-remainder-code': { frees: statusBits('C2') },
  'approximation-code': { frees: statusBits('C1') },
  'trigonometric-codes': { frees: statusBits('C0', 'C1', 'C3') },
  'undefined-code-stored': { frees: [...CODES, 'destination', 'operand memory'] },

  'transcendental-error': { frees: ['x87 registers'] },

  'remainder-step': { frees: ['x87 registers', ...EXCEPTIONS] },
  'fcomi-c1': { frees: statusBits('C1') },
  'relation-at-exception': { frees: [...CODES, ...flags('ZF', 'PF', 'CF')] },
  'stack-fault-order': { frees: statusBits('C1', 'C2') },
  'fstp-alias-empty': { frees: [...ANY_RESULT, ...CODES, 'fsw.SF'] },
  'exact-transcendental': { frees: ANY_RESULT },
  'transcendental-range-limit': { frees: ANY_RESULT },
  'unchanged-denormal': { frees: ['x87 registers', ...statusBits('UE', 'ES', 'B')] },
  'called-off-store': { frees: WHETHER_IT_FAULTS },
  'pending-or-operand-fault': { frees: WHICH_FAULT },
  'wide-fault-order': { frees: WHICH_FAULT },
  'unused-area-fault': { frees: WHETHER_IT_FAULTS },
  'mxcsr-or-area-fault': { frees: WHICH_FAULT },
  'header-or-area-fault': { frees: WHICH_FAULT },
  'header-read-fault': { frees: WHICH_FAULT },
  'sse-without-osfxsr': { frees: ['operand memory', 'mxcsr', 'vector registers', ...WHETHER_IT_FAULTS] },
  'optional-xsave-feature': { frees: WHETHER_IT_FAULTS },

  'unset-pointers': { frees: ['operand memory'] },
  'operand-pointer-update': { frees: ['operand memory'] },
  'pointers-without-exception': { frees: ['operand memory'] },
  'control-word-reserved': { frees: ['fcw'] },
  'selectors-and-opcode': { frees: ['operand memory'] },
  'image-reserved': { frees: ['operand memory'] },
  'mxcsr-mask': { frees: ['operand memory'] },
  'initial-component': { frees: ['operand memory', 'rax'] },
  'enabled-components': { frees: ['rax', 'rdx'] },
  'wide-fault-address': { frees: ['fault.address'] },
  'partial-store': { frees: ['operand memory'] },
  'partial-restore': { frees: ['fcw', ...ANY_RESULT, ...CODES, 'fsw.SF', 'mxcsr', 'vector registers'] },

  'transcendental-domain': { frees: ANY_RESULT },
  'bad-decimal-digit': { frees: ANY_RESULT },
  'reserved-precision': { frees: ANY_RESULT },
  'wide-operand-wrap': { frees: ['what is touched'] },
  'components-beyond-avx': { frees: ['what is touched'] },
} satisfies Rules;

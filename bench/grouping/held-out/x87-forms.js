export const MOVES_X87_STATE = /^(fn?(init|save|st[cs]w|stenv|clex)|fld(cw|env)|f?x?rstor|f?xsave)/;

/** Whether it works on the register stack, rather than waiting or moving the control state. */
export const isX87Computation = ({ set, operation }) =>
  set === 'x87' && operation.startsWith('f') && !MOVES_X87_STATE.test(operation);

export const OPERANDS = [];

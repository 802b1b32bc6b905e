export const ROUNDING = [];

export const LANES = [];

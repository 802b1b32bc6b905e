export const PREFIXES = [];

export const FAULT_ORDER = [];

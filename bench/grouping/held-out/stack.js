export const STACK = [];

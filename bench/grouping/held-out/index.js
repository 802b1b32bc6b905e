export const HELD_OUT_BUGS = [];

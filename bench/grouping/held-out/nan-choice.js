export const NAN_CHOICE = [];

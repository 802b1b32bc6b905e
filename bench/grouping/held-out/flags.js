export const FLAGS = [];

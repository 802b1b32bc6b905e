export const ADDRESSING = [];

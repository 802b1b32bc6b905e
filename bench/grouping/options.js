// The options that the two commands of this folder share.

export function numberOption(options, name) {
  const value = Number(options[name]);
  if (!Number.isSafeInteger(value) || value < 0) throw new Error(`--${name} must be a whole number`);
  return value;
}

/** The bugs whose name or kind matches `--match`. */
export function matching(bugs, pattern) {
  const matches = bugs.filter(({ kind, name }) => new RegExp(pattern, 'i').test(`${name} (${kind})`));
  if (matches.length === 0) throw new Error(`no bug matches ${pattern}`);
  return matches;
}

/** One lane's result, and the exceptions of that lane alone. `env` is not told of them. */
export function computeAside(compute, format, env) {
  const own = { ...env, flags: 0 };
  const result = compute(format, own);
  return { result, flags: own.flags };
}

export const Vector = {
  DE: 0,
  DB: 1,
  NMI: 2,
  BP: 3,
  OF: 4,
  BR: 5,
  UD: 6,
  NM: 7,
  DF: 8,
  TS: 10,
  NP: 11,
  SS: 12,
  GP: 13,
  PF: 14,
  MF: 16,
  AC: 17,
  MC: 18,
  XM: 19,
} as const;

const names = new Map<number, string>(Object.entries(Vector).map(([name, vector]) => [vector, `#${name}`]));

/** `#GP`, or `#65` for a vector that has no name. */
export const faultName = (vector: number): string => names.get(vector) ?? `#${vector}`;

export function vectorNamed(name: string): number | undefined {
  const bare = name.replace(/^#/, '').toUpperCase();
  if (/^\d+$/.test(bare)) return Number(bare) < 256 ? Number(bare) : undefined;
  if (bare === 'XF') return Vector.XM;
  return Object.hasOwn(Vector, bare) ? Vector[bare as keyof typeof Vector] : undefined;
}

export const PageFaultBit = { present: 1, write: 2, user: 4, fetch: 16 } as const;

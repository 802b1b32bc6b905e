import type { Form } from '../../isa/form.js';
import { FORMS } from '../../isa/table/index.js';

/** Operations that the built-in emulator uses for instructions which others tend to keep apart. */
const BROAD_OPERATIONS = ['copyVector', 'cmpxchg-pair', 'memoryHint'];

function findScope({ mnemonic, operation, vex }: Form): string {
  const conditional = /^(j|set|cmov|fcmov)(n?[opsebu]|[abgl]e?|nbe)$/.exec(mnemonic);
  if (conditional) return `${conditional[1]}cc`;
  return BROAD_OPERATIONS.includes(operation) ? mnemonic.slice(vex ? 1 : 0) : operation.toLowerCase();
}

const scopes = FORMS.map(findScope);

/** Instructions that an emulator implements as one: a VEX form and its twin, or the sixteen conditions. */
export const scopeOf = (form: Form | undefined): string => (form ? scopes[form.id] : 'unknown');

/** Instructions that tend to share code, and so bugs. A survey shows whether a common bug is one member's or several's. */
const FAMILIES: readonly (readonly [name: string, mnemonics: RegExp])[] = [
  ['fma', /^vfn?m(add|sub)/],
  ['gather', /gather/],
  ['maskmov', /maskmov/],
  ['min-max', /^v?(min|max)[ps][sd]$/],
  ['reciprocal', /^v?(rcp|rsqrt)[ps]s$/],
  ['sse-arithmetic', /^v?(h?add|h?sub|addsub|mul|div|sqrt|dp)[ps][sd]$/],
  ['sse-compare', /^v?(cmp[ps][sd]|u?comis[sd])$/],
  ['round', /^v?round/],
  ['convert', /^v?cvt/],
  ['string-compare', /^v?pcmp[ei]str/],
  ['vector-shift', /^v?ps(ll|rl|ra)/],
  ['horizontal', /^v?ph(add|sub)/],
  ['x87-constant', /^fld(l2[et]|lg2|ln2|pi|1|z)$/],
  ['unpack', /^v?p?unpck/],
  ['vector-move', /^v?(mov(nt)?[au]?p[sd]|mov(nt)?dq[au]?|lddqu)$/],
  ['extend', /^v?pmov[sz]x/],
  ['x87-arithmetic', /^fi?(add|sub|mul|div)r?p?$/],
  ['x87-compare', /^(f[iu]?comp{0,2}|ftst)$/],
  ['fcomi', /^fu?comip?$/],
  ['fprem', /^fprem/],
  ['trigonometric', /^f(sin|cos|sincos|ptan)$/],
  ['logarithm', /^fyl2x/],
  ['x87-store', /^(fi?stt?p?|fbstp)$/],
  ['x87-save', /^fn(save|stenv)$/],
  ['state-restore', /^(fldcw|fldenv|f?x?rstor(64)?)$/],
  ['state-save', /^f?xsave(64)?$/],
  ['adx', /^ad[co]x$/],
  ['double-shift', /^sh[lr]d$/],
  ['rotate', /^r[co][lr]$/],
  ['shift', /^s[ah][lr]$/],
  ['bit-test', /^bt[crs]?$/],
  ['bit-deposit', /^p(dep|ext)$/],
  ['alu', /^(add|adc|sub|sbb|and|or|xor|cmp|neg|not|inc|dec|xadd)$/],
  ['branch', /^(j(?!.?cxz).+|call)$/],
  ['string', /^(movs|cmps|scas|lods|stos)[bwdq]$/],
  ['loop', /^(loop(n?e)?|j[er]?cxz)$/],
  ['bcd', /^(aa[adms]|da[as])$/],
];

/** In these, members have code of their own, so a rare bug is taken to be one member's. In the rest it is the family's. */
const LOOSE_FAMILIES = ['alu', 'branch', 'shift', 'rotate', 'bit-test', 'string', 'loop', 'bcd', 'vector-move'];

export const sharesRareBugs = (form: Form): boolean => !LOOSE_FAMILIES.includes(familyOf(form));

const known = new Map<Form, string>();

export function familyOf(form: Form): string {
  const isSystemMove = form.set === 'system' && form.mnemonic === 'mov';
  const family =
    known.get(form) ??
    (isSystemMove ? 'system-move' : FAMILIES.find(([, pattern]) => pattern.test(form.mnemonic))?.[0]) ??
    scopeOf(form);
  known.set(form, family);
  return family;
}

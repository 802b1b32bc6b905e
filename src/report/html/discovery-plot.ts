import type { Summary } from '../../findings/summary.js';
import { count, plural } from '../wording.js';

const WIDTH = 760;
const HEIGHT = 260;
const LEFT = 56;
const RIGHT = WIDTH - 40;
const TOP = 14;
const BOTTOM = HEIGHT - 46;

/** A step for each finding, at the case that first showed it. A curve that still climbs means that more time would pay. */
export function discoveryPlot({ findings, cases, shard }: Summary): string {
  const firsts = findings
    .map(({ firstCase }) => Math.floor(Number(firstCase) / (shard?.count ?? 1)) + 1)
    .sort((a, b) => a - b);
  const last = Math.max(10, cases, ...firsts);
  const most = Math.max(1, firsts.length);
  const x = (caseCount: number): string =>
    (LEFT + ((RIGHT - LEFT) * Math.log10(caseCount)) / Math.log10(last)).toFixed(1);
  const y = (found: number): string => (BOTTOM - ((BOTTOM - TOP) * found) / most).toFixed(1);
  const steps = firsts.map((first, index) => `H${x(first)}V${y(index + 1)}`);
  const decades = Array.from({ length: Math.floor(Math.log10(last)) + 1 }, (_, power) => 10 ** power);
  const levels = [...new Set([0, Math.round(most / 2), most])];
  const latest = firsts.length > 0 ? `, the last at case ${count(firsts[firsts.length - 1])}` : '';
  const label = `${plural(firsts.length, 'finding')} in ${plural(cases, 'case')}${latest}`;
  return [
    `<p>${label}.</p>`,
    `<svg viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" aria-label="${label}">`,
    ...decades.map((at) => `<path class="rule" d="M${x(at)} ${TOP}V${BOTTOM}"/>`),
    ...decades.map((at) => `<text x="${x(at)}" y="${BOTTOM + 18}" text-anchor="middle">${count(at)}</text>`),
    ...levels.map((at) => `<path class="rule" d="M${LEFT} ${y(at)}H${RIGHT}"/>`),
    ...levels.map((at) => `<text x="${LEFT - 8}" y="${y(at)}" dy="4" text-anchor="end">${count(at)}</text>`),
    `<path class="curve" d="M${LEFT} ${BOTTOM}${steps.join('')}H${RIGHT}"/>`,
    `<text x="${WIDTH / 2}" y="${HEIGHT - 6}" text-anchor="middle">cases run</text>`,
    '</svg>',
  ].join('');
}

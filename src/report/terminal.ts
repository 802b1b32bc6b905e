import type { Outcome } from '../case/outcome.js';
import type { Setup } from '../case/setup.js';
import type { Finding, Summary } from '../findings/summary.js';
import { isAbsence } from '../triage/cause.js';
import { disassemble, type Line } from './disassemble.js';
import { caveats, conclusion, entriesToList, heading, STATUS_WORDS, totals } from './outline.js';
import { scorecardLines } from './scorecard.js';
import { suggestions } from './suggestions.js';
import type { Shown } from './values.js';
import { changesOf, type FindingView, type Input, inputsOf, type Pair, viewOf } from './views.js';
import { oneLine, plural } from './wording.js';

export type Paint = (style: keyof typeof STYLES, text: string) => string;

const STYLES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33 } as const;
const WIDEST_SIDE = 40;
/** More findings than this are listed by title only. */
const MOST_SHOWN = 20;
const MOST_KNOWN_ABSENCES = 3;

export const NO_COLOUR: Paint = (_, text) => text;

export function paintFor(stream: NodeJS.WriteStream): Paint {
  return stream.isTTY && stream.hasColors() ? (style, text) => `\x1b[${STYLES[style]}m${text}\x1b[0m` : NO_COLOUR;
}

const withMeaning = ({ text, meaning }: Shown): string => (meaning ? `${text}  (${meaning})` : text);
const widest = (texts: readonly string[]): number => Math.max(0, ...texts.map((text) => text.length));

function codeLines(code: readonly Line[], paint: Paint): string[] {
  const width = widest(code.map(({ text }) => text));
  return code.map(({ text, bytes }) => `${text.padEnd(width)}  ${paint('dim', `; ${bytes}`)}`);
}

export function inputLines(inputs: readonly Input[]): string[] {
  const width = widest(inputs.map(({ name }) => name));
  return inputs.map(({ name, value }) => `${name.padEnd(width)} = ${withMeaning(value)}`);
}

/** Side by side where they fit, and otherwise one above the other, so that the digits line up. */
export function pairLines(pairs: readonly Pair[], labels: readonly [string, string], paint: Paint): string[] {
  const nameWidth = widest(pairs.map(({ name }) => name));
  const fits = ({ left, right }: Pair): boolean => widest([withMeaning(left), withMeaning(right)]) <= WIDEST_SIDE;
  const narrow = pairs.filter(fits);
  const leftWidth = widest([labels[0], ...narrow.map(({ left }) => withMeaning(left))]);
  const row = (name: string, left: string, right: string): string =>
    `${name.padEnd(nameWidth)}  ${left.padEnd(leftWidth)}  ${right}`;
  const stacked = (name: string, label: string, value: Shown): string =>
    `${name.padEnd(nameWidth)}  ${paint('dim', label.padEnd(widest(labels)))}  ${withMeaning(value)}`;
  return [
    ...(narrow.length > 0 ? [paint('dim', row('', ...labels))] : []),
    ...narrow.map(({ name, left, right }) => row(name, withMeaning(left), paint('bold', withMeaning(right)))),
    ...pairs
      .filter((pair) => !fits(pair))
      .flatMap(({ name, left, right }) => [stacked(name, labels[0], left), stacked('', labels[1], right)]),
  ];
}

export const indented = (lines: readonly string[]): string[] => lines.map((line) => `  ${line}`);

/** A finding without its title. */
export function findingLines({ code, inputs, differences, notes, command }: FindingView, paint: Paint): string[] {
  return [
    ...codeLines(code, paint),
    ...indented(inputLines(inputs)),
    ...pairLines(differences, ['expected', 'actual'], paint),
    ...notes.map((note) => paint('dim', note)),
    paint('dim', `$ ${oneLine(command)}`),
  ];
}

/** The scorecard shows what is missing, so many such findings get one line. */
function knownLines({ findings, scorecard }: Summary, title: (finding: Finding) => string): string[] {
  const known = findings.filter((finding) => finding.known);
  const absences = known.filter(({ cause, note }) => isAbsence(cause) && !note);
  const folded = scorecard && absences.length > MOST_KNOWN_ABSENCES ? absences : [];
  const lines = known
    .filter((finding) => !folded.includes(finding))
    .map((finding) => `${title(finding)}${finding.note ? ` ${oneLine(finding.note)}` : ''}`);
  return folded.length > 0 ? [...lines, `Instructions of ${folded.length} extensions are missing`] : lines;
}

export function summaryText(summary: Summary, paint: Paint, footnote: string): string {
  const fresh = summary.findings.filter(({ known }) => !known);
  const title = ({ id, title: text, count, undiagnosed, known }: Finding): string => {
    const facts = [oneLine(id), plural(count, 'case'), ...(undiagnosed && !known ? ['not diagnosed'] : [])];
    return `${paint('bold', oneLine(text))} ${paint('dim', `[${facts.join(', ')}]`)}`;
  };
  // A title says all about what is missing, and a young emulator has so much of that as to bury its bugs.
  const [bugs, absences] = [false, true].map((wanted) => fresh.filter(({ cause }) => isAbsence(cause) === wanted));
  const ordered = [...bugs, ...absences];
  const inFull = fresh.length > MOST_SHOWN ? Math.min(bugs.length, MOST_SHOWN) : fresh.length;
  const shown = ordered
    .slice(0, inFull)
    .flatMap((finding, index) => [
      `${index + 1}. ${title(finding)}`,
      ...indented(findingLines(viewOf(finding, summary), paint)),
      '',
    ]);
  const listed = [
    ...ordered
      .slice(inFull)
      .flatMap((finding, index) => [
        `${index + inFull + 1}. ${title(finding)}`,
        ...indented(finding.members?.map((member) => `- ${title(member)}`) ?? []),
      ]),
    ...knownLines(summary, title).map((line) => `${paint('yellow', 'known')} ${line}`),
    ...entriesToList(summary).map(
      (entry) =>
        `${paint('yellow', STATUS_WORDS[entry.status])} ${oneLine(entry.title)} ${paint('dim', `[${oneLine(entry.id)}]`)}`,
    ),
    ...summary.fixed.map(({ id, title: text }) => {
      const lingers = summary.findings.some((finding) => finding.id === id && !finding.change);
      return `${paint('green', lingers ? 'fixed in part' : 'fixed')} ${oneLine(text)} ${paint('dim', `[${oneLine(id)}]`)}`;
    }),
  ];
  const scorecard = scorecardLines(summary.scorecard);
  const verdict = paint(fresh.length > 0 || summary.unchecked || summary.errors ? 'red' : 'green', conclusion(summary));
  return [
    ...shown,
    ...(listed.length > 0 ? [...listed, ''] : []),
    ...(scorecard.length > 0 ? [...scorecard, ''] : []),
    heading(summary),
    totals(summary),
    ...indented(caveats(summary)),
    ...suggestions(summary),
    `${verdict} ${oneLine(footnote)}`.trimEnd(),
    '',
  ].join('\n');
}

/** What `run` shows: the case as it was understood, and what changed. */
export function runText(
  setup: Setup,
  name: string | undefined,
  outcome: Outcome,
  ignored: readonly string[],
  paint: Paint,
): string {
  const result =
    outcome.kind === 'ran'
      ? pairLines(changesOf(setup, outcome), ['before', 'after'], paint)
      : [oneLine(`${outcome.kind}: ${outcome.reason}`)];
  return [
    ...(name === undefined ? [] : [paint('bold', oneLine(name))]),
    ...caseLines(setup, paint),
    ...result,
    ...(ignored.length > 0 ? [paint('dim', `Undefined or approximate here: ${ignored.join(', ')}`)] : []),
    '',
  ].join('\n');
}

export const caseLines = (setup: Setup, paint: Paint): string[] => [
  ...codeLines(disassemble(setup), paint),
  ...indented(inputLines(inputsOf(setup))),
];

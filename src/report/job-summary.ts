import type { Finding, Summary } from '../findings/summary.js';
import { fenced, markdown, safeLink } from './markup.js';
import { caveats, conclusion, entriesToList, heading, STATUS_WORDS, totals } from './outline.js';
import { findingLines, NO_COLOUR } from './terminal.js';
import { viewOf } from './views.js';
import { count } from './wording.js';

/** A CI job summary may have a megabyte. */
const MOST_DETAILED = 50;
const MOST_LISTED = 500;

const bullets = (lines: readonly string[]): string => lines.map((line) => `- ${markdown(line)}`).join('\n');

function row({ title, id, count: cases, note = '', link = '' }: Finding): string {
  const shownLink = safeLink(link) ? `<${link}>` : markdown(link);
  return `| ${markdown(title)} | ${markdown(id)} | ${count(cases)} | ${markdown(note)} ${shownLink} |`;
}

function table(findings: readonly Finding[]): string {
  const more = findings.length > MOST_LISTED ? [`| and ${findings.length - MOST_LISTED} more | | | |`] : [];
  return [
    '| Finding | Id | Cases | Note |',
    '| --- | --- | ---: | --- |',
    ...findings.slice(0, MOST_LISTED).map(row),
    ...more,
  ].join('\n');
}

function details(finding: Finding, summary: Summary): string {
  return `### ${markdown(finding.title)}\n\n${fenced(findingLines(viewOf(finding, summary), NO_COLOUR))}`;
}

/** The whole run in Markdown, for a CI job summary. */
export function jobSummary(summary: Summary): string {
  const fresh = summary.findings.filter(({ known }) => !known);
  const known = summary.findings.filter((finding) => finding.known);
  const fixed = summary.fixed.map(({ title, id }) => `${title} (${id})`);
  const others = entriesToList(summary).map(({ title, id, status }) => `${STATUS_WORDS[status]}: ${title} (${id})`);
  const blocks = [
    `# x86diff: ${markdown(conclusion(summary))}`,
    `${markdown(heading(summary))}. ${totals(summary)}.`,
    bullets(caveats(summary)),
    ...(fresh.length > 0 ? ['## New', table(fresh)] : []),
    ...fresh.slice(0, MOST_DETAILED).map((finding) => details(finding, summary)),
    ...(fixed.length > 0 ? ['## Fixed', bullets(fixed)] : []),
    ...(known.length > 0 ? ['## Known', table(known)] : []),
    ...(others.length > 0 ? ['## Also in the baseline', bullets(others.slice(0, MOST_LISTED))] : []),
  ];
  return `${blocks.filter(Boolean).join('\n\n')}\n`;
}

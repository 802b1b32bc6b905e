// Users' text, made safe for each markup language.
import { oneLine, printable } from './wording.js';

/** For XML and HTML, in text and in attributes. */
export const xml = (text: string): string =>
  printable(text).replace(/[<>&"']/g, (character) => `&#${character.charCodeAt(0)};`);

export function attributes(values: Readonly<Record<string, string | number>>): string {
  return Object.entries(values)
    .map(([name, value]) => `${name}="${xml(String(value))}"`)
    .join(' ');
}

/** With no tags, links, emphasis, mentions or table cells. */
export function markdown(text: string): string {
  const entities: Record<string, string> = { '<': '&lt;', '>': '&gt;', '&': '&amp;', '@': '&#64;' };
  return oneLine(text)
    .replace(/[<>&@]/g, (character) => entities[character])
    .replace(/[\\`*_[\]|~$]/g, '\\$&');
}

export function fenced(lines: readonly string[], language = 'text'): string {
  const text = printable(lines.join('\n'));
  const fence = '`'.repeat(Math.max(2, ...(text.match(/`+/g) ?? []).map((run) => run.length)) + 1);
  return `${fence}${language}\n${text}\n${fence}`;
}

/** Undefined unless it is a plain web address. */
export function safeLink(link: string | undefined): string | undefined {
  return link !== undefined && /^https?:\/\/[^\s<>"'`|]+$/.test(link) ? link : undefined;
}

// A finding's inputs, and its expected values beside the actual ones.
import { xml } from '../markup.js';
import type { Shown } from '../values.js';
import type { Input, Pair } from '../views.js';

const bitsOf = (digit: string): string =>
  /[0-9a-f]/.test(digit) ? Number.parseInt(digit, 16).toString(2).padStart(4, '0') : digit;

/** Marks each lane that differs from the other side's, and within it each digit, whose tooltip has its bits. */
function marked(own: string, other: string): string {
  const isNumber = /^0x[0-9a-f_]+$/.test(own) && /^0x[0-9a-f_]+$/.test(other);
  const isBytes = /^[0-9a-f ]+$/.test(own) && own.length === other.length;
  if (!isNumber && !isBytes) return own === other ? xml(own) : `<mark>${xml(own)}</mark>`;
  const width = Math.max(own.length, other.length) - 2;
  const [mine, theirs] = [own, other].map((text) =>
    (isNumber ? text.slice(2).padStart(width, '0') : text).split(/[_ ]/),
  );
  const lanes = mine.map((lane, index) => {
    const rival = theirs[index] ?? '';
    const digits = [...lane].map((digit, at) =>
      digit === rival[at] ? digit : `<mark title="${bitsOf(digit)}, not ${bitsOf(rival[at] ?? '')}">${digit}</mark>`,
    );
    return `<span class="lane${lane === rival ? '' : ' wrong'}">${digits.join('')}</span>`;
  });
  return (isNumber ? '0x' : '') + lanes.join(isNumber ? '_' : ' ');
}

const meaningOf = ({ meaning }: Shown): string => (meaning ? `<small>${xml(meaning)}</small>` : '');

function differenceRow({ name, left, right }: Pair): string {
  const cell = (own: Shown, other: Shown, kind: string): string =>
    `<td class="${kind}"><code>${marked(own.text, other.text)}</code>${meaningOf(own)}</td>`;
  return `<tr><th scope="row">${xml(name)}</th>${cell(left, right, 'expected')}${cell(right, left, 'actual')}</tr>`;
}

function inputRow({ name, value }: Input): string {
  const cell = `<td colspan="2"><code>${xml(value.text)}</code>${meaningOf(value)}</td>`;
  return `<tr><th scope="row">${xml(name)}</th>${cell}</tr>`;
}

export function inputTable(inputs: readonly Input[]): string {
  const head = '<tr><td></td><th scope="col" colspan="2">input</th></tr>';
  return inputs.length > 0 ? `<table>${head}${inputs.map(inputRow).join('')}</table>` : '';
}

export function differenceTable(differences: readonly Pair[]): string {
  const head = '<tr><td></td><th scope="col">expected</th><th scope="col">actual</th></tr>';
  return `<table>${head}${differences.map(differenceRow).join('')}</table>`;
}

import { parseCase, parseResult } from '../case/parse.js';
import { MODE_NAMES } from '../machine/modes.js';
import { InputError, quote, within } from '../support/errors.js';
import { type Fields, isObject, lineAt, parseJson } from '../support/json.js';
import {
  isAmount,
  isBoolean,
  isCount,
  isText,
  listOf,
  oneOf,
  optional,
  orNull,
  recordOf,
  type Shape,
  shaped,
} from '../support/json-checks.js';
import { wholeTextOf } from '../support/text.js';
import { SUMMARY_VERSION, type Summary } from './summary.js';

export const SUMMARY_FILE = 'summary.json';
const LARGEST_FILE = 256 * 2 ** 20;

const isTexts = listOf(isText);
const isExecutor = shaped({ name: isText, version: optional(isText), cpu: optional(isText) });
const ANNOTATIONS: Shape = { note: optional(isText), link: optional(isText) };

const SUMMARY: Shape = {
  cases: isCount,
  agreed: isCount,
  differed: isCount,
  skipped: isCount,
  faulted: isCount,
  x86diff: isText,
  command: isText,
  seed: orNull(isCount),
  seconds: isAmount,
  complete: isBoolean,
  target: isExecutor,
  reference: isExecutor,
  skipReasons: recordOf(isCount),
  opcodes: recordOf(listOf(isCount, 3)),
  notCompared: isTexts,
  fixed: listOf(shaped({ id: isText, title: isText, ...ANNOTATIONS })),
  selection: optional(
    shaped({ mode: oneOf(MODE_NAMES), only: isTexts, skip: isTexts, length: isCount, leftOut: recordOf(isTexts) }),
  ),
  limits: optional(shaped({ cases: orNull(isCount), seconds: orNull(isAmount) })),
  shard: optional(shaped({ index: isCount, count: isCount })),
  done: optional(listOf(listOf(isCount, 2))),
  errors: optional(isTexts),
  unchecked: optional(isTexts),
};

const FINDING: Shape = {
  // An id becomes a file name.
  id: (id) => /^[a-z0-9-]+$/.test(String(id)),
  title: isText,
  mnemonics: isTexts,
  fields: isTexts,
  ignored: isTexts,
  count: isCount,
  firstCase: isCount,
  known: isBoolean,
  severity: isText,
  cause: shaped({ when: isObject }),
  case: shaped({ expect: isObject }),
  actual: isObject,
  ...ANNOTATIONS,
};

function requireShape(json: Fields, shape: Shape): void {
  for (const [key, check] of Object.entries(shape)) {
    if (check(json[key])) continue;
    throw new InputError(json[key] === undefined ? `it lacks "${key}"` : `"${key}" cannot be ${quote(json[key])}`);
  }
}

function checkFinding(finding: unknown, shape: Shape): void {
  if (!isObject(finding) || typeof finding.id !== 'string') throw new InputError('it needs an "id"');
  requireShape(finding, shape);
  if (finding.case === undefined) return;
  const { setup } = within('case', () => parseCase(finding.case));
  if (finding.actual !== undefined) within('actual', () => parseResult(setup, finding.actual));
}

/** The file, with the line on which the finding's id stands, if it has one. */
function placeOf(finding: unknown, path: string, text: string): string {
  const position = isObject(finding) && isText(finding.id) ? text.indexOf(JSON.stringify(finding.id)) : -1;
  return position < 0 ? path : `${path}:${lineAt(text, position)}`;
}

type FindingsFile = Fields & { readonly findings: readonly Fields[] };

/** Reads a summary or a baseline, which both have a version and a list of findings with ids. */
export async function readFindingsFile(path: string, findingShape: Shape = {}): Promise<FindingsFile> {
  const text = await wholeTextOf(path, LARGEST_FILE);
  const json = parseJson(text, path);
  if (isObject(json) && Number(json.v) > SUMMARY_VERSION) {
    throw new InputError(
      `${path}: format version ${json.v} is newer than this x86diff reads (${SUMMARY_VERSION}); upgrade it`,
    );
  }
  if (!isObject(json) || !Array.isArray(json.findings))
    throw new InputError(`${path}: expected a summary or a baseline, with a list of "findings"`);
  for (const [index, finding] of json.findings.entries()) {
    try {
      checkFinding(finding, findingShape);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      throw new InputError(`${placeOf(finding, path, text)}: findings[${index}]: ${error.message}`);
    }
  }
  return json as FindingsFile;
}

export async function readSummary(path: string): Promise<Summary> {
  const json = await readFindingsFile(path, FINDING);
  within(`${path}: this is not a whole summary`, () => requireShape(json, SUMMARY));
  return json as unknown as Summary;
}

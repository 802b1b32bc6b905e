import { InputError, within } from '../case/errors.js';
import { isObject, parseJson } from '../case/json.js';
import { parseCase, parseResult } from '../case/parse.js';
import { wholeTextOf } from '../case/text.js';
import { SUMMARY_VERSION, type Summary } from './summary.js';

export const SUMMARY_FILE = 'summary.json';
const LARGEST_FILE = 256 * 2 ** 20;

/** Reads a summary or a baseline, which both have a version and a list of findings with ids. */
export async function readFindingsFile(
  path: string,
): Promise<Record<string, unknown> & { findings: Record<string, unknown>[] }> {
  const json = parseJson(await wholeTextOf(path, LARGEST_FILE), path);
  if (isObject(json) && Number(json.v) > SUMMARY_VERSION) {
    throw new InputError(
      `${path}: format version ${json.v} is newer than this x86diff reads (${SUMMARY_VERSION}); upgrade it`,
    );
  }
  if (!isObject(json) || !Array.isArray(json.findings))
    throw new InputError(`${path}: expected a summary or a baseline, with a list of "findings"`);
  json.findings.forEach((finding: unknown, index) => {
    within(`${path}: findings[${index}]`, () => {
      if (!isObject(finding) || typeof finding.id !== 'string') throw new InputError('it needs an "id"');
      const setup = finding.case === undefined ? undefined : within('case', () => parseCase(finding.case)).setup;
      if (setup && finding.actual !== undefined) within('actual', () => parseResult(setup, finding.actual));
    });
  });
  return json as Record<string, unknown> & { findings: Record<string, unknown>[] };
}

export async function readSummary(path: string): Promise<Summary> {
  const json = await readFindingsFile(path);
  const count = (key: string): boolean => Number.isSafeInteger(json[key]) && (json[key] as number) >= 0;
  const lacking = [
    ...['cases', 'agreed', 'differed', 'skipped', 'faulted'].filter((key) => !count(key)),
    ...['target', 'reference', 'skipReasons', 'opcodes'].filter((key) => !isObject(json[key])),
    ...['notCompared', 'fixed'].filter((key) => !Array.isArray(json[key])),
  ];
  if (lacking.length > 0) throw new InputError(`${path}: this is not a whole summary: it lacks "${lacking[0]}"`);
  for (const [index, finding] of json.findings.entries()) {
    // An id becomes a file name.
    const whole =
      /^[a-z0-9-]+$/.test(String(finding.id)) &&
      isObject(finding.case) &&
      isObject(finding.case.expect) &&
      isObject(finding.actual);
    const lists = ['mnemonics', 'fields', 'ignored'].every((key) => Array.isArray(finding[key]));
    if (!whole || !lists || typeof finding.title !== 'string')
      throw new InputError(`${path}: findings[${index}] is not a whole finding`);
  }
  return json as unknown as Summary;
}

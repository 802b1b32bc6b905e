import { existsSync, readdirSync, readFileSync, rmdirSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { type Finding, membersOf, type Summary } from '../findings/summary.js';
import { SUMMARY_FILE } from '../findings/summary-file.js';
import { causeOf, InputError } from '../support/errors.js';
import { checkWritable, isPartial } from '../support/files.js';
import { lockFolder } from '../support/folder-lock.js';
import { displayName } from '../support/text.js';
import { bugReport } from './bug-report.js';
import { htmlReport } from './html/page.js';
import { jobSummary } from './job-summary.js';
import { junit } from './junit.js';
import { OwnedFiles } from './owned-files.js';
import { reproducersOf } from './reproducers/index.js';
import { ProgramReproducers } from './reproducers/programs.js';
import { viewOf } from './views.js';

const SAVE_EVERY_MS = 2000;
const IN_THE_WAY = 'is not as x86diff wrote it';
const FINDINGS = 'findings';
const FINDING_FILES = [
  'report.md',
  'case.jsonl',
  'short.c',
  'repro.c',
  'repro.elf',
  'repro.exe',
  'unicorn.c',
  'fex.asm',
];
const OVERVIEWS: Readonly<Record<string, (summary: Summary) => string>> = {
  'summary.md': jobSummary,
  'junit.xml': junit,
  'report.html': htmlReport,
};

const TOP_FILES = [SUMMARY_FILE, ...Object.keys(OVERVIEWS)];

const filesOfFinding = (id: string): string[] => FINDING_FILES.map((name) => `${FINDINGS}/${id}/${name}`);

/** What the run whose summary lies in the folder wrote there. */
function listedBySummary(folder: string): string[] {
  try {
    const { x86diff, findings } = JSON.parse(readFileSync(join(folder, SUMMARY_FILE), 'utf8')) as Summary;
    const ids = findings.map(({ id }) => id).filter((id) => /^[a-z0-9-]+$/.test(id));
    const isOurs = (name: string): boolean =>
      existsSync(join(folder, name)) && readFileSync(join(folder, name)).includes('x86diff');
    return typeof x86diff === 'string' ? [...TOP_FILES.filter(isOurs), ...ids.flatMap(filesOfFinding)] : [];
  } catch {
    return [];
  }
}

/** Removes the files that a killed run was writing, and returns how many others there are. */
function removePartials(folder: string): number {
  try {
    const names = readdirSync(folder);
    for (const name of names.filter(isPartial)) rmSync(join(folder, name), { force: true });
    return names.filter((name) => !isPartial(name)).length;
  } catch (error) {
    throw new InputError(`cannot clear ${folder}: ${causeOf(error)}`);
  }
}

/** The `--out` folder. Every file in it is whole at every moment, and `summary.json` is written after those it lists. */
export class OutFolder {
  private readonly files: OwnedFiles;
  private readonly written = new Map<string, string>();
  /** The user's files that stood where a report would have gone. */
  private readonly spared = new Set<string>();
  private readonly programs = new ProgramReproducers();
  private savedAt = 0;

  /** Fails at once if the folder cannot be written, is in use, or would lose a user's file or one of `inputs`. */
  constructor(
    private readonly path: string,
    inputs: readonly string[],
    private readonly withFex = false,
  ) {
    for (const name of TOP_FILES) checkWritable(join(path, name));
    if (existsSync(join(path, FINDINGS))) checkWritable(join(path, FINDINGS, 'report.md'));
    lockFolder(path);
    this.files = new OwnedFiles(path, () => listedBySummary(path));
    const input = this.files.findAmong(inputs);
    if (input)
      throw new InputError(
        `--out ${path} would replace ${displayName(input)}, which this run reads; name another folder`,
      );
    const foreign = TOP_FILES.find((name) => this.files.isForeign(name));
    if (foreign) throw new InputError(`${join(path, foreign)} ${IN_THE_WAY}; move it, or name another folder`);
  }

  /** Cheap to call often: it writes when there is a new finding, and otherwise every few seconds. */
  checkpoint(summary: Summary): void {
    const hasNew = summary.findings.some(({ id }) => !this.written.has(id));
    if (hasNew || Date.now() - this.savedAt > SAVE_EVERY_MS) this.save(summary);
  }

  /** Returns what the user should be told. */
  async finish(summary: Summary): Promise<string[]> {
    await this.programs.prepare(summary);
    this.written.clear();
    this.save(summary);
    this.removeStale();
    for (const [name, render] of Object.entries(OVERVIEWS)) this.write(name, render(summary));
    this.files.compact();
    return [...this.spared].map((name) => `${join(this.path, name)} ${IN_THE_WAY}, so it was left as it is`);
  }

  private write(name: string, contents: string | Uint8Array, durable = false): void {
    if (!this.files.write(name, contents, durable)) this.spared.add(name);
  }

  private save(summary: Summary): void {
    for (const finding of summary.findings) this.saveFinding(finding, summary);
    // The other files can be made again from this one, so only it must survive a loss of power.
    this.write(SUMMARY_FILE, `${JSON.stringify(summary)}\n`, true);
    if (this.savedAt === 0) this.removeStale();
    this.savedAt = Date.now();
  }

  private saveFinding(finding: Finding, summary: Summary): void {
    const version = JSON.stringify(membersOf(finding).map((member) => member.case));
    if (this.written.get(finding.id) === version) return;
    const view = viewOf(finding, summary);
    const reproducers = reproducersOf(view, summary, this.programs, this.withFex);
    const usages = reproducers.map(({ usage }) => usage);
    const reports = [...reproducers, { file: 'report.md', contents: bugReport(view, summary, usages) }];
    const files = new Map(reports.map(({ file, contents }) => [`${FINDINGS}/${finding.id}/${file}`, contents]));
    for (const [name, contents] of files) this.write(name, contents);
    for (const name of filesOfFinding(finding.id)) if (!files.has(name)) this.files.remove(name);
    removePartials(join(this.path, FINDINGS, finding.id));
    this.written.set(finding.id, version);
  }

  /** Removes what an earlier run wrote here, and nothing that the user has added or changed. */
  private removeStale(): void {
    const current = new Set([SUMMARY_FILE, ...[...this.written.keys()].flatMap(filesOfFinding)]);
    const stale = this.files.names.filter((name) => !current.has(name));
    for (const name of stale) this.files.remove(name);
    for (const folder of new Set([this.path, ...stale.map((name) => dirname(join(this.path, name)))])) {
      if (existsSync(folder) && removePartials(folder) === 0) rmdirSync(folder);
    }
  }
}

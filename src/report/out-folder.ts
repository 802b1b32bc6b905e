import { existsSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Finding, Summary } from '../findings/summary.js';
import { SUMMARY_FILE } from '../findings/summary-file.js';
import { causeOf, InputError } from '../support/errors.js';
import { checkWritable, isPartial, writeAtomically } from '../support/files.js';
import { bugReport } from './bug-report.js';
import { htmlReport } from './html/page.js';
import { jobSummary } from './job-summary.js';
import { junit } from './junit.js';
import { reproducersOf } from './reproducers/index.js';
import { viewOf } from './views.js';

const SAVE_EVERY_MS = 2000;
const FINDINGS = 'findings';
const FINDING_FILES = ['report.md', 'case.jsonl', 'repro.c', 'unicorn.c', 'fex.asm'];
const OVERVIEWS: Readonly<Record<string, (summary: Summary) => string>> = {
  'summary.md': jobSummary,
  'junit.xml': junit,
  'report.html': htmlReport,
};

/** Also removes any file that a killed run was writing. */
function removeFrom(folder: string, names: readonly string[]): void {
  try {
    for (const name of readdirSync(folder)) {
      if (names.includes(name) || isPartial(name)) rmSync(join(folder, name), { force: true });
    }
  } catch (error) {
    throw new InputError(`cannot clear ${folder}: ${causeOf(error)}`);
  }
}

/** The `--out` folder. Every file in it is whole at every moment, and `summary.json` is written after those it lists. */
export class OutFolder {
  private readonly written = new Map<string, string>();
  private savedAt = 0;

  /** Fails at once if the folder cannot be written. */
  constructor(
    private readonly path: string,
    private readonly withFex = false,
  ) {
    for (const name of [SUMMARY_FILE, ...Object.keys(OVERVIEWS)]) checkWritable(join(path, name));
    if (existsSync(join(path, FINDINGS))) checkWritable(join(path, FINDINGS, 'report.md'));
  }

  /** Cheap to call often: it writes when there is a new finding, and otherwise every few seconds. */
  checkpoint(summary: Summary): void {
    const hasNew = summary.findings.some(({ id }) => !this.written.has(id));
    if (hasNew || Date.now() - this.savedAt > SAVE_EVERY_MS) this.save(summary);
  }

  finish(summary: Summary): void {
    this.written.clear();
    this.save(summary);
    this.removeStale();
    for (const [name, render] of Object.entries(OVERVIEWS)) writeAtomically(join(this.path, name), render(summary));
  }

  private save(summary: Summary): void {
    for (const finding of summary.findings) this.saveFinding(finding, summary);
    // The other files can be made again from this one, so only it must survive a loss of power.
    writeAtomically(join(this.path, SUMMARY_FILE), `${JSON.stringify(summary)}\n`, true);
    if (this.savedAt === 0) this.removeStale();
    this.savedAt = Date.now();
  }

  private saveFinding(finding: Finding, summary: Summary): void {
    const version = JSON.stringify(finding.case);
    if (this.written.get(finding.id) === version) return;
    const folder = join(this.path, FINDINGS, finding.id);
    const view = viewOf(finding, summary);
    const reproducers = reproducersOf(view, summary, this.withFex);
    const usages = reproducers.map(({ usage }) => usage);
    const files = [...reproducers, { file: 'report.md', text: bugReport(view, summary, usages) }];
    for (const { file, text } of files) writeAtomically(join(folder, file), text);
    const unwritten = FINDING_FILES.filter((name) => !files.some(({ file }) => file === name));
    removeFrom(folder, unwritten);
    this.written.set(finding.id, version);
  }

  /** Removes what an earlier run wrote here, and nothing that the user has added. */
  private removeStale(): void {
    removeFrom(this.path, Object.keys(OVERVIEWS));
    const root = join(this.path, FINDINGS);
    for (const id of existsSync(root) ? readdirSync(root) : []) {
      const folder = join(root, id);
      if (this.written.has(id) || !existsSync(join(folder, 'case.jsonl'))) continue;
      removeFrom(folder, FINDING_FILES);
      if (readdirSync(folder).length === 0) rmSync(folder, { recursive: true });
    }
  }
}

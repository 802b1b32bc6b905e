import { existsSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Finding, Summary } from '../campaign/summary.js';
import { SUMMARY_FILE } from '../campaign/summary-file.js';
import { checkWritable, writeAtomically } from '../case/files.js';
import { bugReport } from './bug-report.js';
import { htmlReport } from './html/page.js';
import { jobSummary } from './job-summary.js';
import { junit } from './junit.js';
import { reproducersOf } from './reproducers/index.js';
import { viewOf } from './views.js';

const SAVE_EVERY_MS = 2000;
const FINDING_FILES = ['report.md', 'case.jsonl', 'repro.c', 'unicorn.c', 'fex.asm'];
const OVERVIEWS: Readonly<Record<string, (summary: Summary) => string>> = {
  'summary.md': jobSummary,
  'junit.xml': junit,
  'report.html': htmlReport,
};

/** The `--out` folder. Every file in it is whole at every moment, and `summary.json` is written after those it lists. */
export class OutFolder {
  private readonly written = new Map<string, string>();
  private savedAt = 0;

  /** Fails at once if the folder cannot be written. */
  constructor(
    private readonly path: string,
    private readonly withFex = false,
  ) {
    checkWritable(join(path, SUMMARY_FILE));
  }

  /** Cheap to call often: it writes when there is a new finding, and otherwise every few seconds. */
  checkpoint(summary: Summary): void {
    const hasNew = summary.findings.some(({ id }) => !this.written.has(id));
    if (hasNew || Date.now() - this.savedAt > SAVE_EVERY_MS) this.save(summary, false);
  }

  finish(summary: Summary): void {
    this.written.clear();
    this.save(summary, true);
    for (const [name, render] of Object.entries(OVERVIEWS)) writeAtomically(join(this.path, name), render(summary));
  }

  private save(summary: Summary, durable: boolean): void {
    for (const finding of summary.findings) this.saveFinding(finding, summary);
    writeAtomically(join(this.path, SUMMARY_FILE), `${JSON.stringify(summary)}\n`, durable);
    if (this.savedAt === 0 || durable) this.removeStale();
    this.savedAt = Date.now();
  }

  private saveFinding(finding: Finding, summary: Summary): void {
    const version = JSON.stringify(finding.case);
    if (this.written.get(finding.id) === version) return;
    const folder = join(this.path, 'findings', finding.id);
    const view = viewOf(finding, summary);
    const reproducers = reproducersOf(view, summary, this.withFex);
    const usages = reproducers.map(({ usage }) => usage);
    const files = [...reproducers, { file: 'report.md', text: bugReport(view, summary, usages) }];
    for (const { file, text } of files) writeAtomically(join(folder, file), text);
    for (const name of FINDING_FILES) {
      if (!files.some(({ file }) => file === name)) rmSync(join(folder, name), { force: true });
    }
    this.written.set(finding.id, version);
  }

  /** Removes what an earlier run wrote here, and nothing that the user has added. */
  private removeStale(): void {
    for (const name of Object.keys(OVERVIEWS)) rmSync(join(this.path, name), { force: true });
    const root = join(this.path, 'findings');
    for (const id of existsSync(root) ? readdirSync(root) : []) {
      if (this.written.has(id) || !existsSync(join(root, id, 'case.jsonl'))) continue;
      for (const name of FINDING_FILES) rmSync(join(root, id, name), { force: true });
      if (readdirSync(join(root, id)).length === 0) rmSync(join(root, id), { recursive: true });
    }
  }
}

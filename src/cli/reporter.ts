import { Baseline } from '../campaign/baseline.js';
import { ranked, type Summary } from '../campaign/summary.js';
import { addToCorpus } from '../campaign/user-corpus.js';
import { InputError } from '../case/errors.js';
import { checkWritable } from '../case/files.js';
import { openEngine } from '../oracle/executors.js';
import { OutFolder } from '../report/out-folder.js';
import { paintFor, summaryText } from '../report/terminal.js';
import { plural } from '../report/wording.js';
import type { Options } from './options.js';
import { Exit, print, say } from './output.js';

/** What every command that ends in a summary does with it: baseline, reports, output and exit status. */
export class Reporter {
  private constructor(
    private readonly options: Options,
    private readonly baseline: Baseline | undefined,
    private readonly folder: OutFolder | undefined,
  ) {}

  /** Reads the baseline and tries the folders now, so that a mistake does not show only after a night's run. */
  static async open(options: Options): Promise<Reporter> {
    const { baseline, updateBaseline = false, out, fex, addToCorpus: corpus } = options;
    if (updateBaseline && !baseline) throw new InputError('--update-baseline needs --baseline FILE');
    if (fex && !out) throw new InputError('--fex needs --out DIR');
    const known = baseline === undefined ? undefined : await Baseline.read(baseline, updateBaseline);
    if (updateBaseline) checkWritable(baseline as string);
    if (corpus !== undefined) checkWritable(`${corpus}/case.jsonl`);
    return new Reporter(options, known, out === undefined ? undefined : new OutFolder(out, fex));
  }

  async fixedEntries(): Promise<Summary['fixed']> {
    return (await this.baseline?.fixedEntries((mode) => openEngine(this.options.target, mode, this.options))) ?? [];
  }

  private settle(summary: Summary): void {
    summary.findings = ranked(summary.findings);
    this.baseline?.mark(summary);
  }

  checkpoint(summary: Summary): void {
    if (!this.folder) return;
    this.settle(summary);
    this.folder.checkpoint(summary);
  }

  /** Prints first, so that a disk that has filled up does not take the findings with it. */
  async finish(summary: Summary, text?: (summary: Summary) => string): Promise<number> {
    const { json, out, updateBaseline, baseline, addToCorpus: corpus } = this.options;
    this.settle(summary);
    await print(
      json ? `${JSON.stringify(summary)}\n` : (text?.(summary) ?? summaryText(summary, paintFor(process.stdout), out)),
    );
    this.folder?.finish(summary);
    if (corpus !== undefined) say(`added ${plural(await addToCorpus(corpus, summary.findings), 'case')} to ${corpus}`);
    const changes = updateBaseline ? this.baseline?.update(summary) : undefined;
    if (changes) say(`updated ${baseline}: ${changes.added} added, ${changes.removed} removed`);
    if (summary.errors) return Exit.badInput;
    if (summary.cases === summary.skipped) return Exit.cannotRun;
    return !changes && summary.findings.some(({ known }) => !known) ? Exit.differs : Exit.ok;
  }
}

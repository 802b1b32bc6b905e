import { existsSync } from 'node:fs';
import { withPlaces } from '../campaign/places.js';
import { Baseline, stampedProbesOf, uncheckedEntry } from '../findings/baseline.js';
import { withRelatedJoined } from '../findings/joining/related.js';
import { FORCE, type Origin } from '../findings/origin.js';
import { presented } from '../findings/presentation.js';
import type { ProbeSet } from '../findings/probes.js';
import { standingsOf } from '../findings/scorecard.js';
import { shortfallOf } from '../findings/shortfall.js';
import { addUnchecked, type CheckedEntry, type Finding, type Summary } from '../findings/summary.js';
import { addToCorpus, checkCorpus } from '../findings/user-corpus.js';
import { OutFolder } from '../report/out-folder.js';
import { showsOwnBug, writeOwnBug } from '../report/own-bug.js';
import { paintFor, summaryText } from '../report/terminal.js';
import { plural } from '../report/wording.js';
import { InputError } from '../support/errors.js';
import { checkWritable } from '../support/files.js';
import type { Options } from './options.js';
import { Exit, print, say } from './output.js';

const isNew = ({ known }: Finding): boolean => !known;
const asShown = (summary: Summary): Summary => ({ ...summary, findings: withRelatedJoined(summary) });

/** What every command that ends in a summary does with it: baseline, reports, output and exit status. */
export class Reporter {
  private constructor(
    private readonly options: Options,
    readonly baseline: Baseline | undefined,
    private readonly folder: OutFolder | undefined,
  ) {}

  /**
   * Reads the baseline and tries the folders now, so that a mistake does not show only after a night's run.
   * `inputs` are the files that the command reads.
   */
  static async open(options: Options, inputs: readonly string[] = []): Promise<Reporter> {
    const { baseline, updateBaseline = false, out, fex, addToCorpus: corpus } = options;
    if (updateBaseline && !baseline) throw new InputError('--update-baseline needs --baseline FILE');
    if (fex && !out) throw new InputError('--fex needs --out DIR');
    if (baseline !== undefined && !updateBaseline && !existsSync(baseline))
      throw new InputError(`cannot read ${baseline}: there is no such file; --update-baseline would write it`);
    const known = baseline === undefined ? undefined : await Baseline.read(baseline, updateBaseline);
    if (updateBaseline) checkWritable(baseline as string);
    if (corpus !== undefined) await checkCorpus(corpus);
    const read = baseline === undefined ? inputs : [...inputs, baseline];
    return new Reporter(options, known, out === undefined ? undefined : new OutFolder(out, read, fex));
  }

  /** Refuses a baseline that was made for another run. */
  requireOrigin(run: Origin): void {
    if (!this.options.forceBaseline) this.baseline?.requireOrigin(run);
  }

  get probes(): readonly ProbeSet[] {
    return this.baseline?.probes ?? [];
  }

  /** The baseline's entries, as `replay` finds their stored cases. Undefined if there are none. */
  async recheck(
    replay: (entries: readonly CheckedEntry[]) => Promise<CheckedEntry[]>,
  ): Promise<CheckedEntry[] | undefined> {
    const entries = this.baseline?.entries.map(uncheckedEntry) ?? [];
    return entries.length > 0 ? replay(entries) : undefined;
  }

  /** With a finding for each cause. What only an earlier build gets wrong is no finding, but a fix. */
  private settled(running: Summary): Summary {
    const all = withPlaces(presented(running), running);
    const mended = all.filter(({ change }) => change === 'fixed').map(({ id, title }) => ({ id, title }));
    const fixed = new Map([...running.fixed, ...mended].map((entry) => [entry.id, entry]));
    const summary = {
      ...running,
      findings: all.filter(({ change }) => change !== 'fixed'),
      fixed: [...fixed.values()],
    };
    this.baseline?.mark(summary);
    return { ...summary, probes: stampedProbesOf(summary) };
  }

  checkpoint(summary: Summary): void {
    this.folder?.checkpoint(asShown(this.settled(summary)));
  }

  /**
   * Saves before it prints, since a reader that has gone away ends the process. It prints even if saving fails,
   * so that a disk that has filled up does not take the findings with it.
   */
  async finish(running: Summary, text?: (summary: Summary) => string): Promise<number> {
    const settled = this.settled(running);
    Object.assign(settled, standingsOf(settled));
    addUnchecked(settled, shortfallOf(settled, this.options.minCompared));
    const summary = asShown(settled);
    const { messages, failure } = await this.save(settled);
    const status = failure ? Exit.badInput : this.statusOf(summary);
    process.exitCode = status;
    if (this.options.json) {
      await print(`${JSON.stringify(summary)}\n`);
      messages.push(...(summary.unchecked ?? []));
    } else
      await print(text?.(summary) ?? summaryText(summary, paintFor(process.stdout), this.footnote(summary, !failure)));
    for (const message of messages) say(message);
    if (failure) throw failure;
    return status;
  }

  private async save(summary: Summary): Promise<{ messages: string[]; failure?: unknown }> {
    const { baseline, updateBaseline, addToCorpus: corpus } = this.options;
    const messages: string[] = [];
    try {
      messages.push(...((await this.folder?.finish(asShown(summary))) ?? []));
      if (corpus) messages.push(`added ${plural(await addToCorpus(corpus, summary.findings), 'case')} to ${corpus}`);
      if (baseline && updateBaseline) {
        // It is read again, so that a note written during a long run is kept.
        const { added, removed, spared } = (await Baseline.read(baseline, true)).update(
          summary,
          !!this.options.forceBaseline,
        );
        messages.push(`updated ${baseline}: ${added} added, ${removed} removed`);
        if (spared > 0)
          messages.push(
            `${baseline} does not say which target it was made for, so the entries that now pass were kept; ${FORCE} drops them`,
          );
      }
      if (showsOwnBug(summary)) messages.push(writeOwnBug(summary, this.options.out ?? '.'));
      return { messages };
    } catch (failure) {
      return { messages, failure };
    }
  }

  private footnote({ findings }: Summary, isSaved: boolean): string {
    const { out } = this.options;
    if (out) return isSaved ? `Reports are in ${out}.` : '';
    return findings.some(isNew) ? 'Add --out DIR for bug reports and reproducers.' : '';
  }

  private statusOf({ errors, unchecked, findings }: Summary): number {
    if (errors) return Exit.badInput;
    if (unchecked) return Exit.cannotRun;
    return findings.some(isNew) && !this.options.updateBaseline ? Exit.differs : Exit.ok;
  }
}

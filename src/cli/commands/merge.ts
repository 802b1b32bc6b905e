import { basename, join } from 'node:path';
import { merge } from '../../findings/merge.js';
import { readSummary, SUMMARY_FILE } from '../../findings/summary-file.js';
import type { Options } from '../options.js';
import { Reporter } from '../reporter.js';

export default async function mergeCommand(options: Options, folders: string[]): Promise<number> {
  const runs = [];
  for (const folder of folders) {
    runs.push({
      folder,
      summary: await readSummary(basename(folder) === SUMMARY_FILE ? folder : join(folder, SUMMARY_FILE)),
    });
  }
  const summary = merge(runs);
  return (await Reporter.open(options)).finish(summary);
}

import { basename, join } from 'node:path';
import { merge } from '../../findings/merge.js';
import { originOf } from '../../findings/origin.js';
import { readSummary, SUMMARY_FILE } from '../../findings/summary-file.js';
import type { Options } from '../options.js';
import { Reporter } from '../reporter.js';

export default async function mergeCommand(options: Options, folders: string[]): Promise<number> {
  const files = folders.map((folder) => (basename(folder) === SUMMARY_FILE ? folder : join(folder, SUMMARY_FILE)));
  const runs = [];
  for (const [index, folder] of folders.entries()) runs.push({ folder, summary: await readSummary(files[index]) });
  const summary = merge(runs);
  const reporter = await Reporter.open(options, files);
  reporter.requireOrigin(originOf(summary));
  return reporter.finish(summary);
}

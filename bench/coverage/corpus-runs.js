import { replay } from '../../dist/campaign/replay.js';
import { CaseBatch } from '../../dist/case/case-batch.js';
import { filesAt, readCases } from '../../dist/case/case-files.js';
import { profileOf } from '../../dist/emulator/profile.js';
import { Model } from '../../dist/oracle/compare/model.js';
import { packagePath } from '../../dist/support/package.js';

const CORPUS = packagePath('corpus');

export const replayCorpus = () => replay([...filesAt(CORPUS)], { target: 'builtin' });

/** As either vendor, and with every answer to every choice. No recording from one processor vouches for these. */
export async function runCorpusEveryWay() {
  const model = new Model();
  for (const file of filesAt(CORPUS)) {
    for await (const { setup, cpu } of readCases(file)) {
      model.profile = profileOf(cpu);
      model.all(CaseBatch.of([setup]), 0, true);
    }
  }
}

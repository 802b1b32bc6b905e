import { openPair } from '../../campaign/open-pair.js';
import { recheck } from '../../campaign/recheck.js';
import { replay } from '../../campaign/replay.js';
import { filesAt } from '../../case/case-files.js';
import { parseMode } from '../../case/parse.js';
import { imitationIn } from '../../case/unmodelled.js';
import { modeOn } from '../../isa/processors.js';
import { selectForms } from '../../isa/selection.js';
import { RECORDING } from '../../oracle/engine.js';
import { parseExecutorName } from '../../oracle/executors/index.js';
import { Progress } from '../../report/progress.js';
import { plural } from '../../report/wording.js';
import { packagePath } from '../../support/package.js';
import { timeLimit } from '../../support/time-limit.js';
import type { Options } from '../options.js';
import { Exit, say } from '../output.js';
import { Reporter } from '../reporter.js';
import { stopAfter, stopOnSignals } from '../stopping.js';

export default async function replayCommand(options: Options, paths: string[]): Promise<number> {
  const { target, previous, timeout, only, skip } = options;
  const mode = options.mode === undefined ? undefined : modeOn(options.cpu, parseMode(options.mode));
  const forms = only.length + skip.length > 0 ? new Set(selectForms(mode, only, skip)) : undefined;
  for (const name of [target, previous ?? target]) parseExecutorName(name);
  const files = (paths.length > 0 ? paths : [packagePath('corpus')]).flatMap((path) => [...filesAt(path)]);
  const reporter = await Reporter.open(options, files);
  reporter.requireOrigin({ target, reference: RECORDING.name, modes: mode ? [mode.name] : [] });
  const progress = new Progress(process.stderr);
  const entries = await reporter.recheck((stored) =>
    recheck(stored, (ofCase) => openPair({ target, reference: 'builtin', timeout, ...imitationIn(options) }, ofCase)),
  );
  const started = Date.now();
  stopOnSignals();
  stopAfter(options.time);
  const onProgress = progress.update.bind(progress);
  const summary = await replay(files, {
    target,
    previous,
    timeout,
    mode,
    forms,
    onProgress,
    onStrangers(count) {
      progress.clear();
      if (!options.updateBaseline)
        say(
          `the baseline does not remember ${plural(count, 'file')} with these contents and options, so a regression there that looks like a known bug passes; --update-baseline renews that`,
        );
    },
    entries,
    remembered: reporter.baseline,
    ...imitationIn(options),
  });
  progress.clear();
  for (const error of summary.errors ?? []) say(error);
  if (summary.errors && summary.cases === 0 && !options.json && !options.out) return Exit.badInput;
  return reporter.finish({ ...summary, entries, seconds: (Date.now() - started) / 1000, complete: !timeLimit.reached });
}

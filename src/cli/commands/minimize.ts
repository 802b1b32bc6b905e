import { minimizeCase } from '../../campaign/minimize-case.js';
import { infoOf, newSummary, openPair, openPrevious } from '../../campaign/open-pair.js';
import { recheck } from '../../campaign/recheck.js';
import { filesAt } from '../../case/case-files.js';
import type { Setup } from '../../case/setup.js';
import { addTally, type Summary } from '../../findings/summary.js';
import { cpuFor } from '../../isa/processors.js';
import { bugReport } from '../../report/bug-report.js';
import { lenienciesOf } from '../../report/outline.js';
import { caseLines, indented, NO_COLOUR } from '../../report/terminal.js';
import { viewOf } from '../../report/views.js';
import { InputError } from '../../support/errors.js';
import { casesFrom } from '../input/cases.js';
import { modesFor } from '../modes.js';
import type { Options } from '../options.js';
import { say } from '../output.js';
import { Reporter } from '../reporter.js';
import { openSides } from '../sides.js';
import { stopAfter, stopOnSignals } from '../stopping.js';

async function theOneCase(args: readonly string[], options: Options): Promise<Setup> {
  const setups: Setup[] = [];
  for await (const { setup } of casesFrom(args, options.mode, modesFor(options)[0])) {
    if (setups.push(setup) > 1)
      throw new InputError(`${args[0]} has more than one case; minimize takes one, and replay takes many`);
  }
  if (setups.length === 0) throw new InputError(`${args[0]} has no case that can be run`);
  return setups[0];
}

function plainText(summary: Summary): string {
  const [reason] = Object.keys(summary.skipReasons);
  if (reason !== undefined) return `The case could not be compared: ${reason}.\n`;
  if (summary.agreed > 0) {
    const verdict = `The case does not differ: ${summary.target.name} agrees with ${summary.reference.name}.`;
    return [verdict, ...indented(lenienciesOf(summary)), ''].join('\n');
  }
  return summary.findings.map((finding) => bugReport(viewOf(finding, summary), summary)).join('\n');
}

export default async function minimizeCommand(given: Options, args: string[]): Promise<number> {
  stopAfter(given.time);
  const setup = await theOneCase(args, given);
  const reporter = await Reporter.open(
    given,
    args.flatMap((path) => [...filesAt(path)]),
  );
  reporter.requireOrigin({ target: given.target, reference: given.reference, modes: [setup.mode.name] });
  say(['minimizing', ...indented(caseLines(setup, NO_COLOUR))].join('\n'));
  const started = Date.now();
  const { pair, options } = await openSides({ ...given, cpu: cpuFor(setup.mode, given.cpu) }, [setup.mode]);
  const entries = await reporter.recheck((stored) => recheck(stored, (mode) => openPair(options, mode)));
  const summary = newSummary('minimize', pair.target.traits, pair.reference.traits, options);
  const previous = await openPrevious(options, setup.mode, pair);
  if (previous) summary.previous = infoOf(previous.target.traits);
  stopOnSignals();
  try {
    addTally(summary, await minimizeCase(pair, setup, previous));
  } finally {
    await Promise.all([pair.close(), previous?.close()]);
  }
  if (options.json && summary.agreed > 0) say('the case does not differ');
  // Without --out, standard output is the bug report.
  const text = options.out && summary.differed > 0 ? undefined : plainText;
  return reporter.finish({ ...summary, entries, seconds: (Date.now() - started) / 1000, complete: true }, text);
}

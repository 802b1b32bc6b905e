// `doctor --target`.
import { infoOf } from '../campaign/open-pair.js';
import { caseOf, resultOf } from '../case/canonical.js';
import { imitationIn } from '../case/unmodelled.js';
import { checkUp, type StepReport } from '../oracle/checkup/index.js';
import type { Traits } from '../oracle/engine.js';
import { assemblyOf } from '../report/disassemble.js';
import { describeExecutor } from '../report/outline.js';
import { caseLines, indented, type Paint, paintFor, pairLines } from '../report/terminal.js';
import { differencesBetween } from '../report/views.js';
import { oneLine, plural } from '../report/wording.js';
import { modesFor } from './modes.js';
import type { Options } from './options.js';
import { Exit, print } from './output.js';
import { openTarget } from './sides.js';

const MARKS = { ok: ['green', 'ok  '], failed: ['red', 'FAIL'], unchecked: ['yellow', '--  '] } as const;

function reasonOf({ remark = '', needed }: StepReport): string {
  return needed ? `it needs "${assemblyOf(needed)}": ${remark}` : remark;
}

function linesOf(step: StepReport, paint: Paint): string[] {
  const { name, status, remark = '', failure } = step;
  const [colour, mark] = MARKS[status];
  const title = `${paint(colour, mark)} ${name}`;
  if (!failure) return [status === 'ok' ? title : `${title}: not checked (${oneLine(reasonOf(step))})`];
  const { setup, expected, actual } = failure;
  const pairs = pairLines(differencesBetween(setup, expected, actual), ['expected', 'actual'], paint);
  return [title, ...indented(indented([...caseLines(setup, paint), ...pairs, remark]))];
}

function jsonOf({ failure, needed, ...rest }: StepReport): object {
  if (!failure) return { ...rest, case: needed && caseOf(needed) };
  const { setup, expected, actual } = failure;
  return { ...rest, case: caseOf(setup, { expect: resultOf(setup, expected) }), actual: resultOf(setup, actual) };
}

const notesOn = ({ adaptations = [], blindSpots }: Traits): string[] => [
  ...adaptations,
  ...blindSpots.filter((spot) => !spot.goesWithoutSaying).map(({ what }) => `it does not show ${what}`),
];

export async function checkTarget(options: Options): Promise<number> {
  const [engine, mode] = await openTarget(options, modesFor(options));
  const steps = await checkUp(engine, mode, imitationIn(options)).finally(() => engine.close());
  const failed = steps.filter(({ status }) => status === 'failed').length;
  const [target, notes, paint] = [infoOf(engine.traits), notesOn(engine.traits), paintFor(process.stdout)];
  const lines = [
    `${oneLine(describeExecutor(target))}, ${mode.name}`,
    ...steps.flatMap((step) => linesOf(step, paint)),
    ...notes.map((note) => `note ${note}`),
    failed > 0
      ? `${plural(failed, 'step')} failed. Emulators rarely get these instructions wrong, so look at the adapter first.`
      : "No step failed. In what was checked, a finding of fuzz is the emulator's and not the adapter's.",
  ];
  const json = { target, mode: mode.name, steps: steps.map(jsonOf), notes };
  await print(`${options.json ? JSON.stringify(json) : lines.join('\n')}\n`);
  return failed > 0 ? Exit.differs : Exit.ok;
}

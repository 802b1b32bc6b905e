// Speed and memory, as ratios within one run. It needs an idle machine with two cores, taskset, QEMU and Unicorn.
// usage: node bench/speed.js [SECONDS]
import { mkdtempSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { execa } from 'execa';

const seconds = Number(process.argv[2] ?? 45);
const here = (name) => fileURLToPath(new URL(name, import.meta.url));
const CLI = here('../dist/bin/x86diff.js');
const ROUNDS = 3;
const ONE_CORE = '0';
const TWO_CORES = '0,1';

const pinned = (cores, ...command) => execa('taskset', ['-c', cores, ...command.map(String)], { reject: false });
const rateOf = async (cores, ...command) => Number((await pinned(cores, ...command)).stdout);
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

async function fuzz(cores, ...options) {
  const run = await pinned(
    cores,
    process.execPath,
    '--import',
    here('peak-memory.js'),
    CLI,
    'fuzz',
    '--seed',
    1,
    '--json',
    ...options,
  );
  const { cases, seconds: taken, faulted } = JSON.parse(run.stdout);
  return { cases, rate: cases / taken, faults: faulted / cases, megabytes: Number(/peak (\d+)/.exec(run.stderr)[1]) };
}

async function unicornLoop() {
  const folder = mkdtempSync(join(tmpdir(), 'x86diff-bench-'));
  try {
    await execa('gcc', [
      '-O2',
      '-Wall',
      '-Wextra',
      '-Werror',
      here('unicorn-loop.c'),
      '-o',
      join(folder, 'loop'),
      '-lunicorn',
    ]);
    return await rateOf(ONE_CORE, join(folder, 'loop'), seconds / 5);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

async function startUp(...command) {
  const times = [];
  for (let round = 0; round < 15; round++) times.push((await execa(process.execPath, command)).durationMs);
  return median(times);
}

function row(what, value, unit, base, baseName) {
  const ratio = base === undefined ? '' : `${(value / base).toFixed(value / base < 0.01 ? 4 : 2)} of ${baseName}`;
  console.log(`${what.padEnd(46)} ${Math.round(value).toLocaleString('en').padStart(9)} ${unit.padEnd(8)} ${ratio}`);
}

const withFaults = (what, { faults }) => `${what} (${(faults * 100).toFixed(0)}% faults)`;
const time = ['--time', `${seconds}s`];
console.log(`${cpus()[0].model}, Node ${process.version}, ${seconds} s a run`);

// A shared machine's speed drifts, so the runs take turns, and each figure is the median of its rounds.
const rounds = [];
for (let round = 0; round < ROUNDS; round++) {
  rounds.push({
    gp: await fuzz(ONE_CORE, '--only', 'gp', '--jobs', 1, ...time),
    loop: { rate: await unicornLoop() },
    all: await fuzz(ONE_CORE, '--jobs', 1, ...time),
    both: await fuzz(TWO_CORES, '--jobs', 2, ...time),
  });
}
const [gp, { rate: loop }, all, both] = ['gp', 'loop', 'all', 'both'].map((name) => {
  const runs = rounds.map((round) => round[name]).toSorted((a, b) => a.rate - b.rate);
  console.log(`${name}: ${runs.map(({ rate }) => Math.round(rate)).join(', ')}`);
  return runs[ROUNDS >> 1];
});
row("Unicorn's bare loop, one core", loop, 'cases/s');
row(withFaults('--only gp, one core', gp), gp.rate, 'cases/s', loop, 'the loop');
row(withFaults('default, one core', all), all.rate, 'cases/s', loop, 'the loop');
row('default, two cores', both.rate, 'cases/s', all.rate, 'one core');
row(
  'native harness alone, gp, one core',
  await rateOf(ONE_CORE, process.execPath, here('harness-alone.js'), 'native', 'gp', seconds / 5),
  'cases/s',
  loop,
  'the loop',
);
row(
  'plain recipe, one core',
  await rateOf(ONE_CORE, process.execPath, here('plain-recipe.js')),
  'cases/s',
  loop,
  'the loop',
);

const alone = await rateOf(ONE_CORE, process.execPath, here('harness-alone.js'), 'qemu', '', seconds / 2);
row('harness alone under QEMU, one core', alone, 'cases/s');
// Diagnosing and minimizing QEMU's hundred findings takes the first half minute.
const longer = ['--target', 'qemu', '--time', `${seconds * 3}s`];
row('--target qemu, one core', (await fuzz(ONE_CORE, '--jobs', 1, ...longer)).rate, 'cases/s', alone, 'the harness');
row('--target qemu, two cores', (await fuzz(TWO_CORES, '--jobs', 2, ...longer)).rate, 'cases/s', alone, 'the harness');

const bare = await startUp('-e', '0');
row('node -e 0', bare, 'ms');
row('run of one case', await startUp(CLI, 'run', '4811d8', 'rax=0xf'), 'ms', bare, 'node -e 0');

const tenth = await fuzz(ONE_CORE, '--jobs', 1, '--cases', Math.ceil(all.cases / 10));
row(`peak memory, ${tenth.cases.toLocaleString('en')} cases`, tenth.megabytes, 'MB');
row(`peak memory, ${all.cases.toLocaleString('en')} cases`, all.megabytes, 'MB', tenth.megabytes, 'a tenth as many');

// Speed and memory, as ratios within one run. It needs an idle machine with two cores, taskset, QEMU and Unicorn.
// usage: node bench/speed.js [SECONDS]
import { mkdtempSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { execa } from 'execa';

const seconds = Number(process.argv[2] ?? 10);
const here = (name) => fileURLToPath(new URL(name, import.meta.url));
const CLI = here('../dist/bin/x86diff.js');
const ROUNDS = 3;
const ONE_CORE = '0';
const TWO_CORES = '0,1';
const V3_SETS = 'gp,x87,mmx,sse,avx,bmi';
const ALU = 'add,or,adc,sbb,and,sub,xor,cmp';

const pinned = (cores, ...command) => execa('taskset', ['-c', cores, ...command.map(String)], { reject: false });
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

async function rateOf(...command) {
  const { stdout, stderr, failed } = await pinned(ONE_CORE, ...command);
  if (failed) throw new Error(stderr);
  return Number(stdout);
}

async function fuzz(cores, ...options) {
  const node = [process.execPath, '--import', here('peak-memory.js')];
  const jobs = cores.split(',').length;
  const run = await pinned(cores, ...node, CLI, 'fuzz', '--seed', 1, '--json', '--jobs', jobs, ...options);
  const { cases, differed, seconds: taken } = JSON.parse(run.stdout);
  return { cases, differed, rate: cases / taken, megabytes: Number(/peak (\d+)/.exec(run.stderr)[1]) };
}

const timed = async (cores, ...options) => (await fuzz(cores, '--time', `${seconds}s`, ...options)).rate;
const alone = (executor, only) => rateOf(process.execPath, here('harness-alone.js'), executor, only, seconds / 5);

const folder = mkdtempSync(join(tmpdir(), 'x86diff-bench-'));
process.on('exit', () => rmSync(folder, { recursive: true }));

async function compile(name, ...flags) {
  const output = join(folder, name);
  await execa('gcc', ['-O2', '-Wall', '-Wextra', '-Werror', here(`${name}.c`), '-o', output, ...flags]);
  return output;
}

const loop = await compile('unicorn-loop', '-lunicorn');
const adapter = `lib:${await compile('alu-adapter', '-shared', '-fPIC')}`;

async function adapterRun(...options) {
  const target = ['--target', adapter, '--only', ALU];
  const { rate, differed } = await fuzz(ONE_CORE, '--time', `${seconds}s`, ...target, ...options);
  if (differed > 0) throw new Error(`the adapter should be right, but ${differed} cases differed`);
  return rate;
}

const LOOP = "Unicorn's bare loop";
const V3 = 'the sets of x86-64-v3';
const QEMU = 'the harness alone under QEMU';
const SLOWER = 'the slower of that adapter and native, alone';

/** Each has a name, a way to measure its cases a second, and perhaps the run that it is a ratio of, and a goal. */
const RUNS = [
  [LOOP, () => rateOf(loop, seconds / 5)],
  ['--only gp', () => timed(ONE_CORE, '--only', 'gp'), LOOP, 1],
  [V3, () => timed(ONE_CORE, '--only', V3_SETS), LOOP, 0.5],
  ['the same on two cores', () => timed(TWO_CORES, '--only', V3_SETS), V3, 1.8],
  ['a process for each case', () => rateOf(process.execPath, here('plain-recipe.js')), LOOP],
  [QEMU, () => alone('qemu', '')],
  ['--target qemu', () => timed(ONE_CORE, '--target', 'qemu'), QEMU, 0.7],
  [SLOWER, async () => Math.min(await alone(adapter, ALU), await alone('native', ALU))],
  ['a lib: adapter that is right', adapterRun, SLOWER, 0.4],
  ['the same with --length 1', () => adapterRun('--length', 1), SLOWER],
];

function row(what, value, unit, base, baseName, goal) {
  const ratio = value / base;
  const share = base === undefined ? '' : `${ratio.toFixed(ratio < 0.01 ? 4 : 2)} of ${baseName}`;
  const verdict = goal === undefined ? '' : `; goal ${goal}, ${ratio >= goal ? 'met' : 'not met'}`;
  console.log(`${what.padEnd(46)} ${Math.round(value).toLocaleString('en').padStart(9)} ${unit} ${share}${verdict}`);
}

/** A shared machine's speed drifts, so the runs take turns, and each figure is the median of its rounds. */
async function reportSpeed() {
  const rates = new Map(RUNS.map(([name]) => [name, []]));
  for (let round = 0; round < ROUNDS; round++) {
    for (const [name, measure] of RUNS) rates.get(name).push(await measure());
  }
  for (const [name, , baseName, goal] of RUNS)
    row(name, median(rates.get(name)), 'cases/s', baseName && median(rates.get(baseName)), baseName, goal);
}

async function startUp(...command) {
  const times = [];
  for (let round = 0; round < 15; round++) times.push((await execa(process.execPath, command)).durationMs);
  return median(times);
}

async function reportStartUp() {
  const bare = await startUp('-e', '0');
  row('run of one case', await startUp(CLI, 'run', '4811d8', 'rax=0xf'), 'ms', bare, 'node -e 0');
}

async function reportMemory() {
  const tenth = await fuzz(ONE_CORE, '--cases', 300_000);
  const whole = await fuzz(ONE_CORE, '--cases', 3_000_000);
  row('peak memory, 300,000 cases', tenth.megabytes, 'MB');
  row('peak memory, 3,000,000 cases', whole.megabytes, 'MB', tenth.megabytes, 'a tenth as many');
}

console.log(`${cpus()[0].model}, Node ${process.version}, ${seconds} s a run, on one core unless it says two`);
await reportSpeed();
await reportStartUp();
await reportMemory();

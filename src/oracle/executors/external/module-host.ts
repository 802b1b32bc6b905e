// Serves a `module:` executor over the `exec:` protocol. In a process of its own, an endless loop costs one case.
import { spawnSync } from 'node:child_process';
import { createInterface } from 'node:readline';
import { pathToFileURL } from 'node:url';
import type { Case, Result } from '../../../case/types.js';
import { ASKS_FOR_MACHINE, type Executor, type GuestExecutor } from './executor.js';
import { Guest } from './guest.js';

const answer = process.stdout.write.bind(process.stdout);
// Whatever the module logs must not pass for a result.
process.stdout.write = process.stderr.write.bind(process.stderr);

type Loaded = Partial<Executor> & GuestExecutor;
const METHODS = ['run', 'runGuest', 'runMachine'];

async function load(path: string): Promise<Loaded> {
  const module = await import(pathToFileURL(path).href);
  const executor = [module.default, module.executor, module].find((candidate) =>
    METHODS.some((method) => typeof candidate?.[method] === 'function'),
  );
  if (!executor) throw new Error('its default export has no run(testCase) method, nor runGuest or runMachine');
  return executor;
}

async function resultOf(executor: Loaded, testCase: Case): Promise<Result> {
  if (executor.run) return executor.run(testCase);
  if (!executor.runGuest && testCase.code !== '') return { unsupported: ASKS_FOR_MACHINE };
  const guest = new Guest(testCase);
  await (executor.runGuest ?? executor.runMachine)?.call(executor, guest);
  return guest.result();
}

/** The innermost line that is the adapter's or its emulator's. */
function placeOf(error: unknown): string {
  const ownFolder = new URL('.', import.meta.url).href;
  const stack = error instanceof Error ? (error.stack ?? '') : '';
  const frames = stack.split('\n').filter((line) => /^\s+at /.test(line) && !line.includes(ownFolder));
  const places = frames.flatMap((frame) => /([^/\\]+\.[cm]?[jt]s:\d+):\d+\)?$/.exec(frame)?.[1] ?? []);
  return places.length > 0 ? ` (${places[0]})` : '';
}

async function answerOf(executor: Loaded, testCase: Case): Promise<Result> {
  try {
    return await resultOf(executor, testCase);
  } catch (error) {
    return { crashed: `threw ${String(error)}${placeOf(error)}` };
  }
}

/** Node says where a syntax error lies only if nothing catches it. */
function placeOfSyntaxError(path: string): string {
  const importing = ['--input-type=module', '--eval', 'await import(process.argv[1])', pathToFileURL(path).href];
  const { stderr } = spawnSync(process.execPath, importing, { encoding: 'utf8', stdio: ['ignore', 'ignore', 'pipe'] });
  const place = /([^/\\\n]+\.[cm]?js:\d+)$/m.exec(stderr)?.[1];
  return place ? ` (${place})` : '';
}

const executor = await load(process.argv[2]).catch((error) => {
  const isOfSource = error instanceof SyntaxError && placeOf(error) === '';
  process.stderr.write(`${error}${isOfSource ? placeOfSyntaxError(process.argv[2]) : placeOf(error)}\n`);
  process.exit(1);
});
const withHexBigints = (_key: string, value: unknown): unknown =>
  typeof value === 'bigint' ? `0x${value.toString(16)}` : value;
for await (const line of createInterface({ input: process.stdin })) {
  answer(`${JSON.stringify((await answerOf(executor, JSON.parse(line))) ?? null, withHexBigints)}\n`);
}
await executor.close?.();
process.exit(0);

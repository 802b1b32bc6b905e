import { fork } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { execa } from 'execa';
import { onTestFinished } from 'vitest';
import { ADAPTER_SNAPSHOT, NODE_FLAGS } from './bundle-adapter.js';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const CLI = join(ROOT, 'dist/bin/x86diff.js');

/** Starts the built command in a process of its own. */
export const launch = (args, options = {}) =>
  execa(process.execPath, [...NODE_FLAGS, CLI, ...args.map(String)], { reject: false, ...options });

const idleProcesses = [];

/** A process that has run other commands takes about half as long. */
async function inWarmProcess(args) {
  const program = join(ROOT, 'test/support/warm-command.js');
  const child = idleProcesses.pop() ?? fork(program, { execArgv: [], stdio: ['ignore', 'ignore', 'inherit', 'ipc'] });
  const { stdout, stderr, exitCode } = await new Promise((resolve, reject) => {
    child.once('exit', (status) => reject(new Error(`the command ended its process, with status ${status}`)));
    child.once('message', resolve).send(args.map(String));
  });
  idleProcesses.push(child.removeAllListeners('exit'));
  return { stdout: stdout.replace(/\n$/, ''), stderr: stderr.replace(/\n$/, ''), exitCode };
}

/** Runs the command. With `options` for its process, it has one of its own. */
export const x86diff = (args, options?) => (options ? launch(args, options) : inWarmProcess(args));

/** Runs a command with --json, and returns its summary with the exit status. */
export async function summaryOf(args, options?) {
  const { stdout, stderr, exitCode } = await x86diff([...args, '--json'], options);
  if (!stdout) throw new Error(`no summary, and exit status ${exitCode}: ${stderr}`);
  return { ...JSON.parse(stdout), exitCode, stderr };
}

export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'x86diff-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function scratchFile(name, contents) {
  const path = join(scratchFolder(), name);
  writeFileSync(path, contents);
  return path;
}

export const readJson = (...path) => JSON.parse(readFileSync(join(...path), 'utf8'));

/** The built-in emulator with some of the bugs in planted-bugs.js, as a target. */
export const buggy = (...bugs) => [
  '--target',
  `exec:"${process.execPath}" ${NODE_FLAGS.join(' ')} --snapshot-blob "${ADAPTER_SNAPSHOT}" ${bugs.join(' ')}`,
];

/** So that a test of the campaign runs on any host. It checks the campaign, not the emulator. */
export const ON_BUILTIN = ['--reference', 'builtin', '--jobs', 1];

export async function until(condition) {
  while (!(await condition())) await new Promise((resolve) => setTimeout(resolve, 50));
}

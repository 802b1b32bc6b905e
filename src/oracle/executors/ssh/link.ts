// Runs programs on another machine through the user's own ssh. That machine needs only sshd and a POSIX shell.
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { constants, tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { runProgram } from '../../../support/run-program.js';
import { shellWord } from '../../../support/shell.js';
import { ExecutorError } from '../../engine.js';
import type { Failure } from '../harness/connection.js';
import type { Link } from '../harness/harness-process.js';

// biome-ignore lint/suspicious/noTemplateCurlyInString: the far shell expands this
const FAR_FOLDER = '"${XDG_CACHE_HOME:-$HOME/.cache}/x86diff"';
/** The far shell's last words. Without them, it is the link that has ended. */
const END_MARK = 'x86diff-status';
/** A shell gives this plus the number of the signal that killed a program. */
const KILLED = 128;
const LONGEST_SOCKET_FOLDER = 50;
/** A program that spins does not see its input end, so `cat` does, and ends the session's processes. */
const supervised = (command: string): string =>
  `{ cat; kill -9 0; } | { (${command}); echo "${END_MARK} $?" >&2; kill -9 0; }`;

let socketFolder: string | undefined;
let sockets = 0;

/** A harness is started again after each crash, which is quick only on a connection that stays open. */
function sharingOptions(): string[] {
  if (process.platform === 'win32') return [];
  if (socketFolder === undefined) {
    const folder = mkdtempSync(
      join(/^[\w/.-]+$/.test(tmpdir()) && tmpdir().length < LONGEST_SOCKET_FOLDER ? tmpdir() : '/tmp', 'x86diff-'),
    );
    process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
    socketFolder = folder;
  }
  return ['ControlMaster=auto', 'ControlPersist=5', `ControlPath=${socketFolder}/${++sockets}`];
}

const signalNamed = (number: number): string =>
  Object.entries(constants.signals).find(([, value]) => value === number)?.[0] ?? `signal ${number}`;

export class SshLink implements Link {
  private readonly options = ['BatchMode=yes', 'ServerAliveInterval=10', ...sharingOptions()];
  private readonly copies = new Map<string, Promise<string>>();

  constructor(
    private readonly name: string,
    private readonly host: string,
  ) {}

  /** The command that runs the local program at `path` there, after `wrapper`. */
  async commandFor(path: string, wrapper = ''): Promise<[file: string, args: string[]]> {
    const copy = this.copies.get(path) ?? this.copy(path);
    this.copies.set(path, copy);
    return ['ssh', this.argumentsFor(supervised(`${wrapper} ${await copy}`))];
  }

  endOf(failure: Failure, errorOutput: string): [Failure, string] {
    const [, own, status] = new RegExp(`^(.*?)\\s*${END_MARK} (\\d+)$`, 'sm').exec(errorOutput) ?? [];
    if (failure.kind === 'hung' || failure.reason.startsWith('wrote')) return [failure, own ?? errorOutput];
    if (status === undefined) throw this.failure('lost its link', errorOutput);
    const number = Number(status);
    const reason =
      number > KILLED && number < KILLED + 32
        ? `was killed by ${signalNamed(number - KILLED)}`
        : `exited with status ${number}`;
    return [{ kind: 'crashed', reason }, own];
  }

  /** The login shell may be of any kind, so it only starts `sh`. */
  private argumentsFor(script: string): string[] {
    return ['-T', ...this.options.flatMap((option) => ['-o', option]), '--', this.host, `sh -c ${shellWord(script)}`];
  }

  /** A harness's name ends in its hash, so one that is there already is the same. */
  private async copy(path: string): Promise<string> {
    const input = readFileSync(path);
    const file = `${FAR_FOLDER}/${shellWord(basename(path))}`;
    const partial = `${file}.$$`;
    const isWhole = (name: string): string => `[ -f ${name} ] && [ $(wc -c <${name}) -eq ${input.length} ]`;
    const store = `mkdir -p ${FAR_FOLDER} && cat >${partial} && ${isWhole(partial)} && chmod 700 ${partial} && mv ${partial} ${file}`;
    const script = `${isWhole(file)} || { ${store}; } || { rm -f ${partial}; exit 1; }`;
    const run = await runProgram('ssh', this.argumentsFor(script), { input, reject: false, timeout: 120_000 });
    if (run.code === 'ENOENT') throw new ExecutorError('ssh is not installed; install the package openssh-client');
    if (run.exitCode !== 0)
      throw this.failure(run.exitCode === 1 ? 'cannot store the harness' : 'cannot connect', run.stderr);
    return file;
  }

  private failure(what: string, errorOutput: string): ExecutorError {
    const last = errorOutput.trim().split('\n').at(-1)?.trim();
    return new ExecutorError(`${this.name} ${what}${last ? `: ${last}` : ''}`);
  }
}

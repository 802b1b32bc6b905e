// Ends our children even if this process is killed outright, when none of its own code can run.
import { spawn } from 'node:child_process';
import type { Socket } from 'node:net';

/** Each line lists the process groups that are alive. The input ends when this process does. */
const SCRIPT = 'while read -r line; do groups=$line; done; for group in $groups; do kill -KILL -$group; done';

let reaper: Socket | undefined;

function startReaper(): Socket {
  const shell = spawn('/bin/sh', ['-c', SCRIPT], { stdio: ['pipe', 'ignore', 'ignore'], detached: true });
  const input = shell.stdin as Socket;
  shell.on('error', () => {}).unref();
  input.on('error', () => {}).unref();
  return input;
}

export function reapOnDeath(groups: readonly number[]): void {
  if (process.platform === 'win32') return;
  reaper ??= startReaper();
  reaper.write(`${groups.join(' ')}\n`);
}

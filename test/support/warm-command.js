// Runs one command line after another, so that the tests need not load and optimize the tool afresh for each.
import { main } from '../../dist/cli/program.js';
import { emulatorPatience } from '../../dist/emulator/stopwatch.js';
import { timeLimit } from '../../dist/support/time-limit.js';

const patience = { ...emulatorPatience };
const written = { stdout: '', stderr: '' };

for (const stream of ['stdout', 'stderr']) {
  process[stream].write = (text) => {
    written[stream] += text;
    return true;
  };
}

/** Undoes what a command leaves to the end of its process. */
function tidyUp() {
  for (const listener of process.listeners('exit')) listener(0);
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.removeAllListeners(signal);
  timeLimit.at[0] = Number.POSITIVE_INFINITY;
  timeLimit.grace = 0;
  Object.assign(emulatorPatience, patience);
  Object.assign(written, { stdout: '', stderr: '' });
}

process.setMaxListeners(0);
process.on('disconnect', () => process.exit());
process.on('message', async (args) => {
  const exitCode = await main(args);
  const result = { ...written, exitCode };
  tidyUp();
  process.send(result);
});

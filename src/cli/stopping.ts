import { emulatorPatience } from '../emulator/stopwatch.js';
import { timeLimit } from '../support/time-limit.js';
import { say } from './output.js';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'];
/** npm passes a terminal's Ctrl-C on, so that it comes twice. */
const ECHO_MS = 250;

export function stopAfter(seconds: number | null | undefined): void {
  if (seconds !== null && seconds !== undefined)
    timeLimit.at[0] = Math.min(timeLimit.at[0], Date.now() + seconds * 1000);
}

/** The first signal brings the time limit forward to now, so that the run ends in the usual way. A later one ends it at once. */
export function stopOnSignals(onSignal: () => void = () => {}): { signalled: boolean } {
  const status = { signalled: false };
  let firstAt = 0;
  let isListening = false;
  function listen(isWanted: boolean): void {
    if (isWanted === isListening) return;
    isListening = isWanted;
    for (const signal of SIGNALS) process[isWanted ? 'on' : 'off'](signal, handle);
  }
  function handle(signal: string): void {
    if (status.signalled && Date.now() - firstAt > ECHO_MS) process.exit(130);
    if (status.signalled) return;
    status.signalled = true;
    firstAt = Date.now();
    stopAfter(0);
    onSignal();
    say(`${signal}: finishing the cases under way`);
  }
  // No handler can run while the emulator does, so a signal must then end the command by itself.
  emulatorPatience.onLongRun = () => {
    if (isListening) setImmediate(() => listen(true));
    listen(false);
  };
  listen(true);
  return status;
}

// `npm start`: fuzz against this processor, or, where that cannot be done, replay what another one did.
import { LONG64 } from '../machine/modes.js';
import { ExecutorError } from '../oracle/engine.js';
import { openEngine } from '../oracle/executors/index.js';
import { say } from './output.js';
import { main } from './program.js';

async function chooseCommand(): Promise<string[]> {
  try {
    await (await openEngine('native', LONG64)).close();
    return ['fuzz', ...process.argv.slice(2)];
  } catch (error) {
    if (!(error instanceof ExecutorError)) throw error;
    say(error.message);
    say('replaying the bundled corpus of hardware recordings instead');
    return ['replay'];
  }
}

process.exitCode = await main(await chooseCommand());

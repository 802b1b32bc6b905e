#!/usr/bin/env node
import { setFlagsFromString } from 'node:v8';
import { causeOf } from '../support/errors.js';
import { Exit, say } from './output.js';
import { main } from './program.js';

// The compiler's flags must stay as they are: changing one while it is at work can abort Node.
// Left to itself on a large machine, V8 lets the heap grow to four times what is live.
setFlagsFromString('--heap-growing-percent=30');
// A run keeps its first differing cases, from which V8 would conclude that all later ones belong in the old generation.
setFlagsFromString('--no-allocation-site-pretenuring');

process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  // A reader such as `head` has seen enough.
  if (error.code === 'EPIPE') process.exit();
  say(`cannot write standard output: ${causeOf(error)}`);
  process.exit(Exit.badInput);
});
process.stderr.on('error', () => {});

process.exitCode = await main(process.argv.slice(2));

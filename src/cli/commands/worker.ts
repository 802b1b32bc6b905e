import { serve } from '../../campaign/fleet/serve.js';
import { parseExecutorName } from '../../oracle/executors/index.js';
import { InputError } from '../../support/errors.js';
import { jobsOf, type Options } from '../options.js';
import { Exit, say } from '../output.js';
import { stopOnSignals } from '../stopping.js';

export default async function workerCommand(options: Options): Promise<number> {
  const { redis, queue, target, reference, timeout } = options;
  if (!redis) throw new InputError('worker needs --redis URL');
  for (const name of [target, reference]) parseExecutorName(name);
  const stop = await serve({ redis, queue }, { target, reference, timeout }, jobsOf(options), say);
  say(`worker ready: ${target} against ${reference}, on the queue ${queue}`);
  await new Promise<void>((resolve) => stopOnSignals(resolve));
  await stop();
  // BullMQ goes on trying a Redis that has gone, which would keep the process alive.
  return process.exit(Exit.ok);
}

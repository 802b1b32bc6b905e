// The other end of a ThreadWorker: it answers each task, and ends on null.
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { modeNamed } from '../machine/modes.js';
import { timeLimit } from '../support/time-limit.js';
import { openPair } from './open-pair.js';
import { failureReply, type Reply, type ThreadSetup } from './threads.js';
import { LocalWorker, type Task } from './worker.js';

const { sides, plan, limit } = workerData as ThreadSetup;
const port = parentPort as MessagePort;
let worker: LocalWorker | undefined;
timeLimit.at = limit;

async function answer(task: Task): Promise<Reply> {
  try {
    worker ??= new LocalWorker(await openPair(sides, modeNamed(plan.selection.mode)), plan);
    return { result: await worker.run(task) };
  } catch (error) {
    return failureReply(error);
  }
}

port.on('message', async (task: Task | null) => {
  if (task) return port.postMessage(await answer(task));
  await worker?.close();
  port.close();
});

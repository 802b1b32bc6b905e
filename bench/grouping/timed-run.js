import { findingsOf } from '../campaign.js';

/** A run's findings and its time. One that is `capped` may have left cases out, or findings undiagnosed. */
export async function timedRun(run) {
  const started = performance.now();
  const findings = await findingsOf(run);
  const seconds = (performance.now() - started) / 1000;
  return { findings, seconds, capped: seconds > run.seconds };
}

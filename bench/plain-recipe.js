// The floor: fast-check's assert, with a new process for each case. Prints cases a second.
import fc from 'fast-check';
import { resultOf } from '../dist/case/canonical.js';
import { CaseBatch } from '../dist/case/case-batch.js';
import { parseCase } from '../dist/case/parse.js';
import { ResultBatch } from '../dist/case/result-batch.js';
import { compareResults, instructionArbitrary, runCase } from '../dist/index.js';
import { LONG64 } from '../dist/machine/modes.js';
import { openEngine } from '../dist/oracle/executors/index.js';

const CASES = 200;
const native = await openEngine('native', LONG64);
const property = fc.asyncProperty(instructionArbitrary({ only: 'gp' }), async (testCase) => {
  const { setup } = parseCase(testCase);
  const results = new ResultBatch();
  await native.run(CaseBatch.of([setup]), results);
  await native.close();
  const withCpu = { ...testCase, cpu: native.traits.cpu };
  return compareResults(withCpu, resultOf(setup, results.outcomeOf(0)), runCase(withCpu)).verdict !== 'differed';
});

const start = performance.now();
await fc.assert(property, { seed: 1, numRuns: CASES });
console.log(Math.round((CASES * 1000) / (performance.now() - start)));

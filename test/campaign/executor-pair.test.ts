import { expect, it } from 'vitest';
import { parseCase } from '../../src/case/parse.js';
import { BuiltinEngine } from '../../src/oracle/executors/builtin.js';
import { ExecutorPair } from '../../src/triage/executor-pair.js';

/** A processor whose first `glitches` runs end in #UD, as a hypervisor can make them. */
function processorWith(glitches) {
  const sound = new BuiltinEngine();
  let left = glitches;
  return {
    traits: { ...sound.traits, name: 'native', hardware: true },
    async run(cases, results) {
      if (left-- <= 0) return sound.run(cases, results);
      results.add({ kind: 'ran', registers: new Map(), memory: new Map(), fault: { vector: 6 } });
    },
    close: async () => {},
  };
}

it.each([
  [1, 'agreed'],
  [2, 'differed'],
])('believes a surprise from the processor only if it comes twice: %i', async (glitches, kind) => {
  const pair = new ExecutorPair(new BuiltinEngine(), processorWith(glitches));
  expect((await pair.try(parseCase({ code: '4801d8' }).setup)).verdict.kind).toBe(kind);
});

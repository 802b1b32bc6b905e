import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { ROOT, summaryOf } from '../../support/cli.js';
import { needs } from '../../support/needs.js';

describe('results that no processor may give', () => {
  it.for(['builtin', 'native'])('all differ from what %s gives', async (target, context) => {
    if (target === 'native') needs(context, 'native');
    const summary = await summaryOf(['replay', join(ROOT, 'test/fixtures/wrong-results.jsonl'), '--target', target]);
    expect(summary).toMatchObject({ cases: 13, differed: 13, exitCode: 1 });
  });
});

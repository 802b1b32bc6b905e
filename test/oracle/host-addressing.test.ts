import { describe, expect, it } from 'vitest';
import { CaseBatch } from '../../src/case/case-batch.js';
import { parseCase } from '../../src/case/parse.js';
import { INTEL_PROFILE } from '../../src/emulator/profile.js';
import { Vector } from '../../src/machine/faults.js';
import { Judge } from '../../src/oracle/compare/judge.js';
import { BuiltinEngine } from '../../src/oracle/executors/builtin.js';

const host = { name: 'native', cpu: 'GenuineIntel/6/189', hardware: true, inProcess: true, blindSpots: [] };
const faulted = (fault) => ({ kind: 'ran', registers: new Map(), memory: new Map(), fault });
const refused = faulted({ vector: Vector.GP, error: 0 });
const pageFault = (address) => faulted({ vector: Vector.PF, error: 4, address });

/** The verdict on `mov eax, [rax]`, with made-up results. */
function verdict(address, ofHost, ofTarget) {
  const { setup } = parseCase({ code: '8b00', regs: { rax: `0x${address.toString(16)}` } });
  const judge = new Judge(new BuiltinEngine().traits, host, INTEL_PROFILE);
  return judge.judgeOutcomes(CaseBatch.of([setup]), 0, ofHost, ofTarget).kind;
}

describe("the host's addressing", () => {
  const upper = 0xffff_ffff_2000_0400n;
  const wide = 1n << 50n;

  it('excuses #GP in the upper half, but only there and only from the host', () => {
    expect(verdict(upper, refused, pageFault(upper))).toBe('skipped');
    expect(verdict(upper, pageFault(upper), refused)).toBe('differed');
    expect(verdict(0x800n, refused, pageFault(0x800n))).toBe('differed');
  });

  it('excuses #PF at a 57-bit address, but only from the host', () => {
    expect(verdict(wide, pageFault(wide), refused)).toBe('skipped');
    expect(verdict(wide, refused, pageFault(wide))).toBe('differed');
  });
});

import type { Mode } from '../../../machine/modes.js';
import { ExecutorError } from '../../engine.js';
import { build } from './build.js';

/** Bits of the first word that the harness reads. */
export const Setting = { emulated: 1, liveFloatState: 2 } as const;

const SOURCES = ['main.c', 'case.c', 'memory.c', 'sandbox.c', 'signals.c', 'system.c'];
const FREESTANDING = [
  '-nostdlib',
  '-ffreestanding',
  '-fno-stack-protector',
  '-mno-red-zone',
  '-fno-strict-aliasing',
  '-fcf-protection=none',
  // The harness must leave the case's x87 and vector registers alone, and must not call its own memset from memset.
  '-mgeneral-regs-only',
  '-fno-tree-loop-distribute-patterns',
  '-Wl,-z,noexecstack',
  '-static-pie',
  '-fPIE',
];

/** Builds the harness that runs a mode's cases in a Linux process, and returns its path. */
export async function buildProcessHarness(executor: string, mode: Mode): Promise<string> {
  if (mode.name !== 'long64' && mode.name !== 'compat32') {
    throw new ExecutorError(
      `${executor} runs long64 and compat32 only; for ${mode.name}, use bochs, qemu-system or kvm`,
    );
  }
  const sources = [...SOURCES, mode.name === 'long64' ? 'x86_64.c' : 'i386.c'];
  return build({
    name: `${mode.codeSize}-bit harness`,
    arguments: [`-m${mode.codeSize}`, ...FREESTANDING, ...sources.map((source) => `process/${source}`)],
    hint: 'it needs a gcc that targets x86-64 Linux, which X86DIFF_CC can name',
  });
}

import { identityFromCpuid } from '../../isa/features.js';
import type { Form } from '../../isa/form.js';
import type { Mode } from '../../machine/modes.js';
import { type Engine, type EngineOptions, ExecutorError } from '../engine.js';
import { PRIVILEGED_STATE } from './blind-spots.js';
import { HarnessProcess } from './harness/harness-process.js';
import { buildProcessHarness } from './harness/process-harness.js';
import { withSafetyFilter } from './safety/safety-filter.js';

/** AMD's family 21 reads 8F as a prefix where the next byte names an XOP map, which looks like /1 or /5. */
const xopReason = ({ invalid, map, opcode, modrmValue }: Form): string | undefined =>
  invalid && map === 0 && opcode === 0x8f && (modrmValue & 0x18) === 0x08 ? 'has XOP' : undefined;

export async function openNative(mode: Mode, { timeout }: EngineOptions): Promise<Engine> {
  if (process.platform !== 'linux' || process.arch !== 'x64') {
    throw new ExecutorError(`native needs an x86-64 Linux host, and this is ${process.platform} on ${process.arch}`);
  }
  const file = await buildProcessHarness('native', mode);
  const harness = new HarnessProcess({
    name: 'native',
    file,
    args: [],
    setting: 0,
    patience: { cpuSeconds: Math.max(timeout ?? 1, 1), seconds: Math.max(timeout ?? 30, 30) },
  });
  const greeting = await harness.start().catch((error: Error) => {
    if (mode.codeSize === 64) throw error;
    throw new ExecutorError('this host cannot run 32-bit programs natively; use --reference qemu for a second opinion');
  });
  if (!greeting.sandboxed) {
    await harness.close();
    throw new ExecutorError('native needs seccomp filters to contain cases, and this host refuses them');
  }
  const identity = identityFromCpuid(greeting.cpuid);
  return withSafetyFilter(
    {
      traits: {
        name: 'native',
        ...identity,
        cannotRun: identity.cpu.startsWith('AuthenticAMD/21/') ? xopReason : undefined,
        hardware: true,
        system: false,
        inProcess: true,
        contained: true,
        blindSpots: [PRIVILEGED_STATE],
      },
      run: (cases, results) => harness.run(cases, results),
      close: () => harness.close(),
    },
    mode,
  );
}

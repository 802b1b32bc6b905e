import type { EngineFactory } from '../../engine.js';
import { openBochs } from './bochs.js';
import { openKvm, openQemuSystem } from './qemu.js';

/** The executors that run the bootable harness. */
export const BOOTED_ENGINES: Readonly<Record<string, EngineFactory>> = {
  bochs: openBochs,
  'qemu-system': openQemuSystem,
  kvm: openKvm,
};

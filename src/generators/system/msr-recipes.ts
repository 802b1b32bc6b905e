// Model-specific registers, and the instructions that use them.
import { Selector } from '../../machine/descriptors.js';
import { Offset, RAX, RCX, RDX } from '../../machine/state.js';
import { RF, TF } from '../../machine/status-bits.js';
import { Cr4, Efer, MSR_OFFSETS, Msr, NO_MSRS } from '../../machine/system-registers.js';
import { integerValue } from '../integer-values.js';
import type { Recipe, Recipes } from '../recipe.js';
import { canonicalAddress, wideAddress } from './addresses.js';
import { privileged } from './privileged.js';
import { flipBits, setEdxEax, setSystemValue, systemValue } from './registers.js';
import type { Scene } from './scene.js';

const R11 = 11;
const MSR_NUMBERS = [...MSR_OFFSETS.keys(), Msr.efer, Msr.efer];
/** Outside long mode, the bases of FS and GS belong to their descriptors. */
const LEGACY_NUMBERS = MSR_NUMBERS.filter((number) => number !== Msr.fs_base && number !== Msr.gs_base);
const EFER_RESERVED_BITS = [9, 16, 19, 31, 32, 63];

/** Where a transfer leads: never to the case's own code. */
const entryPoint = ({ random }: Scene): bigint => random.bits(32) | 0x4000_0000n;

function anySelector({ random }: Scene): bigint {
  const selector = random.oneIn(8) ? 0xffe0 + random.below(32) : random.between(4, 0xffff);
  return BigInt(random.oneIn(4) ? selector : selector & ~Selector.rpl);
}

/** A value that every processor lets the register hold. */
function heldValue(scene: Scene, number: number): bigint {
  const { random, draft } = scene;
  switch (number) {
    case Msr.efer:
      return systemValue(draft, 'efer') ^ BigInt(random.word() & Efer.SCE);
    case Msr.star:
      return random.bits(64);
    case Msr.sysenter_cs:
      return random.bits(16);
    case Msr.fmask:
    case Msr.tsc_aux:
    case Msr.sysenter_esp:
    case Msr.sysenter_eip:
      return random.bits(32);
    case Msr.fs_base:
    case Msr.gs_base:
      return draft.mode.codeSize === 64
        ? canonicalAddress(random)
        : draft.state.slots[(MSR_OFFSETS.get(number) ?? 0) >> 3];
    default:
      return canonicalAddress(random);
  }
}

function writtenValue(scene: Scene, number: number): bigint {
  const { random } = scene;
  if (number !== Msr.efer) return random.oneIn(3) ? wideAddress(scene) : heldValue(scene, number);
  const reserved = scene.breaks() ? 1n << BigInt(random.pick(EFER_RESERVED_BITS)) : 0n;
  return (heldValue(scene, number) ^ BigInt(random.pick([0, 0, Efer.NXE, Efer.LME, Efer.LMA]))) | reserved;
}

function chooseMsr(scene: Scene): number {
  const { draft, random } = scene;
  const number = scene.breaks()
    ? random.between(NO_MSRS.first, NO_MSRS.last)
    : random.pick(scene.longMode ? MSR_NUMBERS : LEGACY_NUMBERS);
  const offset = MSR_OFFSETS.get(number);
  if (offset !== undefined) draft.state.slots[offset >> 3] = heldValue(scene, number);
  draft.setRegister(RCX, 32, BigInt(number));
  scene.odds = 3;
  return number;
}

function prepareSyscall(scene: Scene): void {
  const { draft, random, longMode } = scene;
  const enabled = (draft.mode.paged || draft.form.operation === 'sysret') && !scene.breaks();
  if (enabled !== longMode) flipBits(draft, 'efer', Efer.SCE);
  setSystemValue(draft, 'star', (anySelector(scene) << 48n) | (anySelector(scene) << 32n) | entryPoint(scene));
  if (!longMode) return;
  setSystemValue(draft, 'lstar', canonicalAddress(random));
  setSystemValue(draft, 'cstar', canonicalAddress(random));
  setSystemValue(draft, 'fmask', integerValue(random, 32));
}

function prepareSysenter(scene: Scene): void {
  const { draft, random } = scene;
  setSystemValue(draft, 'sysenter_cs', scene.breaks() ? random.bits(2) : anySelector(scene));
  setSystemValue(draft, 'sysenter_esp', scene.longMode ? canonicalAddress(random) : random.bits(32));
  setSystemValue(draft, 'sysenter_eip', scene.longMode ? canonicalAddress(random) : entryPoint(scene));
}

function setReturnRegister(scene: Scene, register: number): void {
  const { draft } = scene;
  scene.odds = 10;
  if (draft.form.w === 1) draft.setRegister(register, 64, wideAddress(scene));
  else draft.setRegister(register, 32, entryPoint(scene));
}

const timeStamp = privileged(({ draft, random }) => {
  flipBits(draft, 'cr4', random.word() & Cr4.TSD);
  setSystemValue(draft, 'tsc_aux', random.bits(32));
});

function baseAccess(offset: number, writes: boolean): Recipe {
  return privileged((scene) => {
    const { draft, random } = scene;
    scene.odds = 8;
    if (!scene.breaks()) flipBits(draft, 'cr4', Cr4.FSGSBASE);
    draft.state.slots[offset >> 3] = canonicalAddress(random);
    if (writes) draft.set(0, wideAddress(scene));
  });
}

function setExtensions(scene: Scene, known: bigint): void {
  const { draft, random } = scene;
  scene.odds = 6;
  const width = draft.mode.codeSize === 64 ? 64 : 32;
  draft.setRegister(RCX, width, scene.breaks() ? 2n << BigInt(random.below(31)) : random.bits(1) & known);
}

export const MSR_RECIPES: Recipes = {
  rdmsr: privileged(chooseMsr),
  wrmsr: privileged((scene) => setEdxEax(scene.draft, writtenValue(scene, chooseMsr(scene)))),
  rdtsc: timeStamp,
  rdtscp: timeStamp,
  rdfsbase: baseAccess(Offset.fsBase, false),
  rdgsbase: baseAccess(Offset.gsBase, false),
  wrfsbase: baseAccess(Offset.fsBase, true),
  wrgsbase: baseAccess(Offset.gsBase, true),
  syscall: privileged(prepareSyscall),
  sysenter: privileged(prepareSysenter),

  rdpmc: privileged(({ draft, random }) => {
    flipBits(draft, 'cr4', random.word() & Cr4.PCE);
    draft.setRegister(RCX, 32, random.oneIn(4) ? random.bits(16) | 0x100n : random.bits(2));
  }),

  swapgs: privileged(({ draft, random }) => {
    setSystemValue(draft, 'kernel_gs_base', canonicalAddress(random));
    if (draft.mode.codeSize === 64) draft.state.slots[Offset.gsBase >> 3] = canonicalAddress(random);
  }),

  sysret: privileged((scene) => {
    const { draft, random } = scene;
    prepareSyscall(scene);
    setReturnRegister(scene, RCX);
    if (draft.mode.codeSize === 64 && !random.oneIn(8)) draft.state.slots[R11] &= ~BigInt(TF | RF);
  }),

  sysexit: privileged((scene) => {
    prepareSysenter(scene);
    setReturnRegister(scene, RDX);
    setReturnRegister(scene, RCX);
  }),

  monitor: privileged((scene) => {
    const { draft } = scene;
    setExtensions(scene, 0n);
    draft.setRegister(RAX, draft.instruction.addressSize, draft.aim(draft.instruction.segment, 1));
  }),

  mwait: privileged((scene) => setExtensions(scene, 1n)),
};

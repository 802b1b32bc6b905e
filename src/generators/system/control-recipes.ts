// Control and debug registers.

import { SystemType } from '../../machine/descriptors.js';
import { RCX } from '../../machine/state.js';
import { Attribute, Cr0, Cr4, Dr7, Efer } from '../../machine/system-registers.js';
import { integerValue } from '../integer-values.js';
import { dataAddressOf } from '../legacy/segment-state.js';
import type { Recipe, Recipes } from '../recipe.js';
import { privileged } from './privileged.js';
import { flipBits, setEdxEax, setSystemValue, sometimesHideFromUsers, systemValue } from './registers.js';
import type { Scene } from './scene.js';

const CR0_FREE_BITS = Cr0.MP | Cr0.EM | Cr0.TS | Cr0.ET | Cr0.NE | Cr0.WP | Cr0.AM;
const CR0_IGNORED_BITS = 0x1ffa_ffc0;
const { VME, PVI, TSD, DE, PSE, MCE, PGE, PCE, OSFXSR, OSXMMEXCPT, OSXSAVE } = Cr4;
const CR4_FREE_BITS = VME | PVI | TSD | DE | PSE | MCE | PGE | PCE | OSFXSR | OSXMMEXCPT | OSXSAVE;
const CR4_RESERVED_BITS = [15, 26, 29, 30, 31];
const PLAIN_REGISTERS = ['cr2', 'dr0', 'dr1', 'dr2', 'dr3'] as const;

const unsigned = (bits: number): bigint => BigInt(bits >>> 0);
const highBit = (scene: Scene, lowest = 32): bigint =>
  scene.breaks() ? 1n << BigInt(scene.random.between(lowest, 63)) : 0n;

/** From real mode, one write can switch on protection, paging and with them long mode. */
function prepareForLongMode(scene: Scene): void {
  const { draft } = scene;
  scene.odds = 4;
  flipBits(draft, 'efer', Efer.LME);
  if (scene.breaks()) flipBits(draft, 'cr4', Cr4.PAE);
  if (scene.breaks()) scene.changeTable('tr', { attributes: Attribute.present | SystemType.busyTss16 });
}

/** PAE paging checks the reserved bits of four entries, if they are present. */
function prepareDirectoryPointers(scene: Scene): void {
  const { draft, random } = scene;
  const table = dataAddressOf(draft) + random.below(0x80) * 32;
  setSystemValue(draft, 'cr3', BigInt(table));
  const entry = table + random.below(4) * 8;
  const present = random.bits(1);
  scene.store(entry, 8, present | (1n << BigInt(random.pick([1, 2, 3, 4, 5, 8, 9, 62]))));
}

function cr0Value(scene: Scene): bigint {
  const { draft, random } = scene;
  const startsPaging = !draft.mode.paged && random.oneIn(4);
  const modeBits = startsPaging
    ? Cr0.PE | Cr0.PG
    : random.pick([0, 0, 0, 0, Cr0.PE, Cr0.PG, Cr0.PE | Cr0.PG, Cr0.CD, Cr0.NW, Cr0.CD | Cr0.NW]);
  if (startsPaging) {
    if (random.oneIn(2)) prepareForLongMode(scene);
    else prepareDirectoryPointers(scene);
  }
  const ignored = random.oneIn(8) ? random.word() & CR0_IGNORED_BITS : 0;
  return (systemValue(draft, 'cr0') ^ unsigned((random.word() & CR0_FREE_BITS) | modeBits | ignored)) | highBit(scene);
}

function cr4Value(scene: Scene): bigint {
  const { draft, random } = scene;
  const reserved = scene.breaks() ? 1 << random.pick(CR4_RESERVED_BITS) : 0;
  const free = random.word() & CR4_FREE_BITS;
  const rare = random.oneIn(4) ? random.pick([Cr4.PAE, Cr4.UMIP, Cr4.FSGSBASE]) : 0;
  return (systemValue(draft, 'cr4') ^ unsigned(free | reserved | rare)) | highBit(scene, 33);
}

/** A page that holds nothing, with the two caching bits. */
const cr3Value = ({ random }: Scene): bigint =>
  BigInt(0x4000_0000 + random.below(0x4_0000) * 0x1000 + (random.word() & 0x18));

function controlValue(scene: Scene, number: number): bigint {
  const { random } = scene;
  if (number === 0) return cr0Value(scene);
  if (number === 3) return cr3Value(scene) | (scene.breaks() ? 1n << BigInt(random.between(52, 60)) : 0n);
  if (number === 4) return cr4Value(scene);
  return number === 8 ? random.bits(4) | highBit(scene, 4) : integerValue(random, 64);
}

function debugValue(scene: Scene, number: number): bigint {
  const { random } = scene;
  if (number < 4) return integerValue(random, 64);
  // No breakpoint is enabled in DR7.
  return (random.bits(32) & ~BigInt(number & 1 ? Dr7.enables : 0)) | highBit(scene);
}

/** Each register gets a value of its own, so that a move to or from the wrong one shows. */
function fillRegisters(scene: Scene): void {
  const { draft, random } = scene;
  for (const name of PLAIN_REGISTERS)
    if (random.oneIn(2)) setSystemValue(draft, name, random.bits(draft.mode.codeSize === 64 ? 64 : 32));
  if (draft.mode.codeSize === 64) setSystemValue(draft, 'cr8', random.bits(4));
  if (random.oneIn(2)) setSystemValue(draft, 'cr3', cr3Value(scene));
  flipBits(draft, 'dr6', random.word() & 0xe00f);
  flipBits(draft, 'dr7', (random.word() & 0x3333_0300) | (random.oneIn(12) ? Dr7.GD : 0));
  if (random.oneIn(3)) flipBits(draft, 'cr4', Cr4.DE);
}

/** `operand` is the control or debug register, of which `usual` exist. */
function move(operand: number, usual: readonly number[], value?: (scene: Scene, number: number) => bigint): Recipe {
  return {
    encoding({ instruction, random, mode }) {
      if (!random.oneIn(10)) instruction.registers[operand] = random.pick(usual) & (mode.codeSize === 64 ? 15 : 7);
    },
    ...privileged((scene) => {
      scene.odds = 8;
      fillRegisters(scene);
      if (value) scene.draft.set(1, value(scene, scene.draft.instruction.registers[operand]));
    }),
  };
}

const CONTROL = [0, 0, 0, 2, 3, 4, 4, 8];
const DEBUG = [0, 1, 2, 3, 4, 5, 6, 6, 7, 7];

export const CONTROL_RECIPES: Recipes = {
  'mov-from-control': move(1, CONTROL),
  'mov-to-control': move(0, CONTROL, controlValue),
  'mov-from-debug': move(1, DEBUG),
  'mov-to-debug': move(0, DEBUG, debugValue),
  smsw: privileged(sometimesHideFromUsers),
  clts: privileged(({ draft, random }) => flipBits(draft, 'cr0', random.word() & Cr0.TS)),

  xsetbv: privileged((scene) => {
    const { draft, random } = scene;
    scene.odds = 8;
    draft.setRegister(RCX, 32, scene.breaks() ? integerValue(random, 32) : 0n);
    const reserved = scene.breaks() ? 1n << BigInt(random.pick([20, 31, 32, 61, 63])) : 0n;
    setEdxEax(draft, (random.oneIn(3) ? random.bits(3) : random.pick([1n, 3n, 7n])) | reserved);
  }),
};

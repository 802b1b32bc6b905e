// The instructions that test selectors, and those that load and store the table registers.

import { truncate } from '../../emulator/bits.js';
import { toLinear } from '../../machine/address.js';
import { encodeSegment, Selector, SystemType, withDpl } from '../../machine/descriptors.js';
import { CS, SS, selectorOffset } from '../../machine/state.js';
import { Attribute } from '../../machine/system-registers.js';
import type { Draft } from '../draft.js';
import { integerValue } from '../integer-values.js';
import type { Recipe, Recipes } from '../recipe.js';
import { canonicalAddress, wideAddress } from './addresses.js';
import { privileged } from './privileged.js';
import { sometimesHideFromUsers } from './registers.js';
import { Scene } from './scene.js';
import { anyExtent } from './segments.js';

/** One that means the same in every process: its own code or stack, the kernel's, or none at all. */
function processSelector({ random, state }: Draft): number {
  const own = state.view.getUint16(selectorOffset(random.oneIn(2) ? CS : SS), true) & Selector.index;
  const kernel = random.below(4) * 8;
  const beyond = own | (0x100 << random.below(8));
  const index = random.pick([own, own, own, own | Selector.local, kernel, beyond]);
  return index | random.below(4);
}

/** A descriptor of any type, which the current ring can mostly see. */
function anySelector(scene: Scene): number {
  const { random } = scene;
  const dpl = random.oneIn(4) ? random.below(4) : random.between(scene.ring, 3);
  const attributes = withDpl((random.word() & 0xf01f) | Attribute.present, dpl);
  const extent = anyExtent(random);
  const encode = (final: number): bigint => encodeSegment({ selector: 0, attributes: final, ...extent });
  return scene.install({ attributes, rpl: random.between(0, dpl), encode });
}

const testsSelector = (operand: number): Recipe => ({
  values(draft) {
    const hasTables = draft.privileged && draft.mode.usesDescriptors;
    draft.set(operand, BigInt(hasTables ? anySelector(new Scene(draft)) : processSelector(draft)));
  },
});

/** The base of a table or task, from all that the mode allows. */
function anyBase({ random, longMode }: Scene): bigint {
  return longMode ? canonicalAddress(random) : random.bits(32);
}

function installSystemSegment(scene: Scene, type: number): bigint {
  const { random } = scene;
  const base = scene.longMode ? wideAddress(scene) : random.bits(32);
  const limit = random.oneIn(2) ? random.below(0x100) : anyExtent(random).limit;
  const attributes = withDpl(Attribute.present | type | (limit > 0xf_ffff ? Attribute.granular : 0), random.below(4));
  const encode = (final: number): bigint =>
    encodeSegment({ selector: 0, attributes: final, base: Number(truncate(base, 32)), limit }) | ((base >> 32n) << 64n);
  return BigInt(scene.install({ attributes, rpl: random.below(4), global: true, encode }));
}

function loadsSystemSegment(types: readonly number[]): Recipe {
  return privileged((scene) => {
    if (scene.draft.mode.usesDescriptors) scene.draft.set(0, installSystemSegment(scene, scene.random.pick(types)));
  });
}

/** The limit is a word and the base follows it, so alignment checking wants an odd word. */
function alignPseudoDescriptor(draft: Draft): void {
  draft.operandAlignment = 2;
}

const loadsTable = privileged((scene) => {
  const { draft, random } = scene;
  alignPseudoDescriptor(draft);
  scene.odds = 8;
  const base = draft.mode.codeSize === 64 ? wideAddress(scene) : integerValue(random, 32);
  draft.set(0, (base << 16n) | integerValue(random, 16));
});

const storesTable = (name: 'gdtr' | 'idtr'): Recipe =>
  privileged((scene) => {
    alignPseudoDescriptor(scene.draft);
    sometimesHideFromUsers(scene);
    // Real mode delivers exceptions through the vector table, which must stay.
    if (name === 'idtr' && !scene.draft.mode.paged) return;
    scene.changeTable(name, { base: toLinear(anyBase(scene)), limit: scene.random.below(0x1_0000) });
  });

const storesSelector = (name: 'ldtr' | 'tr'): Recipe =>
  privileged((scene) => {
    sometimesHideFromUsers(scene);
    if (scene.random.oneIn(2)) scene.changeTable(name, { selector: scene.random.between(8, 0xffff) & ~Selector.local });
  });

export const TABLE_RECIPES: Recipes = {
  lar: testsSelector(1),
  lsl: testsSelector(1),
  verr: testsSelector(0),
  verw: {
    ...testsSelector(0),
    encoding({ instruction, random }) {
      instruction.lock &&= random.oneIn(16);
    },
  },
  lldt: loadsSystemSegment([SystemType.ldt]),
  ltr: loadsSystemSegment([SystemType.tss, SystemType.tss, SystemType.tss, SystemType.tss16]),
  lgdt: loadsTable,
  lidt: loadsTable,
  sgdt: storesTable('gdtr'),
  sidt: storesTable('idtr'),
  sldt: storesSelector('ldtr'),
  str: storesSelector('tr'),
};

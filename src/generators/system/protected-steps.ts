import { BIG, truncate } from '../../emulator/bits.js';
import { encodeGate } from '../../machine/descriptors.js';
import { DS, ES, FS, GS, SS } from '../../machine/state.js';
import { IOPL } from '../../machine/status-bits.js';
import { Cr4 } from '../../machine/system-registers.js';
import type { Draft } from '../draft.js';
import { aimPush } from '../gp/stack.js';
import { buildHandlerGate, installCallGate } from './gates.js';
import { shapePortAccess, shapeRedirection } from './permissions.js';
import { systemValue } from './registers.js';
import { shapeFarReturn, shapeInterruptReturn } from './returns.js';
import { Scene } from './scene.js';
import { anyCodeSize, type FarPointer, installCode, installData, installStack } from './segments.js';
import { fillStack } from './stacks.js';
import { buildTaskGate, installTask, installTaskGate } from './tasks.js';

type Shape = (scene: Scene) => void;

function selectorFor(scene: Scene, register: number): bigint {
  const { random, ring } = scene;
  if (register !== SS) return BigInt(installData(scene, ring));
  const triesNull = scene.draft.mode.codeSize === 64 && random.oneIn(6);
  return BigInt(triesNull ? random.pick([ring, ring, random.below(4)]) : installStack(scene, ring));
}

/** Under REX.W, AMD's processors still read a 32-bit offset, so the selector often lies in both places. */
function setFarPointer({ draft, random }: Scene, operand: number, selector: bigint, offset: bigint): void {
  const { width } = draft.form;
  const suitsBoth = width === 64 && random.oneIn(2);
  const lower = suitsBoth ? (selector << 32n) | truncate(offset, 32) : truncate(offset, width);
  draft.set(operand, (selector << BIG[width]) | lower);
}

const loadFarPointer =
  (segment: number) =>
  (scene: Scene): void => {
    const selector = selectorFor(scene, segment);
    setFarPointer(scene, 1, selector, scene.random.bits(scene.draft.form.width));
  };

function directTarget(scene: Scene): FarPointer {
  const { random, ring, draft } = scene;
  const conforming = random.oneIn(3);
  const dpl = conforming ? random.between(0, ring) : ring;
  const rpl = random.between(0, conforming ? 3 : ring);
  return installCode(scene, { dpl, rpl, conforming, size: anyCodeSize(scene), offsetWidth: draft.form.width });
}

/** A gate or a task, for which the offset is ignored. Long mode has no tasks, and must refuse them. */
function indirectSelector(scene: Scene): number {
  const { random, longMode, draft } = scene;
  if (!random.oneIn(longMode ? 24 : 2)) return installCallGate(scene, draft.form.operation === 'callf');
  return random.oneIn(2) ? installTaskGate(scene) : installTask(scene, random.between(scene.ring, 3), false);
}

function farBranch(scene: Scene): void {
  const { random, draft } = scene;
  const { width } = draft.form;
  const target = random.oneIn(3)
    ? directTarget(scene)
    : { selector: indirectSelector(scene), offset: random.bits(width) };
  setFarPointer(scene, 0, BigInt(target.selector), target.offset);
}

function interrupt(scene: Scene): void {
  const { random, draft, longMode } = scene;
  const vector = Number(draft.get(0));
  if (!draft.mode.usesDescriptors) {
    if (!random.oneIn(4)) draft.flags |= IOPL;
    const hasExtensions = (Number(systemValue(draft, 'cr4')) & Cr4.VME) !== 0;
    if (hasExtensions && shapeRedirection(scene, vector)) {
      aimPush(draft, 6, 2);
      return;
    }
  }
  if (scene.breaks()) return;
  const size = longMode ? 16 : 8;
  const gate = random.oneIn(longMode ? 32 : 4) ? buildTaskGate(scene) : buildHandlerGate(scene);
  const { base } = scene.table('idtr');
  scene.store(base + vector * size, size, encodeGate({ ...gate, attributes: scene.spoil(gate.attributes) }));
  if (scene.breaks()) scene.changeTable('idtr', { limit: (vector + 1) * size - random.pick([1, 2, 2, size]) });
  if (scene.breaks()) scene.changeTable('idtr', { base: base - 0x2000 });
}

/** These apply in virtual-8086 mode too. */
const PERMISSIONS: Readonly<Partial<Record<string, Shape>>> = {
  int: interrupt,
  in: shapePortAccess,
  out: shapePortAccess,
  ins: shapePortAccess,
  outs: shapePortAccess,
};

const DESCRIPTORS: Readonly<Partial<Record<string, Shape>>> = {
  'mov-to-segment': (scene) => scene.draft.set(1, selectorFor(scene, scene.draft.instruction.registers[0])),
  'pop-segment'(scene) {
    const { form, instruction, random } = scene.draft;
    fillStack(scene, form.width, [selectorFor(scene, instruction.registers[0]) | (random.bits(48) << 16n)]);
  },
  lds: loadFarPointer(DS),
  les: loadFarPointer(ES),
  lfs: loadFarPointer(FS),
  lgs: loadFarPointer(GS),
  lss: loadFarPointer(SS),
  jmpf: farBranch,
  callf: farBranch,
  retf: shapeFarReturn,
  iret: shapeInterruptReturn,
};

/** Outside real mode: builds the selectors, descriptors, gates and frames that the draft's operation uses. */
export function shapeProtected(draft: Draft): void {
  const { operation } = draft.form;
  const shape = PERMISSIONS[operation] ?? (draft.mode.usesDescriptors ? DESCRIPTORS[operation] : undefined);
  shape?.(new Scene(draft));
}

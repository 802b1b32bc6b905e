// Call gates and interrupt gates, with the code that they lead to.

import { encodeGate, type Gate, SystemType, TssField, TypeBit, withDpl } from '../../machine/descriptors.js';
import { Attribute } from '../../machine/system-registers.js';
import type { Scene } from './scene.js';
import { anyCodeSize, type FarPointer, installCode } from './segments.js';
import { fillStack, prepareInnerStack, prepareLongStack, prepareSameStack } from './stacks.js';

interface Route {
  readonly target: FarPointer;
  /** The privilege level at the other end. */
  readonly ring: number;
  readonly width: number;
}

function chooseRoute(scene: Scene, mayGoInward: boolean): Route {
  const { random, longMode, draft } = scene;
  const width = longMode ? 64 : random.pick([16, 32, 32]);
  const fromV86 = !draft.mode.usesDescriptors && !scene.breaks();
  const conforming = !fromV86 && random.oneIn(5);
  const dpl = fromV86 ? 0 : mayGoInward || conforming ? random.between(0, scene.ring) : scene.ring;
  const size = longMode ? 64 : anyCodeSize(scene);
  const target = installCode(scene, { dpl, rpl: random.below(4), conforming, size, offsetWidth: width });
  return { target, ring: conforming ? scene.ring : dpl, width };
}

/** `type` is that of the 16-bit gate. */
function gateFor(scene: Scene, { target, width }: Route, type: number, count: number): Gate {
  const { random } = scene;
  const attributes = withDpl(Attribute.present | type | (width > 16 ? TypeBit.wide : 0), random.between(scene.ring, 3));
  const ignored = width === 16 && random.oneIn(2) ? random.bits(16) << 16n : 0n;
  return { attributes, selector: target.selector, offset: target.offset | ignored, count };
}

/** Returns the gate's selector. */
export function installCallGate(scene: Scene, isCall: boolean): number {
  const { random, longMode } = scene;
  const route = chooseRoute(scene, isCall || scene.breaks());
  const { ring, width } = route;
  const count = longMode ? 0 : random.pick([0, 0, 1, 2, 3, 16, 31]);
  if (isCall && ring === scene.ring) prepareSameStack(scene, width >> 2, width);
  else if (isCall) {
    prepareInnerStack(scene, ring, (4 + count) * (width >> 3));
    const parameters = Array.from({ length: count }, () => random.bits(width));
    if (count > 0) fillStack(scene, width, parameters);
  }
  const gate = gateFor(scene, route, SystemType.callGate16, count);
  const encode = (attributes: number): bigint => encodeGate({ ...gate, attributes });
  return scene.install({ attributes: gate.attributes, rpl: random.between(0, scene.ring), encode });
}

/** An interrupt or trap gate, for the caller to put in the IDT. */
export function buildHandlerGate(scene: Scene): Gate {
  const { random, longMode, draft } = scene;
  const route = chooseRoute(scene, true);
  const { ring, width } = route;
  const entry = longMode && random.oneIn(3) ? random.between(1, 7) : 0;
  if (entry > 0) prepareLongStack(scene, TssField.interruptStacks + (entry - 1) * 8, ring);
  else if (ring < scene.ring) prepareInnerStack(scene, ring, (draft.mode.usesDescriptors ? 5 : 9) * (width >> 3));
  else prepareSameStack(scene, (longMode ? 5 : 3) * (width >> 3), width);
  return gateFor(scene, route, random.oneIn(2) ? SystemType.interruptGate16 : SystemType.trapGate16, entry);
}

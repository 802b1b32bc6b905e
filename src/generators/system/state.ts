// The privileged state that a case of any instruction may start in.

import { PAGE_SIZE } from '../../machine/address.js';
import { withDpl } from '../../machine/descriptors.js';
import { Access, enterRing } from '../../machine/modes.js';
import { attributesOffset, CS, STATE_SLOTS } from '../../machine/state.js';
import { IF, IOPL, VIF, VIP } from '../../machine/status-bits.js';
import { Attribute, Cr0, Cr4, Xcr0 } from '../../machine/system-registers.js';
import type { Draft } from '../draft.js';
import { dataAddressOf } from '../legacy/segment-state.js';
import { flipBits } from './registers.js';

/** These fault in any other ring, and so mostly run in ring 0. */
const FOR_RING_0 = new Set(
  `lgdt lidt lldt ltr lmsw clts xsetbv mov-to-control mov-from-control mov-to-debug mov-from-debug
   rdmsr wrmsr swapgs sysret sysexit invd wbinvd invlpg monitor mwait hlt`.split(/\s+/),
);
/** These depend on IOPL, and on the virtual interrupts of CR4. */
const INTERRUPT_FLAG_USERS = new Set(['pushf', 'popf', 'cli', 'sti', 'int', 'iret']);

function chooseRing(draft: Draft): void {
  const { random, state, form } = draft;
  const ring = FOR_RING_0.has(form.operation) && !random.oneIn(5) ? 0 : random.pick([0, 0, 1, 2, 3, 3]);
  if (ring < 3) enterRing(state, ring);
  if (!random.oneIn(16)) return;
  // In conforming code, the privilege level is not the segment's.
  const attributes = state.view.getUint16(attributesOffset(CS), true) | Attribute.conforming;
  state.view.setUint16(attributesOffset(CS), withDpl(attributes, random.between(0, ring)), true);
}

function chooseInterruptFlags(draft: Draft): void {
  const { random, form, mode } = draft;
  if (random.oneIn(2)) draft.flags |= random.word() & IOPL;
  if (random.oneIn(4)) draft.flags &= ~IF;
  if (!INTERRUPT_FLAG_USERS.has(form.operation) || !random.oneIn(3)) return;
  // With both flags set, the processor faults before any instruction.
  draft.flags |= random.pick([0, VIF, VIP]);
  const usual = mode.name === 'v86' ? Cr4.VME : Cr4.PVI;
  if (mode.name === 'v86' || form.operation !== 'iret')
    flipBits(draft, 'cr4', random.pick([usual, usual, Cr4.VME | Cr4.PVI, Cr4.VME, 0]));
}

/** Each of these switches off some instructions, and must leave the others alone. */
function switchOffUnits(draft: Draft): void {
  const { random } = draft;
  flipBits(draft, 'cr0', random.oneIn(2) ? random.word() & (Cr0.MP | Cr0.EM | Cr0.TS) : 0);
  flipBits(draft, 'cr4', random.word() & random.word() & (Cr4.OSFXSR | Cr4.OSXMMEXCPT | Cr4.OSXSAVE));
  if (random.oneIn(4)) flipBits(draft, 'xcr0', random.oneIn(2) ? Xcr0.AVX : Xcr0.AVX | Xcr0.SSE);
}

function protectPages(draft: Draft): void {
  const { random } = draft;
  flipBits(draft, 'cr0', random.word() & (Cr0.WP | Cr0.AM));
  if (random.oneIn(2)) return;
  const access = Access.read | (random.word() & (Access.write | Access.supervisor));
  draft.regions.push({ address: dataAddressOf(draft) + random.below(2) * PAGE_SIZE, size: PAGE_SIZE, access });
}

/** Chooses the privilege level, control registers and rights of pages. It runs before any address is aimed. */
export function prepareSystem(draft: Draft): void {
  const { random, form, mode } = draft;
  const isSystem = form.set === 'system' || INTERRUPT_FLAG_USERS.has(form.operation);
  if (!isSystem && !random.oneIn(6)) return;
  draft.reach(STATE_SLOTS);
  if (mode.usesDescriptors) chooseRing(draft);
  chooseInterruptFlags(draft);
  if (random.oneIn(form.unit === 'integer' ? 6 : 2)) switchOffUnits(draft);
  if (mode.paged && random.oneIn(isSystem ? 8 : 2)) protectPages(draft);
}

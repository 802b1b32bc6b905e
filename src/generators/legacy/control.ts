// Far transfers, interrupts and ports.
import { CaseFlag } from '../../case/case-batch.js';
import { BIG } from '../../emulator/bits.js';
import { Vector } from '../../machine/faults.js';
import { RDI, RDX, RSI, STATE_SLOTS } from '../../machine/state.js';
import { IF, TF } from '../../machine/status-bits.js';
import { TableField, TableOffset } from '../../machine/system-registers.js';
import type { Draft } from '../draft.js';
import { aimPush } from '../gp/stack.js';
import { aimString, chooseStringLength } from '../gp/strings.js';
import { integerValue } from '../integer-values.js';
import type { Recipe, Recipes, Step } from '../recipe.js';
import { withProtection } from './segments.js';
import { preparePops, preparePushes } from './stack.js';

/** Ports at which a PC has no device, and which no hypervisor takes for a call. */
const IDLE_BYTE_PORTS = [0xe0, 0xe1, 0xe2, 0xe3, 0xe4];
const IDLE_WORD_PORTS = [0xe0, 0xe3, 0x1000, 0x1234, 0x7ffe, 0x8000, 0xfff0, 0xfffc];
const handlerBytes = new Uint8Array(4);

/** A selector above an offset of the operand size. It lies well away from the code, and sometimes beyond the limit. */
function farTarget({ random, form }: Draft): bigint {
  const offset = random.oneIn(4) ? integerValue(random, 16) : random.bits(16);
  const beyond = form.width > 16 && random.oneIn(10) ? 0x1_0000n << BIG[random.below(16)] : 0n;
  const selector = 0x3000n + random.bits(12);
  return (selector << BIG[form.width]) | beyond | offset;
}

/** The target as the stack holds it, with noise above the selector. */
function returnFrame(draft: Draft): bigint {
  const { width } = draft.form;
  return farTarget(draft) | (draft.random.bits(width - 16) << BIG[width + 16]);
}

function setTarget(draft: Draft): void {
  draft.operandAlignment = draft.form.width >> 3;
  draft.set(0, farTarget(draft));
}

/** Now and then moves the real-mode table, or ends it at this vector's entry or one byte short. Returns its base. */
function placeVectorTable(draft: Draft, vector: number): number {
  const { random, state } = draft;
  if (!draft.privileged || !random.oneIn(6)) return 0;
  const base = random.oneIn(2) ? 0x4_0000 + random.below(0x1000) : 0;
  draft.reach(STATE_SLOTS);
  state.view.setUint32(TableOffset.idtr + TableField.base, base, true);
  if (vector > Vector.GP)
    state.view.setUint16(TableOffset.idtr + TableField.limit, vector * 4 + 3 - random.below(2), true);
  return base;
}

function prepareInterrupt(draft: Draft): void {
  const { random } = draft;
  const vector = random.oneIn(4) ? random.below(32) : random.below(256);
  draft.set(0, BIG[vector]);
  if (draft.mode.name !== 'real') return;
  random.fill(handlerBytes, 0, 4);
  draft.pokeLinear(placeVectorTable(draft, vector) + vector * 4, handlerBytes, 4);
  aimPush(draft, 6, 2);
}

function choosePort(draft: Draft): void {
  const { random, form } = draft;
  const immediate = form.operands.findIndex((operand) => operand.location === 'immediate');
  draft.caseFlags |= CaseFlag.keepsSegments;
  if (immediate >= 0) draft.set(immediate, BIG[random.pick(IDLE_BYTE_PORTS)]);
  draft.setRegister(RDX, 16, BigInt(random.pick(IDLE_WORD_PORTS)));
}

function preparePortString(draft: Draft, index: number): void {
  choosePort(draft);
  aimString(draft, index, chooseStringLength(draft));
}

const protectedRecipe = (step: Step): Recipe => ({ values: withProtection(step) });

const interruptFlag = protectedRecipe((draft) => {
  draft.caseFlags |= CaseFlag.keepsSegments;
  // A process cannot start with interrupts off.
  if ((draft.privileged || draft.mode.name === 'real') && draft.random.oneIn(2)) draft.flags &= ~IF;
});

export const CONTROL_RECIPES: Recipes = {
  jmpf: protectedRecipe(setTarget),
  callf: protectedRecipe((draft) => {
    setTarget(draft);
    preparePushes(draft, 2);
  }),
  retf: protectedRecipe((draft) => preparePops(draft, 2, returnFrame(draft))),
  int: protectedRecipe(prepareInterrupt),
  iret: protectedRecipe((draft) => {
    const { random, form } = draft;
    const flags = random.bits(form.width) & ~BigInt(random.oneIn(8) ? 0 : TF);
    preparePops(draft, 3, returnFrame(draft) | (flags << BIG[form.width * 2]));
  }),
  in: protectedRecipe(choosePort),
  out: protectedRecipe(choosePort),
  ins: protectedRecipe((draft) => preparePortString(draft, RDI)),
  outs: protectedRecipe((draft) => preparePortString(draft, RSI)),
  cli: interruptFlag,
  sti: interruptFlag,
};

import type { Setup } from '../../case/setup.js';
import type { Form } from '../../isa/form.js';
import type { Instruction } from '../../isa/instruction.js';
import { isCanonical } from '../../machine/address.js';
import { Vector } from '../../machine/faults.js';
import { Offset, RDI, RSI } from '../../machine/state.js';
import type { Differed } from '../../oracle/compare/judge.js';
import { inspect } from '../inspect.js';
import type { SharedCause } from './cause.js';
import type { Oddity } from './oddities.js';
import type { Symptom } from './symptoms.js';

export const OVERLONG = {
  scope: 'decoder',
  symptom: 'overlong',
  title: 'An instruction of more than 15 bytes does not just raise #GP',
};
export const LONGEST_ALLOWED = {
  scope: 'decoder',
  symptom: '15 bytes',
  title: 'An instruction of exactly 15 bytes raises #GP',
};
export const LAZY_FLAGS = {
  scope: 'sequence',
  symptom: 'flags at a fault',
  title: 'At a fault, the flags that an earlier instruction set are wrong',
};
export const MISALIGNED_MODE = {
  scope: 'sse',
  symptom: 'misaligned mode',
  title: 'SSE: MXCSR.MM can be set, but does not lift the need for alignment',
};
const NON_CANONICAL = {
  scope: 'memory',
  symptom: 'non-canonical',
  title: 'A non-canonical address does not raise #GP or #SS',
};
const FLUSH_TO_ZERO = 0x8000;
/** In one slot: the smallest normal double, or the smallest normal float in either half or both. */
const SMALLEST_NORMALS = [1n << 52n, 1n << 23n, 1n << 55n, (1n << 55n) | (1n << 23n)];

const isAddressFault = (vector: number | undefined): boolean => vector === Vector.SS || vector === Vector.GP;

/** Two mistakes that the vector unit makes too seldom for a survey to see, but that are plain to tell. */
function vectorCause(
  setup: Setup,
  form: Form,
  difference: Differed['difference'],
  symptom: Symptom,
): SharedCause | undefined {
  if (!difference || !form.operands.some(({ file }) => file === 'vector')) return undefined;
  if (symptom.name === 'state at a fault' && symptom.fields.join() === 'mem') {
    return {
      scope: 'sse',
      symptom: 'partial store',
      title: 'SSE and AVX: a store that faults writes some of its bytes',
    };
  }
  const wrong = [...difference.registers].filter(([slot]) => slot * 8 >= Offset.ymm0).map(([, bits]) => bits);
  const flushes = (setup.state.words[Offset.mxcsr >> 2] & FLUSH_TO_ZERO) !== 0 && form.operands[0].element?.[0] === 'f';
  if (
    symptom.name !== 'result' ||
    !flushes ||
    wrong.length === 0 ||
    !wrong.every((bits) => SMALLEST_NORMALS.includes(bits))
  )
    return undefined;
  return {
    scope: 'sse',
    symptom: 'tininess',
    title: 'SSE and AVX: FTZ is wrong for a result at the edge of the normal numbers',
  };
}

function isMisaligned(setup: Setup, instruction: Instruction): boolean {
  const { form, usesMemory } = instruction;
  if (!form.aligned || !usesMemory) return false;
  const { address } = inspect(setup, instruction);
  return address !== undefined && address % (form.operands[form.memoryOperand].memoryWidth === 256 ? 32 : 16) !== 0;
}

/** Whether a non-canonical address is why the reference raised #GP or #SS. */
function blamesAddress(
  setup: Setup,
  instruction: Instruction,
  wanted: number | undefined,
  got: number | undefined,
): boolean {
  const { form, usesMemory, addressSize } = instruction;
  // The stack, a branch's target, a bit offset and a vector of indices all lead away from the memory operand.
  if (form.set === 'gp' && (wanted === Vector.SS || form.branch || (got === Vector.PF && !form.aligned))) return true;
  if (form.operands.some((operand) => operand.vectorIndexWidth > 0)) return true;
  if (usesMemory) return inspect(setup, instruction).address === undefined;
  const isString = form.rep && addressSize === 64;
  return got === Vector.PF || (isString && [RSI, RDI].some((register) => !isCanonical(setup.state.slots[register])));
}

/** Faults that the decoder or the memory unit raises, whatever the instruction. */
export function machineryCause(
  setup: Setup,
  instruction: Instruction,
  { expected, actual, difference }: Differed,
  symptom: Symptom,
): SharedCause | undefined {
  if (expected.kind !== 'ran' || actual.kind !== 'ran') return undefined;
  const { form } = instruction;
  if (form.invalid) {
    const kind = form.vex ? 'VEX' : 'legacy';
    return {
      scope: 'decoder',
      symptom: `invalid ${kind}`,
      title: `An invalid ${kind} encoding does not just raise #UD`,
    };
  }
  if (!symptom.fields.includes('fault')) return vectorCause(setup, form, difference, symptom);
  const [wanted, got] = [expected.fault?.vector, actual.fault?.vector];
  if (form.set === 'system' && wanted === Vector.GP && got === Vector.UD && expected.fault?.error === 0) {
    return { scope: 'system', symptom: 'privileged', title: 'A privileged instruction raises #UD rather than #GP' };
  }
  // Where the reference is an emulator too, it may be the one that lacks the check.
  if (!isAddressFault(wanted) && isAddressFault(got) && instruction.usesMemory && setup.mode.codeSize === 64) {
    return inspect(setup, instruction).address === undefined ? NON_CANONICAL : undefined;
  }
  if (wanted === Vector.PF && got === Vector.PF)
    return { scope: 'memory', symptom: symptom.name, title: `A memory access gives the ${symptom.description}` };
  if (symptom.name === 'no #GP' && isMisaligned(setup, instruction)) {
    const kind = form.vex ? 'VEX' : 'legacy';
    const title = `A misaligned operand of a ${kind} encoding does not raise #GP`;
    return { scope: 'memory', symptom: `misaligned ${kind}`, title };
  }
  if (!isAddressFault(wanted) || setup.mode.codeSize !== 64 || got === Vector.UD) return undefined;
  return blamesAddress(setup, instruction, wanted, got) ? NON_CANONICAL : undefined;
}

/** Which bits an encoding ignores depends on the registers that it names, and so do a decoder's mistakes. */
const REGISTER_KINDS: Partial<Record<Form['set'], string>> = {
  gp: 'integer',
  bmi: 'integer',
  system: 'integer',
  x87: 'x87',
  mmx: 'MMX',
};

/** The cause of a symptom that goes away with an oddity. */
export function oddityCause(form: Form | undefined, symptom: Symptom, oddity: Oddity): SharedCause {
  const { name, title = name } = oddity;
  if (name === 'AC' && symptom.name === 'false #AC')
    return { scope: 'flag', symptom: symptom.name, title: 'Alignment checking with AC raises #AC where it must not' };
  if (name === 'TF' || name === 'AC') return { scope: 'flag', symptom: name, title };
  if (name !== 'ignored encoding bits' || !form) return { scope: 'decoder', symptom: name, title };
  const kind = REGISTER_KINDS[form.set] ?? 'vector';
  return { scope: 'decoder', symptom: `ignored ${kind} bits`, title: `${title} in ${kind} instructions` };
}

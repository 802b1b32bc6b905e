// What makes instructions feed each other: the choice of the next form, and of its registers and address.
import type { Form, RegisterFile } from '../isa/form.js';
import { HIGH_BYTE, Instruction, MEMORY, NONE, RIP_BASE } from '../isa/instruction.js';
import { FORMS } from '../isa/table/index.js';
import { STATUS_FLAGS } from '../machine/status-bits.js';
import type { Draft } from './draft.js';
import { FormPicker } from './form-picker.js';
import type { Random } from './random.js';

export function needsFlags({ flags, stem, family }: Form): boolean {
  // An emulator that computes flags lazily must work out the others for an instruction that writes only some.
  const written = flags.written & STATUS_FLAGS;
  if (written !== 0 && written !== STATUS_FLAGS) return true;
  // A case ends at an interrupt, so the flags that it would push are never seen.
  if (family === 'interrupt' && stem !== 'into') return false;
  return (flags.read & STATUS_FLAGS) !== 0;
}

export function unitOf({ set }: Form): string {
  if (set === 'gp' || set === 'bmi') return 'integer';
  return set === 'x87' || set === 'mmx' || set === '3dnow' ? 'x87' : 'vector';
}

export function pickerOf(forms: readonly Form[]): FormPicker | undefined {
  return forms.length > 0 ? new FormPicker(forms) : undefined;
}

/** Mostly a form that uses what the last one wrote: its flags, or the registers of its unit. */
export class Successors {
  private readonly any: FormPicker;
  private readonly flagReaders: FormPicker | undefined;
  private readonly byUnit: Readonly<Record<string, FormPicker | undefined>>;

  constructor(forms: readonly Form[]) {
    this.any = new FormPicker(forms);
    this.flagReaders = pickerOf(forms.filter(needsFlags));
    const units = ['x87', 'integer', 'vector'];
    this.byUnit = Object.fromEntries(
      units.map((unit) => [unit, pickerOf(forms.filter((form) => unitOf(form) === unit))]),
    );
  }

  pick(random: Random, last: Form | undefined): Form {
    if (last === undefined || random.oneIn(8)) return this.any.pick(random);
    const unit = unitOf(last);
    const wantsFlags = unit === 'integer' ? random.oneIn(2) : last.flags.written !== 0;
    return ((wantsFlags && this.flagReaders) || this.byUnit[unit] || this.any).pick(random);
  }
}

/** Remembers what a sequence has written so far, and steers the next instruction to read it. */
export class Links {
  private written: { file: RegisterFile; register: number }[] = [];
  /** The last instruction that had an ordinary address, if `hasAddress`. */
  private readonly address = new Instruction(FORMS[0]);
  private hasAddress = false;

  clear(): void {
    this.written = [];
    this.hasAddress = false;
  }

  note(instruction: Instruction): void {
    const file = instruction.form.operands[0]?.file;
    if (file !== undefined && instruction.registers[0] >= 0)
      this.written.push({ file, register: instruction.registers[0] % HIGH_BYTE });
    if (!instruction.usesMemory || !takesOrdinaryAddress(instruction.form) || instruction.base === RIP_BASE) return;
    this.address.form = instruction.form;
    this.address.takeAddress(instruction);
    this.hasAddress = true;
  }

  apply(draft: Draft): void {
    const { random, instruction, form } = draft;
    const hadHighByte = hasHighByte(instruction);
    this.shareRegisters(draft);
    const last = this.written.at(-1);
    if (instruction.mask !== 0 && last?.file === 'mask' && last.register !== 0) instruction.mask = last.register;
    if (hadHighByte || (allowsHighBytes(form) && random.oneIn(3))) useByteHalves(draft);
    if (this.hasAddress && !random.oneIn(3)) shareAddress(draft, this.address);
  }

  private shareRegisters({ random, instruction, form, mode }: Draft): void {
    form.operands.forEach(({ file, location, width }, index) => {
      if (this.written.length === 0 || instruction.registers[index] < 0 || location === 'fixed' || random.oneIn(3))
        return;
      const earlier = random.oneIn(2) ? random.pick(this.written) : this.written[this.written.length - 1];
      const needsRex = width === 8 && earlier.register >= 4;
      if (earlier.register >= 16 && !form.evex) return;
      if (earlier.file === file && (mode.codeSize === 64 || !needsRex)) instruction.registers[index] = earlier.register;
    });
  }
}

const hasHighByte = ({ registers, form }: Instruction): boolean =>
  form.operands.some((_, index) => registers[index] >= HIGH_BYTE);

const allowsHighBytes = ({ vex, w, operandSize, operands }: Form): boolean =>
  !vex &&
  w !== 1 &&
  operandSize !== 64 &&
  operands.some(({ file, width, location }) => file === 'gpr' && width === 8 && location !== 'fixed');

/** Gives byte operands either half of AX to BX. That rules out REX, so the others stay among the first eight. */
function useByteHalves({ random, instruction: { registers, form } }: Draft): void {
  form.operands.forEach(({ width, location }, index) => {
    if (registers[index] < 0 || location === 'fixed') return;
    registers[index] = width === 8 ? (registers[index] & 3) + (random.oneIn(3) ? 0 : HIGH_BYTE) : registers[index] & 7;
  });
}

const memorySizeOf = (form: Form): number => form.operands[form.memoryOperand].memoryWidth >> 3;

/** The same place as an earlier access, an aligned part of it, or one that overlaps it. */
function distanceFrom(random: Random, earlierSize: number, size: number): number {
  if (size > 0 && size < earlierSize && random.oneIn(2)) return random.below(earlierSize / size) * size;
  return random.oneIn(3) ? random.between(-4, 4) : 0;
}

function shareAddress(draft: Draft, earlier: Instruction): void {
  const { random, instruction, form } = draft;
  const needsRex = earlier.base >= 8 || earlier.index >= 8;
  if (!takesOrdinaryAddress(form) || (needsRex && hasHighByte(instruction))) return;
  if (!instruction.usesMemory && random.oneIn(2)) return;
  instruction.registers[form.memoryOperand] = MEMORY;
  instruction.takeAddress(earlier);
  instruction.rounding = NONE;
  if (form.memoryOperand === 0) instruction.zeroing = false;
  const distance =
    earlier.addressSize === 16 ? 0 : distanceFrom(random, memorySizeOf(earlier.form), memorySizeOf(form));
  instruction.displacement = (instruction.displacement + distance) | 0;
  draft.ownAddress = true;
}

function takesOrdinaryAddress({ operands, memoryOperand, addressSize }: Form): boolean {
  const operand = operands[memoryOperand];
  return memoryOperand >= 0 && operand.location === 'rm' && operand.vectorIndexWidth === 0 && addressSize === undefined;
}

/** The general registers, as a bit mask, whose values decide where an instruction's accesses go. */
export function addressRegistersOf({ instruction, pinned }: Draft): number {
  const { base, index, form } = instruction;
  const hasIndex = index !== NONE && form.operands[form.memoryOperand].vectorIndexWidth === 0;
  return pinned | (base !== NONE && base !== RIP_BASE ? 1 << base : 0) | (hasIndex ? 1 << index : 0);
}

// The instructions that read and write the control and status words.
import { low32, Offset } from '../../machine/state.js';
import type { Cpu } from '../cpu.js';
import type { Operations } from '../operation.js';
import { raisePendingException, setTop } from './register-stack.js';
import { CONDITION_CODES, leaveCodesUndefined, readStatusWord, setCodes } from './status.js';
import { controlWord, INITIAL_CONTROL, setStatusWord, statusWord, TOP, TOP_SHIFT, withFixedBits } from './words.js';

/** Processors fix the reserved bits, but no manual says that they must. */
export function loadControlWord(cpu: Cpu, control: number): void {
  const fixed = withFixedBits(control);
  cpu.state.view.setUint16(Offset.fcw, fixed, true);
  if (fixed !== control) cpu.marks.state('control-word-reserved', Offset.fcw, BigInt(fixed ^ control));
  setStatusWord(cpu.state, statusWord(cpu.state));
}

/** The physical registers stay where they are. */
export function loadWords(cpu: Cpu, control: number, status: number, tags: number): void {
  loadControlWord(cpu, control);
  setTop(cpu, (status & TOP) >> TOP_SHIFT);
  setStatusWord(cpu.state, status);
  setCodes(cpu, CONDITION_CODES, status);
  cpu.state.bytes[Offset.ftw] = tags;
}

export function fninit(cpu: Cpu): void {
  loadWords(cpu, INITIAL_CONTROL, 0, 0);
  cpu.x87Pointers.load(0n, 0n);
}

function fnclex(cpu: Cpu): void {
  setStatusWord(cpu.state, statusWord(cpu.state) & (CONDITION_CODES | TOP));
  leaveCodesUndefined(cpu, 'control-codes');
}

function fldcw(cpu: Cpu): void {
  raisePendingException(cpu);
  loadControlWord(cpu, low32(cpu.read(0)));
  leaveCodesUndefined(cpu, 'control-codes');
}

function store(cpu: Cpu, word: number): void {
  cpu.write(0, BigInt(word));
  leaveCodesUndefined(cpu, 'control-codes');
}

export const CONTROL_OPERATIONS: Operations = {
  wait: (cpu) => raisePendingException(cpu),
  fninit,
  fnclex,
  fldcw,
  fnstcw: (cpu) => store(cpu, controlWord(cpu.state)),
  fnstsw: (cpu) => store(cpu, readStatusWord(cpu)),
  'obsolete-x87-control': (cpu) => leaveCodesUndefined(cpu, 'control-codes'),
};

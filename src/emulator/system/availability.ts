import type { Form } from '../../isa/form.js';
import { FORMS } from '../../isa/table/index.js';
import { Vector } from '../../machine/faults.js';
import { Cr0, Cr4, Dr7, Xcr0 } from '../../machine/system-registers.js';
import type { Cpu } from '../cpu.js';
import { fault, invalidOpcode, Unsupported } from '../exceptions.js';
import { systemBits } from './registers.js';

/** Instructions that the same bits of the control registers switch off. */
export type Unit = 'integer' | 'wait' | 'x87' | 'mmx' | 'sse' | 'avx' | 'xsave' | 'xcr';

const UNITS_BY_MNEMONIC: Readonly<Partial<Record<string, Unit>>> = {
  wait: 'wait',
  fwait: 'wait',
  emms: 'mmx',
  ldmxcsr: 'sse',
  stmxcsr: 'sse',
  xgetbv: 'xcr',
  xsetbv: 'xcr',
};

function classify(form: Form): Unit {
  const named = UNITS_BY_MNEMONIC[form.mnemonic];
  if (named !== undefined) return named;
  if (form.vex) return form.set === 'bmi' ? 'integer' : 'avx';
  if (form.features.includes('XSAVE') || form.features.includes('XSAVEOPT')) return 'xsave';
  if (form.set === 'x87') return 'x87';
  if (form.operands.some(({ file }) => file === 'vector')) return 'sse';
  return form.operands.some(({ file }) => file === 'mmx') ? 'mmx' : 'integer';
}

const units: (Unit | undefined)[] = new Array(FORMS.length);

export function unitOf(form: Form): Unit {
  const unit = units[form.id] ?? classify(form);
  units[form.id] = unit;
  return unit;
}

function isUndefined(cpu: Cpu, unit: Unit): boolean {
  const emulated = (cpu.context.cr0 & Cr0.EM) !== 0;
  const cr4 = systemBits(cpu, 'cr4');
  switch (unit) {
    case 'mmx':
      return emulated;
    case 'sse':
      return emulated || (cr4 & Cr4.OSFXSR) === 0;
    case 'avx':
      return (cr4 & Cr4.OSXSAVE) === 0 || (~systemBits(cpu, 'xcr0') & (Xcr0.SSE | Xcr0.AVX)) !== 0;
    case 'xsave':
    case 'xcr':
      return (cr4 & Cr4.OSXSAVE) === 0;
    default:
      return false;
  }
}

function isUnavailable(cr0: number, unit: Unit): boolean {
  if (unit === 'integer' || unit === 'xcr') return false;
  if (unit === 'wait') return (~cr0 & (Cr0.MP | Cr0.TS)) === 0;
  return (cr0 & (unit === 'x87' ? Cr0.EM | Cr0.TS : Cr0.TS)) !== 0;
}

/** Raises #UD or #NM where the control registers have switched an instruction off. */
export function checkAvailable(cpu: Cpu, form: Form): void {
  if (systemBits(cpu, 'dr7') & Dr7.enables) throw new Unsupported('breakpoints are not modelled');
  const unit = unitOf(form);
  if (isUndefined(cpu, unit)) throw invalidOpcode();
  if (isUnavailable(cpu.context.cr0, unit)) throw fault(Vector.NM);
}

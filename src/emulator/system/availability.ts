import type { Form, Unit } from '../../isa/form.js';
import { Vector } from '../../machine/faults.js';
import { Cr0, Cr4, Dr7, Xcr0 } from '../../machine/system-registers.js';
import type { Cpu } from '../cpu.js';
import { fault, invalidOpcode, Unsupported } from '../exceptions.js';
import { systemBits } from './registers.js';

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
  const { unit } = form;
  if (isUndefined(cpu, unit)) throw invalidOpcode();
  if (isUnavailable(cpu.context.cr0, unit)) throw fault(Vector.NM);
}

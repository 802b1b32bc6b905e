// What the manuals say of code that is not 64-bit, which many hosts cannot run.
import { describe, expect, it } from 'vitest';
import { emulate, itAgreesWith } from '../../support/hardware.js';

const mode = 'compat32';

describe('vector instructions in 32-bit code', () => {
  it('reads VPEXTRQ as VPEXTRD on Intel', () => {
    const cpu = 'GenuineIntel/6/140';
    const { regs } = emulate({ mode, cpu, code: 'c4e3f916c001', regs: { xmm0: '0x333333332222222211111111' } });
    expect(regs.rax).toBe('0x22222222');
  });

  it('ignores the top bit of the register in an immediate', () => {
    const { regs } = emulate({ mode, code: 'c4e3794cc1a0', regs: { xmm1: '0x2211', xmm2: '0x8000' } });
    expect(regs.xmm0).toBe('0x2200');
  });

  it('takes explicit string lengths from EAX and EDX whatever VEX.W says', () => {
    const { regs } = emulate({ mode, code: 'c4e3f961c118', regs: { eax: '0xffffffff', edx: '0x2' } });
    expect(regs.rcx).toBe('0x1');
  });

  it('has no gather with 16-bit addressing', () => {
    expect(emulate({ mode, code: '67c4e2699004' }).fault).toEqual({ name: '#UD' });
  });

  it('wraps the address of a gathered element at 4 GiB', () => {
    const { regs } = emulate({
      mode,
      code: 'c4e269900488',
      regs: { eax: '0x20000000', xmm1: '0x40000001', xmm2: '0x80000000' },
      mem: { '0x20000004': '11223344' },
    });
    expect(regs.xmm0).toBe('0x44332211');
  });
});

itAgreesWith('native', 'mmx,sse,avx', { modeName: mode });

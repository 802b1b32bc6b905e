// The expected values follow from the manual's Operation boxes.
import { describe, expect, it } from 'vitest';
import { emulate, itAgreesWith } from '../../support/hardware.js';

const real = (code, regs = {}, mem = {}) => emulate({ mode: 'real', code, regs, mem });
const INTEL = 'GenuineIntel/6/158';

describe('decimal adjustment', () => {
  it.each([
    ['daa', '27', { ax: '0xae' }, '0x14'],
    ['das', '2f', { ax: '0xee', CF: 1, AF: 1 }, '0x88'],
    ['aaa, which carries into AH twice', '37', { ax: '0xff' }, '0x205'],
    ['aas', '3f', { ax: '0x208', AF: 1 }, '0x102'],
    ['aam in base 16', 'd410', { ax: '0x7b' }, '0x70b'],
    ['aad', 'd50a', { ax: '0x907' }, '0x61'],
    ['salc', 'd6', { ax: '0x100', CF: 1 }, '0x1ff'],
  ])('%s', (_, code, regs, rax) => {
    expect(emulate({ mode: 'compat32', code, regs }).regs.rax).toBe(rax);
  });

  it('aam 0 is a divide error', () => {
    expect(emulate({ mode: 'compat32', code: 'd400' })).toEqual({ regs: {}, mem: {}, fault: { name: '#DE' } });
  });
});

describe('real mode', () => {
  it('delivers a fault through the vector table, with the address of the instruction and no error code', () => {
    expect(real('8b07', { bx: '0xffff', ip: '0x10', TF: 1 }, { '0x34': '34127856' })).toEqual({
      regs: { rsp: '0x17fa', rip: '0x1234', rflags: '0x2', cs: '0x5678' },
      mem: { '0x217fa': '10', '0x217fd': '100203' },
      fault: { name: '#GP' },
    });
  });

  it('returns from INT to the next instruction, and wraps the frame round the stack', () => {
    const { regs, mem, fault } = real('cd21', { esp: '0x12340002' });
    expect([regs.rsp, fault.name]).toEqual(['0x1234fffc', '#33']);
    expect(mem).toEqual({ '0x20000': '0202', '0x2fffc': '02', '0x2ffff': '10' });
  });

  it('raises #GP for a vector beyond the table, and shuts down when a frame does not fit', () => {
    expect(real('cd21', { idtr_limit: '0x7f' }).fault).toEqual({ name: '#GP' });
    expect(real('cd21', { sp: 3 }).unsupported).toMatch('shuts down');
  });

  it('checks a 32-bit offset against the limit', () => {
    expect(real('678a00', { eax: '0x10000' }).fault).toEqual({ name: '#GP' });
    expect(real('678a4500', { ebp: '0x10000' }).fault).toEqual({ name: '#SS' });
    expect(real('66ea000001000030').fault).toEqual({ name: '#GP' });
  });

  it('takes the VEX and EVEX prefixes for LDS, LES and BOUND with a register', () => {
    expect(['c5f8', 'c4e2', '62f1'].map((code) => real(code).fault.name)).toEqual(['#UD', '#UD', '#UD']);
  });

  it('reads all ones from a port', () => {
    expect(real('66ed').regs.rax).toBe('0xffffffff');
    expect(real('f36d', { cx: 2, di: 4 })).toMatchObject({
      regs: { rcx: '0x0', rdi: '0x8' },
      mem: { '0x20004': 'ffffffff' },
    });
  });

  it('holds back the single-step trap for one instruction after MOV SS', () => {
    expect(real('8ed0', { TF: 1 }).fault).toBeNull();
    expect(real('8ed8', { TF: 1 }).fault).toEqual({ name: '#DB' });
  });
});

describe('segments with descriptors', () => {
  const load = (regs) => emulate({ mode: 'protected16', code: '8b07', regs }).fault?.name;

  it('end at their limit', () => {
    expect([0xfe, 0xff].map((bx) => load({ bx, ds_limit: 0xff }))).toEqual([undefined, '#GP']);
  });

  it('start above their limit if they expand down', () => {
    expect([0xff, 0x100].map((bx) => load({ bx, ds_limit: 0xff, ds_attr: 0xf7 }))).toEqual(['#GP', undefined]);
  });
});

it('a 32-bit push of a selector stores two bytes on Intel and four on AMD', () => {
  const push = (cpu) => emulate({ mode: 'compat32', code: '1e', mem: { '0x200017fc': 'ffffffff' }, cpu }).mem;
  expect([push(INTEL), push(undefined)]).toEqual([{ '0x200017fc': '2b00' }, { '0x200017fc': '2b000000' }]);
});

itAgreesWith('native', 'push-segment,mov-from-segment,in,out,ins,outs,cli,sti,hlt', { cases: 10_000 });
itAgreesWith('bochs', 'daa,das,aaa,aas,aam,aad,salc,bound,into,pusha,popa', { cases: 2000, modeName: 'protected16' });
itAgreesWith('bochs', 'callf,jmpf,retf,lds,lss,pop-segment,ins,outs', { cases: 2000, modeName: 'real' });
itAgreesWith('native', 'gp,x87,bmi', { modeName: 'compat32' });

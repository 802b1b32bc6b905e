// Cases so simple that an emulator which fails one is probably wired up wrongly. What each gives is from the manual.
import { hex } from '../../case/canonical.js';
import { codeAddressOf } from '../../case/setup.js';
import type { Case, Fault } from '../../case/types.js';
import { type CpuName, predates } from '../../isa/processors.js';
import { DATA_ADDRESS, type Mode } from '../../machine/modes.js';
import { GPR_NAMES } from '../../machine/registers.js';
import { RFLAGS_SLOT, RIP_SLOT } from '../../machine/state.js';
import { AF, CF, DF, OF, PF, SF, ZF } from '../../machine/status-bits.js';
import { NOP, UD2 } from '../idle.js';

type Values = Record<string, string>;

export interface Step {
  readonly name: string;
  /** All must agree, in this order and in one process. */
  readonly cases: readonly Case[];
  /** What to look at if one does not. */
  readonly advice: string;
  /** An emulator may well lack its instruction, and say so by dying. */
  readonly isOptional?: boolean;
}

interface Change {
  readonly regs?: Values;
  readonly mem?: Values;
  readonly fault?: Fault;
  /** From the start of the code. Default: its end, or its start after a fault. */
  readonly endsAt?: number;
}

const NOT_AT_BX = { 16: 'f717', 32: 'f713', 64: 'f713' };
const byte = (value: number): string => value.toString(16).padStart(2, '0');
const range = (count: number): number[] => Array.from({ length: count }, (_, index) => index);

class Steps {
  /** The offset of the data in its segment, and its linear address. */
  private readonly offset: number;
  private readonly data: number;

  constructor(
    private readonly mode: Mode,
    private readonly cpu: CpuName | undefined,
  ) {
    this.offset = mode.codeSize === 16 ? 0 : DATA_ADDRESS;
    this.data = mode.usesDescriptors ? DATA_ADDRESS : 0x2_0000;
  }

  all(): Step[] {
    const floatRegisters = predates(this.cpu, '486') ? [] : this.floatRegisters();
    return [...this.endings(), ...this.registers(), ...floatRegisters, ...this.memory(), ...this.faults()];
  }

  private case(code: string, regs: Values = {}, change: Change = {}, mem: Values = {}): Case {
    const { fault = null, endsAt = fault ? 0 : code.length / 2 } = change;
    const rip = hex(this.mode.defaults.slots[RIP_SLOT] + BigInt(endsAt));
    return {
      mode: this.mode.name,
      cpu: this.mode.cpu,
      code,
      regs,
      mem,
      expect: { regs: { rip, ...change.regs }, mem: change.mem ?? {}, fault },
    };
  }

  private endings(): Step[] {
    const { codeSize } = this.mode;
    const farAway =
      codeSize === 16 ? this.case('e9fd3f', {}, { endsAt: 0x4000 }) : this.case('e9fbff0000', {}, { endsAt: 0x1_0000 });
    return [
      {
        name: 'a NOP',
        cases: [this.case(NOP)],
        advice: 'Start from the given registers and their defaults, stop once RIP leaves the code, and hand back RIP.',
      },
      {
        name: 'the end of a case',
        cases: [this.case(NOP.repeat(3)), this.case(NOP)],
        advice: 'Run until RIP leaves the code: no fewer instructions, and no more.',
      },
      {
        name: 'new code at the same address',
        cases: range(8).map((distance) => this.case(`eb${byte(distance)}`, {}, { endsAt: distance + 2 })),
        advice: 'A branch out of the code ends the case at its target. Drop cached translations before each case.',
      },
      {
        name: 'a branch to an unmapped address',
        cases: [farAway],
        advice: 'The case ends at the target with no fault: test for the end before fetching.',
      },
    ];
  }

  private registers(): Step[] {
    const { codeSize, defaults } = this.mode;
    const bits = codeSize === 16 && !predates(this.cpu, '386') ? 32 : codeSize;
    const names = GPR_NAMES.slice(0, codeSize === 64 ? 16 : 8);
    const sampleFor = (index: number): bigint => BigInt.asUintN(bits, 0x8123_4567_89ab_cd10n + BigInt(index));
    const prefixOf = (index: number): string =>
      bits === 64 ? byte(0x48 + (index >> 3)) : bits === codeSize ? '' : '66';
    const negated = (name: string, index: number): Case =>
      this.case(
        `${prefixOf(index)}f7${byte(0xd0 + (index & 7))}`,
        { [name]: hex(sampleFor(index)) },
        { regs: { [name]: hex(BigInt.asUintN(bits, ~sampleFor(index))) } },
      );
    const flags = (more: number): Values => ({ rflags: hex(defaults.slots[RFLAGS_SLOT] | BigInt(more)) });
    const others = PF | AF | ZF | SF | DF | OF;
    return [
      {
        name: 'the general registers',
        cases: names.map(negated),
        advice: `Load and store each in full. Their order is ${names.slice(0, 8).join(' ')}.`,
      },
      {
        name: 'the flags',
        cases: [
          this.case('f5', flags(others), { regs: flags(others | CF) }),
          this.case('f5', flags(CF), { regs: flags(0) }),
        ],
        advice: 'Load and store all of RFLAGS, with bit 1 and IF. Work out lazy flags before handing them back.',
      },
      {
        name: 'a fresh start for each case',
        cases: [
          negated('rax', 0),
          this.case(`${prefixOf(0)}f7d0`, {}, { regs: { rax: hex(BigInt.asUintN(bits, -1n)) } }),
        ],
        advice: 'A register that a case does not name has its default, whatever the last case left.',
      },
    ];
  }

  private floatRegisters(): Step[] {
    const count = predates(this.cpu, 'x86-64') ? 0 : this.mode.codeSize === 64 ? 16 : 8;
    const value = '0x112233445566778899aabbccddeeff01';
    const move = (to: number): Case => {
      const from = to ^ 1;
      const code = `${to >= 8 ? '45' : ''}0f28${byte(0xc0 + (to & 7) * 8 + (from & 7))}`;
      return this.case(code, { [`xmm${from}`]: value }, { regs: { [`xmm${to}`]: value } });
    };
    const stack = { fsw: '0x3000', st0: '1.5', st1: '-2.25' };
    return [
      {
        name: 'the x87 registers',
        isOptional: true,
        cases: [
          this.case('d9c1', stack, { regs: { fsw: '0x2800', ftw: '0xe0', st0: '-2.25', st1: '1.5', st2: '-2.25' } }),
        ],
        advice:
          'st0 to st7 count from the TOP in fsw, before and after. ftw has a bit for each physical register in use.',
      },
      {
        name: 'the XMM registers',
        isOptional: true,
        cases: range(count).map(move),
        advice: 'Load and store all 128 bits, lowest byte first.',
      },
    ].filter(({ cases }) => cases.length > 0);
  }

  private memory(): Step[] {
    const { codeSize } = this.mode;
    const [before, after] = codeSize === 16 ? ['0102', 'fefd'] : ['01020304', 'fefdfcfb'];
    const invert = (at: number, given: string | undefined, result: string): Case => {
      const address = hex(this.data + at);
      const mem = given ? { [address]: given } : {};
      return this.case(NOT_AT_BX[codeSize], { rbx: hex(this.offset + at) }, { mem: { [address]: result } }, mem);
    };
    return [
      {
        name: 'memory',
        cases: [invert(0x400, before, after), invert(0xfff, before, after)],
        advice:
          'Load the memory of the case, and hand back what changed. Addresses are linear, and an access may cross a page.',
      },
      {
        name: 'fresh memory for each case',
        cases: [invert(0x400, before, after), invert(0x400, undefined, 'ff'.repeat(after.length / 2))],
        advice: 'Memory that a case does not give is zero, whatever the last case wrote.',
      },
    ];
  }

  private faults(): Step[] {
    if (this.mode.name === 'real') return [this.realModeFault()];
    const pageFault = (at: number): Case =>
      this.case(
        NOT_AT_BX[this.mode.codeSize],
        { rbx: hex(this.offset + at) },
        { fault: { name: '#PF', address: hex(this.data + at) } },
      );
    return [
      {
        name: 'a fault',
        cases: [this.case(NOP + UD2, {}, { fault: { name: '#UD' }, endsAt: 1 }), this.case(NOP)],
        advice:
          'Stop at the first exception and report it, with RIP still at its instruction. Clear it for the next case.',
      },
      {
        name: 'the memory map',
        cases: [pageFault(0x3000), pageFault(0x2000)],
        advice:
          "Map only the case's regions, with their rights. If the emulator has no page faults, use --ignore '#PF'.",
      },
    ];
  }

  private realModeFault(): Step {
    const { defaults, flagsAlwaysSet } = this.mode;
    const segment = codeAddressOf(this.mode, defaults) >> 4;
    const frame = `0200${byte(segment & 0xff)}${byte(segment >> 8)}02${byte(2 | (flagsAlwaysSet >> 8))}`;
    const change = {
      regs: { rip: '0x1234', cs: '0x5678', rsp: '0x17fa', rflags: hex(2 | flagsAlwaysSet) },
      mem: { [hex(this.data + 0x17fa)]: frame },
      fault: { name: '#243' },
    };
    return {
      name: 'an interrupt',
      // An emulator of DOS or of a BIOS leaves this vector alone.
      cases: [this.case('cdf3', {}, change, { '0x3cc': '34127856' })],
      advice:
        'Report the vector, let the emulator deliver it through the vector table, and stop before the handler runs.',
    };
  }
}

export const stepsFor = (mode: Mode, cpu?: CpuName): Step[] => new Steps(mode, cpu).all();

export const CF = 1 << 0;
export const PF = 1 << 2;
export const AF = 1 << 4;
export const ZF = 1 << 6;
export const SF = 1 << 7;
export const TF = 1 << 8;
export const IF = 1 << 9;
export const DF = 1 << 10;
export const OF = 1 << 11;
export const IOPL = 3 << 12;
export const NT = 1 << 14;
export const RF = 1 << 16;
export const VM = 1 << 17;
export const AC = 1 << 18;
export const VIF = 1 << 19;
export const VIP = 1 << 20;
export const ID = 1 << 21;
export const STATUS_FLAGS = CF | PF | AF | ZF | SF | OF;

export const C0 = 1 << 8;
export const C1 = 1 << 9;
export const C2 = 1 << 10;
export const C3 = 1 << 14;

const EXCEPTION_FLAGS = { IE: 1, DE: 2, ZE: 4, OE: 8, UE: 0x10, PE: 0x20 };

/** The named bits and bit fields of each status and control register, as masks. */
export const NAMED_BITS: Readonly<Record<string, Readonly<Record<string, number>>>> = {
  rflags: { CF, PF, AF, ZF, SF, TF, IF, DF, OF, IOPL, NT, VM, AC, VIF, VIP, ID },
  fsw: { ...EXCEPTION_FLAGS, SF: 0x40, ES: 0x80, C0, C1, C2, TOP: 0x3800, C3, B: 0x8000 },
  fcw: { IM: 1, DM: 2, ZM: 4, OM: 8, UM: 0x10, PM: 0x20, PC: 0x300, RC: 0xc00, X: 0x1000 },
  mxcsr: {
    ...EXCEPTION_FLAGS,
    DAZ: 0x40,
    IM: 0x80,
    DM: 0x100,
    ZM: 0x200,
    OM: 0x400,
    UM: 0x800,
    PM: 0x1000,
    RC: 0x6000,
    FTZ: 0x8000,
  },
};

export const shiftOfMask = (mask: number): number => 31 - Math.clz32(mask & -mask);

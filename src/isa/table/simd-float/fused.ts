import { family, form, type Row } from '../../form.js';
import { byte } from '../opcodes.js';

/** The digits number the two factors and then the addend. Each order has its own row of the opcode map. */
export const FUSED_ORDERS = { 132: 0x90, 213: 0xa0, 231: 0xb0 } as const;

const packed = (opcode: number, name: string): Row[] => [
  form(`VEX.128.66.0F38.W0 ${byte(opcode)} /r`, `${name}PS xmm, xmm, xmm/m128`, { element: 'f32' }),
  form(`VEX.256.66.0F38.W0 ${byte(opcode)} /r`, `${name}PS ymm, ymm, ymm/m256`, { element: 'f32' }),
  form(`VEX.128.66.0F38.W1 ${byte(opcode)} /r`, `${name}PD xmm, xmm, xmm/m128`, { element: 'f64' }),
  form(`VEX.256.66.0F38.W1 ${byte(opcode)} /r`, `${name}PD ymm, ymm, ymm/m256`, { element: 'f64' }),
];

const packedAndScalar = (opcode: number, name: string): Row[] => [
  ...packed(opcode, name),
  form(`VEX.LIG.66.0F38.W0 ${byte(opcode + 1)} /r`, `${name}SS xmm, xmm, xmm/m32`, { element: 'f32', scalar: true }),
  form(`VEX.LIG.66.0F38.W1 ${byte(opcode + 1)} /r`, `${name}SD xmm, xmm, xmm/m64`, { element: 'f64', scalar: true }),
];

export const FUSED_ROWS: readonly Row[] = family(
  { set: 'avx', feature: 'FMA', family: 'fma', access: 'rw', usage: 'occasional' },
  Object.entries(FUSED_ORDERS).flatMap(([order, base]) => [
    packed(base + 0x6, `VFMADDSUB${order}`),
    packed(base + 0x7, `VFMSUBADD${order}`),
    packedAndScalar(base + 0x8, `VFMADD${order}`),
    packedAndScalar(base + 0xa, `VFMSUB${order}`),
    packedAndScalar(base + 0xc, `VFNMADD${order}`),
    packedAndScalar(base + 0xe, `VFNMSUB${order}`),
  ]),
);

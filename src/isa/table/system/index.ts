import type { ModeName } from '../../../machine/modes.js';
import { family, form, type Row } from '../../form.js';

/** A process can run these: they work in ring 3, or are sure to fault there, whatever its kernel has switched on. */
const alsoGp: readonly ModeName[] = ['long64', 'compat32', 'compat16', 'protected32', 'protected16'];

const SELECTOR_TESTS = family({ alsoGp, weight: 2 }, [
  // In a process, its answer depends on how the kernel or the emulator fills in the descriptors.
  form('0F 02 /r', 'LAR r16|32|64, r16/m16', { alsoGp: [] }),
  form('0F 03 /r', 'LSL r16|32|64, r16/m16'),
  form('0F 00 /4', 'VERR r/m16'),
  // LOCK is not allowed here, but Zen 5 accepts it.
  form('0F 00 /5', 'VERW r/m16', { lock: true }),
  form('63 /r', 'ARPL r/m16, r16', { modes: 'legacy', weight: 1 }),
]);

const TABLE_REGISTERS = [
  form('0F 00 /0', 'SLDT r16/m16|r32/m16|r64/m16'),
  form('0F 00 /1', 'STR r16/m16|r32/m16|r64/m16'),
  form('0F 00 /2', 'LLDT r/m16', { alsoGp, weight: 2 }),
  form('0F 00 /3', 'LTR r/m16', { alsoGp, weight: 2 }),
  ...['SGDT', 'SIDT', 'LGDT', 'LIDT'].flatMap((name, digit) =>
    family(name.startsWith('L') ? { alsoGp } : {}, [
      form(`o16 0F 01 /${digit}`, `${name} m16&32`, { modes: 'legacy' }),
      form(`o32 0F 01 /${digit}`, `${name} m16&32`, { modes: 'legacy' }),
      form(`0F 01 /${digit}`, `${name} m16&64`, { modes: 'long' }),
    ]),
  ),
];

const specialMoves = (opcodes: readonly [from: string, to: string], register: string, name: string): Row[] =>
  (['legacy', 'long'] as const).flatMap((modes) => {
    const general = modes === 'long' ? 'r64' : 'r32';
    return family({ alsoGp, modes, weight: 4 }, [
      form(`0F ${opcodes[0]} /r`, `MOV ${general}, ${register}`, {
        operation: `mov-from-${name}`,
        en: 'MR',
        weight: 2,
      }),
      form(`0F ${opcodes[1]} /r`, `MOV ${register}, ${general}`, { operation: `mov-to-${name}`, en: 'RM' }),
    ]);
  });

const CONTROL_REGISTERS = [
  ...specialMoves(['20', '22'], 'CRn', 'control'),
  ...specialMoves(['21', '23'], 'DRn', 'debug'),
  form('0F 01 /4', 'SMSW r16/m16|r32/m16|r64/m16'),
  form('0F 01 /6', 'LMSW r/m16', { alsoGp }),
  form('0F 06', 'CLTS', { alsoGp, weight: 0.5 }),
  form('NP 0F 01 D1', 'XSETBV', { alsoGp, feature: 'XSAVE' }),
];

const MODEL_REGISTERS = [
  form('0F 30', 'WRMSR', { alsoGp, weight: 2 }),
  form('0F 32', 'RDMSR', { alsoGp }),
  form('0F 31', 'RDTSC', { alsoGp, weight: 0.5 }),
  form('0F 01 F9', 'RDTSCP', { alsoGp, feature: 'RDTSCP', weight: 0.5 }),
  form('0F 33', 'RDPMC', { weight: 0.5 }),
  form('0F 01 F8', 'SWAPGS', { alsoGp, modes: 'long', weight: 0.5 }),
  form('0F 01 F8', 'SWAPGS', { modes: 'legacy', invalid: true }),
  ...['RDFSBASE', 'RDGSBASE', 'WRFSBASE', 'WRGSBASE'].map((name, digit) =>
    form(`F3 0F AE /${digit}`, `${name} r32|64`, { modes: 'long', feature: 'FSGSBASE', weight: 0.5 }),
  ),
];

const SYSTEM_CALLS = family({ branch: true }, [
  form('0F 05', 'SYSCALL', { systemCall: true }),
  form('W0 0F 07', 'SYSRET'),
  form('REX.W 0F 07', 'SYSRET'),
  form('0F 34', 'SYSENTER', { systemCall: true, feature: 'SEP' }),
  form('W0 0F 35', 'SYSEXIT', { feature: 'SEP' }),
  form('REX.W 0F 35', 'SYSEXIT', { feature: 'SEP' }),
]);

const CACHES = family({ weight: 0.5 }, [
  form('0F 08', 'INVD', { alsoGp }),
  form('NFx 0F 09', 'WBINVD', { alsoGp }),
  form('0F 01 /7', 'INVLPG m', { alsoGp }),
  form('NP 0F 01 C8', 'MONITOR', { feature: 'MONITOR', weight: 1 }),
  form('NP 0F 01 C9', 'MWAIT', { feature: 'MONITOR' }),
]);

export const SYSTEM_ROWS: readonly Row[] = family({ set: 'system' }, [
  SELECTOR_TESTS,
  TABLE_REGISTERS,
  CONTROL_REGISTERS,
  MODEL_REGISTERS,
  SYSTEM_CALLS,
  CACHES,
  // Outside system-management mode.
  form('0F AA', 'RSM', { invalid: true }),
]);

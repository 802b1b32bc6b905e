import type { ModeName } from '../../../machine/modes.js';
import { family, form, type Row, type RowOptions } from '../../form.js';

/** A process can run these: they work in ring 3, or are sure to fault there, whatever its kernel has switched on. */
const alsoGp: readonly ModeName[] = ['long64', 'compat32', 'compat16', 'protected32', 'protected16'];
const PRIVILEGED: RowOptions = { alsoGp, privileged: true };

const SELECTOR_TESTS = family({ alsoGp, family: 'selector-test', flags: 'writes ZF', weight: 2 }, [
  // In a process, its answer depends on how the kernel or the emulator fills in the descriptors.
  form('0F 02 /r', 'LAR r16|32|64, r16/m16', { alsoGp: [] }),
  form('0F 03 /r', 'LSL r16|32|64, r16/m16'),
  form('0F 00 /4', 'VERR r/m16', { access: 'r' }),
  // LOCK is not allowed here, but Zen 5 accepts it.
  form('0F 00 /5', 'VERW r/m16', { access: 'r', lock: true }),
]);

const STORE_TABLE: RowOptions = { family: 'table-store', access: 'w' };
const LOAD_TABLE: RowOptions = { ...PRIVILEGED, family: 'table-load', access: 'r' };

const TABLE_REGISTERS = [
  form('0F 00 /0', 'SLDT r16/m16|r32/m16|r64/m16', STORE_TABLE),
  form('0F 00 /1', 'STR r16/m16|r32/m16|r64/m16', STORE_TABLE),
  form('0F 00 /2', 'LLDT r/m16', { ...LOAD_TABLE, weight: 2 }),
  form('0F 00 /3', 'LTR r/m16', { ...LOAD_TABLE, weight: 2 }),
  ...['SGDT', 'SIDT', 'LGDT', 'LIDT'].flatMap((name, digit) =>
    family(name.startsWith('L') ? LOAD_TABLE : STORE_TABLE, [
      form(`o16 0F 01 /${digit}`, `${name} m16&32`, { modes: 'legacy' }),
      form(`o32 0F 01 /${digit}`, `${name} m16&32`, { modes: 'legacy' }),
      form(`0F 01 /${digit}`, `${name} m16&64`, { modes: 'long' }),
    ]),
  ),
];

const SPECIAL_MOVE: RowOptions = {
  ...PRIVILEGED,
  family: 'system-move',
  since: '386',
  access: 'w',
  flags: 'undefines status',
};

const specialMoves = (opcodes: readonly [from: string, to: string], register: string, name: string): Row[] =>
  (['legacy', 'long'] as const).flatMap((modes) => {
    const general = modes === 'long' ? 'r64' : 'r32';
    const shortName = register.slice(0, 2).toLowerCase();
    return family({ ...SPECIAL_MOVE, modes, weight: 4 }, [
      form(`0F ${opcodes[0]} /r`, `MOV ${general}, ${register}`, {
        operation: `mov-from-${name}`,
        stem: `mov-from-${shortName}`,
        en: 'MR',
        weight: 2,
      }),
      form(`0F ${opcodes[1]} /r`, `MOV ${register}, ${general}`, {
        operation: `mov-to-${name}`,
        stem: `mov-to-${shortName}`,
        en: 'RM',
      }),
    ]);
  });

const CONTROL_REGISTERS = [
  ...specialMoves(['20', '22'], 'CRn', 'control'),
  ...specialMoves(['21', '23'], 'DRn', 'debug'),
  ...family({ family: 'machine-status' }, [
    form('0F 01 /4', 'SMSW r16/m16|r32/m16|r64/m16', { access: 'w' }),
    form('0F 01 /6', 'LMSW r/m16', { ...PRIVILEGED, access: 'r' }),
    form('0F 06', 'CLTS', { ...PRIVILEGED, weight: 0.5 }),
  ]),
  form('NP 0F 01 D1', 'XSETBV', {
    ...PRIVILEGED,
    feature: 'XSAVE',
    family: 'xcr',
    unit: 'xcr',
    implicit: 'reads rax rcx rdx',
  }),
];

const MODEL_REGISTERS = [
  ...family({ ...PRIVILEGED, family: 'msr', since: 'pentium' }, [
    form('0F 30', 'WRMSR', { implicit: 'reads rax rcx rdx', weight: 2 }),
    form('0F 32', 'RDMSR', { implicit: 'reads rcx; writes rax rdx' }),
  ]),
  ...family({ family: 'counter' }, [
    form('0F 31', 'RDTSC', { alsoGp, since: 'pentium', implicit: 'writes rax rdx', usage: 'occasional', weight: 0.5 }),
    form('0F 01 F9', 'RDTSCP', { alsoGp, feature: 'RDTSCP', implicit: 'writes rax rcx rdx', weight: 0.5 }),
    form('0F 33', 'RDPMC', { since: 'i686', implicit: 'reads rcx; writes rax rdx', weight: 0.5 }),
  ]),
  form('0F 01 F8', 'SWAPGS', { ...PRIVILEGED, modes: 'long', weight: 0.5 }),
  form('0F 01 F8', 'SWAPGS', { modes: 'legacy', invalid: true }),
  ...family({ family: 'segment-base', modes: 'long', feature: 'FSGSBASE', weight: 0.5 }, [
    form('F3 0F AE /0', 'RDFSBASE r32|64', { access: 'w' }),
    form('F3 0F AE /1', 'RDGSBASE r32|64', { access: 'w' }),
    form('F3 0F AE /2', 'WRFSBASE r32|64', { access: 'r' }),
    form('F3 0F AE /3', 'WRGSBASE r32|64', { access: 'r' }),
  ]),
];

const SYSTEM_CALLS = family({ family: 'system-call', branch: true }, [
  form('0F 05', 'SYSCALL', {
    systemCall: true,
    since: 'x86-64',
    flags: 'modifies all',
    implicit: 'writes rcx r11',
    usage: 'occasional',
  }),
  family({ privileged: true, since: 'x86-64', flags: 'writes all', implicit: 'reads rcx r11' }, [
    form('W0 0F 07', 'SYSRET'),
    form('REX.W 0F 07', 'SYSRET'),
  ]),
  form('0F 34', 'SYSENTER', { systemCall: true, feature: 'SEP', flags: 'writes IF', implicit: 'writes rsp' }),
  family({ privileged: true, feature: 'SEP', implicit: 'reads rcx rdx; writes rsp' }, [
    form('W0 0F 35', 'SYSEXIT'),
    form('REX.W 0F 35', 'SYSEXIT'),
  ]),
]);

const CACHES = family({ weight: 0.5 }, [
  family({ ...PRIVILEGED, family: 'cache', since: '486' }, [
    form('0F 08', 'INVD'),
    form('NFx 0F 09', 'WBINVD'),
    form('0F 01 /7', 'INVLPG m', { access: '-' }),
  ]),
  family({ family: 'monitor-wait', feature: 'MONITOR' }, [
    form('NP 0F 01 C8', 'MONITOR', { implicit: 'reads rax rcx rdx; memory other', weight: 1 }),
    form('NP 0F 01 C9', 'MWAIT', { implicit: 'reads rax rcx' }),
  ]),
]);

export const SYSTEM_ROWS: readonly Row[] = family({ set: 'system', since: '286' }, [
  SELECTOR_TESTS,
  form('63 /r', 'ARPL r/m16, r16', { alsoGp, modes: 'legacy', flags: 'writes ZF' }),
  TABLE_REGISTERS,
  CONTROL_REGISTERS,
  MODEL_REGISTERS,
  SYSTEM_CALLS,
  CACHES,
  // Outside system-management mode.
  form('0F AA', 'RSM', { invalid: true }),
]);

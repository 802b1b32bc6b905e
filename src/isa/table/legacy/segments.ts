// Instructions that read or load a segment register.
import { family, form, type Row, type RowOptions } from '../../form.js';
import { UNDEFINED_OPCODE, USES_STACK } from '../common.js';
import { ANYWHERE, WITHOUT_DESCRIPTORS } from './modes.js';

const STORE: RowOptions = { ...ANYWHERE, family: 'segment-store', access: 'w' };
const LOAD: RowOptions = { ...WITHOUT_DESCRIPTORS, family: 'segment-load', access: 'w' };
const PUSH: RowOptions = { ...STORE, operation: 'push-segment', stem: 'push-sreg', access: 'r', implicit: USES_STACK };
const POP: RowOptions = { ...LOAD, operation: 'pop-segment', stem: 'pop-sreg', implicit: USES_STACK };

const farLoad = (opcode: string, name: string): Row[] => [
  form(`0F ${opcode} /r`, `${name} r16|32|64, m16:16|32|64`, { ...LOAD, since: '386' }),
  form(`0F ${opcode} /r`, `${name} r32, r32`, { ...UNDEFINED_OPCODE, set: 'gp' }),
];

export const SEGMENT_ROWS: readonly Row[] = [
  form('8C /r', 'MOV r/m16|r32/m16|r64/m16, Sreg', { ...STORE, operation: 'mov-from-segment', stem: 'mov-from-sreg' }),
  form('8E /r', 'MOV Sreg, r/m16', { ...LOAD, operation: 'mov-to-segment', stem: 'mov-to-sreg', weight: 3 }),
  ...family({ modes: 'legacy' }, [
    form('o16|32 06', 'PUSH ES', PUSH),
    form('o16|32 0E', 'PUSH CS', PUSH),
    form('o16|32 16', 'PUSH SS', PUSH),
    form('o16|32 1E', 'PUSH DS', PUSH),
    form('o16|32 07', 'POP ES', POP),
    form('o16|32 17', 'POP SS', POP),
    form('o16|32 1F', 'POP DS', POP),
  ]),
  ...family({ size: 'd64', since: '386' }, [
    form('o16|32|64 0F A0', 'PUSH FS', PUSH),
    form('o16|32|64 0F A8', 'PUSH GS', PUSH),
    form('o16|32|64 0F A1', 'POP FS', POP),
    form('o16|32|64 0F A9', 'POP GS', POP),
  ]),
  // In 64-bit mode these opcodes are the VEX prefixes.
  ...family({ ...LOAD, modes: 'legacy' }, [
    form('C4 /r', 'LES r16|32, m16:16|32'),
    form('C5 /r', 'LDS r16|32, m16:16|32'),
  ]),
  ...farLoad('B2', 'LSS'),
  ...farLoad('B4', 'LFS'),
  ...farLoad('B5', 'LGS'),
];

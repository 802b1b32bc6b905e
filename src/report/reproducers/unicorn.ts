import { hex } from '../../case/canonical.js';
import { codeAddressOf } from '../../case/setup.js';
import type { Register } from '../../machine/registers.js';
import { Offset } from '../../machine/state.js';
import type { FindingView } from '../views.js';
import { cAddress, cBytes, checksOf, headComment, mainFunction, supportCode } from './checks.js';
import { protectionOf, registersToSet, storesOf, userRegionsOf } from './start.js';

const ALWAYS_SET = ['rsp', 'rflags', 'fcw', 'ftw', 'mxcsr'];
const UNICORN_NAMES: Readonly<Record<string, string>> = { fcw: 'fpcw', fsw: 'fpsw' };

function idOf({ name, offset }: Register, long: boolean): string | undefined {
  if (offset >= Offset.segments || name.endsWith('h')) return undefined;
  return `UC_X86_REG_${(UNICORN_NAMES[name] ?? (long ? name : name.replace(/^r/, 'e'))).toUpperCase()}`;
}

/** A program that shows the finding through Unicorn's API. */
export function unicornReproducer(view: FindingView): string | undefined {
  const { setup } = view;
  const { state, mode } = setup;
  const long = mode.codeSize === 64;
  const checks = checksOf(view, {
    register: (register) =>
      register.name === 'ftw'
        ? '&(uint8_t){read_tags(engine)}'
        : idOf(register, long) && `get(${idOf(register, long)})`,
    memory: (address) => `load(${address}, 8)`,
  });
  if (!checks) return undefined;
  const given = registersToSet(setup, ALWAYS_SET);
  const assign = (register: Register): string => {
    const value = hex(state.get(register.offset, register.size));
    return register.name === 'ftw' ? `write_tags(engine, ${value});` : `set(${idOf(register, long)}, "${value}");`;
  };
  const start = codeAddressOf(mode, state);
  const main = mainFunction([
    `engine = open_machine(${Number(long)});`,
    ...userRegionsOf(setup).map(
      (region) =>
        `uc_mem_map(engine, ${cAddress(region.address)}, ${hex(region.size)}, ${protectionOf(region, 'UC_PROT_')});`,
    ),
    ...storesOf(setup).map(
      ({ address, bytes }) => `uc_mem_write(engine, ${cAddress(address)}, ${cBytes(bytes)}, ${bytes.length});`,
    ),
    ...given.filter((register) => idOf(register, long)).map(assign),
    '',
    `run(${cAddress(start)}, ${setup.code.length}, UC_X86_REG_${long ? 'RIP' : 'EIP'});`,
    '',
    ...checks,
  ]);
  const usage = ['The case is in main(), at the end.', 'gcc unicorn.c -o repro -lunicorn && ./repro'];
  const support = ['reproducers/check.h', 'unicorn/machine.h', 'reproducers/unicorn.h'].map(supportCode);
  return `${[headComment(view, usage), ...support, main].join('\n')}\n`;
}

// Our own recordings in the shape of SingleStepTests' JSON, and the way back.

import { createHash } from 'node:crypto';
import { fromLinear, type Linear } from '../../machine/address.js';
import { faultName } from '../../machine/faults.js';
import { REGISTERS, type Register } from '../../machine/registers.js';
import { Offset, State } from '../../machine/state.js';
import type { Fields } from '../../support/json.js';
import { caseOf, changedRunsOf, finalStateOf, hex, registerDiffers } from '../canonical.js';
import type { Ran } from '../outcome.js';
import { type ParsedCase, parseCase } from '../parse.js';
import { codeAddressOf, mergeRuns, type Setup } from '../setup.js';
import { fieldsOf, listOf, wholeNumber } from './json-values.js';
import type { Unknown } from './recording.js';

const ALWAYS_LISTED = /^(r[a-z]{2}|rflags|[cdefgs]s)$/;

/** A JSON number cannot hold more than 53 bits exactly, so wider registers are `0x` strings. */
const jsonNumber = (value: bigint, size: number): number | string => (size > 4 ? hex(value) : Number(value));
const addressOf = (address: Linear): number | string => (address < 0 ? hex(fromLinear(address)) : address);

function registersJson({ mode }: Setup, state: State, isListed: (register: Register) => boolean): Fields {
  const entries = REGISTERS.filter(isListed).map(({ name, offset, size }) => {
    const isNarrow = mode.codeSize !== 64 && ALWAYS_LISTED.test(name) && offset < Offset.fsBase;
    const shownSize = isNarrow ? 4 : size;
    return [isNarrow ? `e${name.slice(1)}` : name, jsonNumber(state.get(offset, shownSize), shownSize)];
  });
  return Object.fromEntries(entries);
}

function initialJson(setup: Setup): Fields {
  const { mode, state } = setup;
  const differs = (register: Register): boolean => registerDiffers(register, state, mode.defaults);
  const usesX87 = REGISTERS.some((register) => /^st\d/.test(register.name) && differs(register));
  const isListed = (register: Register): boolean =>
    ALWAYS_LISTED.test(register.name) ||
    (mode.codeSize === 64 && /^r\d/.test(register.name)) ||
    (usesX87 && register.name === 'ftw') ||
    differs(register);
  const runs = mergeRuns([...setup.memory, { address: codeAddressOf(mode, state), bytes: setup.code }]);
  const ram = runs.flatMap((run) => Array.from(run.bytes, (byte, index) => [addressOf(run.address + index), byte]));
  return { regs: registersJson(setup, state, isListed), ram };
}

/** The bits that a runner must leave out of its comparison. */
function undefinedJson(setup: Setup, { registers, memory }: Unknown): Fields {
  const [open, none] = [new State(), new State()];
  for (const [slot, bits] of registers) open.slots[slot] = bits;
  const ram = [...(memory === 'all' ? [] : memory)].flatMap(([cell, bits]) =>
    Array.from({ length: 8 }, (_, byte) => [addressOf(cell + byte), Number((bits >> BigInt(byte * 8)) & 0xffn)]),
  );
  return {
    regs: registersJson(setup, open, (register) => registerDiffers(register, open, none)),
    ram: ram.filter(([, bits]) => bits !== 0),
  };
}

export interface TestDetails {
  /** The processor that it was recorded on. */
  readonly cpu?: string;
  /** What the architecture leaves open in this outcome. */
  readonly unknown?: Unknown;
}

export function singleStepJson(
  setup: Setup,
  outcome: Ran,
  name: string,
  index: number,
  { cpu, unknown }: TestDetails = {},
): object {
  const after = finalStateOf(setup, outcome);
  const { fault } = outcome;
  const test = {
    idx: index,
    name,
    mode: setup.mode.name,
    cpu,
    bytes: [...setup.code],
    initial: initialJson(setup),
    map: caseOf(setup).map,
    final: {
      regs: registersJson(setup, after, (register) => registerDiffers(register, after, setup.state)),
      ram: changedRunsOf(setup, outcome).flatMap(({ address, bytes }) =>
        [...bytes].map((byte, index) => [addressOf(address + index), byte]),
      ),
    },
    undefined: unknown && undefinedJson(setup, unknown),
    exception: fault
      ? {
          number: fault.vector,
          error: fault.error,
          address: fault.address === undefined ? undefined : hex(fault.address),
        }
      : undefined,
  };
  return { ...test, hash: createHash('sha1').update(JSON.stringify(test)).digest('hex') };
}

function memoryOf(snapshot: Fields): Fields {
  const pairs = listOf(snapshot.ram ?? [], 'ram').map((pair) => listOf(pair, 'an entry of ram'));
  return Object.fromEntries(pairs.map(([address, byte]) => [typeof address === 'object' ? '' : address, [byte]]));
}

/** Reads a test that `singleStepJson` wrote. */
export function readOwnTest({ name, mode, cpu, bytes, map, ...test }: Fields): ParsedCase {
  const [initial, final] = [fieldsOf(test.initial, 'initial'), fieldsOf(test.final, 'final')];
  const exception = test.exception ? fieldsOf(test.exception, 'exception') : undefined;
  const fault = exception && {
    name: faultName(wholeNumber(exception.number, 8, 'exception.number')),
    error: exception.error,
    address: exception.address,
  };
  const expect = { regs: final.regs, mem: memoryOf(final), fault };
  const parsed = parseCase({ name, mode, cpu, code: bytes, regs: initial.regs, mem: memoryOf(initial), map, expect });
  const { setup } = parsed;
  const start = codeAddressOf(setup.mode, setup.state);
  const data = setup.memory.filter(({ address }) => address < start || address >= start + setup.code.length);
  return { ...parsed, setup: { ...setup, memory: mergeRuns(data) } };
}

import { differingRegisters } from '../../case/canonical.js';
import { mergeRuns, type Setup } from '../../case/setup.js';
import { footprintOf } from '../../emulator/footprint.js';
import { normaliseX87Words } from '../../emulator/x87/words.js';
import type { Register } from '../../machine/registers.js';
import { isSystemOffset, Offset, readLittleEndian, stOffset, writeLittleEndian } from '../../machine/state.js';
import { NAMED_BITS } from '../../machine/status-bits.js';
import { piecesOf } from '../inspect.js';
import { withField } from '../recode.js';
import { simplerIntegers } from './simpler-values.js';

const LONGEST_VALUE = 32;

const changedRegisters = ({ state, mode }: Setup): Register[] =>
  differingRegisters(state, mode.defaults).filter(({ name }) => name !== 'rip');

/** Processors work out FSW.ES and FSW.B for themselves, so a case in which they are wrong is not the same case. */
function withConsistentSummary(setup: Setup): Setup {
  normaliseX87Words(setup.state);
  return setup;
}

function withDefaults(setup: Setup, registers: readonly Register[]): Setup {
  const state = setup.state.clone();
  for (const { offset, size } of registers) state.set(offset, size, setup.mode.defaults.get(offset, size));
  return withConsistentSummary({ ...setup, state });
}

/** All of a list, then its halves, and so on down to single items. */
export function* partsOf<T>(items: readonly T[]): Iterable<readonly T[]> {
  for (let size = items.length; size >= 1; size = size === 1 ? 0 : Math.ceil(size / 2)) {
    for (let start = 0; start < items.length; start += size) yield items.slice(start, start + size);
  }
}

/** The same stack with TOP at zero. Tags go by physical register, so they turn with it. */
function withTopAtZero(setup: Setup): Setup {
  const fsw = setup.state.view.getUint16(Offset.fsw, true);
  const top = (fsw >> 11) & 7;
  const tags = setup.state.bytes[Offset.ftw];
  return withField(
    withField(setup, Offset.fsw, 2, BigInt(fsw & ~0x3800)),
    Offset.ftw,
    1,
    BigInt((tags >> top) | (tags << (8 - top))),
  );
}

/** The registers that a case sets, and that its code is known not to touch. */
export function bystandersIn(setup: Setup): Register[] {
  const footprints = piecesOf(setup).map(({ instruction }) => instruction && footprintOf(instruction));
  return changedRegisters(setup).filter(({ offset }) => footprints.every((one) => one && !one.slots.has(offset >> 3)));
}

export function withoutBystanders(setup: Setup): Setup | undefined {
  const bystanders = bystandersIn(setup);
  return bystanders.length > 0 ? withDefaults(setup, bystanders) : undefined;
}

export function* fewerRegisters(setup: Setup): Iterable<Setup> {
  const fsw = setup.state.view.getUint16(Offset.fsw, true);
  if (fsw & 0x3800) yield withTopAtZero(setup);
  const changed = changedRegisters(setup);
  // Many bugs need only some flag or control bit.
  const data = changed.filter(({ name }) => !(name in NAMED_BITS));
  if (data.length > 0 && data.length < changed.length) yield withDefaults(setup, data);
  for (const part of partsOf(changed)) yield withDefaults(setup, part);
  for (let index = 7; index >= 0; index--) {
    const tag = 1 << (((fsw >> 11) + index) & 7);
    const tags = setup.state.bytes[Offset.ftw];
    if (tags & tag) yield withField(withField(setup, stOffset(index), 10, 0n), Offset.ftw, 1, BigInt(tags & ~tag));
  }
}

export function* lessMemory(setup: Setup): Iterable<Setup> {
  const memory = mergeRuns(setup.memory);
  for (const part of partsOf(memory)) yield { ...setup, memory: memory.filter((run) => !part.includes(run)) };
  for (const part of partsOf(setup.map)) yield { ...setup, map: setup.map.filter((region) => !part.includes(region)) };
  for (const run of memory) {
    const replaced = (start: number, end: number): Setup => ({
      ...setup,
      memory: memory.map((other) =>
        other === run ? { address: run.address + start, bytes: run.bytes.subarray(start, end) } : other,
      ),
    });
    const { length } = run.bytes;
    const end = run.bytes.findLastIndex((byte) => byte !== 0) + 1;
    if (end > 0 && end < length) yield replaced(0, end);
    if (length > LONGEST_VALUE) yield* [replaced(0, length >> 1), replaced(length >> 1, length)];
  }
}

export function* simplerRegisterValues(setup: Setup): Iterable<Setup> {
  for (const { name, offset, size } of changedRegisters(setup)) {
    const value = setup.state.get(offset, size);
    const usual = setup.mode.defaults.get(offset, size);
    const masks = Object.values(NAMED_BITS[name] ?? {}).map(BigInt);
    const values =
      name in NAMED_BITS
        ? masks.map((mask) => (value & ~mask) | (usual & mask))
        : isSystemOffset(offset) || name === 'ftw'
          ? []
          : simplerIntegers(value, size * 8);
    for (const simpler of values) {
      if (simpler !== value) yield withConsistentSummary(withField(setup, offset, size, simpler));
    }
  }
}

export function* simplerMemoryValues(setup: Setup): Iterable<Setup> {
  for (const run of setup.memory) {
    for (let start = 0; start < run.bytes.length; start += LONGEST_VALUE) {
      const size = Math.min(LONGEST_VALUE, run.bytes.length - start);
      const value = readLittleEndian(new DataView(run.bytes.buffer, run.bytes.byteOffset), start, size);
      for (const simpler of simplerIntegers(value, size * 8).slice(
        0,
        run.bytes.length > LONGEST_VALUE ? 8 : undefined,
      )) {
        const bytes = run.bytes.slice();
        writeLittleEndian(new DataView(bytes.buffer), start, size, simpler);
        yield { ...setup, memory: setup.memory.map((other) => (other === run ? { ...run, bytes } : other)) };
      }
    }
  }
}

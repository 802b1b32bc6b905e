// Lays a case out so that a process which leaves the code stops at once, wherever it lands.
import { codeAddressOf, extraRegionsOf, type MemoryRun, mergeRuns, type Setup } from '../../../case/setup.js';
import { type Linear, PAGE_SIZE, pageOf } from '../../../machine/address.js';
import { Access, type Region, regionAt } from '../../../machine/modes.js';

const INT3 = 0xcc;

interface Span {
  readonly start: Linear;
  readonly end: Linear;
}

function codeSpanOf({ mode, state, code }: Setup): Span {
  const start = codeAddressOf(mode, state);
  return { start, end: start + code.length };
}

function codePagesOf(setup: Setup): Span {
  const { start, end } = codeSpanOf(setup);
  return { start: pageOf(start), end: pageOf(end - 1) + PAGE_SIZE };
}

const overlaps = ({ address, bytes }: MemoryRun, { start, end }: Span): boolean =>
  address < end && address + bytes.length > start;

const isExecutable = ({ access }: Region): boolean => (access & Access.execute) !== 0;

export const accessAt = (setup: Setup, address: Linear): number =>
  regionAt([...setup.mode.regions, ...extraRegionsOf(setup)], address)?.access ?? 0;

/** The default code page can be run even when the code lies elsewhere. */
function runnableSpansOf(setup: Setup): Span[] {
  const defaults = setup.mode.regions.filter(isExecutable);
  return [codePagesOf(setup), ...defaults.map(({ address, size }) => ({ start: address, end: address + size }))];
}

/** Whether a process could run any of the case's memory other than its code. */
export function hasRunnableData(setup: Setup): boolean {
  const spans = runnableSpansOf(setup);
  return setup.map.some(isExecutable) || setup.memory.some((run) => spans.some((span) => overlaps(run, span)));
}

export const canRewriteCode = (setup: Setup): boolean =>
  setup.map.some((region) => isExecutable(region) && region.access & Access.write);

/** Only the pages that hold code stay executable. A branch to any other ends the case just the same. */
function withCodePagesOnly(setup: Setup): Region[] {
  const pages = codePagesOf(setup);
  return setup.map.flatMap((region) => {
    if (!isExecutable(region)) return [region];
    const end = region.address + region.size;
    const within = (address: Linear): Linear => Math.min(Math.max(address, region.address), end);
    const edges = [region.address, within(pages.start), within(pages.end), end];
    const parts = [0, 1, 2].map((part) => ({
      address: edges[part],
      size: edges[part + 1] - edges[part],
      access: part === 1 ? region.access : region.access & ~Access.execute,
    }));
    return parts.filter(({ size }) => size > 0);
  });
}

const stopsOver = ({ start, end }: Span): MemoryRun => ({
  address: start,
  bytes: new Uint8Array(end - start).fill(INT3),
});

/** A harness takes runs that do not overlap each other, and lays the code over them. */
const withMemory = (setup: Setup, memory: readonly MemoryRun[]): Setup => ({
  ...setup,
  map: withCodePagesOnly(setup),
  memory: mergeRuns(memory),
});

/** Every byte that can be run and is not code becomes INT3. */
export function fullyFenced(setup: Setup): Setup {
  const spans = runnableSpansOf(setup).filter(({ start }) => accessAt(setup, start) & Access.execute);
  return withMemory(setup, [...setup.memory, ...spans.map(stopsOver)]);
}

/** For a case that uses data beside its code: INT3 only at `exit`, where the code leaves, if that can be run. */
export function fencedAt(setup: Setup, exit: Linear): Setup {
  const spans = runnableSpansOf(setup);
  const zeros = spans.map(({ start, end }) => ({ address: start, bytes: new Uint8Array(end - start) }));
  const stop = stopsOver({ start: exit, end: exit + 1 });
  const stops = spans.some((span) => overlaps(stop, span)) ? [stop] : [];
  return withMemory(setup, [...zeros, ...setup.memory, ...stops]);
}

/** All that a process could run in a fenced case, code included. With `everywhere`, no page's rights are trusted. */
export function runnableBytesOf(setup: Setup, written: readonly MemoryRun[], everywhere: boolean): Uint8Array[] {
  const spans = runnableSpansOf(setup);
  const atStart = [...setup.memory, { address: codeSpanOf(setup).start, bytes: setup.code }];
  const images = written.length > 0 ? [atStart, [...atStart, ...written]] : [atStart];
  const runs = images.flatMap(mergeRuns).filter((run) => everywhere || spans.some((span) => overlaps(run, span)));
  return runs.map(({ bytes }) => bytes);
}

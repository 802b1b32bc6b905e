// The cases that the bootable harness itself would disturb.
import { isDeepStrictEqual } from 'node:util';
import { CaseBatch } from '../../../case/case-batch.js';
import { ResultBatch, ResultKind } from '../../../case/result-batch.js';
import { codeAddressOf, extraRegionsOf, type Setup } from '../../../case/setup.js';
import type { Cpu } from '../../../emulator/cpu.js';
import { Emulator } from '../../../emulator/emulator.js';
import type { Form } from '../../../isa/form.js';
import { type Linear, PAGE_SIZE, pageOf, toLinear } from '../../../machine/address.js';
import { Access, type Mode, regionAt } from '../../../machine/modes.js';
import { CS, low32 } from '../../../machine/state.js';
import { Cr0, SystemOffset } from '../../../machine/system-registers.js';
import type { CaseLimit } from '../safety/safety-filter.js';
import { MOST_WORDS } from './booted-harness.js';

const HLT = 0xf4;
const STOP = Uint8Array.of(HLT);
const PAGE_OF_STOPS = new Uint8Array(PAGE_SIZE).fill(HLT);

/** Where a case can write to its code's page, the bytes around the code are ordinary memory. */
function canWriteCode(setup: Setup): boolean {
  const { mode, state } = setup;
  if (!mode.paged || (state.words[SystemOffset.cr0 >> 2] & Cr0.WP) === 0) return true;
  const region = regionAt([...mode.regions, ...extraRegionsOf(setup)], codeAddressOf(mode, state));
  return ((region?.access ?? 0) & Access.write) !== 0;
}

/** The case as the harness lays it out: HLT just after the code, and wherever else its pages have no `mem`. */
function withStops(setup: Setup): Setup {
  const start = codeAddressOf(setup.mode, setup.state);
  const end = start + setup.code.length;
  const beneath = [];
  for (let page = pageOf(start); page < end; page += PAGE_SIZE) beneath.push({ address: page, bytes: PAGE_OF_STOPS });
  const above = pageOf(end) === end ? [] : [{ address: end, bytes: STOP }];
  return { ...setup, memory: [...beneath, ...setup.memory, ...above] };
}

/** A real-mode result names the vector of INT n, at which VMX has no exit. */
export const isUnseenByVmx = (form: Form, mode: Mode): boolean => mode.name === 'real' && form.stem === 'int';

/** Whether a guest that arrives at an address stops there. */
function stopsAt(setup: Setup, address: Linear): boolean {
  const start = codeAddressOf(setup.mode, setup.state);
  const end = start + setup.code.length;
  if (address < pageOf(start) || pageOf(address) >= end || address === end) return true;
  if (address >= start && address < end) return false;
  return setup.memory.every((run) => (run.bytes[address - run.address] ?? HLT) === HLT);
}

function hasMemoryNearCode({ mode, state, code, memory }: Setup): boolean {
  const start = codeAddressOf(mode, state);
  const end = pageOf(start + code.length) + PAGE_SIZE;
  return memory.some(({ address, bytes }) => address < end && address + bytes.length > pageOf(start));
}

function linearRipOf({ context, segmentation, rip }: Cpu): Linear {
  return context.codeSize === 64 ? toLinear(rip) : (segmentation.baseOf(CS) + low32(rip)) >>> 0;
}

/** Where it can matter, the built-in emulator runs the case with and without the HLT bytes, to see whether it does. */
export function harnessLimits(): CaseLimit {
  const emulator = new Emulator();
  const results = new ResultBatch();
  const stopped = new CaseBatch();
  return (cases, index) => {
    if (cases.words[cases.starts[index]] > MOST_WORDS) return 'takes cases of up to 1 MB';
    const setup = cases.setupOf(index);
    if (!hasMemoryNearCode(setup) && !canWriteCode(setup)) return undefined;
    results.clear();
    stopped.clear();
    stopped.add(withStops(setup));
    emulator.run(stopped, 0, results);
    emulator.run(cases, index, results);
    if (!isDeepStrictEqual(results.outcomeOf(0), results.outcomeOf(1)))
      return 'keeps the bytes around the code for itself';
    const { cpu } = emulator;
    const kind = results.kindOf(1);
    const leaves =
      kind === ResultKind.completed || (kind === ResultKind.faulted && isUnseenByVmx(cpu.instruction.form, setup.mode));
    return leaves && !stopsAt(setup, linearRipOf(cpu))
      ? "cannot stop at a branch to data on the code's page"
      : undefined;
  };
}

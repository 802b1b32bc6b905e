// What every format shows of a case and a finding, worked out once.

import {
  byteOfCells,
  caseOf,
  differingRegisters,
  faultJson,
  finalMemoryOf,
  finalStateOf,
  hex,
} from '../case/canonical.js';
import { CaseBatch } from '../case/case-batch.js';
import type { Outcome, Ran } from '../case/outcome.js';
import { parseCase, parseResult } from '../case/parse.js';
import { mergeRuns, runsOf, type Setup } from '../case/setup.js';
import type { Case } from '../case/types.js';
import { profileOf } from '../emulator/profile.js';
import { type Finding, membersOf, type Summary } from '../findings/summary.js';
import type { Element } from '../isa/form.js';
import { fromLinear, type Linear } from '../machine/address.js';
import { findRegister, type Register } from '../machine/registers.js';
import { NAMED_BITS, shiftOfMask } from '../machine/status-bits.js';
import { type Allowed, Model } from '../oracle/compare/model.js';
import { isAbsence, isFlaw, isLostSupport } from '../triage/cause.js';
import { inspect, piecesOf } from '../triage/inspect.js';
import { bystandersIn } from '../triage/minimize/simpler-state.js';
import { commandFor } from './command.js';
import { disassemble, type Line } from './disassemble.js';
import { type Shown, showBytes, showFault, showRegister } from './values.js';
import { oneLine } from './wording.js';

export interface Input {
  readonly name: string;
  readonly value: Shown;
}

/** One field on two sides: expected and actual, or before and after. */
export interface Pair {
  readonly name: string;
  readonly left: Shown;
  readonly right: Shown;
}

export interface FindingView {
  readonly finding: Finding;
  readonly setup: Setup;
  readonly expected: Outcome;
  readonly actual: Outcome;
  /** What the architecture leaves open in it. */
  readonly allowed: Allowed;
  readonly code: readonly Line[];
  readonly inputs: readonly Input[];
  readonly differences: readonly Pair[];
  readonly notes: readonly string[];
  readonly command: string;
}

const MOST_MEMORY_ROWS = 12;
const MOST_MEMORY_BYTES = 4096;
const MOST_LAST_WORDS = 4;
const MOST_UNUSED = 4;
const model = new Model();
const plain = (text: string): Shown => ({ text, meaning: '' });
const memoryName = (address: Linear): string => `mem[${hex(fromLinear(address))}]`;

/** The memory operand, if the case is one instruction whose operand there holds floats. */
function floatOperand(setup: Setup): { address: Linear; element: Element; size: number } | undefined {
  const [{ instruction }, another] = piecesOf(setup);
  if (another || !instruction?.usesMemory) return undefined;
  const { address, operands } = inspect(setup, instruction);
  const { element, width } = operands[instruction.form.memoryOperand];
  return address !== undefined && element?.[0] === 'f' ? { address, element, size: width >> 3 } : undefined;
}

export function inputsOf(setup: Setup): Input[] {
  const registers = Object.entries(caseOf(setup).regs ?? {}).map(([name, value]) => ({
    name,
    value: showRegister(setup, findRegister(name) as Register, BigInt(value), false),
  }));
  const operand = floatOperand(setup);
  const memory = mergeRuns(setup.memory)
    .slice(0, MOST_MEMORY_ROWS)
    .map(({ address, bytes }) => ({
      name: memoryName(address),
      value: operand?.address === address ? showBytes(bytes, operand.element, operand.size) : showBytes(bytes),
    }));
  return [
    ...(setup.mode.name === 'long64' ? [] : [{ name: 'mode', value: plain(setup.mode.name) }]),
    ...registers,
    ...memory,
  ];
}

/** A case that is not minimized has noise in every register, which would bury the few that matter. */
function tellingInputsOf({ minimized, fields }: Finding, setup: Setup): Input[] {
  const inputs = inputsOf(setup);
  const unused = minimized ? [] : bystandersIn(setup).filter(({ name }) => !fields.includes(name));
  if (unused.length <= MOST_UNUSED) return inputs;
  const rest = { name: 'others', value: plain(`${unused.length} registers with values that the code does not use`) };
  return [...inputs.filter((input) => !unused.some(({ name }) => name === input.name)), rest];
}

/** The first bytes that differ in defined bits: more than a report has room for. */
function differingBytes(left: Ran, right: Ran, open: Allowed['cells']): Map<Linear, number> {
  const cells = Float64Array.from([...left.memory.keys(), ...right.memory.keys()]).sort();
  const differing = new Map<Linear, number>();
  for (const cell of cells) {
    if (left.memory.get(cell) === right.memory.get(cell)) continue;
    if (differing.size >= MOST_MEMORY_BYTES) break;
    for (let address = cell; address < cell + 8; address++) {
      const bits = byteOfCells(left.memory, address) ^ byteOfCells(right.memory, address);
      if (bits & ~byteOfCells(open, address)) differing.set(address, 0);
    }
  }
  return differing;
}

function memoryPairs(setup: Setup, left: Ran, right: Ran, open: Allowed['cells']): Pair[] {
  const sides = [finalMemoryOf(setup, left), finalMemoryOf(setup, right)];
  const differing = differingBytes(left, right, open);
  const isCutShort = differing.size >= MOST_MEMORY_BYTES;
  const operand = floatOperand(setup);
  const inOperand =
    operand &&
    [...differing.keys()].some((address) => address >= operand.address && address < operand.address + operand.size);
  for (let byte = 0; inOperand && byte < operand.size; byte++) differing.set(operand.address + byte, 0);
  // A byte that happens to agree should not split a value in two.
  for (const address of [...differing.keys()]) {
    const gap = [2, 3, 4].find((distance) => differing.has(address + distance)) ?? 0;
    for (let between = 1; between < gap; between++) differing.set(address + between, 0);
  }
  const runs = runsOf(differing);
  const more = { name: 'mem', left: plain('...'), right: plain('and more that differs') };
  const pairs = runs.slice(0, MOST_MEMORY_ROWS).map(({ address, bytes }) => {
    const show = (side: number): Shown => {
      const values = bytes.map((_, index) => sides[side](address + index));
      return operand?.address === address ? showBytes(values, operand.element, operand.size) : showBytes(values);
    };
    return { name: memoryName(address), left: show(0), right: show(1) };
  });
  return isCutShort || runs.length > MOST_MEMORY_ROWS ? [...pairs, more] : pairs;
}

function endingOf(outcome: Outcome): Shown {
  return plain(
    outcome.kind === 'ran'
      ? showFault(outcome.fault && faultJson(outcome.fault))
      : oneLine(`${outcome.kind}: ${outcome.reason}`),
  );
}

function pairsOf(
  setup: Setup,
  left: Outcome,
  right: Outcome,
  fields: readonly string[],
  open: Allowed['cells'] = new Map(),
): Pair[] {
  const fault = { name: 'fault', left: endingOf(left), right: endingOf(right) };
  if (left.kind !== 'ran' || right.kind !== 'ran') return [fault];
  const states = [finalStateOf(setup, left), finalStateOf(setup, right)];
  const pairs = fields.flatMap((field): Pair[] => {
    if (field === 'mem') return memoryPairs(setup, left, right, open);
    const [name, bit] = field.split('.');
    const register = findRegister(name);
    if (!register) return [];
    const mask = bit === undefined ? undefined : NAMED_BITS[name]?.[bit];
    const [one, other] = states.map((state): Shown => {
      const value = state.get(register.offset, register.size);
      const whole = showRegister(setup, register, value, true);
      return mask
        ? { text: String((Number(value) & mask) >> shiftOfMask(mask)), meaning: `${name} ${whole.text}` }
        : whole;
    });
    return [{ name: field, left: one, right: other }];
  });
  return fields.includes('fault') || left.fault || right.fault ? [fault, ...pairs] : pairs;
}

/** Everything that a case changed, before beside after. */
export function changesOf(setup: Setup, outcome: Ran): Pair[] {
  const after = finalStateOf(setup, outcome);
  const names = differingRegisters(setup.state, after).map(({ name }) => name);
  return pairsOf(setup, { kind: 'ran', registers: new Map(), memory: new Map(), fault: null }, outcome, [
    ...names,
    'mem',
  ]);
}

/** Where two outcomes of a case differ, defined or not. */
export function differencesBetween(setup: Setup, left: Outcome, right: Outcome): Pair[] {
  if (left.kind !== 'ran' || right.kind !== 'ran') return pairsOf(setup, left, right, []);
  const [one, other] = [finalStateOf(setup, left), finalStateOf(setup, right)];
  const names = differingRegisters(one, other).map(({ name }) => name);
  return pairsOf(setup, left, right, [...names, 'mem']);
}

function notesOf(finding: Finding, { fixed }: Summary): string[] {
  const { mnemonics, cause } = finding;
  const isRefused = isLostSupport(cause);
  const looksKnown = finding.agreedBefore && !isRefused;
  const isLeftAsItCame = finding.source || finding.unstable || finding.undiagnosed || looksKnown || isRefused;
  const [first, ...others] = membersOf(finding);
  const lastWords = cause.symptom === 'crash' ? (cause.ways ?? []).slice(0, MOST_LAST_WORDS) : [];
  const listed = `${mnemonics.slice(0, 8).join(', ')}${mnemonics.length > 8 ? ` and ${mnemonics.length - 8} more` : ''}`;
  return [
    finding.unstable && 'Unstable: it differed after other cases, but not as the first case of a fresh process.',
    finding.undiagnosed && 'There was no time to look into this, so its cases may have several causes.',
    looksKnown &&
      'It looks like a known finding, but this very case got it right when the baseline was written. It is shown as it came; minimize --previous can reduce it.',
    looksKnown &&
      fixed.length > 0 &&
      'If a bug that is now fixed made it right by accident, --update-baseline accepts it.',
    isRefused &&
      finding.agreedBefore &&
      'This very case agreed when the baseline was written. If the change is meant, --update-baseline accepts it.',
    finding.change === 'regressed' && 'Regressed: the previous build gets this right.',
    finding.change === 'changed' &&
      'Changed: the previous build does not give this wrong answer, though it is not shown to be right. A fix may have uncovered it.',
    finding.reserved && `The manuals call this encoding reserved, though processors accept it: ${finding.reserved}.`,
    isAbsence(cause) ? `Missing: ${listed}.` : mnemonics.length > 1 && !isFlaw(cause) && `Seen in ${listed}.`,
    lastWords.length > 1 && `It may be several bugs, since the target's last words vary: ${lastWords.join('; ')}.`,
    first.title !== finding.title && `This case: ${first.title}.`,
    ...others
      .filter(({ title }) => title !== first.title)
      .map(({ title, id }) => `Perhaps the same bug: ${title} [${id}].`),
    isFlaw(cause) && `These are not compared in any other case: ${cause.parts?.join(', ')}.`,
    finding.place && `It shows in ${finding.place}.`,
    finding.source &&
      `${finding.count > 1 ? 'Its first case is recorded' : 'Recorded'} in ${finding.source}${finding.case.name ? `, as "${finding.case.name}"` : ''}.`,
    !finding.minimized && !isLeftAsItCame && 'There was not the time to minimize this case fully.',
    finding.note && `Note: ${finding.note}`,
  ].flatMap((note) => (note ? [oneLine(note)] : []));
}

type CaseView = Omit<FindingView, 'finding' | 'notes' | 'command'>;

/** Each report asks again, and a case may hold megabytes. */
const caseViews = new WeakMap<Case, CaseView>();

function caseViewOf(finding: Finding): CaseView {
  const { setup, expect, cpu } = parseCase(finding.case);
  const [expected, actual] = [expect as Outcome, parseResult(setup, finding.actual)];
  model.profile = profileOf(cpu);
  const allowed = model.usual(CaseBatch.of([setup]), 0);
  const differences = pairsOf(setup, expected, actual, finding.fields, allowed.cells);
  const inputs = tellingInputsOf(finding, setup);
  return { setup, expected, actual, allowed, code: disassemble(setup, cpu), inputs, differences };
}

export function viewOf(finding: Finding, summary: Summary): FindingView {
  const view = caseViews.get(finding.case) ?? caseViewOf(finding);
  caseViews.set(finding.case, view);
  return { ...view, finding, notes: notesOf(finding, summary), command: commandFor(finding, summary) };
}

// Finds the instructions that an executor does not implement at all.
import { CaseBatch } from '../case/case-batch.js';
import type { Outcome } from '../case/outcome.js';
import { ResultBatch } from '../case/result-batch.js';
import type { Setup } from '../case/setup.js';
import { Unmodelled } from '../case/unmodelled.js';
import { CaseGenerator, SINGLE_INSTRUCTIONS } from '../generators/case-generator.js';
import { extensionOf } from '../isa/derived-facts.js';
import type { Form } from '../isa/form.js';
import { hasAddress } from '../isa/instruction.js';
import { decodeAllIn } from '../isa/map-8086.js';
import { type CpuName, cpuHasForm, modeOn } from '../isa/processors.js';
import { existsIn } from '../isa/selection.js';
import { FORMS } from '../isa/table/index.js';
import { Vector } from '../machine/faults.js';
import type { Mode } from '../machine/modes.js';
import { groupedBy } from '../support/groups.js';
import { type Engine, reasonAgainst } from './engine.js';
import { gistOf } from './last-words.js';

/** Nothing about a plain case is unusual, so that only its instruction can be the reason why it is refused. */
const PLAIN = [
  'odd-encodings',
  'trap-flag',
  'unmasked-exceptions',
  'x87-layout',
  'x87-precision',
  'rflags.AC',
  'rflags.NT',
  'rflags.ID',
  'fs_base',
  'gs_base',
  'xmm16',
];
const SEED = 86;
/** A form, or an instruction, must refuse this many cases. */
const CASES = 3;
/** A crash may depend on the values, so it takes more of them, unless it is how the executor turns down many instructions. */
const CRASHES = 8;
const MANY_INSTRUCTIONS = 3;
/** A case is the plainest of so many. The first is all but sure to have only registers, if its form allows that. */
const CANDIDATES = { first: 24, later: 5 };

export interface Refusal {
  readonly form: Form;
  readonly setup: Setup;
  readonly outcome: Outcome;
}

/** An instruction that one extension brings, as PADDB of MMX is another than PADDB of SSE2. */
export const instructionKey = (form: Form): string => `${extensionOf(form)} ${form.mnemonic}`;

export const mnemonicOfKey = (key: string): string => key.slice(key.indexOf(' ') + 1);

/** Processors promise nothing of a reserved encoding, and a system call is never run. */
export const canBeMissing = ({ invalid, reserved, systemCall }: Form): boolean => !invalid && !reserved && !systemCall;

/** Each is dear, since the executor must be started again. */
export const isFatal = ({ outcome }: Refusal): boolean => outcome.kind === 'crashed';

const gistOfCrash = ({ outcome }: Refusal): string | undefined =>
  outcome.kind === 'crashed' ? gistOf(outcome.reason) : undefined;

function hasOnlyLowRegisters(cases: CaseBatch, index: number): boolean {
  const [{ instruction }] = decodeAllIn(cases.modeOf(index), cases.codeOf(index));
  if (!instruction || hasAddress(instruction)) return false;
  // VEX and EVEX name any register in the same number of bytes.
  return instruction.form.vex || instruction.registers.every((register) => register < 8);
}

export class Absence {
  /** How many cases the executor has been given. */
  runs = 0;
  private readonly generator: CaseGenerator;
  private readonly candidates = new CaseBatch();
  /** For the forms that always fault. Only an adapter can refuse those in a way that is not just a wrong fault. */
  private readonly faultingGenerator: CaseGenerator | undefined;
  private readonly answers = new Map<string, Promise<Refusal | null | undefined>>();
  private readonly instructions = new Map<string, Promise<Refusal | undefined>>();
  /** By the gist of a crash: how many instructions have had nothing else, less a penalty for each that has also run. */
  private readonly victims = new Map<string | undefined, number>();
  private forms: Map<string, Form[]> | undefined;
  private waiting: { form: Form; number: number; settle: (refusal: Promise<Refusal | null | undefined>) => void }[] =
    [];

  constructor(
    private readonly engine: Engine,
    private readonly mode: Mode,
    private readonly cpu?: CpuName,
  ) {
    const without = (...names: string[]): CaseGenerator =>
      new CaseGenerator(
        mode,
        [],
        false,
        SINGLE_INSTRUCTIONS,
        new Unmodelled([...names, ...PLAIN, ...(engine.traits.unheld ?? [])], cpu),
      );
    this.generator = without('faults');
    this.faultingGenerator = engine.traits.isAdapter ? without('#PF') : undefined;
  }

  private formsOf(key: string): Form[] {
    const { engine, mode, cpu } = this;
    this.forms ??= groupedBy(FORMS.filter(canBeMissing), instructionKey);
    return (this.forms.get(key) ?? []).filter(
      (form) => existsIn(form, modeOn(cpu, mode)) && cpuHasForm(cpu, form) && !reasonAgainst(engine.traits, form, mode),
    );
  }

  /** A refusal, if every plain case of every form of this form's instruction gets one. */
  ofInstruction(form: Form): Promise<Refusal | undefined> {
    const key = instructionKey(form);
    const answer = this.instructions.get(key) ?? this.tryForms(this.formsOf(key));
    this.instructions.set(key, answer);
    return answer;
  }

  /** A refusal, if the executor answers that it cannot run any plain case of this form. */
  async ofForm(form: Form): Promise<Refusal | undefined> {
    let refusal: Refusal | undefined;
    for (let number = 0; number < CASES; number++) {
      refusal = (await this.tryCase(form, number)) ?? undefined;
      if (refusal?.outcome.kind !== 'unsupported') return undefined;
    }
    return refusal;
  }

  /** Only a user's adapter says for itself that a case is unsupported. From any other executor, that is our limit. */
  isRefusal(outcome: Outcome): boolean {
    if (outcome.kind === 'unsupported') return this.engine.traits.isAdapter === true;
    return outcome.kind === 'ran' ? outcome.fault?.vector === Vector.UD : outcome.kind === 'crashed';
  }

  private async tryForms(forms: readonly Form[]): Promise<Refusal | undefined> {
    const refusals: Refusal[] = [];
    // A young emulator starts with the widest form, and a crash may spare the narrowest.
    const [widest, ...others] = forms.toSorted((a, b) => b.width - a.width);
    const ordered = [widest, ...others.splice(-1), ...others];
    for (let turn = 0; forms.length > 0; turn++) {
      const crashes = refusals.filter(isFatal);
      if (turn >= Math.max(forms.length, crashes.length > 0 ? CRASHES : CASES) || this.areEnough(crashes)) break;
      const refusal = await this.tryCase(ordered[turn % forms.length], Math.floor(turn / forms.length));
      if (refusal === undefined) {
        if (crashes.length > 0) this.countVictims(crashes[0], -MANY_INSTRUCTIONS);
        return undefined;
      }
      if (refusal) refusals.push(refusal);
      if (refusal && isFatal(refusal) && crashes.length === CASES - 1) this.countVictims(refusal, 1);
    }
    return refusals[0];
  }

  private countVictims(crash: Refusal, more: number): void {
    const gist = gistOfCrash(crash);
    this.victims.set(gist, (this.victims.get(gist) ?? 0) + more);
  }

  private areEnough(crashes: readonly Refusal[]): boolean {
    const isUsual = (crash: Refusal): boolean => (this.victims.get(gistOfCrash(crash)) ?? 0) >= MANY_INSTRUCTIONS;
    return crashes.length >= (crashes.every(isUsual) ? CASES : CRASHES);
  }

  /** Null if the form has no plain case. Those that are asked for together run as one batch. */
  private tryCase(form: Form, number: number): Promise<Refusal | null | undefined> {
    const key = `${form.id} ${number}`;
    const known = this.answers.get(key);
    if (known) return known;
    if (this.waiting.length === 0) setImmediate(() => this.flush());
    const answer = new Promise<Refusal | null | undefined>((settle) => this.waiting.push({ form, number, settle }));
    this.answers.set(key, answer);
    return answer;
  }

  /** The first with only low registers, or else the shortest, which has the fewest prefixes and the simplest operands. */
  private addPlainCase(generator: CaseGenerator | undefined, form: Form, number: number, cases: CaseBatch): boolean {
    const { candidates } = this;
    candidates.clear();
    const first = (form.id * CRASHES + number) * CANDIDATES.first;
    let isFound = false;
    for (let index = first; index < first + CANDIDATES[number === 0 ? 'first' : 'later'] && !isFound; index++) {
      if (!generator?.generateOf(form, SEED, index, candidates)) break;
      isFound = hasOnlyLowRegisters(candidates, candidates.count - 1);
    }
    const lengths = candidates.starts.map((_, index) => candidates.codeOf(index).length);
    if (lengths.length === 0) return false;
    cases.copyRecord(candidates, isFound ? candidates.count - 1 : lengths.indexOf(Math.min(...lengths)));
    // A target may well refuse an immediate that the manuals reserve.
    const code = cases.codeOf(cases.count - 1);
    code[code.length - 1] &= form.maxImmediate ?? 0xff;
    return true;
  }

  private flush(): void {
    const [cases, results] = [new CaseBatch(), new ResultBatch()];
    const requests = this.waiting.splice(0).map((request) => {
      const completes = this.addPlainCase(this.generator, request.form, request.number, cases);
      const isMade = completes || this.addPlainCase(this.faultingGenerator, request.form, request.number, cases);
      return { ...request, completes, index: isMade ? cases.count - 1 : undefined };
    });
    this.runs += cases.count;
    const ran = this.engine.run(cases, results);
    for (const { form, completes, index, settle } of requests) {
      const answer = (): Refusal | null | undefined => {
        if (index === undefined) return null;
        const outcome = index < results.count ? results.outcomeOf(index) : undefined;
        if (!completes && outcome?.kind !== 'unsupported') return undefined;
        return outcome && this.isRefusal(outcome) ? { form, setup: cases.setupOf(index), outcome } : undefined;
      };
      settle(ran.then(answer));
    }
  }
}

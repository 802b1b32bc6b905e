// Keeps from an executor the cases that it cannot run, and those that no process should run.
import { CaseBatch, CaseFlag, CaseWord } from '../../case/case-batch.js';
import { ResultBatch, ResultKind } from '../../case/result-batch.js';
import { Emulator } from '../../emulator/emulator.js';
import { profileOf } from '../../emulator/profile.js';
import { decodeAll } from '../../isa/decoder.js';
import type { Form } from '../../isa/form.js';
import type { Instruction } from '../../isa/instruction.js';
import { FORMS } from '../../isa/table/index.js';
import { Access, type Mode } from '../../machine/modes.js';
import { RDX, RIP_SLOT } from '../../machine/state.js';
import { type Engine, reasonAgainst, type Traits } from '../engine.js';

/** SYSCALL, SYSENTER, INT 0x80, VMCALL, VMMCALL and VMFUNC. */
const CALLS = [
  [0x0f, 0x05],
  [0x0f, 0x34],
  [0xcd, 0x80],
  [0x0f, 0x01, 0xc1],
  [0x0f, 0x01, 0xd9],
  [0x0f, 0x01, 0xd4],
].map((bytes) => Buffer.from(bytes));
/** IN, OUT, INS and OUTS through DX, by which a guest calls some hypervisors. */
const PORT_OPCODES = [0x6c, 0x6d, 0x6e, 0x6f, 0xec, 0xed, 0xee, 0xef];
const HYPERVISOR_PORTS = [0x5658, 0x5659];
const LOCKING_BYTES = [0xf0, 0x86, 0x87];

const usesPort = (form: Form): boolean => form.map === 0 && !form.vex && PORT_OPCODES.includes(form.opcode);

/** An executor's own limits on a whole case. */
export type CaseLimit = (cases: CaseBatch, index: number) => string | undefined;

class SafetyFilter {
  private readonly emulator = new Emulator();
  private readonly results = new ResultBatch();
  private readonly reasons: (string | undefined)[];
  private reason: string | undefined;
  private instructionsRun = 0;
  private branches = false;
  private usesSystem = false;

  constructor(
    private readonly traits: Traits,
    mode: Mode,
  ) {
    this.emulator.cpu.choices.profile = profileOf(traits.cpu);
    this.reasons = FORMS.map((form) => reasonAgainst(traits, form, mode));
    this.emulator.onInstruction = (form) => {
      this.instructionsRun++;
      this.branches ||= form.branch;
      this.usesSystem ||= form.set === 'system';
      this.reason ??= this.reasons[form.id] ?? this.hypercallReason(form);
    };
  }

  reasonFor(cases: CaseBatch, index: number): string | undefined {
    const form = cases.field(index, CaseWord.form);
    if (form >= 0 && cases.field(index, CaseWord.flags) & CaseFlag.harmless) return this.reasons[form];
    this.reason = undefined;
    this.instructionsRun = 0;
    this.branches = false;
    this.usesSystem = false;
    this.results.clear();
    this.emulator.run(cases, index, this.results);
    const { hazard, marks, choices, instruction } = this.emulator.cpu;
    if (hazard && this.traits.inProcess) return `never runs ${hazard}`;
    // An instruction that the emulator stopped at as invalid may be valid on a processor with other features.
    if (this.results.kindOf(0) === ResultKind.faulted && instruction.form.systemCall)
      this.reason ??= this.blindReason(cases, index);
    const followed = this.results.kindOf(0) !== ResultKind.unsupported && this.results.kindOf(0) !== ResultKind.hung;
    const certain =
      followed &&
      marks.unpredictable === undefined &&
      choices.asked === 0 &&
      (this.traits.hardware || !choices.askedVendor);
    if (certain) this.vouchFor(cases, index);
    return (
      this.reason ?? (certain || (followed && this.isPlain(cases, index)) ? undefined : this.blindReason(cases, index))
    );
  }

  /** Lets the harness save work, as it does for generated cases, where the emulator has shown that it may. */
  private vouchFor(cases: CaseBatch, index: number): void {
    const { cpu } = this.emulator;
    const rip = cases.field(index, CaseWord.core + RIP_SLOT * 2);
    const endsInCode = (cpu.state.words[RIP_SLOT * 2] - rip) >>> 0 <= cases.field(index, CaseWord.codeLength);
    const flags =
      (endsInCode && !this.branches ? CaseFlag.quickExit : 0) | (this.usesSystem ? 0 : CaseFlag.keepsSegments);
    // A fault may be the emulator's alone, and then the processor goes on into code that has not been seen.
    if (this.results.kindOf(0) === ResultKind.completed || this.isPlain(cases, index))
      cases.words[cases.starts[index] + CaseWord.flags] |= flags;
  }

  /** Whether the code is harmless whatever the values in it: it runs straight through, and only its first instruction could lock. */
  private isPlain(cases: CaseBatch, index: number): boolean {
    const pieces = decodeAll(cases.codeOf(index), cases.modeOf(index).codeSize, this.emulator.cpu.choices.dialect);
    return pieces.every(({ instruction, status }, position) => {
      if (!instruction) return status === 'too long';
      const { form, lock, usesMemory } = instruction;
      const risky = usesPort(form) || lock || (form.lock === 'always' && usesMemory);
      // A last branch is harmless unless it comes back into the code, which the emulator has shown that it does not.
      const leaves =
        position === pieces.length - 1 &&
        this.instructionsRun <= pieces.length &&
        !this.mayReturn(instruction, cases.codeOf(index).length);
      return !form.systemCall && (position === 0 || !risky) && (!form.branch || leaves);
    });
  }

  private mayReturn({ form, immediates }: Instruction, codeLength: number): boolean {
    const [target] = form.operands;
    if (target?.location !== 'relative') return this.instructionsRun > 1;
    const distance = Number(BigInt.asIntN(target.width, immediates[0]));
    return distance < 0 && distance >= -codeLength;
  }

  private hypercallReason(form: Form): string | undefined {
    const port = this.emulator.cpu.state.words[RDX * 2] & 0xffff;
    return this.traits.inProcess && usesPort(form) && HYPERVISOR_PORTS.includes(port)
      ? 'never runs a hypercall'
      : undefined;
  }

  /** Where the emulator cannot follow the code, any byte of it might start an instruction. */
  private blindReason(cases: CaseBatch, index: number): string | undefined {
    if (!this.traits.inProcess) return undefined;
    const setup = cases.setupOf(index);
    if (setup.map.some((region) => region.access & Access.execute))
      return 'never runs code that it cannot check for system calls';
    const code = Buffer.concat([
      setup.code,
      ...setup.memory.map((run) => (run.address < 0x2000_0000 ? run.bytes : new Uint8Array())),
    ]);
    if (CALLS.some((call) => code.includes(call))) return 'never runs a system call or hypercall';
    const risky = this.traits.hardware && [...PORT_OPCODES, ...LOCKING_BYTES].some((byte) => code.includes(byte));
    return risky ? 'never runs code that it cannot check for hypercalls and split locks' : undefined;
  }
}

/** Answers "unsupported" for the cases that the engine must not see, and passes on the rest. */
export function withSafetyFilter(engine: Engine, mode: Mode, limit?: CaseLimit): Engine {
  const filter = new SafetyFilter(engine.traits, mode);
  return {
    traits: engine.traits,
    close: () => engine.close(),
    async run(cases, results) {
      const refused = new Map<number, string>();
      for (let index = 0; index < cases.count; index++) {
        const reason = filter.reasonFor(cases, index) ?? limit?.(cases, index);
        if (reason !== undefined) refused.set(index, reason);
      }
      if (refused.size === 0) return engine.run(cases, results);
      const allowed = new CaseBatch(cases.end);
      const answers = new ResultBatch();
      for (let index = 0; index < cases.count; index++) {
        if (!refused.has(index)) allowed.copyRecord(cases, index);
      }
      await engine.run(allowed, answers);
      for (let index = 0, answer = 0; index < cases.count; index++) {
        const reason = refused.get(index);
        if (reason === undefined && answer === answers.count) return;
        if (reason === undefined) results.copyRecord(answers, answer++);
        else results.addStopped('unsupported', reason);
      }
    },
  };
}

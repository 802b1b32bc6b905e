import { accessSync, constants, existsSync } from 'node:fs';
import { ResultBatch } from '../../../case/result-batch.js';
import { Emulator } from '../../../emulator/emulator.js';
import { profileOf } from '../../../emulator/profile.js';
import type { Form } from '../../../isa/form.js';
import { Vector } from '../../../machine/faults.js';
import type { Mode } from '../../../machine/modes.js';
import { RDX } from '../../../machine/state.js';
import { type Engine, ExecutorError } from '../../engine.js';
import type { CaseLimit } from '../safety/safety-filter.js';
import { versionOf } from '../version.js';
import { BootedHarness } from './booted-harness.js';
import { bootedEngine } from './engine.js';
import { isUnseenByVmx } from './limits.js';
import type { MachineKind } from './machine.js';

const PROGRAM = 'qemu-system-x86_64';
const KVM_DEVICE = '/dev/kvm';
const IN_AT_IMMEDIATE = 0xe5;
const WIDE_PORT_READS = [IN_AT_IMMEDIATE, 0xed, 0x6d];

function qemuMachine(name: string, accelerator: string, cpu: string): MachineKind {
  return {
    name,
    program: PROGRAM,
    packages: 'the package qemu-system-x86',
    command: (firmware, disk) => [
      PROGRAM,
      ...['-nodefaults', '-no-user-config', '-no-reboot', '-display', 'none', '-nic', 'none'],
      ...['-machine', 'pc,acpi=off,vmport=off,smm=off', '-accel', accelerator, '-cpu', cpu, '-m', '128'],
      ...['-bios', firmware, '-drive', `file=${disk},format=raw,if=ide,cache=unsafe`, '-serial', 'stdio'],
    ],
    startInput: '',
    wakeInput: '\n',
    lastWords: (errorOutput) => errorOutput.split('\n').at(-1) ?? '',
  };
}

/** QEMU's bus answers a misaligned read of an unused port with zeros, which is no matter of its processor. */
function misalignedPortLimit(): CaseLimit {
  const emulator = new Emulator();
  const results = new ResultBatch();
  let isMisaligned = false;
  emulator.onInstruction = (form) => {
    if (form.map !== 0 || form.vex || !WIDE_PORT_READS.includes(form.opcode)) return;
    const { instruction, state } = emulator.cpu;
    const port = form.opcode === IN_AT_IMMEDIATE ? Number(instruction.immediates[1]) : state.words[RDX * 2];
    isMisaligned ||= port % (form.width === 16 ? 2 : 4) !== 0;
  };
  return (cases, index) => {
    isMisaligned = false;
    results.clear();
    emulator.run(cases, index, results);
    const outcome = isMisaligned ? results.outcomeOf(0) : undefined;
    const wasRefused = outcome?.kind === 'ran' && outcome.fault?.vector === Vector.GP && outcome.registers.size === 0;
    return isMisaligned && !wasRefused ? 'reads zeros from a misaligned port' : undefined;
  };
}

export async function openQemuSystem(mode: Mode): Promise<Engine> {
  const harness = new BootedHarness(qemuMachine('qemu-system', 'tcg', 'max'), mode);
  const [identity, version] = await Promise.all([harness.start(), versionOf(PROGRAM)]);
  const traits = { name: 'qemu-system', version, ...identity, hardware: false };
  return bootedEngine(traits, mode, harness, misalignedPortLimit());
}

function checkKvm(): void {
  if (!existsSync(KVM_DEVICE)) throw new ExecutorError(`kvm needs ${KVM_DEVICE}, and this host has none`);
  try {
    accessSync(KVM_DEVICE, constants.R_OK | constants.W_OK);
  } catch {
    throw new ExecutorError(`kvm needs to read and write ${KVM_DEVICE}; join the group that owns it`);
  }
}

function limitOfHardware(cpu: string, form: Form, mode: Mode): string | undefined {
  if (profileOf(cpu).vendor === 'intel') return isUnseenByVmx(form, mode) ? 'cannot see INT n under VMX' : undefined;
  // A write to EFER clears SVME, after which a real SVM guest is undefined.
  return form.stem === 'wrmsr' ? 'cannot run WRMSR under SVM' : undefined;
}

export async function openKvm(mode: Mode): Promise<Engine> {
  checkKvm();
  const harness = new BootedHarness(qemuMachine('kvm', 'kvm', 'host'), mode);
  const [identity, version] = await Promise.all([harness.start(), versionOf(PROGRAM)]);
  const cannotRun = (form: Form): string | undefined => limitOfHardware(identity.cpu, form, mode);
  return bootedEngine({ name: 'kvm', version, ...identity, hardware: true, cannotRun }, mode, harness);
}

import pLimit from 'p-limit';
import { CaseBatch, CaseWord } from '../../case/case-batch.js';
import type { Mode } from '../../case/modes.js';
import { ResultBatch, ResultKind } from '../../case/result-batch.js';
import { RFLAGS_SLOT } from '../../case/state.js';
import { AC } from '../../case/status-bits.js';
import { decodeAll } from '../../isa/decoder.js';
import { type Engine, ExecutorError } from '../engine.js';
import { BootedHarness } from './booted-harness.js';
import { GEOMETRY } from './disk.js';
import { bootedEngine, versionOf } from './engine.js';
import { WATCHED_ADDRESS } from './firmware.js';
import { isUnseenByVmx } from './limits.js';
import type { MachineKind } from './machine.js';

const DEFAULT_MODEL = 'tigerlake';
/** Bochs has one implementation of each instruction for all its models. This one can be an Intel processor with SVM. */
const SVM_MODEL = 'bx_generic';
const SVM_MODEL_FEATURES = [
  'cpuid: level=6, vendor_string=GenuineIntel, x86_64=1, vmx=0, svm=1, mwait=1, fsgsbase=1, xsave=1, xsaveopt=1',
  'cpuid: simd=avx2, avx_f16c=1, avx_fma=1, bmi=2, adx=1, movbe=1, aes=1, sha=1',
];
const AMD_MODELS = ['ryzen', 'zambezi', 'trinity_apu'];
const UNKNOWN_MODEL = 'X86DIFF_BOCHS_CPU must be a model that `bochs --help cpu` lists';
const PACKAGES = 'the packages bochs, bochs-term, bochsbios and vgabios';

const hasSvm = (model: string): boolean => model === SVM_MODEL || AMD_MODELS.includes(model);

function configuration(model: string, firmware: string, disk: string): string[] {
  const { cylinders, heads, sectors } = GEOMETRY;
  return [
    `cpu: model=${model}, ips=1000000, reset_on_triple_fault=0, ignore_bad_msrs=0`,
    ...(model === SVM_MODEL ? SVM_MODEL_FEATURES : []),
    'megs: 128',
    `romimage: file="${firmware}"`,
    `ata0-master: type=disk, mode=flat, path="${disk}", cylinders=${cylinders}, heads=${heads}, spt=${sectors}`,
    'boot: disk',
    'display_library: term',
    'vga: extension=none, update_freq=1',
    'plugin_ctrl: serial=0, parallel=0, speaker=0, gameport=0, biosdev=0, iodebug=0, extfpuirq=0',
    'sound: driver=dummy',
    'pci: enabled=0',
    'port_e9_hack: enabled=1',
    // Bochs 2.7 panics, and then does the right thing, whenever an SVM guest exits from virtual-8086 mode.
    `panic: action=fatal${hasSvm(model) ? ', cpu0=report' : ''}`,
    'error: action=ignore',
    'info: action=ignore',
  ];
}

function lastWords(errorOutput: string): string {
  const message = /(?:>>PANIC<<|following message:\n\[.*?\]) (.*)/.exec(errorOutput)?.[1] ?? '';
  if (message.includes('cpu directive')) return UNKNOWN_MODEL;
  return /display library|couldn't open ROM/.test(message) ? `${message}; install ${PACKAGES}` : message;
}

/** Its debugger reads standard input, and quits when that ends. */
function bochsMachine(model: string): MachineKind {
  return {
    name: 'bochs',
    program: 'bochs',
    packages: PACKAGES,
    command: (firmware, disk) => [
      'env',
      'TERM=dumb',
      'bochs',
      '-q',
      '-f',
      '/dev/null',
      ...configuration(model, firmware, disk),
    ],
    // A breakpoint would do too, but then the debugger walks the page tables after every instruction.
    startInput: `watch write 0x${WATCHED_ADDRESS.toString(16)}\ncontinue\n`,
    wakeInput: 'continue\n',
    lastWords,
  };
}

/** Entering a VMX guest, Bochs 2.7 checks alignment by the low bits of CS even where they are no privilege level. */
function misjudgesAlignment(cases: CaseBatch, index: number): boolean {
  const { name } = cases.modeOf(index);
  return (name === 'v86' || name === 'real') && (cases.field(index, CaseWord.core + RFLAGS_SLOT * 2) & AC) !== 0;
}

function hasUnseenInterrupt(cases: CaseBatch, index: number): boolean {
  const mode = cases.modeOf(index);
  if (mode.name !== 'real') return false;
  const pieces = decodeAll(cases.codeOf(index), mode.codeSize);
  return pieces.some(({ instruction }) => instruction !== undefined && isUnseenByVmx(instruction.form, mode));
}

function wasIntercepted(results: ResultBatch, index: number): boolean {
  if (results.kindOf(index) !== ResultKind.unsupported) return false;
  const outcome = results.outcomeOf(index);
  return outcome.kind === 'unsupported' && outcome.reason.startsWith('VMX intercepts');
}

/** A VMX guest cannot switch tasks, among other things. Such cases run again on a second machine, under SVM. */
async function runOnEither(
  first: BootedHarness,
  second: BootedHarness,
  cases: CaseBatch,
  results: ResultBatch,
): Promise<void> {
  const answers = new ResultBatch();
  const intercepted = new CaseBatch();
  const secondAnswers = new ResultBatch();
  await first.run(cases, answers);
  const needsSvm = cases.starts.map(
    (_, index) =>
      wasIntercepted(answers, index) || misjudgesAlignment(cases, index) || hasUnseenInterrupt(cases, index),
  );
  for (let index = 0; index < cases.count; index++) {
    if (needsSvm[index]) intercepted.copyRecord(cases, index);
  }
  await second.run(intercepted, secondAnswers);
  for (let index = 0, again = 0; index < cases.count; index++) {
    if (needsSvm[index]) results.copyRecord(secondAnswers, again++);
    else results.copyRecord(answers, index);
  }
}

export async function openBochs(mode: Mode): Promise<Engine> {
  const model = process.env.X86DIFF_BOCHS_CPU || DEFAULT_MODEL;
  if (!/^\w+$/.test(model)) throw new ExecutorError(UNKNOWN_MODEL);
  const harness = new BootedHarness(bochsMachine(model), mode);
  const [identity, version] = await Promise.all([harness.start(), versionOf('bochs', ['--help', 'cpu'])]);
  const traits = { name: 'bochs', version, ...identity, hardware: false };
  if (hasSvm(model)) return bootedEngine(traits, mode, harness);
  const underSvm = new BootedHarness(bochsMachine(SVM_MODEL), mode);
  const inTurn = pLimit(1);
  return bootedEngine(traits, mode, {
    run: (cases, results) => inTurn(() => runOnEither(harness, underSvm, cases, results)),
    close: () => inTurn(() => harness.close().then(() => underSvm.close())),
  });
}

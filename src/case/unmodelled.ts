// What a target does not model: the kinds of case that are not generated, and the state that is not compared.
import { type CpuName, predates } from '../isa/processors.js';
import { faultName, Vector, vectorNamed } from '../machine/faults.js';
import { findRegister, REGISTERS, type Register } from '../machine/registers.js';
import { Offset, type State } from '../machine/state.js';
import { NAMED_BITS } from '../machine/status-bits.js';
import { InputError, quote, unknownName } from '../support/errors.js';

export const VENDOR_NAMES = ['intel', 'amd', 'either'] as const;

/** What the user has said of the target: `--ignore`, `--cpu` and `--vendor`. */
export interface Imitation {
  readonly ignore?: readonly string[];
  readonly cpu?: CpuName;
  readonly vendor?: (typeof VENDOR_NAMES)[number];
}

/** The same without any other key, and without those that say nothing. */
export const imitationIn = ({ ignore, cpu, vendor }: Imitation): Imitation => ({
  ...(ignore?.length ? { ignore } : {}),
  ...(cpu && { cpu }),
  ...(vendor && { vendor }),
});

const bitsOf = (register: string, bits: string): string[] => bits.split(' ').map((bit) => `${register}.${bit}`);

/** Each topic, with the fields and faults that it stands for. The rest of its meaning is where `has` is asked. */
const TOPICS = {
  faults: [],
  'state-at-fault': [],
  'odd-encodings': [],
  'invalid-encodings': [],
  wraps: [],
  'trap-flag': ['rflags.TF'],
  'float-status': [...bitsOf('fsw', 'IE DE ZE OE UE PE SF ES B C1'), ...bitsOf('mxcsr', 'IE DE ZE OE UE PE')],
  'unmasked-exceptions': [...bitsOf('fcw', 'IM DM ZM OM UM PM'), ...bitsOf('mxcsr', 'IM DM ZM OM UM PM'), '#MF', '#XM'],
  'nan-payloads': [],
  'x87-precision': ['fcw.PC', ...bitsOf('fsw', 'DE OE UE PE C1')],
  'x87-layout': [],
} satisfies Record<string, string[]>;

export type Topic = keyof typeof TOPICS;
export const TOPIC_NAMES = Object.keys(TOPICS) as Topic[];
export const isTopic = (name: string): name is Topic => Object.hasOwn(TOPICS, name);

const FIELD_NAMES = [
  'mem',
  ...REGISTERS.map(({ name }) => name),
  ...Object.entries(NAMED_BITS).flatMap(([register, bits]) => bitsOf(register, Object.keys(bits).join(' '))),
];

/** One item of `--ignore`, as summaries spell it. */
export function parseIgnored(text: string): string {
  const plain = text.toLowerCase().replace(/^e?flags\b/, 'rflags');
  if (isTopic(plain)) return plain;
  const field = FIELD_NAMES.find((name) => [plain, `rflags.${plain}`].includes(name.toLowerCase()));
  if (field) return field;
  if (plain === 'fault') return 'faults';
  const vector = plain.startsWith('#') ? vectorNamed(plain) : undefined;
  if (vector !== undefined) return faultName(vector);
  if (plain.startsWith('#')) throw new InputError(`${quote(text)} is not an exception such as "#GP"`);
  const faults = Object.values(Vector).map(faultName);
  throw unknownName('field, fault or topic', text, [...TOPIC_NAMES, ...FIELD_NAMES, ...faults]);
}

/** Bits by state slot. */
export type SlotBits = ReadonlyMap<number, bigint>;

export function slotBitsOf(fields: readonly string[]): Map<number, bigint> {
  const slots = new Map<number, bigint>();
  for (const field of fields) {
    const [name, bit] = field.split('.');
    const { offset, size } = findRegister(name) as Register;
    const mask = bit ? BigInt(NAMED_BITS[name][bit]) : (1n << BigInt(size * 8)) - 1n;
    for (let slot = offset >> 3, bits = mask << BigInt((offset & 7) * 8); bits !== 0n; slot++, bits >>= 64n)
      slots.set(slot, (slots.get(slot) ?? 0n) | BigInt.asUintN(64, bits));
  }
  return slots;
}

export function resetBits(state: State, defaults: State, slotBits: SlotBits): void {
  const { words, slots } = state;
  const usual = defaults.words;
  for (const slot of slotBits.keys()) {
    // Most slots hold their defaults already, and words are far cheaper to compare than bigints.
    if (words[slot * 2] === usual[slot * 2] && words[slot * 2 + 1] === usual[slot * 2 + 1]) continue;
    const bits = slotBits.get(slot) as bigint;
    slots[slot] = (slots[slot] & ~bits) | (defaults.slots[slot] & bits);
  }
}

/** The fields that can stay at their defaults in every case. Addresses and the shape of the x87 stack cannot. */
function steadyPartsOf(field: string): string[] {
  const { offset } = findRegister(field.split('.')[0]) as Register;
  if (offset < Offset.rflags || offset >= Offset.segments || field === 'ftw' || field === 'fsw.TOP') return [];
  return field === 'fsw' ? bitsOf('fsw', 'IE DE ZE OE UE PE SF ES B C0 C1 C2 C3') : [field];
}

const numbered = (name: (index: number) => string): string[] => Array.from({ length: 16 }, (_, index) => name(index));

function fieldsAbsentFrom(cpu: CpuName | undefined): string[] {
  return [
    ...(predates(cpu, 'x86-64-v3') ? numbered((index) => `ymm${index}h`) : []),
    ...(predates(cpu, 'x86-64') ? ['mxcsr', ...numbered((index) => `xmm${index}`)] : []),
    ...(predates(cpu, 'pentium') ? ['rflags.ID'] : []),
    ...(predates(cpu, '486') ? ['rflags.AC'] : []),
    ...(predates(cpu, '386') ? ['rflags.NT'] : []),
  ];
}

export class Unmodelled {
  /** The bits that are not compared. */
  readonly hidden: SlotBits;
  /** The bits that generated cases leave at their defaults, since a target without them would act on other values. */
  readonly steady: SlotBits;
  readonly hidesMemory: boolean;
  readonly isEmpty: boolean;
  private readonly items: ReadonlySet<string>;
  private cpuless: Unmodelled | undefined;

  /** `names` are items of `--ignore`, as `parseIgnored` gives them. */
  constructor(
    readonly names: readonly string[] = [],
    readonly cpu?: CpuName,
  ) {
    this.items = new Set(names.flatMap((name) => (isTopic(name) ? [name, ...TOPICS[name]] : [name])));
    const fields = [...this.items].filter((name) => findRegister(name.split('.')[0]));
    this.hidden = slotBitsOf(fields);
    this.steady = slotBitsOf([...fields.flatMap(steadyPartsOf), ...fieldsAbsentFrom(cpu)]);
    this.hidesMemory = this.items.has('mem');
    this.isEmpty = names.length === 0 && cpu === undefined;
  }

  /** Without the registers that `cpu` lacks, in which a recording may have anything. */
  get onAnyCpu(): Unmodelled {
    this.cpuless ??= this.cpu === undefined ? this : new Unmodelled(this.names);
    return this.cpuless;
  }

  has(topic: Topic): boolean {
    return !this.isEmpty && this.items.has(topic);
  }

  ignoresFault(vector: number): boolean {
    return this.has('faults') || this.items.has(faultName(vector));
  }

  get ignoresSomeFault(): boolean {
    return this.has('faults') || [...this.items].some((name) => name.startsWith('#'));
  }
}

export const NOTHING_IGNORED = new Unmodelled();

/** Named as in a summary. A register's name covers all of its bits. */
type Field =
  | `${'rflags' | 'fsw' | 'mxcsr'}.${string}`
  | `r${'ax' | 'bx' | 'cx' | 'dx' | 'sp' | 'si' | 'di' | 'ip'}`
  | `${'fs' | 'gs'}_base`
  | `${'cs' | 'ss'}${'' | '_attr'}`
  | 'fcw'
  | 'ftw'
  | 'mxcsr'
  | 'dr6'
  | 'dr7';

/** docs/undefined.md says what each of these covers. */
type Kind =
  | 'destination'
  | 'gather mask'
  | 'operand memory'
  | 'stack'
  | 'descriptor tables'
  | 'general registers'
  | 'x87 registers'
  | 'vector registers'
  | 'segment registers'
  | 'system registers'
  | 'results'
  | 'what is touched'
  | 'anything';

export type Place = Field | Kind | `fault.${'vector' | 'error' | 'address'}`;

/** One freedom that the architecture leaves. Its row in docs/rules/ gives the basis. */
export interface Rule {
  /** The most that it may leave open. The comparison never reads this: a test holds the emulator's marks to it. */
  readonly frees: readonly Place[];
  /**
   * Against the manuals, one chip, hypervisor or operating system has been seen to do this. It excuses a real
   * processor, and no emulator. Such a rule is a choice, whose usual side is the manuals'.
   */
  readonly referenceOnly?: true;
}

export type Rules = Readonly<Record<string, Rule>>;

export const flags = (...names: string[]): Place[] => names.map((name) => `rflags.${name}` as const);
export const statusBits = (...names: string[]): Place[] => names.map((name) => `fsw.${name}` as const);

export const STATUS_FLAGS = flags('CF', 'PF', 'AF', 'ZF', 'SF', 'OF');
export const WHICH_FAULT: readonly Place[] = ['fault.vector', 'fault.error', 'fault.address'];
/** The instruction may fault or complete. */
export const WHETHER_IT_FAULTS: readonly Place[] = [...WHICH_FAULT, 'results'];
/** A change of TOP renames the registers. */
export const MMX_TRANSITION: readonly Place[] = ['fsw.TOP', 'ftw', 'x87 registers'];

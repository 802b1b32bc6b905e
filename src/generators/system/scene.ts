import type { Linear } from '../../machine/address.js';
import { isNull, type Segment, Selector, setTable, tableIn, withDpl } from '../../machine/descriptors.js';
import { CS, selectorOffset, writeLittleEndian } from '../../machine/state.js';
import { GdtSelector, systemAddress, TABLE_LIMIT } from '../../machine/system-area.js';
import { Attribute, TableOffset } from '../../machine/system-registers.js';
import type { Draft } from '../draft.js';
import { dataAddressOf } from '../legacy/segment-state.js';
import type { Random } from '../random.js';

/** A descriptor that has yet to be given a place. */
interface Entry {
  readonly attributes: number;
  readonly rpl: number;
  /** Its bits, with attributes that may have been spoilt. */
  readonly encode: (attributes: number) => bigint;
  /** Only the GDT may hold it. */
  readonly global?: boolean;
}

const bytes = new Uint8Array(128);
const view = new DataView(bytes.buffer);

function ringOf({ mode, state }: Draft): number {
  if (!mode.usesDescriptors) return mode.name === 'real' ? 0 : 3;
  return state.bytes[selectorOffset(CS)] & Selector.rpl;
}

/** Builds tables, gates and tasks that work, but for one flaw at most. */
export class Scene {
  readonly random: Random;
  readonly ring: number;
  readonly longMode: boolean;
  /** The address of the system area. */
  readonly area: Linear;
  /** Each place that can have the flaw has it once in this many times. */
  odds = 20;
  /** Whether descriptors may go in the LDT. */
  usesLocal = true;
  private flawed = false;
  private nextIndex: number = GdtSelector.firstFree;

  constructor(readonly draft: Draft) {
    this.random = draft.random;
    this.ring = ringOf(draft);
    this.longMode = draft.mode.longMode;
    this.area = systemAddress(this.longMode);
  }

  /** Whether the flaw goes here. */
  breaks(): boolean {
    if (this.flawed || !this.random.oneIn(this.odds)) return false;
    this.flawed = true;
    return true;
  }

  store(address: Linear, size: number, value: bigint): void {
    writeLittleEndian(view, 0, size, value);
    this.draft.pokeLinear(address, bytes, size);
  }

  table(name: keyof typeof TableOffset): Segment {
    return tableIn(this.draft.state, TableOffset[name]);
  }

  changeTable(name: keyof typeof TableOffset, changes: Partial<Segment>): void {
    setTable(this.draft.state, TableOffset[name], { ...this.table(name), ...changes });
  }

  /** Any of the 32 types, another DPL, or not present. */
  spoil(attributes: number): number {
    const { random } = this;
    if (this.breaks()) return attributes & ~Attribute.present;
    if (this.breaks()) return withDpl(attributes, random.below(4));
    if (this.breaks()) return attributes ^ (1 << random.below(5));
    return this.breaks() ? (attributes & ~0x1f) | random.below(32) : attributes;
  }

  /** Puts a descriptor in a table, and returns its selector. */
  install(entry: Entry): number {
    const { random } = this;
    const size = this.longMode && (entry.attributes & Attribute.codeOrData) === 0 ? 16 : 8;
    const local = entry.global ? this.breaks() : this.usesLocal && random.oneIn(4);
    const table = local ? 'ldtr' : 'gdtr';
    const index = this.breaks() ? this.endOf(table, size) : this.allocate();
    if (local && this.breaks()) this.spoilLocalTable(index);
    const strayType = size === 16 && this.breaks() ? 1n << BigInt(104 + random.below(5)) : 0n;
    this.store(this.table(table).base + index, size, entry.encode(this.spoil(entry.attributes)) | strayType);
    const selector = index | (local ? Selector.local : 0) | (this.breaks() ? random.below(4) : entry.rpl);
    return this.breaks() ? this.straySelector(selector) : selector;
  }

  private allocate(): number {
    this.nextIndex += 16;
    return this.nextIndex - 16;
  }

  /** The last place in a table, whose limit then mostly falls short of it. */
  private endOf(table: 'gdtr' | 'ldtr', size: number): number {
    this.changeTable(table, { limit: TABLE_LIMIT - this.random.pick([0, 1, 1, 7, 8, size]) });
    return TABLE_LIMIT + 1 - size;
  }

  /** No LDT, or one whose descriptor at `index` cannot be written or cannot be read. */
  private spoilLocalTable(index: number): void {
    const { random } = this;
    const readOnly = dataAddressOf(this.draft) + 0x2000;
    if (random.oneIn(3)) this.changeTable('ldtr', { selector: 0, attributes: 0 });
    else this.changeTable('ldtr', { base: readOnly + random.pick([0x800, 0x800, 0xffc, 0x1000]) - index });
    this.usesLocal = false;
  }

  private straySelector(selector: number): number {
    const stray = this.random.oneIn(3) ? selector | (0x200 << this.random.below(7)) : selector & Selector.rpl;
    // A null selector must fault although the GDT's first entry is good.
    if (isNull(stray) && this.random.oneIn(2)) this.store(this.table('gdtr').base, 8, 0x00cf_f300_0000_ffffn);
    return stray;
  }
}

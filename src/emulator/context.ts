import type { CodeSize } from '../machine/modes.js';
import { attributesOffset, CS, Offset, SS, type State, selectorOffset } from '../machine/state.js';
import { VM } from '../machine/status-bits.js';
import { Attribute, Cr0, Efer, SystemOffset } from '../machine/system-registers.js';

/** The operating mode, as it follows from the control and segment registers. */
export class Context {
  codeSize: CodeSize = 64;
  stackSize: CodeSize = 64;
  /** 64-bit or compatibility mode. */
  longMode = true;
  real = false;
  v86 = false;
  cpl = 3;
  cr0 = 0;

  constructor(private readonly state: State) {}

  /** Real or virtual-8086 mode, where a segment's base is its selector times 16. */
  get paragraphs(): boolean {
    return this.real || this.v86;
  }

  /** Runs after each instruction that may have changed the mode. One that changes it and then goes on calls it too. */
  refresh(): void {
    const { view, words } = this.state;
    const code = view.getUint16(attributesOffset(CS), true);
    const stack = view.getUint16(attributesOffset(SS), true);
    this.cr0 = words[SystemOffset.cr0 >> 2];
    this.real = (this.cr0 & Cr0.PE) === 0;
    this.longMode = (words[SystemOffset.efer >> 2] & Efer.LMA) !== 0;
    this.v86 = !this.real && !this.longMode && (words[Offset.rflags >> 2] & VM) !== 0;
    this.cpl = this.real ? 0 : this.v86 ? 3 : view.getUint8(selectorOffset(CS)) & 3;
    this.codeSize = this.longMode && code & Attribute.long ? 64 : code & Attribute.big ? 32 : 16;
    this.stackSize = this.codeSize === 64 ? 64 : stack & Attribute.big ? 32 : 16;
  }
}

import { fromLinear, type Linear, PAGE_SIZE, pageOf, toLinear } from '../machine/address.js';
import { PageFaultBit, Vector } from '../machine/faults.js';
import { Access } from '../machine/modes.js';
import { Cr0 } from '../machine/system-registers.js';
import type { Choices } from './choices.js';
import type { Context } from './context.js';
import { Exception } from './exceptions.js';
import type { Memory, Page } from './memory.js';
import type { RuleName } from './rules/index.js';
import type { UndefinedMarks } from './undefined-marks.js';

/** Linux sets P in the error code from here up, so as not to reveal the kernel's layout. */
const PROCESS_SPACE_END = 2 ** 47 - PAGE_SIZE;

/** Checks the rights of pages. An `access` with `Access.supervisor` is a supervisor's at any privilege level. */
export class Paging {
  /** Told of each access whose pages are checked. */
  onAccess: ((address: Linear, size: number, access: number) => void) | undefined;

  constructor(
    public memory: Memory,
    private readonly context: Context,
    private readonly marks: UndefinedMarks,
    private readonly choices: Choices,
  ) {}

  allows(page: Page | undefined, access: number): page is Page {
    if (page === undefined) return false;
    const user = this.isUser(access);
    if (user && page.access & Access.supervisor) return false;
    const ignoresWriteProtection = !user && (this.context.cr0 & Cr0.WP) === 0;
    const needed = access & (ignoresWriteProtection ? Access.execute : Access.execute | Access.write);
    return (page.access & needed) === needed;
  }

  /** The #PF that this access raises, if any. */
  faultOf(address: Linear, size: number, access: number): Exception | undefined {
    this.onAccess?.(address, size, access);
    for (let at = address; at < address + size; at = pageOf(at) + PAGE_SIZE) {
      const page = this.memory.pageAt(at);
      const present = page !== undefined;
      if (this.allows(page, access)) continue;
      // Where the next page faults too, the manuals do not say which is reported.
      const next = pageOf(at) + PAGE_SIZE;
      const isPassedOver =
        next < address + size &&
        !this.allows(this.memory.pageAt(next), access) &&
        this.choices.either('two-faulting-pages');
      if (!isPassedOver) return this.pageFault(at, present, access);
    }
    return undefined;
  }

  /** Lets `fault`, if it is a page fault, name any of these bytes at which the same access faults in the same way. */
  allowFaultAnywhereIn(rule: RuleName, { vector, error = 0 }: Exception, address: Linear, size: number): void {
    if (vector !== Vector.PF) return;
    const access =
      (error & PageFaultBit.write ? Access.write : Access.read) | (error & PageFaultBit.user ? 0 : Access.supervisor);
    for (let at = address; at < address + size; at = pageOf(at) + PAGE_SIZE) {
      const start = this.context.codeSize === 64 ? at : at >>> 0;
      const length = Math.min(address + size, pageOf(at) + PAGE_SIZE) - at;
      if (this.faultOf(start, 1, access)?.error === error) this.marks.faultAddressIn(rule, start, start + length);
    }
  }

  /** For the exception that ends a case. */
  allowHiddenPresence({ address }: Exception): void {
    if (address === undefined) return;
    const linear = toLinear(address);
    if (linear < 0 || linear >= PROCESS_SPACE_END)
      this.marks.errorCodeBits('kernel-address-present', PageFaultBit.present);
  }

  private isUser(access: number): boolean {
    return this.context.cpl === 3 && (access & Access.supervisor) === 0;
  }

  private pageFault(address: Linear, present: boolean, access: number): Exception {
    const error =
      (present ? PageFaultBit.present : 0) |
      (access & Access.write ? PageFaultBit.write : 0) |
      (this.isUser(access) ? PageFaultBit.user : 0) |
      (access & Access.execute ? PageFaultBit.fetch : 0);
    return new Exception(Vector.PF, error, fromLinear(address));
  }
}

/* Runs the guest under AMD's SVM. The numbers are those of the manual's appendices on the VMCB and exit codes. */
#include "guest.h"
#include "memory.h"

enum { MSR_HOST_SAVE_AREA = 0xc0010117 };
enum {
  EXCEPTION_INTERCEPTS = 0x08, INTERCEPTS = 0x0c, PORT_BITMAP = 0x40, MSR_BITMAP = 0x48, ADDRESS_SPACE = 0x58,
  TLB_CONTROL = 0x5c, INTERRUPT_SHADOW = 0x68, EXIT_CODE = 0x70, EXIT_INFO_1 = 0x78, EXIT_INFO_2 = 0x80,
  NESTED_PAGING = 0x90, ENTRY_EVENT = 0xa8, NESTED_CR3 = 0xb0,
  GUEST_SEGMENTS = 0x400, GUEST_CPL = 0x4cb, GUEST_EFER = 0x4d0, GUEST_PAT = 0x668,
};
enum {
  CODE_EXCEPTIONS = 0x40, CODE_FIRST_INTERCEPT = 0x60, CODE_INT = 0x75, CODE_HLT = 0x78, CODE_INVLPGA = 0x7a, CODE_PORT,
  CODE_MSR, CODE_SHUTDOWN = 0x7f, CODE_VMRUN, CODE_SKINIT = 0x86, CODE_INT1 = 0x88, CODE_MWAIT = 0x8b, CODE_NESTED_FAULT = 0x400,
};
enum { EVENT_EXCEPTION = 3 << 8, EVENT_VALID = 1u << 31 };
/* #DF, #TS, #NP, #SS, #GP, #PF and #AC. */
enum { VECTORS_WITH_ERROR = 0x27d00 };

#define INTERCEPT(code) (1ull << ((code) - CODE_FIRST_INTERCEPT))
#define FIELD(type, offset) (*(type *)(control_block + (offset)))

static const struct { u32 slot, offset; } FIELDS[] = {
  {SLOT_CR4, 0x548}, {SLOT_CR3, 0x550}, {SLOT_CR0, 0x558}, {SLOT_DR7, 0x560}, {SLOT_DR6, 0x568},
  {SLOT_RFLAGS, 0x570}, {SLOT_RIP, 0x578}, {SLOT_RSP, 0x5d8}, {SLOT_RAX, 0x5f8},
  {SLOT_STAR, 0x600}, {SLOT_LSTAR, 0x608}, {SLOT_CSTAR, 0x610}, {SLOT_FMASK, 0x618}, {SLOT_KERNEL_GS_BASE, 0x620},
  {SLOT_SYSENTER_CS, 0x628}, {SLOT_SYSENTER_ESP, 0x630}, {SLOT_SYSENTER_EIP, 0x638}, {SLOT_CR2, 0x640},
};
static const u8 POSITIONS[SEGMENTS] = {[ES] = 0, 1, 2, 3, 4, 5, [GDTR] = 6, [LDTR] = 7, [IDTR] = 8, [TR] = 9};

static u8 control_block[PAGE] PAGE_ALIGNED, host_save_area[PAGE] PAGE_ALIGNED, msr_bitmap[2 * PAGE] PAGE_ALIGNED;

void svm_switch(void *control_block);

static int start(void) {
  const u32 has_nested_paging = 1, flush_all = 1;
  /* It tries rather than asks: Bochs's generic model leaves SVM out of its feature bits. */
  if (!write_msr(MSR_EFER, read_msr(MSR_EFER) | EFER_SVME) || !(cpuid(0x8000000a, 0).edx & has_nested_paging)) return 0;
  write_msr(MSR_HOST_SAVE_AREA, (u64)host_save_area);
  fill_bytes(msr_bitmap, 0xff, sizeof msr_bitmap);
  for (u32 index = 0; index < COUNT(STATE_MSRS); index++) {
    u32 read_bit = ((STATE_MSRS[index] >> 31) * 0x2000 + (STATE_MSRS[index] & 0x1fff)) * 2;
    /* Reading EFER would show the SVME bit that a guest must have. */
    if (STATE_MSRS[index] != MSR_EFER) clear_bit(msr_bitmap, read_bit);
    clear_bit(msr_bitmap, read_bit + 1);
  }
  FIELD(u32, EXCEPTION_INTERCEPTS) = ~0u;
  FIELD(u64, PORT_BITMAP) = (u64)port_bitmap;
  FIELD(u64, MSR_BITMAP) = (u64)msr_bitmap;
  FIELD(u32, ADDRESS_SPACE) = 1;
  FIELD(u8, TLB_CONTROL) = flush_all;
  FIELD(u64, NESTED_PAGING) = 1;
  FIELD(u64, NESTED_CR3) = (u64)nested_root;
  FIELD(u64, GUEST_PAT) = 0x0007040600070406;
  return 1;
}

/* The control block keeps a segment's twelve attribute bits together. */
static u16 pack(u16 attributes) { return (attributes & 0xff) | (attributes >> 4 & 0xf00); }
static u16 unpack(u16 packed) { return packed & ATTRIBUTE_PRESENT ? (packed & 0xff) | (packed & 0xf00) << 4 : 0; }

static void load_guest(void) {
  for (u32 index = 0; index < COUNT(FIELDS); index++) FIELD(u64, FIELDS[index].offset) = guest[FIELDS[index].slot];
  for (u32 index = 0; index < SEGMENTS; index++) {
    u32 offset = GUEST_SEGMENTS + POSITIONS[index] * 16;
    struct segment packed = *segment(index);
    packed.attributes = pack(packed.attributes);
    FIELD(struct segment, offset) = packed;
    FIELD(u64, offset + 8) = guest[base_slot(index)];
  }
  /* SVM ignores the busy bit of the task register, and QEMU aborts unless it is clear. */
  FIELD(struct segment, GUEST_SEGMENTS + POSITIONS[TR] * 16).attributes &= ~ATTRIBUTE_BUSY;
  /* Bochs saves CR2, but does not load it. */
  WRITE_REGISTER(cr2, guest[SLOT_CR2]);
  FIELD(u8, GUEST_CPL) = privilege_level();
  FIELD(u64, GUEST_EFER) = guest[SLOT_EFER] | EFER_SVME;
  FIELD(u64, INTERRUPT_SHADOW) = 0;
}

static void save_guest(void) {
  for (u32 index = 0; index < COUNT(FIELDS); index++) guest[FIELDS[index].slot] = FIELD(u64, FIELDS[index].offset);
  for (u32 index = 0; index < SEGMENTS; index++) {
    u32 offset = GUEST_SEGMENTS + POSITIONS[index] * 16;
    *segment(index) = FIELD(struct segment, offset);
    segment(index)->attributes = unpack(segment(index)->attributes);
    guest[base_slot(index)] = FIELD(u64, offset + 8);
  }
  if (segment(TR)->attributes) segment(TR)->attributes |= ATTRIBUTE_BUSY;
  guest[SLOT_EFER] = FIELD(u64, GUEST_EFER) & ~(u64)EFER_SVME;
}

static u64 intercepts_for(u32 options) {
  u64 intercepts = INTERCEPT(CODE_HLT) | INTERCEPT(CODE_INVLPGA) | INTERCEPT(CODE_PORT) | INTERCEPT(CODE_MSR);
  for (u32 code = CODE_SHUTDOWN; code <= CODE_SKINIT; code++) intercepts |= INTERCEPT(code);
  /* QEMU counts INT3 and INTO as software interrupts, not as exceptions. */
  if (!(options & PASS_SOFTWARE_INTERRUPTS)) intercepts |= INTERCEPT(CODE_INT) | INTERCEPT(CODE_INT1);
  if (!(options & PASS_MWAIT)) intercepts |= INTERCEPT(CODE_MWAIT);
  return intercepts;
}

static struct exit read_exit(void) {
  const u32 was_fetch = 16;
  u32 code = FIELD(u32, EXIT_CODE), detail = FIELD(u32, EXIT_INFO_1), vector = code - CODE_EXCEPTIONS;
  u64 address = FIELD(u64, EXIT_INFO_2);
  if (vector == VECTOR_BP || vector == VECTOR_OF) return exit_for(EXIT_SOFTWARE_INTERRUPT);
  if (vector < 32) {
    u32 has_error = VECTORS_WITH_ERROR >> vector & 1;
    return (struct exit){.kind = EXIT_EXCEPTION, .vector = vector, .has_error = has_error, .error = detail, .address = address};
  }
  switch (code) {
    case CODE_INT: case CODE_INT1: return exit_for(EXIT_SOFTWARE_INTERRUPT);
    case CODE_HLT: return exit_for(EXIT_HLT);
    case CODE_PORT: return unsupported(DEVICE_PORT);
    case CODE_MSR: return exit_for(detail ? EXIT_WRITE_MSR : EXIT_READ_MSR);
    case CODE_SHUTDOWN: return exit_for(EXIT_SHUTDOWN);
    case CODE_MWAIT: return exit_for(EXIT_MWAIT);
    case CODE_NESTED_FAULT: return nested_fault(detail & was_fetch, address);
    case ~0u: return unsupported(IMPOSSIBLE_STATE);
    default: return unsupported(VIRTUALIZATION);
  }
}

static struct exit enter(u32 options, u32 vector) {
  load_guest();
  FIELD(u64, INTERCEPTS) = intercepts_for(options);
  FIELD(u64, ENTRY_EVENT) = options & DELIVER_EXCEPTION ? EVENT_VALID | EVENT_EXCEPTION | vector : 0;
  svm_switch(control_block);
  save_guest();
  if (in_real_mode() && guest[SLOT_CR0] & CR0_PG) return unsupported("SVM allows paging without protection");
  return read_exit();
}

struct hypervisor svm = {start, enter, .data_page = 7 | NO_EXECUTE, .code_page = 7, .dirty = 1 << 6};

/* Runs the guest under Intel's VMX. The numbers are those of the manual's appendices on VMCS fields and exit reasons. */
#include "devices.h"
#include "guest.h"
#include "memory.h"

enum {
  MSR_FEATURE_CONTROL = 0x3a, MSR_VMX_BASIC = 0x480, MSR_SECONDARY_CONTROLS = 0x48b, MSR_EPT_CAPABILITIES,
  MSR_PIN_CONTROLS, MSR_PRIMARY_CONTROLS, MSR_EXIT_CONTROLS, MSR_ENTRY_CONTROLS,
};
enum {
  GUEST_SELECTORS = 0x800, HOST_ES = 0xc00, HOST_CS = 0xc02, HOST_SS = 0xc04, HOST_DS = 0xc06, HOST_TR = 0xc0c,
  PORT_BITMAP_A = 0x2000, PORT_BITMAP_B = 0x2002, MSR_BITMAP = 0x2004, EPT_POINTER = 0x201a, GUEST_PHYSICAL_ADDRESS = 0x2400,
  LINK_POINTER = 0x2800, GUEST_EFER = 0x2806, GUEST_PDPTES = 0x280a, HOST_EFER = 0x2c02,
  PIN_CONTROLS = 0x4000, PRIMARY_CONTROLS = 0x4002, EXCEPTION_BITMAP = 0x4004, EXIT_CONTROLS = 0x400c,
  ENTRY_CONTROLS = 0x4012, ENTRY_EVENT = 0x4016, SECONDARY_CONTROLS = 0x401e,
  EXIT_REASON = 0x4402, EXIT_EVENT = 0x4404, EXIT_ERROR_CODE = 0x4406,
  GUEST_LIMITS = 0x4800, GUEST_RIGHTS = 0x4814, GUEST_INTERRUPTIBILITY = 0x4824, GUEST_SYSENTER_CS = 0x482a,
  CR0_MASK = 0x6000, CR4_MASK = 0x6002, CR0_SHADOW = 0x6004, EXIT_QUALIFICATION = 0x6400,
  GUEST_CR0 = 0x6800, GUEST_CR3 = 0x6802, GUEST_CR4 = 0x6804, GUEST_BASES = 0x6806, GUEST_DR7 = 0x681a,
  GUEST_RSP = 0x681c, GUEST_RIP = 0x681e, GUEST_RFLAGS = 0x6820, GUEST_PENDING_DEBUG = 0x6822,
  GUEST_SYSENTER_ESP = 0x6824, GUEST_SYSENTER_EIP = 0x6826,
  HOST_CR0 = 0x6c00, HOST_CR3 = 0x6c02, HOST_CR4 = 0x6c04, HOST_GDTR = 0x6c0c, HOST_IDTR = 0x6c0e, HOST_RIP = 0x6c16,
};
enum {
  REASON_EXCEPTION = 0, REASON_TRIPLE_FAULT = 2, REASON_TASK_SWITCH = 9, REASON_CPUID, REASON_HLT = 12, REASON_INVD,
  REASON_CONTROL_REGISTER = 28, REASON_PORT = 30, REASON_READ_MSR, REASON_WRITE_MSR, REASON_INVALID_STATE,
  REASON_MWAIT = 36, REASON_EPT_VIOLATION = 48, REASON_XSETBV = 55,
};
enum { HLT_EXITS = 1 << 7, MWAIT_EXITS = 1 << 10, USE_PORT_BITMAPS = 1 << 25, USE_MSR_BITMAP = 1 << 28, USE_SECONDARY = 1u << 31 };
enum { USE_EPT = 2, ALLOW_RDTSCP = 8, UNRESTRICTED_GUEST = 0x80, ALLOW_INVPCID = 1 << 12 };
enum { SWITCH_DEBUG_CONTROLS = 4, LONG_MODE = 1 << 9, ENTRY_LOADS_EFER = 1 << 15, EXIT_SWITCHES_EFER = 3 << 20 };
enum { EVENT_EXCEPTION = 3, EVENT_HAS_ERROR = 1 << 11, EVENT_VALID = 1u << 31 };
enum { EPT_WRITE_BACK = 6, EPT_FOUR_LEVELS = 3 << 3, EPT_TRACKS_WRITES = 1 << 6, EPT_CAN_TRACK_WRITES = 1 << 21 };
enum { UNUSABLE = 1 << 16 };
/* VMX fixes NE, and does not switch the cache controls. */
enum { HOST_OWNED_CR0 = CR0_NE | CR0_NW | CR0_CD };

static const struct { u32 slot, field; } FIELDS[] = {
  {SLOT_RSP, GUEST_RSP}, {SLOT_RIP, GUEST_RIP}, {SLOT_RFLAGS, GUEST_RFLAGS}, {SLOT_CR3, GUEST_CR3},
  {SLOT_EFER, GUEST_EFER}, {SLOT_DR7, GUEST_DR7}, {SLOT_SYSENTER_CS, GUEST_SYSENTER_CS},
  {SLOT_SYSENTER_ESP, GUEST_SYSENTER_ESP}, {SLOT_SYSENTER_EIP, GUEST_SYSENTER_EIP},
};
static const struct { u32 slot, number; } SHARED_MSRS[] = {
  {SLOT_STAR, MSR_STAR}, {SLOT_LSTAR, MSR_LSTAR}, {SLOT_CSTAR, MSR_CSTAR}, {SLOT_FMASK, MSR_FMASK},
  {SLOT_KERNEL_GS_BASE, MSR_KERNEL_GS_BASE},
};
static const u8 FIELD_STEPS[SEGMENTS] = {[ES] = 0, 2, 4, 6, 8, 10, [LDTR] = 12, [TR] = 14, [GDTR] = 16, [IDTR] = 18};

static u32 root_region[PAGE / 4] PAGE_ALIGNED, control_structure[PAGE / 4] PAGE_ALIGNED;
static u8 msr_bitmap[PAGE] PAGE_ALIGNED;

int vmx_switch(void);
void vmx_exit(void);

#define WITH_ADDRESS(instruction, region) ({ \
  u64 address_ = (u64)(region); \
  int succeeded_; \
  __asm__ volatile(instruction " %1" : "=@cca"(succeeded_) : "m"(address_) : "memory"); \
  succeeded_; })

static void put(u64 field, u64 value) { __asm__ volatile("vmwrite %1, %0" : : "r"(field), "r"(value) : "cc"); }

static u64 get(u64 field) {
  u64 value;
  __asm__ volatile("vmread %1, %0" : "=r"(value) : "r"(field) : "cc");
  return value;
}

/* Adds the controls that the processor demands, and drops those that it lacks. */
static void put_controls(u32 field, u32 capabilities, u32 wanted) {
  u64 allowed = read_msr(capabilities);
  put(field, (wanted | (u32)allowed) & allowed >> 32);
}

static void describe_host(void) {
  put(HOST_CS, HOST_CODE);
  put(HOST_SS, HOST_DATA);
  put(HOST_DS, HOST_DATA);
  put(HOST_ES, HOST_DATA);
  /* The host uses no task, but the selector must not be null. */
  put(HOST_TR, HOST_DATA);
  put(HOST_CR0, READ_REGISTER(cr0));
  put(HOST_CR3, READ_REGISTER(cr3));
  put(HOST_CR4, READ_REGISTER(cr4));
  put(HOST_EFER, read_msr(MSR_EFER));
  put(HOST_GDTR, (u64)host_gdt);
  put(HOST_IDTR, (u64)host_idt);
  put(HOST_RIP, (u64)vmx_exit);
}

static void describe_controls(void) {
  fill_bytes(msr_bitmap, 0xff, sizeof msr_bitmap);
  for (u32 index = 0; index < COUNT(STATE_MSRS); index++) {
    u32 bit = (STATE_MSRS[index] >> 31) * 0x2000 + (STATE_MSRS[index] & 0x1fff);
    clear_bit(msr_bitmap, bit);
    clear_bit(msr_bitmap + PAGE / 2, bit);
  }
  if (!(read_msr(MSR_EPT_CAPABILITIES) & EPT_CAN_TRACK_WRITES)) vmx.dirty = 0;
  put(EPT_POINTER, (u64)nested_root | EPT_WRITE_BACK | EPT_FOUR_LEVELS | (vmx.dirty ? EPT_TRACKS_WRITES : 0));
  put(MSR_BITMAP, (u64)msr_bitmap);
  put(PORT_BITMAP_A, (u64)port_bitmap);
  put(PORT_BITMAP_B, (u64)port_bitmap + PAGE);
  put(LINK_POINTER, -1);
  put(EXCEPTION_BITMAP, ~0u);
  put(CR0_MASK, HOST_OWNED_CR0);
  put(CR4_MASK, CR4_VMXE);
  put_controls(PIN_CONTROLS, MSR_PIN_CONTROLS, 0);
  put_controls(SECONDARY_CONTROLS, MSR_SECONDARY_CONTROLS, USE_EPT | UNRESTRICTED_GUEST | ALLOW_RDTSCP | ALLOW_INVPCID);
  put_controls(EXIT_CONTROLS, MSR_EXIT_CONTROLS, SWITCH_DEBUG_CONTROLS | LONG_MODE | EXIT_SWITCHES_EFER);
}

static int start(void) {
  const u32 has_vmx = 1 << 5, locked = 1, enabled = 4;
  if (!(cpuid(1, 0).ecx & has_vmx) || !msr_exists(MSR_SECONDARY_CONTROLS)) return 0;
  if (!(read_msr(MSR_SECONDARY_CONTROLS) >> 32 & UNRESTRICTED_GUEST)) return 0;
  write_msr(MSR_FEATURE_CONTROL, locked | enabled);
  WRITE_REGISTER(cr4, READ_REGISTER(cr4) | CR4_VMXE);
  root_region[0] = control_structure[0] = read_msr(MSR_VMX_BASIC);
  if (!WITH_ADDRESS("vmxon", root_region) || !WITH_ADDRESS("vmclear", control_structure)) return 0;
  if (!WITH_ADDRESS("vmptrld", control_structure)) return 0;
  describe_host();
  describe_controls();
  return 1;
}

static void load_segment(u32 index) {
  const struct segment *from = segment(index);
  u32 step = FIELD_STEPS[index];
  put(GUEST_LIMITS + step, from->limit);
  put(GUEST_BASES + step, guest[base_slot(index)]);
  if (index == GDTR || index == IDTR) return;
  put(GUEST_SELECTORS + step, from->selector);
  /* Even a null SS holds the privilege level. */
  put(GUEST_RIGHTS + step, from->attributes & ATTRIBUTE_PRESENT ? from->attributes : UNUSABLE | privilege_level() << 5);
}

static void save_segment(u32 index) {
  struct segment *to = segment(index);
  u32 step = FIELD_STEPS[index];
  to->limit = get(GUEST_LIMITS + step);
  guest[base_slot(index)] = get(GUEST_BASES + step);
  if (index == GDTR || index == IDTR) return;
  u32 rights = get(GUEST_RIGHTS + step);
  to->selector = get(GUEST_SELECTORS + step);
  to->attributes = rights & UNUSABLE ? 0 : rights;
}

static int load_guest(void) {
  for (u32 index = 0; index < COUNT(FIELDS); index++) put(FIELDS[index].field, guest[FIELDS[index].slot]);
  for (u32 index = 0; index < SEGMENTS; index++) load_segment(index);
  for (u32 index = 0; index < 4; index++) put(GUEST_PDPTES + index * 2, directory_pointers()[index]);
  put(GUEST_CR0, guest[SLOT_CR0]);
  put(CR0_SHADOW, guest[SLOT_CR0]);
  put(GUEST_CR4, guest[SLOT_CR4] | CR4_VMXE);
  put(GUEST_INTERRUPTIBILITY, 0);
  put(GUEST_PENDING_DEBUG, 0);
  WRITE_REGISTER(cr2, guest[SLOT_CR2]);
  int loaded = GUARDED("mov %1, %%dr6", "r"(guest[SLOT_DR6]));
  for (u32 index = 0; index < COUNT(SHARED_MSRS); index++) loaded &= write_msr(SHARED_MSRS[index].number, guest[SHARED_MSRS[index].slot]);
  return loaded;
}

static void save_guest(void) {
  for (u32 index = 0; index < COUNT(FIELDS); index++) guest[FIELDS[index].slot] = get(FIELDS[index].field);
  for (u32 index = 0; index < SEGMENTS; index++) save_segment(index);
  for (u32 index = 0; index < COUNT(SHARED_MSRS); index++) guest[SHARED_MSRS[index].slot] = read_msr(SHARED_MSRS[index].number);
  guest[SLOT_CR0] = (get(GUEST_CR0) & ~(u64)HOST_OWNED_CR0) | (guest[SLOT_CR0] & HOST_OWNED_CR0);
  guest[SLOT_CR2] = READ_REGISTER(cr2);
  guest[SLOT_CR4] = get(GUEST_CR4) & ~(u64)CR4_VMXE;
  guest[SLOT_DR6] = READ_REGISTER(dr6);
}

static struct exit exception_exit(void) {
  u32 event = get(EXIT_EVENT);
  if ((event >> 8 & 7) != EVENT_EXCEPTION) return exit_for(EXIT_SOFTWARE_INTERRUPT);
  return (struct exit){
    .kind = EXIT_EXCEPTION, .vector = event & 0xff, .has_error = (event & EVENT_HAS_ERROR) != 0,
    .error = get(EXIT_ERROR_CODE), .address = get(EXIT_QUALIFICATION),
  };
}

/* src/oracle/executors/boot/svm-fallback.ts looks for the words "VMX intercepts". */
static struct exit read_exit(void) {
  const u32 was_fetch = 4, register_number = 15;
  switch ((u16)get(EXIT_REASON)) {
    case REASON_EXCEPTION: return exception_exit();
    case REASON_TRIPLE_FAULT: return exit_for(EXIT_SHUTDOWN);
    case REASON_TASK_SWITCH: return unsupported("VMX intercepts task switches");
    case REASON_CPUID: return exit_for(EXIT_CPUID);
    case REASON_HLT: return exit_for(EXIT_HLT);
    case REASON_INVD: return unsupported("VMX intercepts INVD");
    case REASON_CONTROL_REGISTER:
      return unsupported(get(EXIT_QUALIFICATION) & register_number ? VIRTUALIZATION : "VMX intercepts changes to CR0.NE, NW and CD");
    case REASON_PORT: return unsupported(DEVICE_PORT);
    case REASON_READ_MSR: return exit_for(EXIT_READ_MSR);
    case REASON_WRITE_MSR: return exit_for(EXIT_WRITE_MSR);
    case REASON_INVALID_STATE: return unsupported("VMX intercepts this start state as invalid");
    case REASON_MWAIT: return exit_for(EXIT_MWAIT);
    case REASON_EPT_VIOLATION: return nested_fault(get(EXIT_QUALIFICATION) & was_fetch, get(GUEST_PHYSICAL_ADDRESS));
    case REASON_XSETBV: return unsupported("VMX intercepts XSETBV");
    default: return unsupported(VIRTUALIZATION);
  }
}

static struct exit enter(u32 options, u32 vector) {
  const u64 all_contexts = 2, no_context[2] = {0};
  const u32 primary = HLT_EXITS | USE_PORT_BITMAPS | USE_MSR_BITMAP | USE_SECONDARY;
  /* Clearing the structure lets every entry be a launch. */
  WITH_ADDRESS("vmclear", control_structure);
  WITH_ADDRESS("vmptrld", control_structure);
  if (!load_guest()) return unsupported(IMPOSSIBLE_STATE);
  put_controls(PRIMARY_CONTROLS, MSR_PRIMARY_CONTROLS, primary | (options & PASS_MWAIT ? 0 : MWAIT_EXITS));
  put_controls(ENTRY_CONTROLS, MSR_ENTRY_CONTROLS, SWITCH_DEBUG_CONTROLS | ENTRY_LOADS_EFER | (in_long_mode() ? LONG_MODE : 0));
  put(ENTRY_EVENT, options & DELIVER_EXCEPTION ? EVENT_VALID | EVENT_EXCEPTION << 8 | vector : 0);
  __asm__ volatile("invept %0, %1" : : "m"(no_context), "r"(all_contexts) : "cc", "memory");
  if (vmx_switch()) return unsupported(IMPOSSIBLE_STATE);
  save_guest();
  return read_exit();
}

struct hypervisor vmx = {start, enter, .data_page = EPT_WRITE_BACK << 3 | 3, .code_page = EPT_WRITE_BACK << 3 | 7, .dirty = 1 << 9};

/* The privileged instructions and bits that the harness uses. */
#ifndef PROCESSOR_H
#define PROCESSOR_H

#include "../records.h"

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define PAGE_ALIGNED __attribute__((aligned(PAGE)))

enum { HOST_CODE = 0x10, HOST_DATA = 0x18 };
enum { CR0_PE = 1, CR0_NE = 0x20, CR0_NW = 1 << 29, CR0_CD = 1 << 30, CR0_PG = 1u << 31 };
enum { CR4_VME = 1, CR4_PVI = 2, CR4_PAE = 0x20, CR4_VMXE = 1 << 13, CR4_OSXSAVE = 1 << 18 };
enum { EFER_LMA = 1 << 10, EFER_NXE = 1 << 11, EFER_SVME = 1 << 12 };
enum { FLAG_VM = 1 << 17, DR7_GD = 1 << 13 };
enum { ATTRIBUTE_BUSY = 2, ATTRIBUTE_PRESENT = 0x80, ATTRIBUTE_LONG = 0x2000 };
enum {
  MSR_SYSENTER_CS = 0x174, MSR_SYSENTER_ESP, MSR_SYSENTER_EIP,
  MSR_EFER = 0xc0000080, MSR_STAR, MSR_LSTAR, MSR_CSTAR, MSR_FMASK,
  MSR_FS_BASE = 0xc0000100, MSR_GS_BASE, MSR_KERNEL_GS_BASE, MSR_TSC_AUX,
};

#define READ_REGISTER(name) ({ u64 value_; __asm__ volatile("mov %%" #name ", %0" : "=r"(value_)); value_; })
#define WRITE_REGISTER(name, value) __asm__ volatile("mov %0, %%" #name : : "r"((u64)(value)))

/* Runs an instruction that may raise #GP, and yields whether it did not. */
#define GUARDED(instruction, ...) ({ \
  int faulted_; \
  __asm__ volatile("lea 1f(%%rip), %%r15; clc; " instruction "; 1:" : "=@ccc"(faulted_) : __VA_ARGS__ : "r15", "memory"); \
  !faulted_; })

struct cpuid { u32 eax, ebx, ecx, edx; };

static inline struct cpuid cpuid(u32 leaf, u32 subleaf) {
  struct cpuid out;
  __asm__ volatile("cpuid" : "=a"(out.eax), "=b"(out.ebx), "=c"(out.ecx), "=d"(out.edx) : "a"(leaf), "c"(subleaf));
  return out;
}

static inline u64 read_msr(u32 number) {
  u32 low, high;
  __asm__ volatile("rdmsr" : "=a"(low), "=d"(high) : "c"(number));
  return (u64)high << 32 | low;
}

static inline int write_msr(u32 number, u64 value) {
  return GUARDED("wrmsr", "c"(number), "a"((u32)value), "d"((u32)(value >> 32)));
}

static inline int msr_exists(u32 number) {
  int faulted;
  __asm__ volatile("lea 1f(%%rip), %%r15; clc; rdmsr; 1:" : "=@ccc"(faulted) : "c"(number) : "rax", "rdx", "r15");
  return !faulted;
}

static inline u64 read_xcr0(void) {
  u32 low, high;
  __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
  return (u64)high << 32 | low;
}

static inline int write_xcr0(u64 value) { return GUARDED("xsetbv", "c"(0), "a"((u32)value), "d"((u32)(value >> 32))); }

static inline u8 in_byte(u16 port) {
  u8 value;
  __asm__ volatile("inb %1, %0" : "=a"(value) : "Nd"(port));
  return value;
}

static inline void out_byte(u16 port, u8 value) { __asm__ volatile("outb %0, %1" : : "a"(value), "Nd"(port)); }

static inline void copy_slots(u64 *to, const u64 *from, u64 count) {
  __asm__ volatile("rep movsq" : "+D"(to), "+S"(from), "+c"(count) : : "memory");
}

/* The first index from `from` on at which two arrays differ, or `end`. An emulator runs this far faster than a loop. */
static inline u64 next_difference(const u64 *one, const u64 *other, u64 from, u64 end) {
  u64 left = end - from;
  int differs;
  if (left == 0) return end;
  one += from;
  other += from;
  __asm__("repe cmpsq" : "=@ccne"(differs), "+S"(one), "+D"(other), "+c"(left) : : "memory");
  return end - left - differs;
}

static inline void fill_bytes(void *to, u8 byte, u64 size) {
  u64 count = size / 8;
  __asm__ volatile("rep stosq" : "+D"(to), "+c"(count) : "a"(byte * 0x0101010101010101ull) : "memory");
}

#endif

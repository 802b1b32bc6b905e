#include "sandbox.h"

enum { PR_SET_PDEATHSIG = 1, PR_SET_SECCOMP = 22, PR_SET_NO_NEW_PRIVS = 38, SECCOMP_MODE_FILTER = 2, RLIMIT_CORE = 4 };
enum { DATA_NUMBER = 0, DATA_ARCH = 4, DATA_RIP_LOW = 8, DATA_RIP_HIGH = 12 };

struct filter_step { u16 code; u8 if_true, if_false; u32 value; };

#define FILTER_LOAD(offset) {0x20, 0, 0, offset}
#define FILTER_KILL {0x06, 0, 0, 0x80000000}
#define FILTER_REQUIRE(offset, value) FILTER_LOAD(offset), {0x15, 1, 0, value}, FILTER_KILL
#define FILTER_ALLOW(number) {0x15, 0, 1, number}, {0x06, 0, 0, 0x7fff0000}

void die_with_parent(void) {
  const unsigned long no_core_file[2] = {0, 0};
  system_call(SYS_SETRLIMIT, RLIMIT_CORE, (long)no_core_file, 0, 0, 0, 0);
  system_call(SYS_PRCTL, PR_SET_PDEATHSIG, 9, 0, 0, 0, 0);
}

int enter_sandbox(void) {
  u64 only_caller = (unsigned long)system_call_return;
  struct filter_step steps[] = {
    FILTER_REQUIRE(DATA_ARCH, AUDIT_ARCH),
    FILTER_REQUIRE(DATA_RIP_LOW, (u32)only_caller),
    FILTER_REQUIRE(DATA_RIP_HIGH, (u32)(only_caller >> 32)),
    FILTER_LOAD(DATA_NUMBER),
    FILTER_ALLOW(SYS_SET_BASE), FILTER_ALLOW(SYS_READ), FILTER_ALLOW(SYS_WRITE), FILTER_ALLOW(SYS_MMAP),
    FILTER_ALLOW(SYS_MPROTECT), FILTER_ALLOW(SYS_MUNMAP), FILTER_ALLOW(SYS_EXIT),
    FILTER_KILL,
  };
  struct { u16 length; struct filter_step *steps; } program = {sizeof steps / sizeof *steps, steps};
  for (int descriptor = 3; descriptor < 256; descriptor++) system_call(SYS_CLOSE, descriptor, 0, 0, 0, 0, 0);
  return system_call(SYS_PRCTL, PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0, 0) == 0 &&
         system_call(SYS_PRCTL, PR_SET_SECCOMP, SECCOMP_MODE_FILTER, (long)&program, 0, 0, 0) == 0;
}

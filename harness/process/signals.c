#include "signals.h"

#include "host.h"
#include "system.h"

enum { SIGILL = 4, SIGTRAP = 5, SIGBUS = 7, SIGFPE = 8, SIGSEGV = 11 };
enum { SI_KERNEL = 0x80, FPE_INTOVF = 2, BUS_ADRALN = 1 };
enum { SA_SIGINFO = 4, SA_RESTORER = 0x04000000, SA_ONSTACK = 0x08000000, SA_NODEFER = 0x40000000 };

struct stop stop;
volatile int in_case;
static u8 signal_stack[1 << 17] __attribute__((aligned(64)));

/* Emulators may not fill in the vector. This gives #XM for both kinds of float exception. */
static u32 vector_of_signal(const struct signal_info *info) {
  switch (info->signal) {
    case SIGILL: return VECTOR_UD;
    case SIGFPE: return info->code <= FPE_INTOVF ? VECTOR_DE : VECTOR_XM;
    case SIGTRAP: return guest[SLOT_RFLAGS] & FLAG_TF && info->code != SI_KERNEL ? VECTOR_DB : VECTOR_BP;
    case SIGBUS: return info->code == BUS_ADRALN ? VECTOR_AC : VECTOR_SS;
    default: return info->code == SI_KERNEL ? VECTOR_GP : VECTOR_PF;
  }
}

void on_signal(int signal, const struct signal_info *info, const struct signal_context *context) {
  (void)signal;
  if (!in_case) die("the harness itself faulted\n");
  stop.happened = 1;
  stop.float_image = take_registers(context);
  int trusted = !emulated || (context->vector > 0 && context->vector <= VECTOR_XM);
  stop.vector = trusted ? context->vector : vector_of_signal(info);
  stop.has_error = !emulated && ((stop.vector >= VECTOR_TS && stop.vector <= VECTOR_PF) || stop.vector == VECTOR_AC);
  stop.may_be_step = !trusted && info->code != SI_KERNEL;
  stop.error = context->error;
  stop.address = info->address;
  abandon_case();
}

void catch_signals(void) {
  const struct { void *base; int flags; unsigned long size; } stack = {signal_stack, 0, sizeof signal_stack};
  const struct { void (*handler)(void); unsigned long flags; void (*restorer)(void); u64 mask; } action = {
    signal_entry, SA_SIGINFO | SA_RESTORER | SA_ONSTACK | SA_NODEFER, abandon_case, 0};
  const u8 signals[] = {SIGILL, SIGTRAP, SIGBUS, SIGFPE, SIGSEGV};
  if (system_call(SYS_SIGALTSTACK, (long)&stack, 0, 0, 0, 0, 0) != 0) die("cannot set up a signal stack\n");
  for (u32 index = 0; index < sizeof signals; index++) {
    if (system_call(SYS_SIGACTION, signals[index], (long)&action, 0, 8, 0, 0) != 0) die("cannot catch signals\n");
  }
}

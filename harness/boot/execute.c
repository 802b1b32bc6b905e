/* Decides what each exit of the guest means for its case. */
#include "execute.h"

#include "memory.h"

enum { OPCODE_INT3 = 0xcc, OPCODE_INT, OPCODE_INTO };
enum { VECTOR_DF = 8, VECTOR_NP = 11 };

static const struct test_case *current;
static u64 code_address;
static u32 options;
/* How the case ends if it leaves its code. In real mode, a result names the vector of INT n. */
static struct exit leaving;

u64 linear_rip(void) { return in_64_bit_mode() ? guest[SLOT_RIP] : (u32)(guest[base_slot(CS)] + guest[SLOT_RIP]); }

static int is_in_code(void) { return linear_rip() - code_address < current->code_length; }

static int is_prefix(u8 byte) {
  if ((byte & 0xf0) == 0x40) return in_64_bit_mode();
  return (byte & 0xe7) == 0x26 || (byte & 0xfc) == 0x64 || byte == 0xf0 || byte == 0xf2 || byte == 0xf3;
}

static const u8 *next_instruction(void) { return code_of(current) + (linear_rip() - code_address); }

static const u8 *next_opcode(void) {
  const u8 *byte = next_instruction();
  while (is_prefix(*byte)) byte++;
  return byte;
}

static void skip(u32 opcode_length) { guest[SLOT_RIP] += next_opcode() - next_instruction() + opcode_length; }

static struct exit exception(u32 vector) {
  return (struct exit){.kind = EXIT_EXCEPTION, .vector = vector, .has_error = vector == VECTOR_GP};
}

/* Outside the code, the fetch or the HLT there stops the guest. A trap or a task switch can still raise its own exception. */
static int only_shows_leaving(const struct exit *exit) {
  if (exit->kind != EXIT_EXCEPTION) return 1;
  if (exit->vector == VECTOR_PF) return exit->address == linear_rip();
  return exit->vector == VECTOR_GP && (!exit->has_error || exit->error == 0);
}

/* The following return 1 if the guest goes on, and otherwise leave its end in `exit`. */

static int end_with(struct exit *exit, struct exit ending) {
  *exit = ending;
  return 0;
}

static int finish_instruction(struct exit *exit, u32 opcode_length) {
  skip(opcode_length);
  if (guest[SLOT_RFLAGS] & FLAG_TF) return end_with(exit, exception(VECTOR_DB));
  return is_in_code() || end_with(exit, exit_for(EXIT_LEFT_CODE));
}

/* No interrupt will wake it, so the case ends here even if more code follows. */
static int halt(struct exit *exit) { return finish_instruction(exit, 1) && end_with(exit, exit_for(EXIT_LEFT_CODE)); }

static int pass(u32 option) {
  options |= option;
  return 1;
}

static int serve_software_interrupt(struct exit *exit) {
  u8 opcode = *next_opcode();
  if (opcode == OPCODE_INT && in_real_mode()) leaving = (struct exit){.kind = EXIT_INTERRUPTED, .vector = next_opcode()[1]};
  if (opcode == OPCODE_INT) return pass(PASS_SOFTWARE_INTERRUPTS);
  skip(1);
  return end_with(exit, exception(opcode == OPCODE_INT3 ? VECTOR_BP : opcode == OPCODE_INTO ? VECTOR_OF : VECTOR_DB));
}

/* The default tables have no gates for INT 3 and INT 4, which then read as the traps that a process sees. */
static int serve_exception(struct exit *exit) {
  const u32 in_idt = 2;
  if (exit->vector != VECTOR_NP || !(exit->error & in_idt) || *next_opcode() != OPCODE_INT) return 0;
  u32 vector = next_opcode()[1];
  if (vector != VECTOR_BP && vector != VECTOR_OF) return 0;
  skip(2);
  return end_with(exit, exception(vector));
}

/* With a reserved extension, it faults and does not wait. */
static int serve_mwait(struct exit *exit) {
  int has_reserved_extension = (in_64_bit_mode() ? guest[SLOT_RCX] : (u32)guest[SLOT_RCX]) > 1;
  return has_reserved_extension && !(options & PASS_MWAIT) ? pass(PASS_MWAIT) : finish_instruction(exit, 3);
}

static int serve_cpuid(struct exit *exit) {
  struct cpuid answer = cpuid(guest[SLOT_RAX], guest[SLOT_RCX]);
  guest[SLOT_RAX] = answer.eax;
  guest[SLOT_RBX] = answer.ebx;
  guest[SLOT_RCX] = answer.ecx;
  guest[SLOT_RDX] = answer.edx;
  return finish_instruction(exit, 2);
}

static int serve_msr(struct exit *exit) {
  u32 number = guest[SLOT_RCX];
  if (!msr_exists(number)) return end_with(exit, exception(VECTOR_GP));
  if (number != MSR_EFER) return end_with(exit, unsupported("the model-specific register is not part of a case's state"));
  guest[SLOT_RAX] = guest[SLOT_EFER];
  guest[SLOT_RDX] = 0;
  return finish_instruction(exit, 2);
}

static int serve(struct exit *exit) {
  if (exit->kind == EXIT_UNSUPPORTED || exit->kind == EXIT_SHUTDOWN) return 0;
  if (!is_in_code()) return only_shows_leaving(exit) ? end_with(exit, leaving) : 0;
  switch (exit->kind) {
    case EXIT_EXCEPTION: return serve_exception(exit);
    case EXIT_SOFTWARE_INTERRUPT: return serve_software_interrupt(exit);
    case EXIT_HLT: return halt(exit);
    case EXIT_MWAIT: return serve_mwait(exit);
    case EXIT_CPUID: return serve_cpuid(exit);
    case EXIT_READ_MSR: case EXIT_WRITE_MSR: return serve_msr(exit);
    case EXIT_FETCH: return end_with(exit, unsupported("the code ends in the middle of an instruction"));
    default: return 0;
  }
}

/*
 * A real-mode result shows the state at the handler's first instruction, and names the vector that got there.
 * The harness follows a fault during delivery itself, because Bochs has no SVM exit for a triple fault.
 */
static struct exit deliver(u32 vector) {
  forbid_fetches();
  for (;;) {
    struct exit exit = hypervisor->enter(DELIVER_EXCEPTION, vector);
    if (exit.kind == EXIT_FETCH) return (struct exit){.kind = EXIT_INTERRUPTED, .vector = vector};
    if (exit.kind != EXIT_EXCEPTION) return exit;
    if (vector == VECTOR_DF) return exit_for(EXIT_SHUTDOWN);
    int is_contributory = vector == VECTOR_DE || vector == VECTOR_SS || vector == VECTOR_GP;
    vector = is_contributory ? VECTOR_DF : exit.vector;
  }
}

struct exit execute(const struct test_case *test) {
  struct exit exit;
  current = test;
  code_address = linear_rip();
  options = 0;
  leaving = exit_for(EXIT_LEFT_CODE);
  do exit = hypervisor->enter(options, 0);
  while (serve(&exit));
  return exit.kind == EXIT_EXCEPTION && in_real_mode() ? deliver(exit.vector) : exit;
}

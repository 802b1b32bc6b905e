/*
 * Runs batches of cases in a Linux process, on the processor or under a user-mode emulator.
 * It reads case records on standard input and writes result records on standard output.
 * It is position-independent, so that a case cannot know where the harness lies.
 */
#pragma GCC visibility push(hidden)

#include "../records.h"
#include "../float-image.h"

#ifdef __x86_64__
#include "x86_64.h"
#else
#include "i386.h"
#endif

#include "system.h"

#include "memory.h"
#include "sandbox.h"
#include "signals.h"

/* A case may map 64 MiB and change all of it. Pages that are never touched cost nothing. */
enum { INPUT_SIZE = 64 << 20, OUTPUT_SIZE = 160 << 20, FLUSH_SIZE = 1 << 20 };

static u8 *input, *output;
static u32 output_used;
static int has_avx;
static u8 image_before[IMAGE_SIZE] __attribute__((aligned(64)));
static u8 image_after[IMAGE_SIZE] __attribute__((aligned(64)));

/* Whether the processor is known to hold the default x87, SSE and AVX state, which then need not be loaded. */
static int float_state_is_default;

static void flush(void) {
  transfer(SYS_WRITE, 1, output, output_used);
  output_used = 0;
}

static void finish_result(struct result *result, const void *end) {
  result->words = words_for((const u8 *)end - (u8 *)result);
  output_used += result->words * 4;
}

static void refuse(struct result *result, const char *reason) {
  result->status = RESULT_UNSUPPORTED;
  result->error = length_of(reason);
  memcpy(result + 1, reason, result->error);
  finish_result(result, (u8 *)(result + 1) + result->error);
}

static void set_float_slots(const struct test_case *test, int to_default) {
  for (const struct slot *slot = test->slots; slot < test->slots + test->slot_count && slot->index < USER_SLOTS; slot++) {
    *image_slot(image_before, slot->index) = to_default ? default_float_slot(slot->index) : slot->value;
  }
}

static void execute(const struct test_case *test) {
  const u32 components = COMPONENT_X87 | COMPONENT_SSE | COMPONENT_AVX;
  stop.happened = 0;
  if (test->slot_count > 0 || !float_state_is_default) {
    if (has_avx) __asm__ volatile("xrstor %0" : : "m"(image_before), "a"(components), "d"(0));
    else __asm__ volatile("fxrstor %0" : : "m"(image_before));
  }
  in_case = 1;
  enter_case();
  in_case = 0;
  if (stop.happened && !(emulated & LIVE_FLOAT_STATE)) return;
  stop.float_image = image_after;
  if (has_avx) __asm__ volatile("xsave %0" : "+m"(image_after) : "a"(components), "d"(0));
  else __asm__ volatile("fxsave %0" : "+m"(image_after));
}

/* Corrects the guesses of `vector_of_signal` from the state. */
static void refine_vector(const struct test_case *test) {
  const u8 *image = stop.float_image;
  if (stop.vector == VECTOR_XM && image && image[2] & ~image[0] & 0x3f) stop.vector = VECTOR_MF;
  if (stop.vector == VECTOR_BP && stop.may_be_step && test->core[SLOT_RFLAGS] & FLAG_TF) stop.vector = VECTOR_DB;
}

/* A signal is the case's own fault only if it arose within the code. Otherwise it shows where the code went. */
static void settle_ending(const struct test_case *test, int exit_jump, struct result *result) {
  u64 start = test->core[SLOT_RIP];
  if (!stop.happened || (exit_jump && guest[SLOT_RIP] == (unsigned long)leave_case)) {
    guest[SLOT_RIP] = start + test->code_length;
    return;
  }
  if (emulated) refine_vector(test);
  int after_instruction = stop.vector == VECTOR_BP || stop.vector == VECTOR_OF;
  if (stop.vector != VECTOR_DB && guest[SLOT_RIP] - after_instruction - start >= test->code_length) {
    guest[SLOT_RIP] -= after_instruction;
    return;
  }
  result->status = RESULT_FAULTED | stop.vector << 8 | (stop.has_error ? HAS_ERROR : 0) | (stop.vector == VECTOR_PF ? HAS_ADDRESS : 0);
  if (stop.has_error) result->error = stop.error;
  if (stop.vector == VECTOR_PF) result->address = stop.address;
}

static struct slot *put_register_changes(const struct test_case *test, struct slot *next) {
  u16 flipped_selectors[6] = {0};
  save_segments(test, emulated, flipped_selectors);
  if (emulated) flipped_selectors[0] = flipped_selectors[3] = 0;
  guest[SLOT_RFLAGS] &= ~(u64)FLAG_RF;
  for (u32 slot = 0; slot < CORE_SLOTS; slot++) next = put_flipped(next, slot, guest[slot] ^ test->core[slot]);
  const struct slot *float_changes = next;
  if (stop.float_image) next = put_float_changes(next, image_before, stop.float_image, VECTOR_REGISTERS, has_avx);
  float_state_is_default = !emulated && !stop.happened && test->slot_count == 0 && next == float_changes &&
                           have_same_x87_pointers(image_before, image_after);
  for (u32 segment = 0; segment < 6; segment++) next = put_flipped(next, SLOT_SEGMENTS + segment * 2, flipped_selectors[segment]);
  return next;
}

static const char *reason_to_refuse(const struct test_case *test) {
  /* CF to OF, NT, AC and ID are a process's to set; IF and bit 1 are always set. */
  const u64 free_flags = 0x244dd5;
  if (test->mode != HARNESS_MODE) return "this harness runs another mode";
  if ((test->core[SLOT_RFLAGS] & ~free_flags) != 0x202) return "a process cannot start with these flags";
  if (*image_slot(image_before, SLOT_MXCSR) >> 16) return "a process cannot start with reserved bits in MXCSR";
  const char *reason = load_segments(test, emulated);
  return reason ? reason : map_regions(test);
}

static void run_case(const struct test_case *test) {
  struct result *result = (struct result *)(output + output_used);
  *result = (struct result){0};
  set_float_slots(test, 0);
  const char *reason = reason_to_refuse(test);
  if (reason) {
    refuse(result, reason);
  } else {
    u64 start = test->core[SLOT_RIP], end = start + test->code_length;
    int exit_jump = test->flags & CASE_QUICK_EXIT && start >= CODE_ADDRESS && end + EXIT_JUMP_SIZE <= CODE_ADDRESS + PAGE;
    for_each_run(test, place_part);
    for_each_part(start, test->code_length, code_of(test), place_part);
    if (exit_jump) write_exit_jump(unlock(&areas[CODE_AREA]) + (end - CODE_ADDRESS));
    lock_areas();
    if (emulated) forget_translations(start, test->code_length);
    for (u32 slot = 0; slot < CORE_SLOTS; slot++) guest[slot] = test->core[slot];

    execute(test);

    settle_ending(test, exit_jump, result);
    struct slot *slots = (struct slot *)(result + 1), *slots_end = put_register_changes(test, slots);
    for_each_run(test, remove_part);
    for_each_part(start, test->code_length + (exit_jump ? EXIT_JUMP_SIZE : 0), code_of(test), remove_part);
    struct cell *cells = (struct cell *)slots_end, *cells_end = collect_changes(cells, has_avx && !emulated);
    result->slot_count = slots_end - slots;
    result->cell_count = cells_end - cells;
    finish_result(result, cells_end);
  }
  unmap_regions();
  set_float_slots(test, 1);
}

/* Some hypervisors clear NT when they step in, as they do at a page's first use. A case that lost it runs again. */
static void run_faithfully(const struct test_case *test) {
  const u32 start = output_used, nested_task = 1 << 14;
  run_case(test);
  if (emulated || !(test->core[SLOT_RFLAGS] & ~guest[SLOT_RFLAGS] & nested_task)) return;
  output_used = start;
  run_case(test);
}

/* An emulator's bug may set flags that no program can clear. Only a new process keeps them from the next case. */
enum { EXIT_SPOILT = 75, FLAGS_OF_A_PROCESS = 0x254fd7 };
__attribute__((noinline)) static int flags_are_stuck(void) {
  unsigned long flags;
  __asm__ volatile("pushf; pop %0" : "=r"(flags));
  return (flags & ~(unsigned long)FLAGS_OF_A_PROCESS) != 0;
}

static void greet(void) {
  static const u32 leaves[5] = {0, 1, 7, 0xd, 0x80000001};
  struct greeting greeting = {.words = sizeof greeting / 4, .magic = GREETING_MAGIC};
  for (int index = 0; index < 5; index++) {
    u32 *out = greeting.cpuid[index];
    __asm__ volatile("cpuid" : "=a"(out[0]), "=b"(out[1]), "=c"(out[2]), "=d"(out[3]) : "a"(leaves[index]), "c"(leaves[index] == 0xd));
  }
  const u32 osxsave_and_avx = 3u << 27;
  has_avx = (greeting.cpuid[1][2] & osxsave_and_avx) == osxsave_and_avx;
  /* Under an emulator, the filter would bind the emulator's own system calls. */
  greeting.sandboxed = !emulated && enter_sandbox();
  transfer(SYS_WRITE, 1, &greeting, sizeof greeting);
}

__attribute__((used, noreturn)) static void harness_main(void) {
  struct batch_header header;
  die_with_parent();
  /* The first word says whether an emulator runs the harness. */
  transfer(SYS_READ, 0, &emulated, sizeof emulated);
  if (!emulated) clear_guard_zones();
  map_default_areas(emulated);
  input = map(0, INPUT_SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1);
  output = map(0, OUTPUT_SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1);
  if (!input || !output) die("out of memory\n");
  *image_slot(image_before, SLOT_X87) = default_float_slot(SLOT_X87);
  *image_slot(image_before, SLOT_MXCSR) = default_float_slot(SLOT_MXCSR);
  image_before[IMAGE_COMPONENTS] = COMPONENT_X87 | COMPONENT_SSE | COMPONENT_AVX;
  catch_signals();
  greet();

  for (;;) {
    transfer(SYS_READ, 0, &header, sizeof header);
    if (header.words > INPUT_SIZE / 4) die("the batch is too large\n");
    transfer(SYS_READ, 0, input, header.words * 4);
    for (const u32 *record = (const u32 *)input; header.count > 0; header.count--, record += *record) {
      run_faithfully((const struct test_case *)record);
      if (header.one_by_one || output_used > FLUSH_SIZE) flush();
      if (emulated && flags_are_stuck()) {
        flush();
        quit(EXIT_SPOILT);
      }
    }
    flush();
  }
}

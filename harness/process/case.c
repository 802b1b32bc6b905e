#include "case.h"

#include "../float-image.h"
#include "../avx512-image.h"
#include "floats.h"
#include "host.h"
#include "memory.h"
#include "signals.h"
#include "system.h"

static u8 image_before[AVX512_IMAGE_SIZE] __attribute__((aligned(64)));
static u8 image_after[AVX512_IMAGE_SIZE] __attribute__((aligned(64)));
static struct avx512_layout layout;
/* COMPONENTS_AVX512 for a case that uses them, and otherwise 0. */
static u32 avx512_components;

/* Whether the processor is known to hold the default x87, SSE and AVX state, which then need not be loaded. */
static int float_state_is_default;

void set_up_float_state(void) {
  *image_slot(image_before, SLOT_X87) = default_float_slot(SLOT_X87);
  *image_slot(image_before, SLOT_MXCSR) = default_float_slot(SLOT_MXCSR);
  image_before[IMAGE_COMPONENTS] = COMPONENT_X87 | COMPONENT_SSE | COMPONENT_AVX;
}

int set_up_avx512_state(void) {
  u32 enabled, unused;
  __asm__ volatile("xgetbv" : "=a"(enabled), "=d"(unused) : "c"(0));
  return (enabled & COMPONENTS_AVX512) == COMPONENTS_AVX512 && read_avx512_layout(&layout);
}

static void finish_result(struct result *result, const void *end) {
  result->words = words_for((const u8 *)end - (u8 *)result);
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
  if (!avx512_components) return;
  set_avx512_slots(&layout, image_before, test, to_default);
  image_before[IMAGE_COMPONENTS] ^= COMPONENTS_AVX512;
}

static int uses_mmx;

void save_float_state(void) {
  if (setting & PLAIN_MOVES) memcpy(image_after, image_before, IMAGE_SIZE);
  save_floats(image_after, uses_mmx, avx512_components);
  stop.float_image = image_after;
}

void keep_float_state(const u8 *frame) {
  enum { FXSAVE_SIZE = 512 };
  memcpy(image_after, frame, has_avx ? IMAGE_SIZE : FXSAVE_SIZE);
  /* XSAVE adds to the header, which must then be its own. */
  memset(image_after + IMAGE_COMPONENTS, 0, IMAGE_YMM0_HIGH - IMAGE_COMPONENTS);
  if (avx512_components) image_after[IMAGE_COMPONENTS] = frame[IMAGE_COMPONENTS] & COMPONENTS_AVX512;
  for (u32 part = 0; part < 3; part++) {
    const int is_there = image_after[IMAGE_COMPONENTS] >> (FIRST_AVX512_COMPONENT + part) & 1;
    if (is_there) memcpy(image_after + layout.offsets[part], frame + layout.offsets[part], size_of_part(part));
  }
  stop.float_image = image_after;
}

static void execute(const struct test_case *test) {
  stop.happened = 0;
  uses_mmx = test->flags & CASE_USES_MMX;
  if (test->slot_count > 0 || !float_state_is_default || avx512_components) load_floats(image_before, uses_mmx, avx512_components);
  in_case = 1;
  enter_case();
  /* A case that has spoilt an emulator's x87 may make this fault, which must end the process. */
  in_case = 0;
  if (!stop.happened) save_float_state();
}

/* Corrects the guesses of `vector_of_signal` from the state. */
static void refine_vector(const struct test_case *test) {
  enum { POPF = 0x9d, INT1 = 0xf1 };
  const u8 *image = stop.float_image;
  if (stop.vector == VECTOR_XM && image && image[2] & ~image[0] & 0x3f) stop.vector = VECTOR_MF;
  const u64 last = guest[SLOT_RIP] - 1 - test->core[SLOT_RIP];
  const u8 last_byte = last < test->code_length ? code_of(test)[last] : 0;
  /* The instruction that was stepped may have cleared TF. */
  const int may_be_debug = last_byte == INT1 || last_byte == POPF || test->core[SLOT_RFLAGS] & FLAG_TF;
  if (stop.vector == VECTOR_BP && stop.may_be_step && may_be_debug) stop.vector = VECTOR_DB;
}

/* A signal is the case's own fault only if it arose within the code. Otherwise it shows where the code went. */
static void settle_ending(const struct test_case *test, u64 exit, struct result *result) {
  u64 start = test->core[SLOT_RIP];
  if (!stop.happened || (exit && guest[SLOT_RIP] == (unsigned long)leave_case)) {
    guest[SLOT_RIP] = exit;
    return;
  }
  if (guesses_vectors) refine_vector(test);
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
  if (!(setting & NO_SEGMENTS)) save_segments(test, flipped_selectors);
  if (emulated) flipped_selectors[0] = flipped_selectors[3] = 0;
  guest[SLOT_RFLAGS] &= ~(u64)FLAG_RF;
  for (u32 slot = 0; slot < CORE_SLOTS; slot++) next = put_flipped(next, slot, guest[slot] ^ test->core[slot]);
  const struct slot *float_changes = next;
  if (stop.float_image) next = put_float_changes(next, image_before, stop.float_image, VECTOR_REGISTERS, has_avx);
  float_state_is_default = !emulated && !stop.happened && test->slot_count == 0 && next == float_changes &&
                           have_same_x87_pointers(image_before, image_after);
  for (u32 segment = 0; segment < 6; segment++) next = put_flipped(next, SLOT_SEGMENTS + segment * 2, flipped_selectors[segment]);
  if (avx512_components && stop.float_image) next = put_avx512_changes(next, &layout, image_before, stop.float_image, VECTOR_REGISTERS);
  return next;
}

/* Where a jump back to the harness can lie. 0 if the case must end in a signal. */
static u64 exit_of(const struct test_case *test) {
  u64 start = test->core[SLOT_RIP], end = start + test->code_length;
  if (test->flags >> CASE_EXIT_SHIFT) return CODE_ADDRESS + (test->flags >> CASE_EXIT_SHIFT);
  return test->flags & CASE_QUICK_EXIT && start >= CODE_ADDRESS && end + EXIT_JUMP_SIZE <= CODE_ADDRESS + PAGE ? end : 0;
}

static const char *reason_to_refuse(const struct test_case *test) {
  /* CF to OF, NT, AC and ID are a process's to set; IF and bit 1 are always set. */
  const u64 free_flags = 0x244dd5;
  if (test->mode != HARNESS_MODE) return "this harness runs another mode";
  if ((test->core[SLOT_RFLAGS] & ~free_flags) != 0x202) return "a process cannot start with these flags";
  if (*image_slot(image_before, SLOT_MXCSR) >> 16) return "a process cannot start with reserved bits in MXCSR";
  if (!has_avx512 && sets_avx512_slot(test)) return "lacks AVX512F";
  if (setting & NO_SIGNALS && !exit_of(test)) return "without signals, the harness cannot end this case";
  const char *reason = load_segments(test);
  return reason ? reason : map_regions(test);
}

static void run_once(const struct test_case *test, struct result *result) {
  *result = (struct result){0};
  avx512_components = has_avx512 && test->flags & CASE_USES_AVX512 ? COMPONENTS_AVX512 : 0;
  set_float_slots(test, 0);
  const char *reason = reason_to_refuse(test);
  if (reason) {
    refuse(result, reason);
  } else {
    u64 exit = exit_of(test);
    place_case(test, exit);
    for (u32 slot = 0; slot < CORE_SLOTS; slot++) guest[slot] = test->core[slot];

    execute(test);

    settle_ending(test, exit, result);
    if (stop.happened && stop.stack_used) undo_signal_frame(stop.stack_used, guest[SLOT_RSP] - RED_ZONE);
    struct slot *slots = (struct slot *)(result + 1), *slots_end = put_register_changes(test, slots);
    struct cell *cells = (struct cell *)slots_end, *cells_end = take_changes(test, exit, cells);
    result->slot_count = slots_end - slots;
    result->cell_count = cells_end - cells;
    finish_result(result, cells_end);
  }
  unmap_regions();
  set_float_slots(test, 1);
  /* The image no longer lists these components, so this leaves them zero for the cases that do not load them. */
  if (avx512_components) load_floats(image_before, 0, avx512_components);
}

/* Some hypervisors clear NT when they step in, as they do at a page's first use. A case that lost it runs again. */
void run_case(const struct test_case *test, struct result *result) {
  const u32 nested_task = 1 << 14;
  run_once(test, result);
  if (!emulated && test->core[SLOT_RFLAGS] & ~guest[SLOT_RFLAGS] & nested_task) run_once(test, result);
}

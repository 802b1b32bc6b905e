#include "memory.h"

enum { CELLS = PAGE / 8, MOST_PAGES = 1024, MOST_CODE_PAGES = 16, HLT = 0xf4 };
enum { PRESENT = 1, WRITABLE = 2, USER = 4, ACCESSED = 0x20, DIRTY = 0x40 };
/* Page tables, and pages whose linear address is too large, lie from here up in guest-physical memory. */
#define HIDDEN (1ull << 32)
#define FRAME_BITS 0xfffff000ull

struct frame { u64 now[CELLS], initial[CELLS]; };
struct page { u64 address; struct frame *frame; u64 *nested_entry; };

u64 nested_root[CELLS] PAGE_ALIGNED;
static u64 guest_root[CELLS] PAGE_ALIGNED, tables[8 * MOST_PAGES][CELLS] PAGE_ALIGNED;
/* Code frames are full of HLT, which stops a guest that leaves its code without leaving the page. */
static struct frame frames[MOST_PAGES] PAGE_ALIGNED, code_frames[MOST_CODE_PAGES] PAGE_ALIGNED;
static struct page pages[MOST_PAGES];
static u64 page_count, table_count;
static int paged, four_levels;

/* Every write that sets up a case is logged, so that tearing it down costs no more than that did. */
static struct { u64 *place, old; } undo_log[1 << 19], *undo_end = undo_log;

static void set(u64 *place, u64 value) {
  undo_end->place = place;
  undo_end++->old = *place;
  *place = value;
}

static u64 take(u64 *count) {
  set(count, *count + 1);
  return *count - 1;
}

static u64 *entry_in(u64 *table, u64 address, u32 level) { return &table[address >> (3 + 9 * level) & (CELLS - 1)]; }

static u64 *nested_entry_for(u64 physical) {
  u64 *table = nested_root;
  for (u32 level = 4; level > 1; level--) {
    u64 *entry = entry_in(table, physical, level);
    if (!*entry) set(entry, (u64)tables[take(&table_count)] | PRESENT | WRITABLE | USER);
    table = (u64 *)(*entry & FRAME_BITS);
  }
  return entry_in(table, physical, 1);
}

static u64 *guest_entry_for(u64 address) {
  u64 *table = guest_root;
  for (u32 level = four_levels ? 4 : 3; level > 1; level--) {
    u64 *entry = entry_in(table, address, level);
    if (!*entry) {
      u64 next = (u64)tables[take(&table_count)];
      int has_rights = four_levels || level == 2;
      set(nested_entry_for(HIDDEN + next), next | hypervisor->data_page);
      set(entry, (HIDDEN + next) | PRESENT | (has_rights ? WRITABLE | USER | ACCESSED : 0));
    }
    table = (u64 *)(*entry & FRAME_BITS);
  }
  return entry_in(table, address, 1);
}

static struct page *page_at(u64 address) {
  for (struct page *page = pages; page < pages + page_count; page++) {
    if (address - page->address < PAGE) return page;
  }
  return 0;
}

/* Linear and physical addresses are the same where they can be, so that a case may turn paging off. */
static u64 physical_address_of(const struct page *page) {
  return page->address < HIDDEN ? page->address : HIDDEN + (u64)&frames[page - pages];
}

/* Returns 0 when there are no more. */
static struct page *ensure_page(u64 address) {
  struct page *page = page_at(address);
  if (page || page_count == MOST_PAGES) return page;
  page = &pages[take(&page_count)];
  page->address = address & -PAGE;
  page->frame = &frames[page - pages];
  page->nested_entry = nested_entry_for(physical_address_of(page));
  set(page->nested_entry, (u64)page->frame | hypervisor->data_page);
  return page;
}

static u64 rights_for(u32 access) {
  u64 rights = PRESENT | ACCESSED | DIRTY;
  if (access & ACCESS_WRITE) rights |= WRITABLE;
  if (!(access & ACCESS_SUPERVISOR)) rights |= USER;
  if (!(access & ACCESS_EXECUTE)) rights |= NO_EXECUTE;
  return rights;
}

static int map_regions(const struct test_case *test) {
  for (const struct region *region = regions_of(test); region < regions_of(test) + test->region_count; region++) {
    for (u64 offset = 0; offset < region->size; offset += PAGE) {
      struct page *page = ensure_page(region->address + offset);
      if (!page) return 0;
      if (!four_levels && page->address >= HIDDEN) continue;
      set(guest_entry_for(page->address), region->access ? physical_address_of(page) | rights_for(region->access) : 0);
    }
  }
  return 1;
}

/* Goes a cell at a time, and so may read up to seven bytes too many. */
static int place(u64 address, const u8 *bytes, u32 length) {
  struct page *page = 0;
  while (length > 0) {
    if (!page || address % PAGE == 0) page = ensure_page(address);
    if (!page) return 0;
    u32 index = address % PAGE / 8;
    u32 skipped = address % 8, count = length < 8 - skipped ? length : 8 - skipped;
    u64 mask = ~0ull >> (64 - count * 8) << skipped * 8;
    u64 cell = (page->frame->now[index] & ~mask) | (*(const u64 *)bytes << skipped * 8 & mask);
    set(&page->frame->now[index], cell);
    set(&page->frame->initial[index], cell);
    address += count;
    bytes += count;
    length -= count;
  }
  return 1;
}

static int place_runs(const struct test_case *test) {
  const struct run *run = first_run(test);
  for (u32 left = test->run_count; left > 0; left--, run = next_run(run)) {
    if (!place(run->address, run->bytes, run->length)) return 0;
  }
  return 1;
}

/* Only these pages can be fetched from, whatever the guest's own tables say. */
static int use_code_frames(u64 address, u32 length) {
  struct frame *frame = code_frames;
  for (u64 offset = 0; offset < address % PAGE + length; offset += PAGE, frame++) {
    struct page *page = ensure_page((address & -PAGE) + offset);
    if (!page || frame == code_frames + MOST_CODE_PAGES) return 0;
    set((u64 *)&page->frame, (u64)frame);
    set(page->nested_entry, (u64)frame | hypervisor->code_page);
  }
  return 1;
}

const u64 *directory_pointers(void) { return guest_root + (four_levels ? 0 : (guest[SLOT_CR3] & 0xfe0) / 8); }

static const char *place_guest_root(void) {
  u64 root = guest[SLOT_CR3];
  if (!(guest[SLOT_CR0] & CR0_PG)) return 0;
  if (!paged || four_levels != in_long_mode()) return "the harness keeps to the mode's kind of paging";
  if (!(guest[SLOT_CR4] & CR4_PAE) || !(guest[SLOT_EFER] & EFER_NXE)) return "the harness's page tables need CR4.PAE and EFER.NXE";
  if (root >= HIDDEN || page_at(root)) return "the harness needs a free page below 4 GiB at CR3";
  set(nested_entry_for(root), (u64)guest_root | hypervisor->data_page);
  for (u32 index = 0; index < 4; index++) set((u64 *)directory_pointers() + index, guest_root[index]);
  return 0;
}

void set_up_mode_memory(const struct test_case *mode) {
  paged = (guest[SLOT_CR0] & CR0_PG) != 0;
  four_levels = in_long_mode();
  fill_bytes(code_frames, HLT, sizeof code_frames);
  map_regions(mode);
  place_runs(mode);
  undo_end = undo_log;
}

const char *set_up_case_memory(const struct test_case *test, u64 code_address) {
  const u8 stop[8] = {HLT};
  u64 code_end = code_address + test->code_length;
  int fits = map_regions(test) && use_code_frames(code_address, test->code_length) && place_runs(test) &&
             place(code_address, code_of(test), test->code_length) && place(code_end, stop, code_end % PAGE != 0);
  return fits ? place_guest_root() : "the harness holds 4 MiB of memory and 64 KiB of code";
}

int add_blank_page(u64 address) { return address < HIDDEN && ensure_page(address); }

void forbid_fetches(void) {
  for (struct page *page = pages; page < pages + page_count; page++) {
    set(page->nested_entry, (*page->nested_entry & (FRAME_BITS | hypervisor->dirty)) | hypervisor->data_page);
  }
}

static struct cell *take_page_changes(const struct page *page, struct cell *next) {
  u64 *now = page->frame->now, *initial = page->frame->initial;
  for (u64 index = 0; (index = next_difference(now, initial, index, CELLS)) < CELLS; index++) {
    *next++ = (struct cell){page->address + index * 8, now[index] ^ initial[index]};
    now[index] = initial[index];
  }
  return next;
}

struct cell *take_changes(struct cell *next) {
  static const struct page *written[MOST_PAGES];
  u32 count = 0;
  for (const struct page *page = pages; page < pages + page_count; page++) {
    if (hypervisor->dirty && !(*page->nested_entry & hypervisor->dirty)) continue;
    *page->nested_entry &= ~hypervisor->dirty;
    u32 at = count++;
    for (; at > 0 && (long)written[at - 1]->address > (long)page->address; at--) written[at] = written[at - 1];
    written[at] = page;
  }
  for (u32 index = 0; index < count; index++) next = take_page_changes(written[index], next);
  return next;
}

void tear_down_case_memory(void) {
  while (undo_end > undo_log) {
    undo_end--;
    *undo_end->place = undo_end->old;
  }
}

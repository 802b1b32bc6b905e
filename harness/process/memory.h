/* A case's memory: putting it in place, finding what changed, and leaving it zero for the next case. */
#ifndef MEMORY_H
#define MEMORY_H

#include "arch.h"

void map_default_areas(void);

/* Returns the reason if a region cannot be had. */
const char *map_regions(const struct test_case *test);
void unmap_regions(void);

/* Writes the case's bytes and code, and with `exit_jump` a jump to `leave_case` after the code. */
void place_case(const struct test_case *test, int exit_jump);
/* Undoes `place_case`, and appends the cells that the case changed. */
struct cell *take_changes(const struct test_case *test, int exit_jump, struct cell *next);

#endif

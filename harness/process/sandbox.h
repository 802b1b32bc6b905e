/* A seccomp filter: the harness keeps its two pipes and its own memory, and a case gets no system call at all. */
#ifndef SANDBOX_H
#define SANDBOX_H

#include "arch.h"

void die_with_parent(void);
/* Returns 0 if the kernel refuses the filter. */
int enter_sandbox(void);

#endif

/* What the harness runs on. main.c finds out before the first case. */
#ifndef HOST_H
#define HOST_H

#include "arch.h"

/* Not zero under an emulator. Some keep the x87 and SSE state in the registers, and out of the signal frame. */
extern int emulated;
enum { LIVE_FLOAT_STATE = 2 };

extern int has_avx;

#endif

/* Turns the signal that ends a case into a vector, an error code and an address. */
#ifndef SIGNALS_H
#define SIGNALS_H

#include "arch.h"

struct stop {
  int happened;
  u32 vector, error;
  int has_error, may_be_step;
  unsigned long address;
  const u8 *float_image;
};

extern struct stop stop;
/* While this is 0, a signal is the harness's own fault. */
extern volatile int in_case;

void catch_signals(void);
/* Never returns: leaving by a jump saves a system call, and the next case sets every register anyway. */
void on_signal(int signal, const struct signal_info *info, const struct signal_context *context);

#endif

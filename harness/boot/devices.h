/* How the harness talks to the program that started the machine: src/oracle/executors/boot/machine.ts. */
#ifndef DEVICES_H
#define DEVICES_H

#include "processor.h"

enum { SECTOR = 512 };
enum signal { SIGNAL_CASE_DONE = 1, SIGNAL_REPLY_WRITTEN = 2 };

extern u64 host_gdt[], host_idt[];

void set_up_devices(void);
/* Uses no processor time until the next request is on the disk. */
void wait_for_request(void);
void send_signal(enum signal signal);
/* Both round the size up to whole sectors, and start at the first. */
void read_disk(void *to, u32 size);
void write_disk(const void *from, u32 size);

#endif

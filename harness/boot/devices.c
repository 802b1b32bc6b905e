#include "devices.h"

enum { PIC_COMMAND = 0x20, PIC_DATA, BOCHS_CONSOLE = 0xe9, SERIAL_DATA = 0x3f8, SERIAL_INTERRUPTS, SERIAL_MODEM = 0x3fc, SERIAL_STATUS };
enum { ATA_DATA = 0x1f0, ATA_COUNT = 0x1f2, ATA_BLOCK, ATA_DRIVE = 0x1f6, ATA_COMMAND, ATA_STATUS = ATA_COMMAND, ATA_CONTROL = 0x3f6 };
enum { ATA_READ_MULTIPLE = 0xc4, ATA_WRITE_MULTIPLE, ATA_SET_MULTIPLE, ATA_BUSY = 0x80, ATA_BY_BLOCK = 0xe0, ATA_NO_INTERRUPTS = 2 };
enum { SECTORS_A_BLOCK = 16, SECTORS_A_COMMAND = 256 };
/* src/oracle/executors/boot/firmware.ts has the same. It lies below the harness, where no guest's page does. */
enum { WATCHED_ADDRESS = 0x80000 };
enum { FIRST_IRQ = 0x20, SERIAL_IRQ = 4, VECTORS = FIRST_IRQ + 8 };

u64 host_idt[VECTORS * 2];

void on_general_protection(void), on_interrupt(void);

static void set_gate(u32 vector, void (*handler)(void)) {
  const u64 interrupt_gate = 0x8eull << 40, address = (u64)handler;
  host_idt[vector * 2] = (address & 0xffff) | HOST_CODE << 16 | interrupt_gate | address >> 16 << 48;
}

/* Any other exception in the harness itself ends the machine with a triple fault. */
static void set_up_interrupts(void) {
  static const u8 master_with_automatic_end[] = {FIRST_IRQ, 4, 3};
  volatile u32 *apic_spurious = (u32 *)0xfee000f0, *apic_line_0 = (u32 *)0xfee00350;
  const struct __attribute__((packed)) { u16 limit; u64 *base; } table = {sizeof host_idt - 1, host_idt};
  set_gate(VECTOR_GP, on_general_protection);
  /* After an SVM exit, Bochs raises here the single-step trap of an instruction that never ran. */
  set_gate(VECTOR_DB, on_interrupt);
  for (u32 vector = FIRST_IRQ; vector < VECTORS; vector++) set_gate(vector, on_interrupt);
  __asm__ volatile("lidt %0" : : "m"(table) : "memory");

  out_byte(PIC_COMMAND, 0x11);
  for (u32 index = 0; index < COUNT(master_with_automatic_end); index++) out_byte(PIC_DATA, master_with_automatic_end[index]);
  out_byte(PIC_DATA, 0xff);
  *apic_spurious = 0x1ff; /* enabled */
  *apic_line_0 = 0x700;   /* passes on the PIC's interrupts */
  out_byte(SERIAL_MODEM, 8);
  out_byte(SERIAL_INTERRUPTS, 1);
}

static void wait_for_disk(void) {
  while (in_byte(ATA_STATUS) & ATA_BUSY) continue;
}

static void command_disk(u8 command, u32 sector, u32 count) {
  wait_for_disk();
  out_byte(ATA_DRIVE, ATA_BY_BLOCK);
  out_byte(ATA_COUNT, count);
  for (u32 byte = 0; byte < 3; byte++) out_byte(ATA_BLOCK + byte, sector >> byte * 8);
  out_byte(ATA_COMMAND, command);
}

void set_up_devices(void) {
  set_up_interrupts();
  out_byte(ATA_CONTROL, ATA_NO_INTERRUPTS);
  command_disk(ATA_SET_MULTIPLE, 0, SECTORS_A_BLOCK);
}

/* Bochs's debugger stops at the write. Bochs has no serial port, so the status reads as ready. QEMU waits for a byte. */
void wait_for_request(void) {
  *(volatile u8 *)WATCHED_ADDRESS = 0;
  out_byte(PIC_DATA, ~(1 << SERIAL_IRQ));
  while (!(in_byte(SERIAL_STATUS) & 1)) __asm__ volatile("sti; hlt; cli");
  out_byte(PIC_DATA, 0xff);
  in_byte(SERIAL_DATA);
}

/* Each machine has one of the two. */
void send_signal(enum signal signal) {
  const u8 can_send = 0x20;
  out_byte(BOCHS_CONSOLE, signal);
  while (!(in_byte(SERIAL_STATUS) & can_send)) continue;
  out_byte(SERIAL_DATA, signal);
}

static u32 smaller(u32 one, u32 other) { return one < other ? one : other; }

static void transfer(u8 command, const void *buffer, u32 size) {
  u32 sectors = (size + SECTOR - 1) / SECTOR;
  for (u32 sector = 0; sector < sectors; sector += SECTORS_A_BLOCK) {
    if (sector % SECTORS_A_COMMAND == 0) command_disk(command, sector, smaller(sectors - sector, SECTORS_A_COMMAND));
    u64 words = smaller(sectors - sector, SECTORS_A_BLOCK) * SECTOR / 4;
    wait_for_disk();
    if (command == ATA_READ_MULTIPLE) __asm__ volatile("rep insl" : "+D"(buffer), "+c"(words) : "d"(ATA_DATA) : "memory");
    else __asm__ volatile("rep outsl" : "+S"(buffer), "+c"(words) : "d"(ATA_DATA) : "memory");
  }
  wait_for_disk();
}

void read_disk(void *to, u32 size) { transfer(ATA_READ_MULTIPLE, to, size); }

void write_disk(const void *from, u32 size) { transfer(ATA_WRITE_MULTIPLE, from, size); }

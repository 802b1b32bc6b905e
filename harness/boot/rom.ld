/* A 64 KiB firmware image, which copies itself to 1 MiB. */
OUTPUT_FORMAT(binary)
ENTRY(reset)
SECTIONS {
  . = 0x100000;
  .rom : {
    rom = .;
    *(.text*) *(.rodata*)
    /* An emulator is slow to write to a page that holds code. */
    . = ALIGN(0x1000);
    *(.data*)
    . = 0xff00;
    *(.reset)
  }
  /* Nothing clears this: a new machine's memory is zero. */
  .bss (NOLOAD) : { *(.bss*) *(COMMON) }
  /DISCARD/ : { *(.note*) *(.comment) *(.eh_frame*) }
}

/* From the reset vector to 64-bit mode, and the few routines that C cannot express. */
#define IN_RAM 0x100000
#define IN_ROM(label) (label - reset + 0xffffff00)
#define CODE_32 0x08
#define CODE_64 0x10
#define DATA 0x18

        .section .reset, "ax"
        .code16
        .globl reset, host_gdt
reset:  lgdtl %cs:IN_ROM(gdt_in_rom) & 0xffff
        mov $0x33, %eax                 /* PE, MP, ET and NE */
        mov %eax, %cr0
        ljmpl $CODE_32, $IN_ROM(copy)

        .code32
copy:   mov $DATA, %eax
        mov %eax, %ds
        mov %eax, %es
        mov %eax, %ss
        mov $0xffff0000, %esi
        mov $IN_RAM, %edi
        mov $0x4000, %ecx
        rep movsl
        mov $enter_long_mode, %eax
        jmp *%eax

        .balign 8
host_gdt:
        .quad 0, 0x00cf9b000000ffff, 0x00af9b000000ffff, 0x00cf93000000ffff
gdt_in_rom:
        .word 31
        .long IN_ROM(host_gdt)
gdt_in_ram:
        .word 31
        .long host_gdt

        .org 0xf0
        .code16
        jmp reset
        .org 0x100

        .text
        .code32
/* Maps the low 4 GiB to themselves in large pages. */
enter_long_mode:
        lgdt gdt_in_ram
        xor %ecx, %ecx
1:      mov %ecx, %eax
        shl $21, %eax
        or $0xe3, %eax
        mov %eax, directories(, %ecx, 8)
        inc %ecx
        cmp $2048, %ecx
        jne 1b
        .irp index, 0, 1, 2, 3
        movl $directories + \index * 0x1000 + 0x23, pointers + \index * 8
        .endr
        movl $pointers + 0x23, root
        mov $root, %eax
        mov %eax, %cr3
        mov $0x620, %eax                /* PAE, OSFXSR and OSXMMEXCPT */
        mov %eax, %cr4
        mov $0xc0000080, %ecx
        mov $0x900, %eax                /* LME and NXE */
        xor %edx, %edx
        wrmsr
        mov $0x80000033, %eax
        mov %eax, %cr0
        ljmp $CODE_64, $2f
        .code64
2:      mov $stack_top, %esp
        call harness_main

        .globl on_general_protection, on_interrupt
/* Goes on at the address in R15 with the carry flag set: see GUARDED. */
on_general_protection:
        add $8, %rsp
        mov %r15, (%rsp)
        orb $1, 16(%rsp)
on_interrupt:
        iretq

/* Applies a macro to each register but RAX and RSP, with its slot. */
.macro each_register action
        .set slot, 0
        .irp name, rax, rcx, rdx, rbx, rsp, rbp, rsi, rdi, r8, r9, r10, r11, r12, r13, r14, r15
        .if slot != 0 && slot != 4
        \action \name
        .endif
        .set slot, slot + 1
        .endr
.endm
.macro load name
        mov guest + slot * 8, %\name
.endm
.macro store name
        mov %\name, guest + slot * 8
.endm
.macro leave_host
        .irp name, rbx, rbp, r12, r13, r14, r15
        push %\name
        .endr
        each_register load
.endm

        .globl svm_switch, vmx_switch, vmx_exit
/* void svm_switch(void *control_block) */
svm_switch:
        mov %rdi, %rax
        leave_host
        vmload
        vmrun
        vmsave
        stgi
        jmp back_in_host

/* int vmx_switch(void): returns 1 if the processor refused to launch. */
vmx_switch:
        leave_host
        mov $0x6c14, %eax               /* the host's RSP */
        vmwrite %rsp, %rax
        mov guest, %rax
        vmlaunch
        mov $1, %eax
        jmp back_in_host
vmx_exit:
        mov %rax, guest
        xor %eax, %eax
back_in_host:
        each_register store
        .irp name, r15, r14, r13, r12, rbp, rbx
        pop %\name
        .endr
        ret

        .bss
        .balign 0x1000
root:   .skip 0x1000
pointers:
        .skip 0x1000
directories:
        .skip 0x4000
        .skip 0x4000
stack_top:

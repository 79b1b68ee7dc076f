/* The MPS2 AN500's code memory and its largest RAM. The stack takes what the data leave. */
MEMORY {
    FLASH (rx) : ORIGIN = 0x00000000, LENGTH = 4M
    RAM (rw) : ORIGIN = 0x60000000, LENGTH = 16M
}

ENTRY(wg_reset)

SECTIONS {
    .text : { KEEP(*(.vectors)) KEEP(*(.entry_points)) *(.text*) *(.rodata*) *(.got*) . = ALIGN(8); } > FLASH
    .data : ALIGN(8) { wg_data_start = .; *(.data*) . = ALIGN(8); wg_data_end = .; } > RAM AT > FLASH
    .bss (NOLOAD) : { *(.bss*) *(COMMON) . = ALIGN(8); wg_stack_start = .; } > RAM
    /DISCARD/ : { *(.ARM.exidx*) *(.ARM.extab*) *(.eh_frame*) }
}

wg_data_image = LOADADDR(.data);
wg_stack_end = ORIGIN(RAM) + LENGTH(RAM);

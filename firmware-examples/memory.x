/* A part with 2 MiB of flash and 256 KiB of RAM, at the addresses of Arm's MPS2 board. */
MEMORY
{
  FLASH : ORIGIN = 0x00000000, LENGTH = 2M
  /* The stack lies lowest, so an overflow leaves RAM and faults instead of damaging data. */
  STACK : ORIGIN = 0x20000000, LENGTH = 24K
  RAM   : ORIGIN = 0x20006000, LENGTH = 232K
  /* Only live-forecaster uses this, for its memory. */
  SECOND_RAM : ORIGIN = 0x20040000, LENGTH = 512K
}

_stack_start = ORIGIN(STACK) + LENGTH(STACK);
_stack_end = ORIGIN(STACK);
_second_ram_start = ORIGIN(SECOND_RAM);
_second_ram_end = ORIGIN(SECOND_RAM) + LENGTH(SECOND_RAM);

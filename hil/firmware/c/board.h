/* What a chip's file supplies to cortex.c, and takes from it. */
#ifndef BOARD_H
#define BOARD_H

#include <stdint.h>

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define NVIC_ENABLE REGISTER(0xE000E100) /* a bit for each of interrupts 0 to 31; the next word goes on */
#define TICK_MS 10

/* The chip's interrupts follow the core's sixteen vectors. Those left empty are never enabled. */
#define INTERRUPT_TABLE __attribute__((section(".interrupts"), used)) static void (*const interrupts[])(void)

void board_init(void); /* clocks, pins, the UART, a timer and the watchdog */
void board_send(const uint8_t *byte); /* read after the wait, which saves an instruction */
void board_feed_watchdog(void);
void board_show_driving(int driving);

void receive_byte(uint8_t byte); /* from the UART's interrupt */
void tick_handler(void);         /* every TICK_MS */

/* Gives up after a tenth of a second or more, since an emulator may lack the peripheral. */
static inline void await_bits(volatile uint32_t *address, uint32_t mask, uint32_t wanted)
{
    for (uint32_t tries = 400000; (*address & mask) != wanted && tries; tries--)
        continue;
}

#endif

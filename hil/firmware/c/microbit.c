/* BBC micro:bit v1: an nRF51822 at 16 MHz (nRF51 Series Reference Manual). The UART goes to the board's USB
 * interface, on P0.24 and P0.25; P0.03, the edge connector's ring 0, is high while actuators are driven. */
#include "board.h"

#define CLOCK_HFCLKSTART REGISTER(0x40000000)
#define CLOCK_HFCLKSTARTED REGISTER(0x40000100)
#define POWER_RAMON REGISTER(0x40000524)
#define UART_STARTRX REGISTER(0x40002000)
#define UART_STARTTX REGISTER(0x40002008)
#define UART_RXDRDY REGISTER(0x40002108)
#define UART_TXDRDY REGISTER(0x4000211C)
#define UART_INTENSET REGISTER(0x40002304)
#define UART_ENABLE REGISTER(0x40002500)
#define UART_PSELTXD REGISTER(0x4000250C)
#define UART_PSELRXD REGISTER(0x40002514)
#define UART_RXD REGISTER(0x40002518)
#define UART_TXD REGISTER(0x4000251C)
#define UART_BAUDRATE REGISTER(0x40002524)
#define TIMER0_START REGISTER(0x40008000)
#define TIMER0_COMPARE0 REGISTER(0x40008140)
#define TIMER0_SHORTS REGISTER(0x40008200)
#define TIMER0_INTENSET REGISTER(0x40008304)
#define TIMER0_PRESCALER REGISTER(0x40008510)
#define TIMER0_CC0 REGISTER(0x40008540)
#define WDT_START REGISTER(0x40010000)
#define WDT_CRV REGISTER(0x40010504)
#define WDT_RREN REGISTER(0x40010508)
#define WDT_CONFIG REGISTER(0x4001050C)
#define WDT_RR0 REGISTER(0x40010600)
#define GPIO_OUTSET REGISTER(0x50000508)
#define GPIO_OUTCLR REGISTER(0x5000050C)
#define GPIO_PIN_CNF(pin) REGISTER(0x50000700 + 4 * (pin))

#define UART_INTERRUPT 2
#define TIMER0_INTERRUPT 8
#define TX_PIN 24
#define RX_PIN 25
#define DRIVING_PIN 3
#define PIN_OUTPUT 3u
#define PIN_PULLED_UP (3u << 2)

static void start_uart(void)
{
    GPIO_OUTSET = 1u << TX_PIN;
    GPIO_PIN_CNF(TX_PIN) = PIN_OUTPUT;
    GPIO_PIN_CNF(RX_PIN) = PIN_PULLED_UP;
    UART_PSELTXD = TX_PIN; /* the pins can be chosen only while it is disabled */
    UART_PSELRXD = RX_PIN;
    UART_BAUDRATE = (uint32_t)(((uint64_t)BOARD_BAUD << 32) / 16000000 + 0x800) & 0xFFFFF000u;
    UART_ENABLE = 4;
    UART_INTENSET = 1u << 2; /* RXDRDY */
    UART_STARTTX = 1;
    UART_STARTRX = 1;
}

/* This core has no SysTick. */
static void start_timer(void)
{
    TIMER0_PRESCALER = 4; /* 1 MHz */
    TIMER0_CC0 = 1000 * TICK_MS;
    TIMER0_SHORTS = 1; /* the match clears it */
    TIMER0_INTENSET = 1u << 16;
    TIMER0_START = 1;
}

static void start_watchdog(void)
{
    WDT_CRV = 2 * 32768 - 1; /* 2 s */
    WDT_RREN = 1;
    WDT_CONFIG = 1; /* it runs while the core sleeps, but not while a debugger holds it */
    WDT_START = 1;
}

void board_init(void)
{
    POWER_RAMON |= 3;
    CLOCK_HFCLKSTARTED = 0;
    CLOCK_HFCLKSTART = 1; /* the crystal: the RC oscillator is too loose for a UART */
    await_bits(&CLOCK_HFCLKSTARTED, 1, 1);
    GPIO_PIN_CNF(DRIVING_PIN) = PIN_OUTPUT;
    start_uart();
    start_timer();
    start_watchdog();
    NVIC_ENABLE = 1u << UART_INTERRUPT | 1u << TIMER0_INTERRUPT;
}

void board_send(const uint8_t *byte)
{
    UART_TXDRDY = 0;
    UART_TXD = *byte;
    while (!UART_TXDRDY)
        continue; /* should it stick, the watchdog ends it */
}

void board_feed_watchdog(void)
{
    WDT_RR0 = 0x6E524635;
}

void board_show_driving(int driving)
{
    *(driving ? &GPIO_OUTSET : &GPIO_OUTCLR) = 1u << DRIVING_PIN;
}

/* The event is cleared first, since reading a byte raises it again if another is waiting. */
static void uart_handler(void)
{
    while (UART_RXDRDY) {
        UART_RXDRDY = 0;
        receive_byte((uint8_t)UART_RXD);
    }
}

static void timer0_handler(void)
{
    if (TIMER0_COMPARE0) { /* the interrupt can come again before the clearing has reached the timer */
        TIMER0_COMPARE0 = 0;
        tick_handler();
    }
}

INTERRUPT_TABLE = {[UART_INTERRUPT] = uart_handler, [TIMER0_INTERRUPT] = timer0_handler};

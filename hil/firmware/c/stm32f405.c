/* STM32F405 (RM0090), at 3.3 V. USART1 sends on PB6 and receives on PB7; PC1 is high while actuators are driven.
 * It runs from the internal oscillator, since boards differ in their crystals. */
#include "board.h"

#define RCC_CR REGISTER(0x40023800)
#define RCC_PLLCFGR REGISTER(0x40023804)
#define RCC_CFGR REGISTER(0x40023808)
#define RCC_AHB1ENR REGISTER(0x40023830)
#define RCC_APB1ENR REGISTER(0x40023840)
#define RCC_APB2ENR REGISTER(0x40023844)
#define FLASH_ACR REGISTER(0x40023C00)
#define PWR_CR REGISTER(0x40007000)
#define GPIOB_MODER REGISTER(0x40020400)
#define GPIOB_OSPEEDR REGISTER(0x40020408)
#define GPIOB_PUPDR REGISTER(0x4002040C)
#define GPIOB_AFRL REGISTER(0x40020420)
#define GPIOC_MODER REGISTER(0x40020800)
#define GPIOC_BSRR REGISTER(0x40020818)
#define USART1_SR REGISTER(0x40011000)
#define USART1_DR REGISTER(0x40011004)
#define USART1_BRR REGISTER(0x40011008)
#define USART1_CR1 REGISTER(0x4001100C)
#define IWDG_KR REGISTER(0x40003000)
#define IWDG_PR REGISTER(0x40003004)
#define IWDG_RLR REGISTER(0x40003008)
#define IWDG_SR REGISTER(0x4000300C)
#define SYSTICK_CSR REGISTER(0xE000E010)
#define SYSTICK_RVR REGISTER(0xE000E014)
#define SYSTICK_CVR REGISTER(0xE000E018)
#define SCB_VTOR REGISTER(0xE000ED08)

#define CORE_HZ 168000000u
#define APB2_HZ (CORE_HZ / 4)
#define USART1_INTERRUPT 37
#define USART_TXE (1u << 7)
#define USART_RXNE (1u << 5)
#define USART_ORE (1u << 3)
#define DRIVING_PIN 1

static void start_clocks(void)
{
    RCC_APB1ENR |= 1u << 28; /* PWR */
    (void)RCC_APB1ENR;       /* a peripheral needs a moment after its clock comes on (errata ES0182) */
    PWR_CR |= 1u << 14;      /* voltage scale 1, for more than 144 MHz */

    FLASH_ACR = 5 | 1u << 9 | 1u << 10; /* five wait states and both caches; revision A cannot prefetch */
    await_bits(&FLASH_ACR, 7, 5);

    /* 16 MHz / M 8 x N 168 / P 2, with Q 7 for 48 MHz. The mask keeps the reserved bits. */
    RCC_PLLCFGR = (RCC_PLLCFGR & 0xF0BC8000u) | 8 | 168u << 6 | 7u << 24;
    RCC_CR |= 1u << 24;
    await_bits(&RCC_CR, 1u << 25, 1u << 25);
    RCC_CFGR = 5u << 10 | 5u << 13; /* both peripheral buses at a quarter */
    RCC_CFGR |= 2;                  /* the core on the PLL */
    await_bits(&RCC_CFGR, 3u << 2, 2u << 2);

    RCC_AHB1ENR |= 1u << 1 | 1u << 2; /* GPIOB and GPIOC */
    RCC_APB2ENR |= 1u << 4;           /* USART1 */
    (void)RCC_APB2ENR;
}

static void start_uart(void)
{
    GPIOB_AFRL = (GPIOB_AFRL & 0x00FFFFFFu) | 0x77u << 24;         /* function 7 */
    GPIOB_OSPEEDR = (GPIOB_OSPEEDR & ~(3u << 12)) | 1u << 12;      /* medium speed */
    GPIOB_PUPDR = (GPIOB_PUPDR & ~(3u << 14)) | 1u << 14;          /* a loose wire reads as idle */
    GPIOB_MODER = (GPIOB_MODER & ~(0xFu << 12)) | 0xAu << 12;      /* alternate function */
    USART1_BRR = (APB2_HZ + BOARD_BAUD / 2) / BOARD_BAUD;          /* sixteen samples a bit */
    USART1_CR1 = 1u << 13 | USART_RXNE | 1u << 3 | 1u << 2;        /* on, interrupt, send, receive; 8N1 */
    (&NVIC_ENABLE)[USART1_INTERRUPT / 32] = 1u << USART1_INTERRUPT % 32;
}

/* About 2 s: 1000 counts of the 32 kHz oscillator over 64. */
static void start_watchdog(void)
{
    IWDG_KR = 0xCCCC;
    IWDG_KR = 0x5555;
    IWDG_PR = 4;
    IWDG_RLR = 1000;
    await_bits(&IWDG_SR, 3, 0);
    board_feed_watchdog();
}

void board_init(void)
{
    SCB_VTOR = 0x08000000; /* a boot loader may leave its own table mapped at 0 */
    start_clocks();
    GPIOC_MODER = (GPIOC_MODER & ~(3u << 2 * DRIVING_PIN)) | 1u << 2 * DRIVING_PIN;
    start_uart();
    SYSTICK_RVR = CORE_HZ / 1000 * TICK_MS - 1;
    SYSTICK_CVR = 0;
    SYSTICK_CSR = 7; /* on the core's clock, with its interrupt */
    start_watchdog();
}

void board_send(const uint8_t *byte)
{
    while (!(USART1_SR & USART_TXE))
        continue; /* should it stick, the watchdog ends it */
    USART1_DR = *byte;
}

void board_feed_watchdog(void)
{
    IWDG_KR = 0xAAAA;
}

void board_show_driving(int driving)
{
    GPIOC_BSRR = 1u << (driving ? DRIVING_PIN : DRIVING_PIN + 16);
}

/* Reading the status and then the data also clears an overrun, which would else interrupt for ever. */
static void usart1_handler(void)
{
    if (USART1_SR & (USART_RXNE | USART_ORE))
        receive_byte((uint8_t)USART1_DR);
}

INTERRUPT_TABLE = {[USART1_INTERRUPT] = usart1_handler};

/* What our Cortex-M boards share: start-up, the receive buffer, the port and the main loop. */
#include "board.h"
#include "polhode.h"

#define SCB_AIRCR REGISTER(0xE000ED0C)
#define SCB_CPACR REGISTER(0xE000ED88)
#define RING_SIZE (POLHODE_FRAME_BYTES <= 256 ? 256u : 512u) /* a power of two, with room for a frame */

extern uint32_t stack_top[], data_image[], data_start[], data_end[], bss_start[], bss_end[];

static volatile struct {
    uint32_t written, read;
    uint8_t bytes[RING_SIZE];
} ring;
static volatile uint32_t milliseconds;

/* A byte that finds no room is lost, and the frame's CRC shows it. */
void receive_byte(uint8_t byte)
{
    const uint32_t written = ring.written;
    if (written - ring.read < RING_SIZE) {
        ring.bytes[written % RING_SIZE] = byte;
        ring.written = written + 1;
    }
}

void tick_handler(void)
{
    milliseconds += TICK_MS;
}

int polhode_port_read(void)
{
    const uint32_t read = ring.read;
    if (read == ring.written)
        return -1;
    const uint8_t byte = ring.bytes[read % RING_SIZE];
    ring.read = read + 1;
    return byte;
}

/* Not inlined: on its own the loop is shorter. */
__attribute__((noinline)) void polhode_port_write(const uint8_t *bytes, size_t size)
{
    board_feed_watchdog(); /* at a low baud rate a whole reply outlasts it */
    for (; size; size--)
        board_send(bytes++);
}

uint32_t polhode_port_milliseconds(void)
{
    return milliseconds;
}

/* These boards have no actuators. A pin shows whether any would be driven. */
void polhode_port_actuate(const int32_t *outputs)
{
    int driving = 0;
    for (int i = 0; i < POLHODE_COMMANDS; i++)
        driving |= outputs[i] != 0;
    board_show_driving(driving);
}

/* With interrupts masked, one that comes after the test still ends the sleep. */
static void sleep_if_idle(void)
{
    __asm__ volatile("cpsid i" ::: "memory");
    if (ring.read == ring.written)
        __asm__ volatile("dsb\n\twfi");
    __asm__ volatile("cpsie i" ::: "memory");
}

/* Not inlined: it may save floating-point registers, which faults until the FPU is on. */
__attribute__((noinline, noreturn)) static void run(void)
{
    board_init();
    polhode_start();
    for (;;) {
        board_feed_watchdog();
        if (!polhode_poll())
            sleep_if_idle();
    }
}

void reset_handler(void)
{
    const uint32_t *from = data_image;
#ifdef __ARM_FP
    SCB_CPACR |= 0xFu << 20; /* full access to coprocessors 10 and 11 */
    __asm__ volatile("dsb\n\tisb" ::: "memory");
#endif
    for (volatile uint32_t *to = data_start; to < data_end; to++)
        *to = *from++;
    for (volatile uint32_t *to = bss_start; to < bss_end; to++)
        *to = 0;
    run();
}

/* A reboot lets go of the actuators, and the bench sees it. */
static void fault_handler(void)
{
    __asm__ volatile("dsb" ::: "memory");
    SCB_AIRCR = 0x05FA0004; /* the key, and SYSRESETREQ */
    for (;;)
        continue;
}

/* The faults that have vectors of their own stay disabled, so each arrives as a hard fault. */
__attribute__((section(".vectors"), used)) static const struct {
    uint32_t *stack;
    void (*reset)(void), (*nmi)(void), (*hard_fault)(void), (*unused[11])(void), (*systick)(void);
} vectors = {stack_top, reset_handler, fault_handler, fault_handler, {0}, tick_handler};

/* The on-board clock. Twin of fsw/executive/clock.py. */
#include "core.h"

/* For 0 < b < 2^31. On a board it spares the kilobyte that the compiler's own division takes. */
uint64_t polhode_divide(uint64_t a, uint32_t b)
{
#if ARITHMETIC_NARROW
    const uint32_t high = (uint32_t)(a >> 32);
    const int places = wide_headroom(b) - 31;
    return (uint64_t)(high / b) << 32 | wide_divide(((uint64_t)(high % b) << 32 | (uint32_t)a) << places, b << places);
#else
    return a / b;
#endif
}

static uint64_t clock_elapsed(const polhode_clock *clock, uint32_t cycle)
{
    const uint64_t whole = (uint64_t)cycle * clock->tick_ms;
    return clock->tick_ns ? whole + polhode_divide((uint64_t)cycle * clock->tick_ns, 1000000u) : whole;
}

static uint64_t clock_wrapped(uint64_t time_ms)
{
    if (time_ms >= POLHODE_END_MS)
        time_ms -= (polhode_divide(time_ms, POLHODE_DAY_MS) >> 16) * POLHODE_END_MS;
    return time_ms;
}

uint64_t polhode_clock_read(const polhode_clock *clock, uint32_t cycle)
{
    return clock_wrapped(clock->zero_ms + clock_elapsed(clock, cycle));
}

void polhode_clock_set(polhode_clock *clock, uint32_t cycle, uint64_t time_ms, int is_set)
{
    clock->zero_ms = clock_wrapped(time_ms + POLHODE_END_MS - clock_wrapped(clock_elapsed(clock, cycle)));
    clock->is_set = (uint8_t)is_set;
}

/* At cycle 0, and at the nominal rate. */
void polhode_clock_start(polhode_clock *clock, uint64_t time_ms, int is_set)
{
    clock->zero_ms = time_ms;
    clock->tick_ms = POLHODE_PERIOD_US / 1000;
    clock->tick_ns = POLHODE_PERIOD_US % 1000 * 1000;
    clock->day = 0;
    clock->is_set = (uint8_t)is_set;
}

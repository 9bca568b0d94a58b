/* The flight software as one compile unit, for loading into the bench's own process. */
#include "executive.h"

#include "clock.c"
#include "core.c"
#include "core_tables.c"
#include "executive.c"
#include "services.c"
#include "session.c"
#include "store.c"
#include "tables.c"
#include "telemetry.c"

#include "flight.c"

typedef struct {
    polhode_executive executive; /* first, so that polhode_receive takes the whole */
    uint8_t stored[POLHODE_STORE_BYTES];
} polhode_computer;

size_t polhode_size(void)
{
    return sizeof(polhode_computer);
}

void polhode_power_on(polhode_computer *computer)
{
    const polhode_store store = polhode_store_in_ram(computer->stored);
    polhode_init(&computer->executive, &store);
}

/* For in_lanes.c, which makes the step between these two. Returns 0 if the cycle must come as a packet instead. */
int polhode_begin_quiet_cycle(polhode_executive *x, uint32_t cycle, int32_t *in)
{
    x->cycle = cycle;
    x->core.next = cycle + 1;
    date_step(&x->core, cycle, in);
    return x->running && !x->report_due && !any_event(&x->core) && !release_is_due(x);
}

/* Needed only after a step that raised an event or corrected the clock. */
size_t polhode_report_cycle(polhode_executive *x, uint32_t cycle, const int32_t *out, uint8_t *reply)
{
    const int due = x->interval && cycle % x->interval == 0;
    const uint8_t *const limit = reply + POLHODE_REPORT_ROOM - due * POLHODE_HOUSEKEEPING_SIZE;
    end_step(&x->core, cycle, out);
    return (size_t)(polhode_tell_events(x, reply, limit) - reply);
}

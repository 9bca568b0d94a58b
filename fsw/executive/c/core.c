/* Starts, steps and commands the flight code. Twin of fsw/executive/core.py. */
#include "core.h"

/* Before any flight: the clock is not set. `store` may be null. */
void polhode_core_power_on(polhode_core *core, const polhode_store *store)
{
    const polhode_store none = {NULL, NULL, NULL};
    core->store = store ? *store : none;
    core->saved = 1;
    core->next = 0;
    polhode_clock_start(&core->clock, POLHODE_BOOT_EPOCH_MS, 0);
#if POLHODE_HAS_DEFAULTS
    for (int i = 0; i < POLHODE_PARAMETER_COUNT; i++)
        core->parameters[i] = polhode_defaults[i];
#endif
}

/* As the scenario begins. */
void polhode_core_start(polhode_core *core)
{
    int32_t unused[2] = {0, 0};
    core->build = polhode_build_stamp(core->parameters);
    flight_reset(&core->flight, core->parameters, &unused[0], &unused[1]);
    flight_derive(&core->flight, core->parameters);
    for (int i = 0; i < POLHODE_EVENT_PLACES; i++)
        core->events[i] = -1;
}

/* As after a reset in flight, with what the store holds. */
void polhode_core_restart(polhode_core *core)
{
    int32_t unused[2] = {0, 0}, in[1 + POLHODE_KEPT_COUNT + 1];
    polhode_core_start(core);
    flight_keep(&core->flight, core->parameters, &unused[0], in + 1);
    in[0] = polhode_store_restore(core, in + 1);
    flight_reset(&core->flight, core->parameters, &unused[0], &unused[1]); /* on the stored parameters */
    flight_restart(&core->flight, core->parameters, in, &unused[1]);
    flight_derive(&core->flight, core->parameters);
}

static void set_clock(polhode_core *core, uint32_t cycle, const int32_t *date)
{
    polhode_clock_set(&core->clock, cycle, (uint64_t)(uint32_t)date[0] * POLHODE_DAY_MS + (uint32_t)date[1], 1);
}

/* The inputs of a step that come before the sensors. */
static void date_step(polhode_core *core, uint32_t cycle, int32_t *in)
{
    polhode_clock *const clock = &core->clock;
    const uint64_t now_ms = polhode_clock_read(clock, cycle);
    if (now_ms - (uint64_t)clock->day * POLHODE_DAY_MS >= POLHODE_DAY_MS)
        clock->day = (uint16_t)polhode_divide(now_ms, POLHODE_DAY_MS);
    in[0] = (int32_t)cycle;
    in[1] = clock->day;
    in[2] = (int32_t)((uint32_t)now_ms - clock->day * POLHODE_DAY_MS);
    in[3] = clock->is_set;
}

static void end_step(polhode_core *core, uint32_t cycle, const int32_t *out)
{
    if (out[POLHODE_CORRECTION_AT + 2])
        set_clock(core, cycle, out + POLHODE_CORRECTION_AT);
    core->next = cycle + 1;
}

/* The sensors are in their ranges, from in[POLHODE_SENSORS_AT] on. */
void polhode_core_step(polhode_core *core, uint32_t cycle, int32_t *in, int32_t *out)
{
    date_step(core, cycle, in);
    flight_step(&core->flight, core->parameters, in, out, core->events);
    end_step(core, cycle, out);
}

void polhode_core_housekeeping(polhode_core *core, int32_t *out)
{
    const int32_t is_set = core->clock.is_set;
    flight_housekeeping(&core->flight, core->parameters, &is_set, out);
}

/* The arguments are in their ranges. Returns a reason. */
int polhode_core_command(polhode_core *core, int function, const int32_t *arguments)
{
    int32_t reason = POLHODE_REASON_NONE;
    polhode_functions[function].entry(&core->flight, core->parameters, arguments, &reason);
    if (!reason && function == POLHODE_SET_TIME)
        set_clock(core, core->next, arguments);
    return !reason && function == POLHODE_SAVE ? polhode_store_save(core) : reason;
}

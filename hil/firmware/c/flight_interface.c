/* The functions of polhode_flight.h that are the same in every build. */
#include "core.h"
#include "convert.h"

#define UNIX_MS ((int64_t)POLHODE_UNIX_DAY * POLHODE_DAY_MS)

typedef char adcs_holds_the_core[sizeof(polhode_core) <= sizeof(polhode_adcs) ? 1 : -1];

static polhode_core *core_of(const polhode_adcs *adcs)
{
    return (polhode_core *)(void *)(uintptr_t)adcs;
}

static polhode_reason obey(polhode_adcs *adcs, int function, const int32_t *arguments, int faults)
{
    return faults ? POLHODE_REASON_OUT_OF_RANGE : (polhode_reason)polhode_core_command(core_of(adcs), function, arguments);
}

#include "flight_tables.h"

void polhode_boot(polhode_adcs *adcs, const polhode_store *store)
{
    polhode_core_power_on(core_of(adcs), store);
    polhode_core_restart(core_of(adcs));
}

int polhode_step(polhode_adcs *adcs, const polhode_sensors *sensors, polhode_actuators *actuators,
                 polhode_event events[POLHODE_EVENTS])
{
    polhode_core *const core = core_of(adcs);
    int32_t in[POLHODE_STEP_INPUTS], out[POLHODE_STEP_OUTPUTS];
    int raised = 0;

    if (core->next > INT32_MAX) { /* after seven years at 10 Hz */
        polhode_clock_set(&core->clock, 0, polhode_clock_read(&core->clock, core->next), core->clock.is_set);
        core->next = 0;
    }
    read_sensors(sensors, in + POLHODE_SENSORS_AT);
    polhode_core_step(core, core->next, in, out);
    write_actuators(out, actuators);
    for (int i = 0; i < POLHODE_EVENT_COUNT; i++) {
        const polhode_event event = {(polhode_event_id)i, event_names[i], core->events[i]};
        core->events[i] = -1;
        if (event.argument >= 0 && events)
            events[raised] = event;
        raised += event.argument >= 0;
    }
    return raised;
}

void polhode_get_status(polhode_adcs *adcs, polhode_status *status)
{
    int32_t out[POLHODE_HOUSEKEEPING_COUNT];
    polhode_core_housekeeping(core_of(adcs), out);
    write_status(out, status);
}

polhode_reason polhode_set_unix_time(polhode_adcs *adcs, int64_t unix_ms)
{
    if (unix_ms < -UNIX_MS || unix_ms >= (int64_t)POLHODE_END_MS - UNIX_MS)
        return POLHODE_REASON_OUT_OF_RANGE;
    const uint64_t time_ms = (uint64_t)(unix_ms + UNIX_MS);
    return polhode_set_time(adcs, (int32_t)(time_ms / POLHODE_DAY_MS), (int32_t)(time_ms % POLHODE_DAY_MS));
}

int64_t polhode_get_unix_time(const polhode_adcs *adcs)
{
    return (int64_t)polhode_clock_read(&core_of(adcs)->clock, core_of(adcs)->next) - UNIX_MS;
}

static polhode_reason check_parameter(polhode_parameter which, int count)
{
    if ((size_t)which >= sizeof parameter_starts / sizeof *parameter_starts - 1)
        return POLHODE_REASON_UNKNOWN_PARAMETER;
    return count == parameter_starts[which + 1] - parameter_starts[which] ? POLHODE_REASON_NONE : POLHODE_REASON_MALFORMED;
}

/* How many steps of the wire make one of the parameter's unit. */
static polhode_real parameter_scale(polhode_parameter which)
{
    polhode_real scale = 1;
    for (int bits = parameter_bits[which]; bits; bits += bits < 0 ? 1 : -1)
        scale *= bits < 0 ? (polhode_real)0.5 : 2;
    return scale;
}

polhode_reason polhode_set(polhode_adcs *adcs, polhode_parameter which, const polhode_real *values, int count)
{
    const polhode_reason reason = check_parameter(which, count);
    int faults = 0;
    if (reason)
        return reason;
    const polhode_field *const range = &polhode_ranges[polhode_parameter_ranges[parameter_starts[which]]];
    const polhode_real scale = parameter_scale(which);
    for (int i = 0; i < count; i++)
        real_on_wire(values[i] * scale, range->low, range->high, &faults);
    for (int i = 0; i < count && !faults; i++)
        core_of(adcs)->parameters[parameter_starts[which] + i]
            = real_on_wire(values[i] * scale, range->low, range->high, &faults);
    flight_derive(&core_of(adcs)->flight, core_of(adcs)->parameters);
    return faults ? POLHODE_REASON_OUT_OF_RANGE : POLHODE_REASON_NONE;
}

polhode_reason polhode_get(const polhode_adcs *adcs, polhode_parameter which, polhode_real *values, int count)
{
    const polhode_reason reason = check_parameter(which, count);
    for (int i = 0; i < count && !reason; i++)
        values[i] = (polhode_real)core_of(adcs)->parameters[parameter_starts[which] + i] / parameter_scale(which);
    return reason;
}

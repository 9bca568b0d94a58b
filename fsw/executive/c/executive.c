/* Sorts the packets that arrive, and runs the cycle. Twin of fsw/executive/python.py. */
#include "executive.h"

enum { polhode_cyclic_size = polhode_actuators_size + (POLHODE_CROSSLINK_COUNT ? polhode_crosslink_size : 0) };

static size_t discard_packet(polhode_executive *x)
{
    x->discarded++;
    return 0;
}

/* An event that is not raised is negative, so one sign bit speaks for all of them. */
static int any_event(const polhode_core *core)
{
    uint32_t quiet = 0x80808080u;
    WIRE_UNROLL
    for (int i = 0; i < POLHODE_EVENT_PLACES; i += 4)
        quiet &= wire_get32_low_first((const uint8_t *)core->events + i);
    return quiet != 0x80808080u;
}

static int release_is_due(const polhode_executive *x)
{
    return x->scheduled && polhode_now_ms(x) >= x->release_ms;
}

static size_t run_cycle(polhode_executive *x, const uint8_t *packet, size_t length, uint8_t *reply)
{
    int32_t in[POLHODE_STEP_INPUTS], out[POLHODE_STEP_OUTPUTS];
    uint8_t *end = reply + polhode_cyclic_size; /* telemetry leaves room for the packets that lead */
    uint32_t cycle;

    if (!polhode_sensors_unpack(packet, length, &cycle, in + POLHODE_SENSORS_AT))
        return discard_packet(x);
    x->saturated += polhode_sensors_saturate(in + POLHODE_SENSORS_AT);
    x->cycle = x->core.next = cycle;
    if (WIRE_RARELY(release_is_due(x)))
        end = polhode_release(x, end);

    polhode_core_step(&x->core, cycle, in, out);

    polhode_actuators_pack(reply, cycle, out);
#if POLHODE_CROSSLINK_COUNT
    polhode_crosslink_pack(reply + polhode_actuators_size, cycle, out + POLHODE_ACTUATOR_COUNT);
#endif
    x->report_due |= x->interval && cycle % x->interval == 0;
    const uint8_t *const limit = reply + polhode_cyclic_size + POLHODE_REPORT_ROOM;
    if (WIRE_RARELY(any_event(&x->core)))
        end = polhode_tell_events(x, end, limit - x->report_due * POLHODE_HOUSEKEEPING_SIZE);
    if (x->report_due && limit - end >= POLHODE_HOUSEKEEPING_SIZE) {
        x->report_due = 0;
        end = polhode_tell_housekeeping(x, 0, end);
    }
    return (size_t)(end - reply);
}

#if POLHODE_CROSSLINK_COUNT
static size_t hear_crosslink(polhode_executive *x, const uint8_t *packet, size_t length)
{
    int32_t in[1 + POLHODE_CROSSLINK_COUNT], unused = 0;
    uint32_t cycle;

    if (!polhode_crosslink_unpack(packet, length, &cycle, in + 1))
        return discard_packet(x);
    x->saturated += polhode_crosslink_saturate(in + 1);
    in[0] = (int32_t)cycle;
    flight_hear(&x->core.flight, x->core.parameters, in, &unused);
    return 0;
}
#endif

size_t polhode_receive(polhode_executive *x, const uint8_t *packet, size_t length, uint8_t *reply)
{
    if (length < WIRE_HEADER + 2 + WIRE_CRC) /* the shortest of all, a link-control request */
        return discard_packet(x);
    if (x->running && wire_get16(packet) == WIRE_SENSOR_APID)
        return run_cycle(x, packet, length, reply);
#if POLHODE_CROSSLINK_COUNT
    if (x->running && wire_get16(packet) == WIRE_CROSSLINK_APID)
        return hear_crosslink(x, packet, length);
#endif
    if (polhode_is_telecommand(packet, length))
        return (size_t)(polhode_obey(x, packet, reply) - reply);
    if (polhode_intact(packet, length, WIRE_UPLINK | WIRE_CONTROL_APID))
        return (size_t)(polhode_answer(x, packet, reply) - reply);
    return discard_packet(x);
}

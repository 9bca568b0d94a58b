/* The cycles of several flight computers at once, for a campaign. Each has its own executive, in the library of
 * library.c, which does all but the step itself. No housekeeping is sent: nobody reads it. */
#include "executive.h"
#include "flight_lanes.c"

typedef struct {
    flight_lanes_state state;
    lanes parameters[POLHODE_PARAMETER_COUNT + 1], in[POLHODE_STEP_INPUTS], out[POLHODE_STEP_OUTPUTS];
    lanes events[POLHODE_EVENT_COUNT], saturated;
    polhode_executive *executives[LANE_COUNT];
    int (*begin)(polhode_executive *, uint32_t cycle, int32_t *in);
    size_t (*report)(polhode_executive *, uint32_t cycle, const int32_t *out, uint8_t *reply);
    int count; /* the lanes beyond it repeat the first */
} polhode_lanes;

size_t polhode_lanes_size(void) { return sizeof(polhode_lanes); }

void polhode_lanes_open(polhode_lanes *l, polhode_executive *const *executives, int count,
                        int (*begin)(polhode_executive *, uint32_t, int32_t *),
                        size_t (*report)(polhode_executive *, uint32_t, const int32_t *, uint8_t *))
{
    l->count = count, l->begin = begin, l->report = report;
    EACH_LANE(lane) l->executives[lane] = executives[lane < count ? lane : 0];
}

void polhode_lanes_load(polhode_lanes *l)
{
    l->saturated = LANES(0);
    EACH_LANE(lane) {
        const polhode_core *const core = &l->executives[lane]->core;
#define LOAD(member) l->state.member[lane] = core->flight.member;
        FLIGHT_MEMBERS(LOAD)
        for (int i = 0; i < POLHODE_PARAMETER_COUNT; i++)
            l->parameters[i][lane] = core->parameters[i];
    }
    flight_lanes_derive(&l->state, l->parameters);
    for (int i = 0; i < POLHODE_EVENT_COUNT; i++)
        l->events[i] = LANES(-1);
}

void polhode_lanes_save(polhode_lanes *l)
{
    for (int lane = 0; lane < l->count; lane++) {
        polhode_executive *const x = l->executives[lane];
#define SAVE(member) x->core.flight.member = l->state.member[lane];
        FLIGHT_MEMBERS(SAVE)
        x->saturated += (uint32_t)l->saturated[lane];
    }
}

/* Where the sensors' values go, or null if some computer has more to do than its step. */
lanes *polhode_lanes_begin(polhode_lanes *l, uint32_t cycle)
{
    int32_t in[LANE_COUNT][POLHODE_SENSORS_AT];
    for (int lane = 0; lane < l->count; lane++)
        if (!l->begin(l->executives[lane], cycle, in[lane]))
            return NULL;
    for (int i = 0; i < POLHODE_SENSORS_AT; i++) {
        lanes each = LANES(in[0][i]);
        for (int lane = 1; lane < l->count; lane++)
            if (WIRE_RARELY(in[lane][i] != in[0][i]))
                each[lane] = in[lane][i];
        l->in[i] = each;
    }
    return l->in + POLHODE_SENSORS_AT;
}

/* Returns the actuators' values. Sets a bit of `eventful` for each computer that has something to report. */
const lanes *polhode_lanes_step(polhode_lanes *l, int *eventful)
{
    lanes *const sensors = l->in + POLHODE_SENSORS_AT, within, loudest;
#define SATURATE(index, offset, size, low, high)                                 \
    within = lanes_clamp(sensors[index], low, high);                         \
    l->saturated += lanes_flag(lanes_not(lanes_eq(within, sensors[index]))); \
    sensors[index] = within;
    POLHODE_SENSOR_FIELDS(SATURATE)
    flight_lanes_step(&l->state, l->parameters, l->in, l->out, l->events);
    loudest = l->out[POLHODE_CORRECTION_AT + 2] - 1.0;
    WIRE_UNROLL
    for (int i = 0; i < POLHODE_EVENT_COUNT; i++)
        loudest = lanes_max(loudest, l->events[i]);
    *eventful = lanes_bits(lanes_le(LANES(0), loudest));
    return l->out;
}

size_t polhode_lanes_report(polhode_lanes *l, int lane, uint32_t cycle, uint8_t *reply)
{
    int32_t out[POLHODE_STEP_OUTPUTS];
    for (int i = 0; i < POLHODE_STEP_OUTPUTS; i++)
        out[i] = (int32_t)l->out[i][lane];
    for (int i = 0; i < POLHODE_EVENT_COUNT; i++) {
        l->executives[lane]->core.events[i] = (int8_t)l->events[i][lane];
        for (int same = lane; same < LANE_COUNT; same++)
            if (l->executives[same] == l->executives[lane])
                l->events[i][same] = -1;
    }
    return l->report(l->executives[lane], cycle, out, reply);
}

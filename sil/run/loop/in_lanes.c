/* The closed loop of loop.c for several runs of one build at once, each in a lane. They keep the same schedule. */
#include "bench.h"
#include "plant_lanes.c"

/* The functions of fsw/executive/c/in_lanes.c. Mirrored in lanes.py. */
typedef struct {
    void *context;
    void (*load)(void *), (*save)(void *);
    lanes *(*begin)(void *, uint32_t cycle);
    const lanes *(*step)(void *, int *eventful);
    size_t (*report)(void *, int lane, uint32_t cycle, uint8_t *reply);
} computers;

typedef struct {
    plant_lanes_state state;
    lanes parameters[PARAMETER_COUNT], knots[KNOT_WIDTH + 1];
    bench *benches[LANE_COUNT];
    int count; /* the lanes beyond it repeat the first */
} plants;

static void load_knots(plants *p)
{
    EACH_LANE(lane)
        for (int k = 0; k < KNOT_WIDTH; k++)
            p->knots[k][lane] = p->benches[lane]->knots[k];
}

static void load(plants *p)
{
    EACH_LANE(lane) {
        const bench *const b = p->benches[lane];
#define LOAD(member) p->state.member[lane] = b->state->member;
        PLANT_MEMBERS(LOAD)
        for (int k = 0; k < PARAMETER_COUNT; k++)
            p->parameters[k][lane] = b->parameters[k];
    }
    plant_lanes_derive(&p->state, p->parameters);
}

static void save(const plants *p)
{
    for (int lane = 0; lane < p->count; lane++) {
#define SAVE(member) p->benches[lane]->state->member = p->state.member[lane];
        PLANT_MEMBERS(SAVE)
    }
}

/* A run that needs no further sub-step keeps its state. Returns a bit for each that has diverged. */
static inline int advance(plants *p, const lanes *clock, const lanes *command)
{
    lanes_mask going = lanes_true(LANES(1)), diverged = lanes_not(going);
    lanes progress[2];
    plant_lanes_state before;
    do {
        const int all = lanes_all(going);
        if (!all)
            before = p->state;
        plant_lanes_advance(&p->state, p->parameters, p->knots, clock, command, progress);
#define KEEP(member) p->state.member = lanes_select(going, p->state.member, before.member);
        if (!all) {
            PLANT_MEMBERS(KEEP)
        }
        diverged = lanes_or(diverged, lanes_and(going, lanes_true(progress[1])));
        going = lanes_and(going, lanes_lt(progress[1], progress[0]));
    } while (lanes_any(going));
    return lanes_bits(diverged);
}

static inline int fly_cycle(plants *p, const computers *c, lanes *samples)
{
    const bench *const first = p->benches[0];
    const int64_t cycle = first->cycle, place = cycle - first->first_cycle;
    const int last = cycle == first->last_cycle, logged = last || cycle == first->next_log;
    const lanes clock[] = {LANES((double)cycle), LANES((double)first->tick)};
    lanes noise[NOISE_WIDTH + 1], watched[WATCH_WIDTH], row[LOG_WIDTH];
    union { lanes_whole all; int32_t each[LANE_COUNT]; } raws[ACTUATOR_COUNT];
    int eventful;

    EACH_LANE(lane)
        for (int k = 0; k < NOISE_WIDTH; k++)
            noise[k][lane] = p->benches[lane]->noise[k];
    plant_lanes_sense(&p->state, p->parameters, p->knots, clock, noise, samples);
    const lanes *const command = c->step(c->context, &eventful);
    for (int k = 0; k < ACTUATOR_COUNT; k++)
        raws[k].all = lanes_to_whole(command[k]);
    if (logged)
        plant_lanes_log(&p->state, p->parameters, p->knots, clock, command, row);
    plant_lanes_watch(&p->state, p->parameters, p->knots, clock, command, watched);
    const int diverged = last ? 0 : advance(p, clock, command);

    for (int lane = 0; lane < p->count; lane++) {
        bench *const b = p->benches[lane];
        uint8_t *const packet = b->commands + place * actuators_size, *const data = packet + WIRE_FIELDS;
#define PUT(index, offset, size, low, high) wire_put(data + offset, size, raws[index].each[lane]);
        ACTUATOR_FIELDS(PUT)
        wire_head(packet, WIRE_ACTUATOR_APID, (uint32_t)cycle, actuators_size);
        wire_put32(packet + WIRE_HEADER, (uint32_t)cycle);
        if (WIRE_RARELY(eventful >> lane & 1))
            keep_reports(b, b->reply, b->reply + c->report(c->context, lane, (uint32_t)cycle, b->reply));
        if (logged) {
            real *const own = next_row(b);
            for (int k = 0; k < LOG_WIDTH; k++)
                own[k] = row[k][lane];
        }
        WIRE_UNROLL
        for (int k = 0; k < WATCH_WIDTH; k++)
            b->watched[k * b->most_cycles + place] = watched[k][lane];
        /* These are more streams than a processor follows by itself. */
        __builtin_prefetch(packet + 4 * actuators_size, 1), __builtin_prefetch(packet + 4 * actuators_size + 64, 1);
        for (int k = (int)(cycle % 8); k < WATCH_WIDTH; k += 8)
            __builtin_prefetch(b->watched + k * b->most_cycles + place + 16, 1);
        b->noise += NOISE_WIDTH;
        next_cycle(b);
    }
    return diverged & ((1 << p->count) - 1);
}

/* Not in the cycle, where reading bytes that were only just written would stall. */
static void add_crcs(const bench *b, int64_t since)
{
    for (int64_t cycle = since; cycle < b->cycle; cycle++)
        wire_tail(b->commands + (cycle - b->first_cycle) * actuators_size, actuators_size);
}

/* Returns a bit for each run that diverged. Its lane flies on, on nonsense that no other sees. */
EXPORT int bench_fly_lanes(bench *const *benches, int count, const computers *c, int cycles)
{
    plants p;
    int diverged = 0;
    p.count = count;
    EACH_LANE(lane) p.benches[lane] = benches[lane < count ? lane : 0];
    while (cycles) {
        const int64_t began = benches[0]->cycle;
        lanes *samples;
        load(&p), c->load(c->context);
        for (int fresh = 1; cycles; cycles--, fresh = 0) {
            if (!(samples = c->begin(c->context, (uint32_t)benches[0]->cycle)))
                break;
            if (fresh || !benches[0]->tick)
                load_knots(&p);
            diverged |= fly_cycle(&p, c, samples);
        }
        save(&p), c->save(c->context);
        for (int lane = 0; lane < count; lane++)
            add_crcs(benches[lane], began);
        if (cycles) { /* a time-tagged command is due, so each flies this cycle alone */
            for (int lane = 0; lane < count; lane++)
                diverged |= (benches[lane]->run_cycle(benches[lane]) != FLYING) << lane;
            cycles--;
        }
    }
    return diverged;
}

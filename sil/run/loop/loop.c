/* The closed loop in C: the twin of bench.py and of the driver in crosslink.py.
 * Plant and flight computer are separate libraries that share nothing but packets. */
#include "bench.h"
#include "plant.c"

EXPORT size_t bench_state_size(void) { return sizeof(plant_state); }

EXPORT void bench_reset(bench *b) { plant_reset(b->state, b->parameters); }

EXPORT void bench_derive(bench *b) { plant_derive(b->state, b->parameters); }

WIRE_INLINE size_t sense(bench *b, uint8_t *packet)
{
    const real clock[] = {(real)b->cycle, (real)b->tick};
    int32_t samples[SENSOR_COUNT + 1];
    plant_sense(b->state, b->parameters, b->knots, clock, b->noise, samples);
    b->noise += NOISE_WIDTH;
    return sensors_pack(packet, (uint32_t)b->cycle, samples);
}

WIRE_INLINE int act(bench *b, const uint8_t *reply, size_t length)
{
    const real clock[] = {(real)b->cycle, (real)b->tick};
    const int64_t place = b->cycle - b->first_cycle;
    const int last = b->cycle == b->last_cycle;
    int32_t command[ACTUATOR_COUNT], progress[2] = {!last, 0};
    real watched[WATCH_WIDTH];
    uint32_t cycle;

    if (length < actuators_size || !actuators_unpack(reply, actuators_size, &cycle, command) || cycle != b->cycle)
        return BAD_REPLY;
    if (length > actuators_size)
        keep_reports(b, reply + actuators_size, reply + length);
    if (last || b->cycle == b->next_log)
        plant_log(b->state, b->parameters, b->knots, clock, command, next_row(b));
    plant_watch(b->state, b->parameters, b->knots, clock, command, watched);
    for (int k = 0; k < WATCH_WIDTH; k++)
        b->watched[k * b->most_cycles + place] = watched[k];
    while (progress[0] && !progress[1])
        plant_advance(b->state, b->parameters, b->knots, clock, command, progress);
    memcpy(b->commands + place * actuators_size, reply, actuators_size);
    next_cycle(b);
    return progress[1] ? DIVERGED : FLYING;
}

EXPORT size_t bench_sense(bench *b, uint8_t *packet) { return sense(b, packet); }

EXPORT int bench_act(bench *b, const uint8_t *reply, size_t length) { return act(b, reply, length); }

EXPORT int bench_cycle(bench *b)
{
    uint8_t packet[sensors_size];
    const size_t length = bench_sense(b, packet);
    return bench_act(b, b->reply, b->receive(b->computer, packet, length, b->reply));
}

/* Flies `cycles` cycles of all members, each in its turn. A link is (sender, receiver, lag in cycles), in the
 * order of the receivers; `arrives` has a byte for each cycle and link. Returns 4 * member + what went wrong. */
EXPORT int bench_fly(bench *const *members, int count, const int32_t *links, int link_count,
                     const uint8_t *arrives, int cycles)
{
    for (; cycles--; arrives += link_count) {
        for (int member = 0, link = 0; member < count; member++) {
            bench *const b = members[member];
            for (; link < link_count && links[3 * link + 1] == member; link++) {
                const bench *const sender = members[links[3 * link]];
                const int64_t sent = b->cycle - links[3 * link + 2];
                if (sent >= 0 && arrives[link])
                    b->receive(b->computer, sender->outbox + sent % sender->outbox_slots * sender->message_size,
                               (size_t)sender->message_size, b->reply);
            }
            const int status = b->run_cycle(b);
            if (status != FLYING)
                return 4 * member + status;
        }
    }
    return FLYING;
}

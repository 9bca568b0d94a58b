/* Time, and the reports that the executive sends. Twin of fsw/executive/state.py. */
#include "executive.h"

#define CDS_P_FIELD 0x40
#define CUC_P_FIELD 0x2E

int polhode_intact(const uint8_t *packet, size_t length, uint32_t identification)
{
    return wire_intact(packet, length, identification);
}

/* Finishes the packet whose data stops at `end`. */
uint8_t *polhode_seal(uint8_t *packet, uint8_t *end, uint32_t identification, uint32_t count)
{
    return packet + wire_seal(packet, identification, count, (size_t)(end - packet) + WIRE_CRC);
}

/* It copies upwards, so `from` may overlap `out` from above. */
uint8_t *polhode_copy(uint8_t *out, const uint8_t *from, size_t size)
{
    for (; size; size--)
        *out++ = *from++;
    return out;
}

uint64_t polhode_now_ms(const polhode_executive *x)
{
    return polhode_clock_read(&x->core.clock, x->cycle);
}

uint64_t polhode_get_time(const uint8_t *at)
{
    if (at[0] != CDS_P_FIELD || wire_get32(at + 3) >= POLHODE_DAY_MS)
        return POLHODE_NEVER;
    return (uint64_t)wire_get16(at + 1) * POLHODE_DAY_MS + wire_get32(at + 3);
}

uint8_t *polhode_put_time(uint8_t *out, uint64_t time_ms)
{
    const uint64_t days = polhode_divide(time_ms, POLHODE_DAY_MS);
    out[0] = CDS_P_FIELD;
    wire_put16(out + 1, (uint32_t)days);
    wire_put32(out + 3, (uint32_t)(time_ms - days * POLHODE_DAY_MS));
    return out + POLHODE_TIME_SIZE;
}

uint64_t polhode_get_pus_time(const uint8_t *at)
{
    if (!POLHODE_CUC_TIME)
        return polhode_get_time(at);
    if (at[0] != CUC_P_FIELD)
        return POLHODE_NEVER;
    const uint32_t rest_ms = (wire_get16(at + 5) * 1000 + 0x8000) >> 16;
    return POLHODE_CUC_ORIGIN_MS + (uint64_t)wire_get32(at + 1) * 1000 + (rest_ms < 999 ? rest_ms : 999);
}

uint8_t *polhode_put_pus_time(uint8_t *out, uint64_t time_ms)
{
    if (!POLHODE_CUC_TIME)
        return polhode_put_time(out, time_ms);
    const uint64_t seconds = polhode_divide(time_ms, 1000);
    out[0] = CUC_P_FIELD;
    wire_put32(out + 1, (uint32_t)(seconds - POLHODE_CUC_ORIGIN_MS / 1000));
    wire_put16(out + 5, ((uint32_t)(time_ms - seconds * 1000) << 16) / 1000);
    return out + POLHODE_TIME_SIZE;
}

uint8_t *polhode_put_counters(const polhode_executive *x, uint8_t *out)
{
    wire_put32(out, x->accepted & INT32_MAX);
    wire_put32(out + 4, x->rejected & INT32_MAX);
    wire_put32(out + 8, x->discarded & INT32_MAX);
    wire_put32(out + 12, x->saturated & INT32_MAX);
    out[16] = x->scheduled;
    return out + 17;
}

/* Finishes the report whose data runs from packet + POLHODE_TELEMETRY_DATA to `end`. */
uint8_t *polhode_tell(polhode_executive *x, int kind, uint32_t destination, uint8_t *packet, uint8_t *end)
{
    packet[6] = POLHODE_PUS_VERSION << 4;
    packet[7] = polhode_tells[kind].service;
    packet[8] = polhode_tells[kind].subtype;
    wire_put16(packet + 9, x->told[kind]++);
    wire_put16(packet + 11, destination);
    polhode_put_pus_time(packet + 13, polhode_now_ms(x));
    return polhode_seal(packet, end, POLHODE_TELEMETRY_ID, x->sequence_count++);
}

uint8_t *polhode_tell_housekeeping(polhode_executive *x, uint32_t destination, uint8_t *out)
{
#define SIZE_OF(index, offset, size, low, high) size,
    static const uint8_t sizes[] = {POLHODE_HOUSEKEEPING_FIELDS(SIZE_OF) 0};
    int32_t raws[POLHODE_HOUSEKEEPING_COUNT + 1];
    uint8_t *data = out + POLHODE_TELEMETRY_DATA;

    polhode_core_housekeeping(&x->core, raws);
    wire_put16(data, POLHODE_STRUCTURE_ID);
    wire_put32(data + 2, x->cycle);
    data = polhode_put_counters(x, data + 6);
    WIRE_UNROLL
    for (int i = 0; i < POLHODE_HOUSEKEEPING_COUNT; data += sizes[i++])
        wire_put(data, sizes[i], raws[i]);
    return polhode_tell(x, POLHODE_TELL_HOUSEKEEPING, destination, out, data);
}

/* Those for which there is no room before `limit` wait for the next cycle. */
uint8_t *polhode_tell_events(polhode_executive *x, uint8_t *out, const uint8_t *limit)
{
    for (int i = 0; i < POLHODE_EVENT_COUNT; i++) {
        if (WIRE_RARELY(x->core.events[i] >= 0)) {
            if (limit - out < POLHODE_TELEMETRY_DATA + 10 + WIRE_CRC)
                break;
            uint8_t *const data = out + POLHODE_TELEMETRY_DATA;
            wire_put16(data, (uint32_t)i);
            wire_put32(data + 2, x->cycle);
            wire_put32(data + 6, (uint32_t)x->core.events[i]);
            x->core.events[i] = -1;
            out = polhode_tell(x, polhode_event_tells[i], 0, out, data + 10);
        }
    }
    return out;
}

/* Power-on, and the bench's link control. Twin of fsw/executive/session.py. */
#include "executive.h"

#define LINK_ARGUMENTS (WIRE_HEADER + 2) /* after the version and the operation */
#define LINK_RESULT (WIRE_HEADER + 3)    /* after those and the reason */

static void clear_services(polhode_executive *x, uint32_t cycle, uint32_t interval)
{
    x->interval = interval;
    x->cycle = x->core.next = cycle;
    x->accepted = x->rejected = x->discarded = x->saturated = 0;
    x->sequence_count = 0;
    for (int i = 0; i < POLHODE_TELL_COUNT; i++)
        x->told[i] = 0;
    x->scheduled = x->report_due = 0;
    x->releasing = 1;
    x->schedule_size = 0;
    x->release_ms = POLHODE_NEVER;
}

static void start_flight(polhode_executive *x, uint64_t epoch_ms, uint32_t interval, uint32_t session)
{
    x->epoch_ms = epoch_ms;
    x->session = session;
    clear_services(x, 0, interval);
    polhode_clock_start(&x->core.clock, epoch_ms, 1);
    polhode_core_start(&x->core);
    x->core.saved = 0; /* so that no run depends on the one before */
    x->running = 1;
}

void polhode_init(polhode_executive *x, const polhode_store *store)
{
    polhode_core_power_on(&x->core, store);
    x->epoch_ms = POLHODE_BOOT_EPOCH_MS;
    x->session = x->loaded = x->running = 0;
    clear_services(x, 0, 0);
#if POLHODE_HAS_DEFAULTS
    x->loaded = POLHODE_PARAMETER_COUNT;
    start_flight(x, POLHODE_EPOCH_MS, POLHODE_BOOT_INTERVAL, 0);
#endif
}

#if POLHODE_HAS_DEFAULTS
void polhode_init_in_flight(polhode_executive *x, const polhode_store *store)
{
    polhode_init(x, store);
    polhode_core_power_on(&x->core, store);
    polhode_core_restart(&x->core);
}
#endif

/* Each operation returns a reason, and moves `*end` past any result. */

static int link_hello(const polhode_executive *x, uint8_t **end)
{
    uint8_t *at = polhode_copy(*end, polhode_identity, POLHODE_IDENTITY_SIZE);
    at = polhode_put_time(at, x->epoch_ms);
    wire_put32(at, x->session);
    at[4] = x->running;
    *end = at + 5;
    return POLHODE_REASON_NONE;
}

/* Flight stops here, and only a whole set can be started, so half a set never flies. */
static int link_load(polhode_executive *x, const uint8_t *arguments, size_t size)
{
    if (size % 4 != 2 || size < 6 || size / 4 > POLHODE_PARAMETERS_PER_PACKET)
        return POLHODE_REASON_MALFORMED;
    const int32_t first = (int32_t)wire_get16(arguments), count = (int32_t)(size / 4);
    const uint8_t *const values = arguments + 2;
    if (first + count > POLHODE_PARAMETER_COUNT)
        return POLHODE_REASON_UNKNOWN_PARAMETER;
    if (first > x->loaded)
        return POLHODE_REASON_NOT_LOADED;
    for (int32_t i = 0; i < count; i++)
        if (!polhode_in_range(&polhode_ranges[polhode_parameter_ranges[first + i]], wire_get(values + 4 * i, 4)))
            return POLHODE_REASON_OUT_OF_RANGE;
    x->running = 0;
    for (int32_t i = 0; i < count; i++)
        x->core.parameters[first + i] = wire_get(values + 4 * i, 4);
    x->loaded = (uint16_t)(first + count);
    return POLHODE_REASON_NONE;
}

static int link_start(polhode_executive *x, const uint8_t *arguments, size_t size)
{
    if (size != POLHODE_TIME_SIZE + 8 || polhode_get_time(arguments) == POLHODE_NEVER)
        return POLHODE_REASON_MALFORMED;
    if (x->loaded != POLHODE_PARAMETER_COUNT)
        return POLHODE_REASON_NOT_LOADED;
    const uint8_t *const numbers = arguments + POLHODE_TIME_SIZE;
    start_flight(x, polhode_get_time(arguments), wire_get32(numbers), wire_get32(numbers + 4));
    return POLHODE_REASON_NONE;
}

/* The bench has loaded the built-in values again, as a computer that boots would from its flash. */
static int link_reset(polhode_executive *x, const uint8_t *arguments, size_t size)
{
    if (size != 9 || wire_get32(arguments) > INT32_MAX || arguments[8] > 1)
        return POLHODE_REASON_MALFORMED;
    if (x->loaded != POLHODE_PARAMETER_COUNT)
        return POLHODE_REASON_NOT_LOADED;
    clear_services(x, wire_get32(arguments), wire_get32(arguments + 4));
    if (!arguments[8])
        polhode_clock_set(&x->core.clock, x->cycle, POLHODE_BOOT_EPOCH_MS, 0);
    polhode_core_restart(&x->core);
    x->running = 1;
    return POLHODE_REASON_NONE;
}

static int link_tick(polhode_executive *x, const uint8_t *arguments, size_t size)
{
    if (size != 6 || wire_get32(arguments + 2) >= 1000000u)
        return POLHODE_REASON_MALFORMED;
    x->core.clock.tick_ms = wire_get16(arguments);
    x->core.clock.tick_ns = wire_get32(arguments + 2);
    return POLHODE_REASON_NONE;
}

static int link_status(const polhode_executive *x, size_t size, uint8_t **end)
{
    if (size)
        return POLHODE_REASON_MALFORMED;
    *end = polhode_put_counters(x, *end);
    return POLHODE_REASON_NONE;
}

static int link_describe(const uint8_t *arguments, size_t size, uint8_t **end)
{
    if (size != 4)
        return POLHODE_REASON_MALFORMED;
    const uint32_t offset = wire_get32(arguments);
    if (offset >= polhode_description_size)
        return POLHODE_REASON_OUT_OF_RANGE;
    const uint32_t left = polhode_description_size - offset;
    const uint32_t chunk = left < POLHODE_DESCRIPTION_CHUNK ? left : POLHODE_DESCRIPTION_CHUNK;
    wire_put32(*end, polhode_description_size);
    *end = polhode_copy(*end + 4, polhode_description + offset, chunk);
    return POLHODE_REASON_NONE;
}

static int link_operate(polhode_executive *x, const uint8_t *request, uint8_t **end)
{
    const uint8_t version = request[WIRE_HEADER], operation = request[WIRE_HEADER + 1];
    const uint8_t *const arguments = request + LINK_ARGUMENTS;
    const size_t size = wire_size(request) - LINK_ARGUMENTS - WIRE_CRC;

    if (operation == POLHODE_LINK_HELLO) /* any version may ask, so two releases can learn that they differ */
        return link_hello(x, end);
    if (version != POLHODE_PROTOCOL_VERSION)
        return POLHODE_REASON_WRONG_VERSION;
    switch (operation) {
    case POLHODE_LINK_LOAD:
        return link_load(x, arguments, size);
    case POLHODE_LINK_START:
        return link_start(x, arguments, size);
    case POLHODE_LINK_STATUS:
        return link_status(x, size, end);
    case POLHODE_LINK_DESCRIBE:
        return link_describe(arguments, size, end);
    case POLHODE_LINK_RESET:
        return link_reset(x, arguments, size);
    case POLHODE_LINK_TICK:
        return link_tick(x, arguments, size);
    default:
        return POLHODE_REASON_UNKNOWN_SERVICE;
    }
}

uint8_t *polhode_answer(polhode_executive *x, const uint8_t *request, uint8_t *out)
{
    uint8_t *end = out + LINK_RESULT;
    out[WIRE_HEADER] = POLHODE_PROTOCOL_VERSION;
    out[WIRE_HEADER + 1] = request[WIRE_HEADER + 1];
    out[WIRE_HEADER + 2] = (uint8_t)link_operate(x, request, &end);
    return polhode_seal(out, end, WIRE_CONTROL_APID, wire_get16(request + 2));
}

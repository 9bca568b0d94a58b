/* The PUS services. Twin of fsw/executive/services.py.
 *
 * Each telecommand has a check, which changes nothing and returns a reason, and an action. So a refusal
 * changes nothing, and a time-tagged command can be checked long before it runs. */
#include "executive.h"

#define ACK_ACCEPTANCE 0x1
#define ACK_START 0x2
#define ACK_COMPLETION 0x8
#define SCHEDULE_SERVICE 11
#define REQUEST_ID_SIZE 4
#define SUCCESS_REPORT_SIZE (POLHODE_TELEMETRY_DATA + REQUEST_ID_SIZE + WIRE_CRC)
#define SETTING_SIZE 6 /* a parameter's identifier and value */

typedef struct {
    const uint8_t *packet, *data;
    size_t size; /* of the data */
    uint32_t kind, source;
    uint8_t *out;    /* where the next report goes */
    int32_t verdict; /* only the flight code can refuse once the check has passed */
} pus_request;

typedef struct {
    uint16_t kind;
    int (*check)(const polhode_executive *, const pus_request *);
    void (*act)(polhode_executive *, pus_request *);
} pus_handler;

static pus_request read_request(const uint8_t *packet, uint8_t *out)
{
    pus_request r;
    r.packet = packet;
    r.data = packet + POLHODE_TELECOMMAND_DATA;
    r.size = wire_size(packet) - POLHODE_TELECOMMAND_DATA - WIRE_CRC;
    r.kind = wire_get16(packet + 7);
    r.source = wire_get16(packet + 9);
    r.out = out;
    r.verdict = POLHODE_REASON_NONE;
    return r;
}

static uint8_t *report_data(const pus_request *r)
{
    return r->out + POLHODE_TELEMETRY_DATA;
}

static void send_report(polhode_executive *x, pus_request *r, int kind, uint8_t *end)
{
    r->out = polhode_tell(x, kind, r->source, r->out, end);
}

static int check_empty(const polhode_executive *x, const pus_request *r)
{
    (void)x;
    return r->size ? POLHODE_REASON_MALFORMED : POLHODE_REASON_NONE;
}

/* Service 3: housekeeping */

static int check_structure(const polhode_executive *x, const pus_request *r)
{
    (void)x;
    if (r->size != (r->kind == POLHODE_ASK_INTERVAL ? 7u : 3u) || r->data[0] != 1)
        return POLHODE_REASON_MALFORMED;
    return wire_get16(r->data + 1) == POLHODE_STRUCTURE_ID ? POLHODE_REASON_NONE : POLHODE_REASON_OUT_OF_RANGE;
}

static void act_housekeeping(polhode_executive *x, pus_request *r)
{
    r->out = polhode_tell_housekeeping(x, r->source, r->out);
}

static void act_interval(polhode_executive *x, pus_request *r)
{
    x->interval = wire_get32(r->data + 3);
}

/* Service 8: functions */

static int read_arguments(const polhode_function *function, const uint8_t *data, int32_t *arguments)
{
    for (int i = 0; i < function->count; i++) {
        const polhode_field *const field = &polhode_ranges[polhode_argument_ranges[function->first + i]];
        arguments[i] = wire_get(data, field->size);
        if (!polhode_in_range(field, arguments[i]))
            return POLHODE_REASON_OUT_OF_RANGE;
        data += field->size;
    }
    return POLHODE_REASON_NONE;
}

static int check_function(const polhode_executive *x, const pus_request *r)
{
    int32_t arguments[POLHODE_ARGUMENTS_MAX + 1];
    (void)x;
    if (r->size < 2)
        return POLHODE_REASON_MALFORMED;
    const int32_t identifier = (int32_t)wire_get16(r->data);
    if (identifier >= POLHODE_FUNCTION_COUNT)
        return POLHODE_REASON_UNKNOWN_FUNCTION;
    if (r->size != 2u + polhode_functions[identifier].size)
        return POLHODE_REASON_MALFORMED;
    return read_arguments(&polhode_functions[identifier], r->data + 2, arguments);
}

static void act_function(polhode_executive *x, pus_request *r)
{
    const polhode_function *const function = &polhode_functions[wire_get16(r->data)];
    int32_t arguments[POLHODE_ARGUMENTS_MAX + 1];
    arguments[0] = 0; /* a function may have none */
    read_arguments(function, r->data + 2, arguments);
    r->verdict = polhode_core_command(&x->core, (int)wire_get16(r->data), arguments);
}

/* Service 11: the schedule. An activity is a time and a telecommand, and is known by its offset. */

static int check_request(const polhode_executive *x, const pus_request *r);

static size_t activity_size(const polhode_executive *x, size_t at)
{
    return POLHODE_TIME_SIZE + wire_size(x->schedule + at + POLHODE_TIME_SIZE);
}

/* Notes when the first activity is due, so that a quiet cycle need not look at the schedule. */
static void plan_release(polhode_executive *x)
{
    x->release_ms = x->scheduled ? polhode_get_pus_time(x->schedule) : POLHODE_NEVER;
}

static void remove_activity(polhode_executive *x, size_t at)
{
    const size_t size = activity_size(x, at);
    x->schedule_size = (uint16_t)(x->schedule_size - size);
    polhode_copy(x->schedule + at, x->schedule + at + size, x->schedule_size - at);
    plan_release(x);
}

/* The first activity with this source, APID and sequence count; else the end of the schedule. */
static size_t find_activity(const polhode_executive *x, const uint8_t *wanted)
{
    size_t at = 0;
    for (; at < x->schedule_size; at += activity_size(x, at)) {
        const uint8_t *const packet = x->schedule + at + POLHODE_TIME_SIZE;
        if (wire_get16(wanted) == wire_get16(packet + 9) && wire_get16(wanted + 2) == WIRE_PUS_APID
            && wire_get16(wanted + 4) == (wire_get16(packet + 2) & WIRE_COUNT_MASK))
            break;
    }
    return at;
}

static void act_switch_schedule(polhode_executive *x, pus_request *r)
{
    x->releasing = r->kind == POLHODE_ASK_ENABLE_SCHEDULE;
}

static void act_reset_schedule(polhode_executive *x, pus_request *r)
{
    (void)r;
    x->scheduled = 0;
    x->schedule_size = 0;
    plan_release(x);
}

/* Where an insertion's time begins: after N = 1, before which may stand a sub-schedule ID.
 * No time code begins with 1. */
static size_t tag_start(const pus_request *r)
{
    return r->data[1] == 1 ? 2 : 1;
}

/* The checks of the command inside, which cannot be another insertion, come in polhode_obey. */
static int check_insert(const polhode_executive *x, const pus_request *r)
{
    const size_t start = tag_start(r), before = start + POLHODE_TIME_SIZE; /* the CRC follows empty data */
    (void)x;
    if (r->size < before || r->data[start - 1] != 1 || polhode_get_pus_time(r->data + start) == POLHODE_NEVER
        || !polhode_is_telecommand(r->data + before, r->size - before))
        return POLHODE_REASON_MALFORMED;
    return r->data[before + 7] == SCHEDULE_SERVICE ? POLHODE_REASON_NOT_SCHEDULABLE : POLHODE_REASON_NONE;
}

static int check_activity(const polhode_executive *x, const pus_request *r)
{
    const size_t start = tag_start(r);
    const pus_request inner = read_request(r->data + start + POLHODE_TIME_SIZE, NULL);
    const int reason = check_request(x, &inner);
    if (reason)
        return reason;
    if (!x->core.clock.is_set)
        return POLHODE_REASON_UNAVAILABLE;
    if (polhode_get_pus_time(r->data + start) < polhode_now_ms(x))
        return POLHODE_REASON_TIME_PASSED;
    if (x->scheduled == POLHODE_SCHEDULE_SLOTS || x->schedule_size + r->size - start > POLHODE_SCHEDULE_BYTES)
        return POLHODE_REASON_SCHEDULE_FULL;
    return POLHODE_REASON_NONE;
}

static void act_insert(polhode_executive *x, pus_request *r)
{
    const uint8_t *const tag = r->data + tag_start(r);
    const uint64_t time_ms = polhode_get_pus_time(tag);
    const size_t size = r->size - tag_start(r);
    size_t at = 0;
    while (at < x->schedule_size && polhode_get_pus_time(x->schedule + at) <= time_ms)
        at += activity_size(x, at);
    for (size_t i = x->schedule_size; i > at; i--)
        x->schedule[i - 1 + size] = x->schedule[i - 1];
    polhode_copy(polhode_put_pus_time(x->schedule + at, time_ms), tag + POLHODE_TIME_SIZE, size - POLHODE_TIME_SIZE);
    x->schedule_size = (uint16_t)(x->schedule_size + size);
    x->scheduled++;
    plan_release(x);
}

static int check_delete(const polhode_executive *x, const pus_request *r)
{
    if (r->size != 7 || r->data[0] != 1)
        return POLHODE_REASON_MALFORMED;
    const int found = find_activity(x, r->data + 1) < x->schedule_size;
    return found ? POLHODE_REASON_NONE : POLHODE_REASON_NOT_SCHEDULED;
}

static void act_delete(polhode_executive *x, pus_request *r)
{
    x->scheduled--;
    remove_activity(x, find_activity(x, r->data + 1));
}

static void act_schedule(polhode_executive *x, pus_request *r)
{
    report_data(r)[0] = x->scheduled;
    send_report(x, r, POLHODE_TELL_SCHEDULE, polhode_copy(report_data(r) + 1, x->schedule, x->schedule_size));
}

/* Service 17: ping */

static void act_ping(polhode_executive *x, pus_request *r)
{
    send_report(x, r, POLHODE_TELL_PONG, report_data(r));
}

/* Service 20: parameters */

static int check_parameters(const polhode_executive *x, const pus_request *r)
{
    const size_t item = r->kind == POLHODE_ASK_SET ? SETTING_SIZE : 2;
    (void)x;
    if (r->size < 1 + item || r->data[0] > POLHODE_PARAMETERS_PER_PACKET || r->size != 1 + r->data[0] * item)
        return POLHODE_REASON_MALFORMED;
    for (size_t at = 1; at < r->size; at += item) {
        const int32_t identifier = (int32_t)wire_get16(r->data + at);
        if (identifier >= POLHODE_PARAMETER_COUNT)
            return POLHODE_REASON_UNKNOWN_PARAMETER;
        if (item == SETTING_SIZE
            && !polhode_in_range(&polhode_ranges[polhode_parameter_ranges[identifier]], wire_get(r->data + at + 2, 4)))
            return POLHODE_REASON_OUT_OF_RANGE;
    }
    return POLHODE_REASON_NONE;
}

static void act_get(polhode_executive *x, pus_request *r)
{
    uint8_t *end = polhode_copy(report_data(r), r->data, 1);
    for (size_t at = 1; at < r->size; at += 2, end += SETTING_SIZE)
        wire_put(polhode_copy(end, r->data + at, 2), 4, x->core.parameters[wire_get16(r->data + at)]);
    send_report(x, r, POLHODE_TELL_PARAMETERS, end);
}

static void act_set(polhode_executive *x, pus_request *r)
{
    for (size_t at = 1; at < r->size; at += SETTING_SIZE)
        x->core.parameters[wire_get16(r->data + at)] = wire_get(r->data + at + 2, 4);
    flight_derive(&x->core.flight, x->core.parameters);
}

static const pus_handler pus_handlers[] = {
    {POLHODE_ASK_HOUSEKEEPING, check_structure, act_housekeeping},
    {POLHODE_ASK_INTERVAL, check_structure, act_interval},
    {POLHODE_ASK_FUNCTION, check_function, act_function},
    {POLHODE_ASK_ENABLE_SCHEDULE, check_empty, act_switch_schedule},
    {POLHODE_ASK_DISABLE_SCHEDULE, check_empty, act_switch_schedule},
    {POLHODE_ASK_RESET_SCHEDULE, check_empty, act_reset_schedule},
    {POLHODE_ASK_INSERT, check_insert, act_insert},
    {POLHODE_ASK_DELETE, check_delete, act_delete},
    {POLHODE_ASK_SCHEDULE, check_empty, act_schedule},
    {POLHODE_ASK_PING, check_empty, act_ping},
    {POLHODE_ASK_GET, check_parameters, act_get},
    {POLHODE_ASK_SET, check_parameters, act_set},
};

static const pus_handler *find_handler(const pus_request *r)
{
    for (size_t i = 0; i < sizeof pus_handlers / sizeof *pus_handlers; i++)
        if (pus_handlers[i].kind == r->kind)
            return &pus_handlers[i];
    return NULL;
}

static int check_request(const polhode_executive *x, const pus_request *r)
{
    const pus_handler *const handler = find_handler(r);
    if (r->packet[6] >> 4 != POLHODE_PUS_VERSION)
        return POLHODE_REASON_MALFORMED;
    if (!handler)
        return POLHODE_REASON_UNKNOWN_SERVICE;
    if (!x->running && r->kind != POLHODE_ASK_PING)
        return POLHODE_REASON_NOT_STARTED;
    return handler->check(x, r);
}

/* Service 1: verification */

static void report_success(polhode_executive *x, pus_request *r, int kind, int ack_flag)
{
    if (r->packet[6] & ack_flag)
        send_report(x, r, kind, polhode_copy(report_data(r), r->packet, REQUEST_ID_SIZE));
}

static uint8_t *report_failure(polhode_executive *x, pus_request *r, int kind)
{
    uint8_t *const failure = polhode_copy(report_data(r), r->packet, REQUEST_ID_SIZE);
    wire_put16(failure, (uint32_t)r->verdict);
    wire_put16(failure + 2, r->kind);
    send_report(x, r, kind, failure + 4);
    x->rejected++;
    return r->out;
}

int polhode_is_telecommand(const uint8_t *packet, size_t length)
{
    return length >= POLHODE_TELECOMMAND_DATA + WIRE_CRC
        && polhode_intact(packet, length, POLHODE_TELECOMMAND_ID);
}

uint8_t *polhode_obey(polhode_executive *x, const uint8_t *command, uint8_t *out)
{
    pus_request r = read_request(command, out);
    r.verdict = check_request(x, &r);
    if (!r.verdict && r.kind == POLHODE_ASK_INSERT)
        r.verdict = check_activity(x, &r);
    if (r.verdict)
        return report_failure(x, &r, POLHODE_TELL_REJECTED);
    report_success(x, &r, POLHODE_TELL_ACCEPTED, ACK_ACCEPTANCE);
    report_success(x, &r, POLHODE_TELL_STARTED, ACK_START);
    find_handler(&r)->act(x, &r);
    if (r.verdict)
        return report_failure(x, &r, POLHODE_TELL_FAILED);
    x->accepted++;
    report_success(x, &r, POLHODE_TELL_COMPLETED, ACK_COMPLETION);
    return r.out;
}

/* Obeys the commands that are due, or refuses them, as far as the budget for their reports goes. */
uint8_t *polhode_release(polhode_executive *x, uint8_t *out)
{
    const uint8_t *const start = out;
    const uint16_t started = x->told[POLHODE_TELL_STARTED]; /* these reports are not counted */
    while (polhode_now_ms(x) >= x->release_ms
           && out - start < POLHODE_RELEASE_BUDGET
                   + SUCCESS_REPORT_SIZE * (uint16_t)(x->told[POLHODE_TELL_STARTED] - started)) {
        const uint8_t *const command = x->schedule + POLHODE_TIME_SIZE;
        x->scheduled--; /* first, since the command may ask for housekeeping */
        if (x->releasing) {
            out = polhode_obey(x, command, out);
        } else {
            pus_request r = read_request(command, out);
            r.verdict = POLHODE_REASON_SCHEDULE_DISABLED;
            out = report_failure(x, &r, POLHODE_TELL_REJECTED);
        }
        remove_activity(x, 0);
    }
    return out;
}

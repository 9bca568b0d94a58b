/* A board's end of the link: framing, repeated requests and the silence watchdog. Twin of hil/link/station.py. */
#include "executive.h"
#include "polhode.h"
#include "station_config.h"

#define ENVELOPE_KIND WIRE_HEADER
#define ENVELOPE_TOKEN (ENVELOPE_KIND + 1)
#define ENVELOPE_CONTENT (ENVELOPE_TOKEN + 4)
#define ENVELOPE_SIZE (ENVELOPE_CONTENT + WIRE_CRC)
#define COBS_LONGEST_RUN 254

/* A function whose buffer must not lie on the stack under the whole cycle. */
#ifdef __GNUC__
#define STATION_APART static __attribute__((noinline))
#else
#define STATION_APART static
#endif

enum { KEPT_NOTHING, KEPT_REQUEST, KEPT_CYCLE };

static struct {
    polhode_executive executive;
    uint32_t token, count; /* the bench's, and that of its last request that was carried out */
    uint32_t cycle, driven_ms;
    size_t heard; /* bytes of the open frame; one more than fit if it is too long */
    size_t reply_size;
    uint8_t has_token, driving;
    uint8_t kept; /* what `reply` answers, if it may be asked for again */
    uint8_t frame[STATION_FRAME_MAX];
    uint8_t reply[ENVELOPE_SIZE + POLHODE_REPLY_MAX];
} station;

/* COBS: each run of other bytes follows its length plus one, which stands for the zero that ends it. */
STATION_APART void send_frame(const uint8_t *packet, size_t size)
{
    uint8_t block[COBS_LONGEST_RUN + 3], *length = block + 1, *out = block + 2;
    block[0] = 0;
    while (size) { /* as much at a time as cannot outgrow the open run, or the block */
        const size_t run = (size_t)(out - length) - 1;
        if (run == COBS_LONGEST_RUN)
            *length = COBS_LONGEST_RUN + 1, length = out;
        if (length != block) {
            polhode_port_write(block, (size_t)(length - block));
            out = length == out ? block + 1 : polhode_copy(block, length, run + 1);
            length = block;
        }
        const size_t room = (size_t)(block + 1 + COBS_LONGEST_RUN - out), count = size < room ? size : room;
        size -= count;
        for (const uint8_t *const end = packet + count; packet != end;)
            if (!(*out++ = *packet++))
                *length = (uint8_t)(out - 1 - length), length = out - 1;
    }
    *length = (uint8_t)(out - length);
    *out++ = 0;
    polhode_port_write(block, (size_t)(out - block));
}

static void send_reply(void)
{
    for (size_t at = 0; at < station.reply_size; at += wire_size(station.reply + at))
        send_frame(station.reply + at, wire_size(station.reply + at));
}

/* Undoes COBS in place. Returns the packet's size, or 0 if the frame is broken. */
static size_t decode_frame(uint8_t *frame, size_t size)
{
    const uint8_t *in = frame, *const end = frame + size;
    uint8_t *out = frame;
    while (in < end) {
        const size_t run = *in++ - 1u;
        if (run > (size_t)(end - in))
            return 0;
        out = polhode_copy(out, in, run);
        in += run;
        if (in < end && run < COBS_LONGEST_RUN)
            *out++ = 0;
    }
    return (size_t)(out - frame);
}

STATION_APART void actuate(const uint8_t *packet)
{
    const uint8_t *const data = packet + WIRE_FIELDS;
    int32_t raws[POLHODE_ACTUATOR_COUNT];
    POLHODE_ACTUATOR_FIELDS(WIRE_FIELD_GET)
    polhode_port_actuate(raws);
    station.cycle = wire_get32(packet + WIRE_HEADER);
    station.driven_ms = polhode_port_milliseconds();
    station.driving = 1;
}

static size_t execute(const uint8_t *packet, size_t size, uint8_t *reply)
{
    size = polhode_receive(&station.executive, packet, size, reply);
    if (size && wire_get16(reply) == WIRE_ACTUATOR_APID)
        actuate(reply);
    return size;
}

/* Finishes the reply to `request`, whose content is in place. Returns its size. */
static size_t seal_envelope(uint8_t *reply, const uint8_t *request, uint8_t kind, size_t content)
{
    reply[ENVELOPE_KIND] = kind;
    polhode_copy(reply + ENVELOPE_TOKEN, request + ENVELOPE_TOKEN, 4);
    polhode_seal(reply, reply + ENVELOPE_CONTENT + content, WIRE_LINK_APID, wire_get16(request + 2));
    return ENVELOPE_SIZE + content;
}

static void decline(const uint8_t *request, uint8_t kind)
{
    uint8_t reply[ENVELOPE_SIZE];
    send_frame(reply, seal_envelope(reply, request, kind, 0));
}

static void serve_request(const uint8_t *request, size_t size)
{
    const uint32_t token = wire_get32(request + ENVELOPE_TOKEN), count = wire_get16(request + 2) & WIRE_COUNT_MASK;
    const uint8_t kind = request[ENVELOPE_KIND];
    const int known = station.has_token && token == station.token;
    size_t content = 0;

    if (kind == STATION_OPEN && !known) {
        station.token = token;
        station.has_token = 1;
    } else if (!known || (kind != STATION_OPEN && kind != STATION_CARRY)) {
        decline(request, STATION_STRANGER);
        return;
    } else if (count == station.count) {
        if (station.kept == KEPT_REQUEST)
            send_reply();
        else
            decline(request, STATION_FORGOTTEN);
        return;
    } else if (count == ((station.count + 1) & WIRE_COUNT_MASK)) {
        content = execute(request + ENVELOPE_CONTENT, size - ENVELOPE_SIZE, station.reply + ENVELOPE_CONTENT);
    } else {
        return; /* a stale copy */
    }
    station.count = count;
    station.reply_size = seal_envelope(station.reply, request, kind, content);
    station.kept = KEPT_REQUEST;
    send_reply();
}

static void serve_plain(const uint8_t *packet, size_t size)
{
    const int sensors = size >= WIRE_FIELDS + WIRE_CRC && wire_get16(packet) == WIRE_SENSOR_APID;
    if (!(sensors && station.kept == KEPT_CYCLE && wire_get32(packet + WIRE_HEADER) == station.cycle)) {
        station.reply_size = execute(packet, size, station.reply);
        station.kept = sensors && station.reply_size ? KEPT_CYCLE : KEPT_NOTHING;
    }
    send_reply();
}

static void take_frame(size_t heard)
{
    const uint8_t *const packet = station.frame;
    const size_t size = heard <= sizeof station.frame ? decode_frame(station.frame, heard) : 0;
    const uint32_t identification = wire_get16(packet) & 0x1FFF; /* without the version, which must be 0 */

    if (!polhode_intact(packet, size, identification)) {
        /* The bench makes good its own losses, so they must not show in the flight software's counters. */
        if (station.kept != KEPT_REQUEST)
            polhode_receive(&station.executive, packet, 0, station.reply);
    } else if (identification == (WIRE_UPLINK | WIRE_LINK_APID) && size >= ENVELOPE_SIZE) {
        serve_request(packet, size);
    } else {
        serve_plain(packet, size);
    }
}

static const int32_t at_rest[POLHODE_ACTUATOR_COUNT] = {0};

/* The flight state is left alone, so that a lockstep run may pause. */
STATION_APART void watch_silence(void)
{
    if (station.driving && polhode_port_milliseconds() - station.driven_ms >= POLHODE_SILENCE_MS) {
        uint8_t packet[polhode_actuators_size];
        station.driving = 0;
        polhode_port_actuate(at_rest);
        send_frame(packet, polhode_actuators_pack(packet, station.cycle, at_rest));
    }
}

static void open_station(void)
{
    station.heard = station.has_token = station.driving = 0;
    station.kept = KEPT_NOTHING;
    polhode_port_actuate(at_rest);
}

void polhode_start(void)
{
    static uint8_t stored[POLHODE_STORE_BYTES];
    const polhode_store store = polhode_store_in_ram(stored);
    polhode_init(&station.executive, &store);
    open_station();
}

void polhode_start_in_flight(const polhode_store *store)
{
    polhode_init_in_flight(&station.executive, store);
    open_station();
}

int polhode_poll(void)
{
    size_t heard = station.heard;
    int byte = -1;

    watch_silence();
    /* Bounded, so that a line full of noise cannot keep the caller from its other work. */
    while (heard < sizeof station.frame && (byte = polhode_port_read()) > 0)
        station.frame[heard++] = (uint8_t)byte;
    if (heard >= sizeof station.frame && (byte = polhode_port_read()) > 0)
        heard = sizeof station.frame + 1;
    station.heard = byte ? heard : 0;
    if (!byte && heard)
        take_frame(heard);
    return byte >= 0;
}

void polhode_cycle(uint32_t cycle, const int32_t *inputs)
{
    uint8_t packet[polhode_sensors_size];
    serve_plain(packet, polhode_sensors_pack(packet, cycle & INT32_MAX, inputs));
}

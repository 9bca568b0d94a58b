/* The executive: one packet in, its answers out. No heap, no global state, no I/O. */
#ifndef EXECUTIVE_H
#define EXECUTIVE_H

#include "core.h"
#include "wire.h"

/* Everything that one flight computer remembers. The caller owns it, and need not look inside. */
typedef struct {
    polhode_core core;
    uint64_t epoch_ms;   /* the session's, since 1958 */
    uint64_t release_ms; /* when the first scheduled command is due */
    uint32_t cycle;      /* the last that ran */
    uint32_t interval;   /* cycles between housekeeping reports; 0 for none */
    uint32_t session;
    uint32_t accepted, rejected, discarded, saturated;
    uint16_t loaded; /* how many parameters, from the first, belong to one set */
    uint16_t sequence_count;
    uint16_t told[POLHODE_TELL_COUNT];
    uint16_t schedule_size;
    uint8_t scheduled;
    uint8_t releasing; /* whether the schedule is enabled */
    uint8_t running;
    uint8_t report_due; /* periodic housekeeping waits for room */
    uint8_t schedule[POLHODE_SCHEDULE_BYTES]; /* times and telecommands, back to back in order of release */
} polhode_executive;

/* Power-on. Firmware then flies on its built-in parameters, from the scenario's first mode and epoch;
 * a build without them waits for a session. */
void polhode_init(polhode_executive *executive, const polhode_store *store);

/* Power-on of firmware in flight: with what the store holds, and no time. */
void polhode_init_in_flight(polhode_executive *executive, const polhode_store *store);

/* Acts on one space packet, which may be any bytes at all; none longer than POLHODE_PACKET_MAX is of use.
 * Writes whole packets back to back into `reply`, which has room for POLHODE_REPLY_MAX bytes and does not
 * overlap `packet`, and returns their length. A sensor packet runs a cycle, and is answered by the
 * actuator packet, then the crosslink packet if there is one, then any telemetry. */
size_t polhode_receive(polhode_executive *executive, const uint8_t *packet, size_t length, uint8_t *reply);

/* What its parts share. A function that writes at `out` returns where it stopped. */

WIRE_CODEC(polhode_sensors, WIRE_SENSOR_APID, POLHODE_SENSOR_FIELDS)
WIRE_CODEC(polhode_actuators, WIRE_ACTUATOR_APID, POLHODE_ACTUATOR_FIELDS)
WIRE_CODEC(polhode_crosslink, WIRE_CROSSLINK_APID, POLHODE_CROSSLINK_FIELDS)

#define POLHODE_TELEMETRY_ID (WIRE_SECONDARY_HEADER | WIRE_PUS_APID)
#define POLHODE_TELECOMMAND_ID (WIRE_UPLINK | POLHODE_TELEMETRY_ID)
#define POLHODE_PUS_VERSION 2
#define POLHODE_TELECOMMAND_DATA 11 /* where the data begins, after the headers */
#define POLHODE_TELEMETRY_DATA 20
#define POLHODE_STRUCTURE_ID 1
#define POLHODE_TIME_SIZE 7
#define POLHODE_NEVER UINT64_MAX

typedef struct {
    uint8_t service, subtype;
} polhode_type;

/* tables.c */
extern const polhode_type polhode_tells[];
extern const uint8_t polhode_event_tells[];
extern const uint32_t polhode_description_size;
extern const uint8_t polhode_description[];

/* telemetry.c */
int polhode_intact(const uint8_t *packet, size_t length, uint32_t identification);
uint8_t *polhode_seal(uint8_t *packet, uint8_t *end, uint32_t identification, uint32_t count);
uint8_t *polhode_copy(uint8_t *out, const uint8_t *from, size_t size);
uint64_t polhode_now_ms(const polhode_executive *x);
uint64_t polhode_get_time(const uint8_t *at); /* CDS, as in link control; POLHODE_NEVER if it is not a time */
uint8_t *polhode_put_time(uint8_t *out, uint64_t time_ms);
uint64_t polhode_get_pus_time(const uint8_t *at); /* likewise, in the dictionary's time code */
uint8_t *polhode_put_pus_time(uint8_t *out, uint64_t time_ms);
uint8_t *polhode_put_counters(const polhode_executive *x, uint8_t *out);
uint8_t *polhode_tell(polhode_executive *x, int kind, uint32_t destination, uint8_t *packet, uint8_t *end);
uint8_t *polhode_tell_housekeeping(polhode_executive *x, uint32_t destination, uint8_t *out);
uint8_t *polhode_tell_events(polhode_executive *x, uint8_t *out, const uint8_t *limit);

/* services.c */
int polhode_is_telecommand(const uint8_t *packet, size_t length);
uint8_t *polhode_obey(polhode_executive *x, const uint8_t *command, uint8_t *out);
uint8_t *polhode_release(polhode_executive *x, uint8_t *out);

/* session.c */
uint8_t *polhode_answer(polhode_executive *x, const uint8_t *request, uint8_t *out);

#endif

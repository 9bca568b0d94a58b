/* The flight code with its parameters, clock and store. No heap, no global state, no packets. */
#ifndef CORE_H
#define CORE_H

#include "flight.h"
#include "polhode_config.h"
#include "store_port.h"

#define POLHODE_DAY_MS 86400000u
#define POLHODE_END_MS ((uint64_t)POLHODE_DAY_MS << 16)
#define POLHODE_IDENTITY_SIZE 24 /* dictionary hash, logic and engine name */

/* Places in the inputs and outputs of flight_step. */
enum {
    POLHODE_SENSORS_AT = 4, /* after the cycle and the clock */
    POLHODE_STEP_INPUTS = POLHODE_SENSORS_AT + POLHODE_SENSOR_COUNT,
    POLHODE_CORRECTION_AT = POLHODE_ACTUATOR_COUNT + POLHODE_CROSSLINK_COUNT,
    POLHODE_STEP_OUTPUTS = POLHODE_CORRECTION_AT + 3,
    POLHODE_EVENT_PLACES = (POLHODE_EVENT_COUNT + 8) / 8 * 8
};

/* Times are milliseconds since 1958. */
typedef struct {
    uint64_t zero_ms;          /* its reading at cycle 0 */
    uint32_t tick_ms, tick_ns; /* what a cycle adds */
    uint16_t day;              /* of the last cycle, which spares the next a division */
    uint8_t is_set;
} polhode_clock;

typedef struct {
    flight_state flight;
    int32_t parameters[POLHODE_PARAMETER_COUNT + 1]; /* one spare, since C has no empty arrays */
    polhode_clock clock;
    polhode_store store;
    uint32_t build; /* what marks a copy in the store as this build's */
    uint32_t next;  /* the cycle in which a command acts */
    uint8_t saved;  /* whether the store may hold anything for this flight */
    int8_t events[POLHODE_EVENT_PLACES]; /* the argument of each that is yet to be reported, or else -1 */
} polhode_core;

typedef struct {
    int32_t low, high;
    uint8_t size;
} polhode_field;

typedef struct {
    void (*entry)(flight_state *, const int32_t *parameters, const int32_t *in, int32_t *out);
    uint16_t first, count; /* its arguments, in polhode_argument_ranges */
    uint16_t size;         /* their bytes on the wire */
} polhode_function;

/* core_tables.c */
extern const polhode_field polhode_ranges[];
extern const uint8_t polhode_parameter_ranges[], polhode_argument_ranges[]; /* places in polhode_ranges */
extern const polhode_function polhode_functions[];
extern const uint8_t polhode_identity[POLHODE_IDENTITY_SIZE];
extern const int32_t polhode_defaults[];

/* clock.c */
uint64_t polhode_divide(uint64_t a, uint32_t b);
uint64_t polhode_clock_read(const polhode_clock *clock, uint32_t cycle);
void polhode_clock_set(polhode_clock *clock, uint32_t cycle, uint64_t time_ms, int is_set);
void polhode_clock_start(polhode_clock *clock, uint64_t time_ms, int is_set);

/* store.c */
uint32_t polhode_build_stamp(const int32_t *built_in);
int polhode_store_save(polhode_core *core);
int polhode_store_restore(polhode_core *core, int32_t *kept);
polhode_store polhode_store_in_ram(uint8_t memory[POLHODE_STORE_BYTES]);

/* core.c. The parameters hold the built-in values when a flight starts or restarts. */
void polhode_core_power_on(polhode_core *core, const polhode_store *store);
void polhode_core_start(polhode_core *core);
void polhode_core_restart(polhode_core *core);
void polhode_core_step(polhode_core *core, uint32_t cycle, int32_t *in, int32_t *out);
void polhode_core_housekeeping(polhode_core *core, int32_t *out);
int polhode_core_command(polhode_core *core, int function, const int32_t *arguments);

static inline int polhode_in_range(const polhode_field *field, int32_t value)
{
    return field->low <= value && value <= field->high;
}

#endif

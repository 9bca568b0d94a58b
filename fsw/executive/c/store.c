/* The store that outlives a reset. fsw/executive/store.py has the format.
 * There are two copies, and a save goes to the one that is not the newest. So a write that is cut short spoils
 * only what is out of date anyway. */
#include "core.h"

#define STORE_MAGIC 0x504853u /* PHS */
#define STORE_HEAD (STORE_MAGIC << 8 | POLHODE_STORE_VERSION)
#define STORE_HEADER 12
#define STORE_VALUES (POLHODE_PARAMETER_COUNT + POLHODE_KEPT_COUNT)
#define STORE_CRC (POLHODE_STORE_BYTES - 4)

typedef struct {
    int outcome, copy;
    uint32_t number;
} store_found;

static uint32_t store_get(const uint8_t *at)
{
    return (uint32_t)at[0] << 24 | (uint32_t)at[1] << 16 | (uint32_t)at[2] << 8 | at[3];
}

static void store_put(uint8_t *at, uint32_t value)
{
    for (int shift = 24; shift >= 0; shift -= 8)
        *at++ = (uint8_t)(value >> shift);
}

/* CRC-32 as zlib has it, a bit at a time: a save is rare, and a table would take a kilobyte. */
static uint32_t store_crc(uint32_t crc, const uint8_t *bytes, size_t size)
{
    for (crc = ~crc; size; size--) {
        crc ^= *bytes++;
        for (int bit = 0; bit < 8; bit++)
            crc = crc >> 1 ^ (0xEDB88320u & (0u - (crc & 1)));
    }
    return ~crc;
}

uint32_t polhode_build_stamp(const int32_t *built_in)
{
    uint32_t crc = store_crc(0, polhode_identity, 16); /* without the engine */
    for (int i = 0; i < POLHODE_PARAMETER_COUNT; i++) {
        uint8_t word[4];
        store_put(word, (uint32_t)built_in[i]);
        crc = store_crc(crc, word, 4);
    }
    return crc;
}

static int store_judge(const polhode_core *core, const uint8_t *bytes)
{
    if (!bytes)
        return POLHODE_STORE_DAMAGED;
    const uint32_t head = store_get(bytes);
    if (head == 0 || head == UINT32_MAX)
        return POLHODE_STORE_EMPTY;
    if (head >> 8 == STORE_MAGIC && (head != STORE_HEAD || store_get(bytes + 4) != core->build))
        return POLHODE_STORE_FOREIGN;
    return store_crc(0, bytes, STORE_CRC) == store_get(bytes + STORE_CRC) ? POLHODE_STORE_RESTORED
                                                                          : POLHODE_STORE_DAMAGED;
}

/* A parameter counts from the low end of its range, in the bits that the range needs. Kept state takes 32. */
typedef struct {
    int32_t *value;
    uint32_t low;
    int bits;
} store_item;

static store_item store_value(polhode_core *core, int32_t *kept, int place)
{
    store_item item = {NULL, 0, 32};
    if (place >= POLHODE_PARAMETER_COUNT) {
        item.value = &kept[place - POLHODE_PARAMETER_COUNT];
        return item;
    }
    const polhode_field *const range = &polhode_ranges[polhode_parameter_ranges[place]];
    item.value = &core->parameters[place];
    item.low = (uint32_t)range->low;
    item.bits = 63 - wide_headroom(((uint32_t)range->high - item.low) | 1);
    return item;
}

static void store_take(polhode_core *core, int32_t *kept, const uint8_t *bytes)
{
    size_t at = 0;
    for (int place = 0; place < STORE_VALUES; place++) {
        const store_item item = store_value(core, kept, place);
        uint32_t value = 0;
        for (int bit = 0; bit < item.bits; bit++, at++)
            value = value << 1 | (bytes[at / 8] >> (7 - at % 8) & 1u);
        *item.value = (int32_t)(value + item.low);
    }
}

/* The newest copy that this build wrote. With `kept`, its values are taken. */
static store_found store_find(polhode_core *core, int32_t *kept)
{
    store_found found = {POLHODE_STORE_EMPTY, 1, 0};
    int damaged = 0;
    for (int copy = 0; copy < 2; copy++) {
        const uint8_t *const bytes = core->store.read(core->store.context, copy);
        const int outcome = store_judge(core, bytes);
        damaged |= outcome == POLHODE_STORE_DAMAGED;
        found.outcome = outcome > found.outcome ? outcome : found.outcome;
        if (outcome != POLHODE_STORE_RESTORED || store_get(bytes + 8) <= found.number)
            continue;
        found.copy = copy;
        found.number = store_get(bytes + 8);
        if (kept)
            store_take(core, kept, bytes + STORE_HEADER);
    }
    if (found.number)
        found.outcome = damaged ? POLHODE_STORE_ONE_COPY_LEFT : POLHODE_STORE_RESTORED;
    return found;
}

/* Returns what it found. Unless that is a copy to use, the parameters and `kept` stay as they are. */
int polhode_store_restore(polhode_core *core, int32_t *kept)
{
    return core->saved && core->store.read ? store_find(core, kept).outcome : POLHODE_STORE_EMPTY;
}

typedef struct {
    const polhode_store *store;
    int copy, failed, waiting; /* how many bits of `bits` are yet to fill a byte */
    uint64_t bits;
    uint32_t crc;
    size_t size;
    uint8_t block[POLHODE_STORE_BLOCK];
} store_writer;

static void store_write(store_writer *w, uint32_t value, int bits)
{
    w->bits = w->bits << bits | value;
    for (w->waiting += bits; w->waiting >= 8; w->waiting -= 8) {
        uint8_t *const byte = &w->block[w->size++ % POLHODE_STORE_BLOCK];
        *byte = (uint8_t)(w->bits >> (w->waiting - 8));
        w->crc = store_crc(w->crc, byte, 1);
        if (w->size % POLHODE_STORE_BLOCK == 0 && !w->failed)
            w->failed = w->store->write(w->store->context, w->copy, w->size - POLHODE_STORE_BLOCK, w->block);
    }
}

/* Returns a reason. The store is read back, so that memory which has failed is not taken for a save. */
int polhode_store_save(polhode_core *core)
{
    int32_t kept[POLHODE_KEPT_COUNT + 1], unused = 0;
    store_writer w;
    if (!core->store.read)
        return POLHODE_REASON_UNAVAILABLE;
    const store_found newest = store_find(core, NULL);
    flight_keep(&core->flight, core->parameters, &unused, kept);
    core->saved = 1;
    clear_bytes(&w, sizeof w);
    w.store = &core->store;
    w.copy = !newest.copy;
    store_write(&w, STORE_HEAD, 32);
    store_write(&w, core->build, 32);
    store_write(&w, newest.number + 1, 32);
    for (int place = 0; place < STORE_VALUES; place++) {
        const store_item item = store_value(core, kept, place);
        store_write(&w, (uint32_t)*item.value - item.low, item.bits);
    }
    while (w.size < STORE_CRC)
        store_write(&w, 0, 1);
    store_write(&w, w.crc, 32);
    return !w.failed && store_find(core, NULL).number == newest.number + 1 ? POLHODE_REASON_NONE
                                                                           : POLHODE_REASON_UNAVAILABLE;
}

static const uint8_t *ram_read(void *memory, int copy)
{
    (void)copy;
    return memory;
}

static int ram_write(void *memory, int copy, size_t offset, const uint8_t *block)
{
    (void)copy;
    for (size_t i = 0; i < POLHODE_STORE_BLOCK; i++)
        ((uint8_t *)memory)[offset + i] = block[i];
    return 0;
}

/* The bench's store outlives the resets that the bench makes, but no power cut. So both copies share one place. */
polhode_store polhode_store_in_ram(uint8_t memory[POLHODE_STORE_BYTES])
{
    const polhode_store store = {ram_read, ram_write, memory};
    return store;
}

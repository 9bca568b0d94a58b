/* Space packets: big-endian integers, the primary header and the CRC, and codecs for the cycle's packets. */
#ifndef WIRE_H
#define WIRE_H

#include "crc.h"

#define WIRE_UPLINK 0x1000
#define WIRE_SECONDARY_HEADER 0x0800
#define WIRE_UNSEGMENTED 0xC000u
#define WIRE_COUNT_MASK 0x3FFFu
#define WIRE_HEADER 6
#define WIRE_CRC 2
#define WIRE_FIELDS 10 /* where a cyclic packet's fields begin, after the header and the cycle */

WIRE_INLINE uint32_t wire_get16(const uint8_t *at)
{
    return (uint32_t)at[0] << 8 | at[1];
}

WIRE_INLINE uint32_t wire_get32(const uint8_t *at)
{
#if WIRE_SWAPS
    return __builtin_bswap32(wire_get32_low_first(at));
#else
    return (uint32_t)at[0] << 24 | (uint32_t)at[1] << 16 | (uint32_t)at[2] << 8 | at[3];
#endif
}

WIRE_INLINE void wire_put16(uint8_t *at, uint32_t value)
{
    at[0] = (uint8_t)(value >> 8);
    at[1] = (uint8_t)value;
}

WIRE_INLINE void wire_put32(uint8_t *at, uint32_t value)
{
#if WIRE_SWAPS
    value = __builtin_bswap32(value);
    __builtin_memcpy(at, &value, 4);
#else
    wire_put16(at, value >> 16);
    wire_put16(at + 2, value);
#endif
}

/* A field is one unsigned byte, or four signed. */
WIRE_INLINE int32_t wire_get(const uint8_t *at, int size)
{
    return size == 1 ? *at : (int32_t)wire_get32(at);
}

WIRE_INLINE void wire_put(uint8_t *at, int size, int32_t value)
{
    if (size == 1)
        *at = (uint8_t)value;
    else
        wire_put32(at, (uint32_t)value);
}

WIRE_INLINE int wire_outside(int32_t value, int32_t low, int32_t high)
{
    return (uint32_t)value - (uint32_t)low > (uint32_t)high - (uint32_t)low;
}

/* `limits` holds each value's lowest and highest. Returns how many values it had to move. */
WIRE_CALLED uint32_t wire_saturate(int32_t *raws, const int32_t *limits, size_t count)
{
    uint32_t moved = 0;
    for (; count; count--, raws++, limits += 2) {
        if (wire_outside(*raws, limits[0], limits[1])) {
            *raws = *raws < limits[0] ? limits[0] : limits[1];
            moved++;
        }
    }
    return moved;
}

/* The size that a packet's header gives it. */
WIRE_INLINE size_t wire_size(const uint8_t *packet)
{
    return wire_get16(packet + 4) + 7;
}

WIRE_INLINE void wire_head(uint8_t *packet, uint32_t identification, uint32_t count, size_t size)
{
    wire_put32(packet, identification << 16 | WIRE_UNSEGMENTED | (count & WIRE_COUNT_MASK));
    wire_put16(packet + 4, (uint32_t)size - 7);
}

WIRE_INLINE void wire_tail(uint8_t *packet, size_t size)
{
    wire_put16(packet + size - WIRE_CRC, wire_crc(packet, size - WIRE_CRC));
}

/* Puts the header before, and the CRC behind, the data of a packet of `size` bytes. Returns `size`. */
WIRE_INLINE size_t wire_seal(uint8_t *packet, uint32_t identification, uint32_t count, size_t size)
{
    wire_head(packet, identification, count, size);
    wire_tail(packet, size);
    return size;
}

/* Whether these bytes are one whole packet with this identification. */
WIRE_INLINE int wire_intact(const uint8_t *packet, size_t length, uint32_t identification)
{
    return length >= WIRE_HEADER + WIRE_CRC
        && (wire_get32(packet) & ~(uint32_t)WIRE_COUNT_MASK) == (identification << 16 | WIRE_UNSEGMENTED)
        && wire_size(packet) == length
        && wire_crc(packet, length - WIRE_CRC) == wire_get16(packet + length - WIRE_CRC);
}

/* What a list of X(index, offset, bytes, lowest, highest) expands to, given `data` and `raws`. */
#define WIRE_FIELD_SIZE(index, offset, size, low, high) +size
#define WIRE_FIELD_PUT(index, offset, size, low, high) wire_put(data + offset, size, raws[index]);
#define WIRE_FIELD_GET(index, offset, size, low, high) raws[index] = wire_get(data + offset, size);
#define WIRE_FIELD_OUTSIDE(index, offset, size, low, high) || wire_outside(raws[index], low, high)
#define WIRE_FIELD_LIMITS(index, offset, size, low, high) low, high,

/* Defines, unrolled for one list of fields:
 *   NAME_size                                  the packet's size in bytes
 *   NAME_pack(packet, cycle, raws)             returns NAME_size
 *   NAME_unpack(packet, length, &cycle, raws)  returns 1, or 0 unless it is a sound packet of this kind
 *   NAME_saturate(raws)                        brings the values into range; returns how many it moved
 */
#define WIRE_CODEC(NAME, APID, FIELDS)                                                                  \
    enum { NAME##_size = WIRE_FIELDS FIELDS(WIRE_FIELD_SIZE) + WIRE_CRC };                              \
                                                                                                        \
    WIRE_INLINE size_t NAME##_pack(uint8_t *packet, uint32_t cycle, const int32_t *raws)                \
    {                                                                                                   \
        uint8_t *const data = packet + WIRE_FIELDS;                                                     \
        (void)data, (void)raws; /* the list may be empty */                                             \
        wire_put32(packet + WIRE_HEADER, cycle);                                                        \
        FIELDS(WIRE_FIELD_PUT)                                                                          \
        return wire_seal(packet, APID, cycle, NAME##_size);                                             \
    }                                                                                                   \
                                                                                                        \
    WIRE_INLINE int NAME##_unpack(const uint8_t *packet, size_t length, uint32_t *cycle, int32_t *raws) \
    {                                                                                                   \
        if (WIRE_RARELY(length != NAME##_size))                                                         \
            return 0;                                                                                   \
        const uint8_t *const data = packet + WIRE_FIELDS;                                               \
        (void)data, (void)raws;                                                                         \
        *cycle = wire_get32(packet + WIRE_HEADER);                                                      \
        FIELDS(WIRE_FIELD_GET)                                                                          \
        return *cycle <= INT32_MAX && ((*cycle ^ wire_get32(packet)) & WIRE_COUNT_MASK) == 0            \
            && wire_intact(packet, NAME##_size, APID); /* last, since the fields need not wait for it */ \
    }                                                                                                   \
                                                                                                        \
    WIRE_INLINE uint32_t NAME##_saturate(int32_t *raws)                                                 \
    {                                                                                                   \
        static const int32_t limits[] = {FIELDS(WIRE_FIELD_LIMITS) 0};                                  \
        if (WIRE_SLICES == 1 || WIRE_RARELY(0 FIELDS(WIRE_FIELD_OUTSIDE))) /* a board spares its flash */ \
            return wire_saturate(raws, limits, sizeof limits / sizeof *limits / 2);                     \
        return 0;                                                                                       \
    }

#endif

/* CRC-16/CCITT-FALSE: polynomial P = 0x11021, starting from 0xFFFF.
 * A board goes a byte at a time. A host checks four packets in every simulated cycle, and needs more speed. */
#ifndef CRC_H
#define CRC_H

#include <stddef.h>
#include <stdint.h>

#include "wire_tables.h"

#if WIRE_SLICES > 1 && defined(__GNUC__)
#define WIRE_INLINE static inline __attribute__((always_inline, unused))
#define WIRE_CALLED static __attribute__((noinline, unused))
#define WIRE_UNROLL _Pragma("GCC unroll 256")
#define WIRE_RARELY(condition) __builtin_expect(!!(condition), 0)
#elif defined(__GNUC__)
#define WIRE_INLINE static inline __attribute__((unused))
#define WIRE_CALLED static __attribute__((noinline, unused))
#define WIRE_UNROLL
#define WIRE_RARELY(condition) (condition)
#else
#define WIRE_INLINE static inline
#define WIRE_CALLED WIRE_INLINE
#define WIRE_UNROLL
#define WIRE_RARELY(condition) (condition)
#endif

/* Whether to move whole words and swap their bytes, which a compiler does not always find by itself. */
#if (WIRE_SLICES > 1 || defined(__ARM_FEATURE_UNALIGNED)) && defined(__GNUC__) && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
#define WIRE_SWAPS 1
#else
#define WIRE_SWAPS 0
#endif

WIRE_INLINE uint32_t wire_get32_low_first(const uint8_t *at)
{
#if WIRE_SWAPS
    uint32_t value;
    __builtin_memcpy(&value, at, 4);
    return value;
#else
    return at[0] | (uint32_t)at[1] << 8 | (uint32_t)at[2] << 16 | (uint32_t)at[3] << 24;
#endif
}

/* Takes WIRE_SLICES bytes at a time, whose look-ups do not wait for one another. Here and in the table a CRC has
 * its two bytes swapped, so that it meets the data in the order in which most processors load it. */
WIRE_CALLED uint32_t wire_crc_by_table(const uint8_t *data, size_t length)
{
    const uint8_t *const end = data + length;
    uint32_t crc = 0xFFFF;
#if WIRE_SLICES > 1
    for (; length >= WIRE_SLICES; data += WIRE_SLICES, length -= WIRE_SLICES) {
        uint32_t rest = 0;
        WIRE_UNROLL
        for (int i = 2; i < WIRE_SLICES; i++)
            rest ^= wire_crc_table[WIRE_SLICES - 1 - i][data[i]];
        crc = rest ^ wire_crc_table[WIRE_SLICES - 1][data[0] ^ (crc & 0xFF)]
            ^ wire_crc_table[WIRE_SLICES - 2][data[1] ^ (crc >> 8)];
    }
#else
    for (const uint8_t *const whole = end - length % 4; data != whole; data += 4) {
        crc ^= wire_get32_low_first(data);
#define WIRE_CRC_STEP crc = crc >> 8 ^ wire_crc_table[0][crc & 0xFF];
        WIRE_CRC_STEP WIRE_CRC_STEP WIRE_CRC_STEP WIRE_CRC_STEP
    }
#endif
    while (data != end)
        crc = crc >> 8 ^ wire_crc_table[0][(crc ^ *data++) & 0xFF];
    return crc >> 8 | (crc & 0xFF) << 8;
}

/* Carry-less multiplication, where the processor has it, halves the cost of a cycle's packets. */
#if WIRE_SLICES > 1 && defined(__PCLMUL__) && defined(__SSSE3__) && defined(__x86_64__)
#include <tmmintrin.h>
#include <wmmintrin.h>

#define WIRE_LOAD(at) _mm_loadu_si128((const __m128i *)(const void *)(at))

#if defined(__VPCLMULQDQ__) && defined(__AVX512BW__)
/* As below, for 64 bytes at once. In assembly, since the header of these instructions takes long to compile. */
WIRE_INLINE __m128i wire_crc_four_blocks(const uint8_t *data, const uint64_t *powers)
{
    typedef long long wide __attribute__((vector_size(64), aligned(1), may_alias));
    const long long first = 0x08090A0B0C0D0E0F, second = 0x0001020304050607;
    const wide reversed = {first, second, first, second, first, second, first, second};
    wide blocks = *(const wide *)data, factors = *(const wide *)powers;
    __m128i sum;
    __asm__("vpshufb %[reversed], %[b], %[b]\n\tvshufi64x2 $0x1B, %[f], %[f], %[f]\n\t"
            "vpclmulqdq $0x00, %[f], %[b], %g[sum]\n\tvpclmulqdq $0x11, %[f], %[b], %[b]\n\tvpxorq %g[sum], %[b], %[b]\n\t"
            "vextracti64x4 $1, %[b], %t[sum]\n\tvpxorq %t[sum], %t[b], %t[b]\n\t"
            "vextracti32x4 $1, %t[b], %[sum]\n\tvpxorq %x[b], %[sum], %[sum]"
            : [sum] "=&v"(sum), [b] "+v"(blocks), [f] "+v"(factors) : [reversed] "vm"(reversed));
    return sum;
}
#endif

/* For 16 to WIRE_CLMUL_MAX bytes. The CRC is linear: it is the sum, modulo P, of each eight bytes times the
 * power of x at which they stand, and of the CRC of as many zeros. */
WIRE_INLINE uint32_t wire_crc_by_clmul(const uint8_t *data, size_t length)
{
    static const int8_t reversed[32] = {15, 14, 13, 12, 11, 10, 9,  8,  7,  6,  5,  4,  3,  2,  1,  0,
                                        -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1};
    __m128i sum = _mm_setzero_si128();
    size_t behind = 0; /* it goes from the end, so that only the first block is short */
#if defined(__VPCLMULQDQ__) && defined(__AVX512BW__)
    for (; length - behind >= 64; behind += 64)
        sum ^= wire_crc_four_blocks(data + length - behind - 64, wire_crc_powers + behind / 8);
#endif
    _Pragma("GCC unroll 8")
    for (; behind < length; behind += 16) {
        const size_t size = length - behind < 16 ? length - behind : 16;
        const __m128i block = _mm_shuffle_epi8(WIRE_LOAD(data + length - behind - size), WIRE_LOAD(reversed + 16 - size));
        const __m128i powers = WIRE_LOAD(wire_crc_powers + behind / 8);
        sum ^= _mm_clmulepi64_si128(block, powers, 0x00);
        if (size > 8)
            sum ^= _mm_clmulepi64_si128(block, powers, 0x11);
    }
    /* The sum fills the top 80 bits. Barrett's reduction takes from it the quotient times P. */
    const __m128i product = sum ^ _mm_clmulepi64_si128(sum, _mm_set_epi64x(0, WIRE_CRC_RECIPROCAL), 0x01);
    const uint32_t quotient = (uint32_t)_mm_extract_epi16(product, 4);
    const uint32_t low = (uint32_t)_mm_extract_epi16(sum, 3);
    return (low ^ quotient ^ quotient << 5 ^ quotient << 12 ^ wire_crc_of_zeros[length]) & 0xFFFF;
}

WIRE_INLINE uint32_t wire_crc(const uint8_t *data, size_t length)
{
    if (WIRE_RARELY(length < 16 || length > WIRE_CLMUL_MAX))
        return wire_crc_by_table(data, length);
    return wire_crc_by_clmul(data, length);
}
#else
#define wire_crc wire_crc_by_table
#endif

#endif

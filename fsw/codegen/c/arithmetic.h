/* The scalar operations that generated code calls. Nothing here needs libm.
 * A right shift of a negative integer is taken to keep the sign, as it does on every current compiler. */
#ifndef POLHODE_ARITHMETIC_H
#define POLHODE_ARITHMETIC_H

#include <stdint.h>

/* A microcontroller: 64-bit operations take several instructions there, and flash is scarce. */
#define ARITHMETIC_NARROW (UINTPTR_MAX <= 0xFFFFFFFFu)
#if ARITHMETIC_NARROW && defined(__GNUC__)
#define ARITHMETIC_LONG static __attribute__((noinline, unused))
#else
#define ARITHMETIC_LONG static inline
#endif

/* How generated code declares a stage of the cycle, and an operation that it calls from many places. A desktop
 * is faster in floating point if they are written out again. */
#ifdef __GNUC__
#define ARITHMETIC_CALLED static __attribute__((noinline))
#define ARITHMETIC_WRITTEN_OUT static inline __attribute__((always_inline))
#else
#define ARITHMETIC_CALLED static
#define ARITHMETIC_WRITTEN_OUT static inline
#endif
#if ARITHMETIC_NARROW || defined(POLHODE_FIXED)
#define STAGE ARITHMETIC_CALLED
#define OPERATION ARITHMETIC_CALLED
#else
#define STAGE ARITHMETIC_WRITTEN_OUT
#define OPERATION ARITHMETIC_WRITTEN_OUT
#endif

#ifdef __GNUC__
#define RARELY(condition) __builtin_expect(!!(condition), 0)
#define USUALLY(condition) __builtin_expect(!!(condition), 1)
#else
#define RARELY(condition) (condition)
#define USUALLY(condition) (condition)
#endif

/* Members of a struct that are never needed at the same time. Where RAM is scarce they share their place. */
#if (ARITHMETIC_NARROW || defined(POLHODE_FIXED)) && defined(__GNUC__)
#define IN_TURN(members) __extension__ union { members };
#define TOGETHER(members) __extension__ struct { members };
#else
#define IN_TURN(members) members
#define TOGETHER(members) members
#endif

static inline int32_t int_min(int32_t a, int32_t b) { return a < b ? a : b; }
static inline int32_t int_max(int32_t a, int32_t b) { return a > b ? a : b; }
static inline int32_t int_abs(int32_t a) { return a < 0 ? -a : a; }
static inline int32_t int_clamp(int32_t a, int32_t low, int32_t high) { return int_min(int_max(a, low), high); }

static inline void clear_bytes(void *memory, uint32_t size)
{
    for (uint8_t *byte = memory; size; size--) *byte++ = 0;
}

/* How far x > 0 must move left to fill 63 bits. */
static inline int wide_headroom(uint64_t x)
{
#ifdef __GNUC__
    return __builtin_clzll(x) - 1;
#else
    int places = 0;
    for (; !(x >> 62); x <<= 1) places++;
    return places;
#endif
}

/* The whole root of 0 <= x < 2^62, rounded down: Newton's steps on the top 32 bits, then one on all. */
ARITHMETIC_LONG int32_t wide_sqrt(int64_t x)
{
    if (x <= 0) return 0;
    const int half_shift = (wide_headroom((uint64_t)x) - 1) / 2;
    const uint64_t scaled = (uint64_t)x << 2 * half_shift; /* 2^60 or more */
    const uint32_t top = (uint32_t)(scaled >> 30);
    uint32_t root = (top >> 17) + 0x8000;
    for (int step = 0; step < 3; step++) root = (root + top / root) >> 1;
    root -= root > top / root;
    root = (root << 15) + (((top - root * root) << 14 | ((uint32_t)scaled >> 16 & 0x3FFF)) / root);
    root -= (uint64_t)root * root > scaled;
    return (int32_t)(root >> half_shift);
}

/* One 16-bit digit of a quotient (Knuth's algorithm D). `next` holds the dividend's next 16 bits. */
ARITHMETIC_WRITTEN_OUT uint32_t wide_digit(uint32_t *rest, uint32_t next, uint32_t b)
{
    uint32_t digit = *rest / (b >> 16);
    const uint32_t have = (*rest - digit * (b >> 16)) << 16 | next, need = digit * (b & 0xFFFF);
    *rest = have - need;
    if (have < need) { /* the guess is one or two too large */
        digit--;
        if ((*rest += b) >= b) digit--, *rest += b;
    }
    return digit;
}

/* a / b, rounded down, for b >= 2^31 and a < 2^32 b. A 32-bit processor takes two digits, at a third of the cost of
 * its library's general division. */
ARITHMETIC_WRITTEN_OUT uint32_t wide_divide(uint64_t a, uint32_t b)
{
#if ARITHMETIC_NARROW
    uint32_t rest = (uint32_t)(a >> 32);
    const uint32_t first = wide_digit(&rest, (uint32_t)a >> 16, b);
    return first << 16 | wide_digit(&rest, (uint32_t)a & 0xFFFF, b);
#else
    return (uint32_t)(a / b);
#endif
}

#ifdef POLHODE_FIXED

static inline int64_t wide_min(int64_t a, int64_t b) { return a < b ? a : b; }
static inline int64_t wide_max(int64_t a, int64_t b) { return a > b ? a : b; }
static inline int64_t wide_abs(int64_t a) { return a < 0 ? -a : a; }

/* Every cast from 64 bits to 32 whose value has been proved to fit. A test defines it to check that. */
#ifndef NARROW
#define NARROW(x) ((int32_t)(x))
#endif

#if defined(__thumb__) && !defined(__thumb2__)
/* A Cortex-M0 has only the low half of a product, and its library would multiply all 64 bits of each factor. */
ARITHMETIC_LONG int64_t wide_product(int32_t a, int32_t b)
{
    const int32_t a_high = a >> 16, b_high = b >> 16, a_low = a & 0xFFFF, b_low = b & 0xFFFF;
    const uint32_t low = (uint32_t)a_low * (uint32_t)b_low;
    const int32_t first = a_high * b_low + (int32_t)(low >> 16), second = a_low * b_high + (first & 0xFFFF);
    const int32_t high = a_high * b_high + (first >> 16) + (second >> 16);
    return (int64_t)((uint64_t)(uint32_t)high << 32 | (uint32_t)second << 16 | (low & 0xFFFF));
}
#else
static inline int64_t wide_product(int32_t a, int32_t b) { return (int64_t)a * b; }
#endif

static inline int64_t wide_square(int32_t a) { return wide_product(a, a); }

/* x / 2^places to the nearest, ties upwards, for |x| < 3 * 2^61, a constant from 1 to 62 places, and a result
 * that fits 32 bits. */
#if defined(__thumb__) && defined(__GNUC__)
/* The last bit that a shift drops is left in the carry, so one addition rounds, and joins the halves. */
#ifdef __thumb2__
#define WIDE_JOIN(low, high, n) \
    __asm__("lsrs %0, %0, %2\n\tadc %0, %0, %1, lsl %3" : "+&r"(low) : "r"(high), "n"(n), "n"(32 - (n)) : "cc")
#define WIDE_HALVE(low, high, n) __asm__("asrs %0, %1, %2\n\tadc %0, %0, #0" : "=r"(low) : "r"(high), "n"(n) : "cc")
#else
#define WIDE_JOIN(low, high, n) \
    __asm__(".syntax unified\n\tlsrs %0, %0, %2\n\tadcs %0, %1" : "+&l"(low) : "l"(high << (32 - (n))), "n"(n) : "cc")
#define WIDE_HALVE(low, high, n) low = (uint32_t)((((int32_t)high >> ((n) - 1)) + 1) >> 1)
#endif
#define wide_narrow(x, places) __extension__({                                \
    const int64_t whole_ = (x);                                               \
    const uint32_t high_ = (uint32_t)(whole_ >> 32);                          \
    uint32_t low_ = (uint32_t)whole_;                                         \
    if ((places) < 32) WIDE_JOIN(low_, high_, (places) < 32 ? (places) : 1);  \
    else if ((places) == 32) low_ = high_ + (low_ >> 31);                     \
    else WIDE_HALVE(low_, high_, (places) > 32 ? (places) - 32 : 1);          \
    (int32_t)low_;                                                            \
})
#else
static inline int32_t wide_narrow(int64_t x, int places) { return NARROW(((x >> (places - 1)) + 1) >> 1); }
#endif

/* The same for any result, saturated at +-top. Both forms give the same. */
ARITHMETIC_LONG int32_t wide_limit_at(int64_t x, int places, int32_t top)
{
#if ARITHMETIC_NARROW
    const int32_t high = (int32_t)(x >> 32);
    const uint32_t low = (uint32_t)x;
    int32_t whole;
    uint32_t half;
    if (places < 32) {
        whole = (int32_t)(low >> places | (uint32_t)high << (32 - places));
        if (high >> (places - 1) != whole >> 31) return high < 0 ? -top : top;
        half = low >> (places - 1);
    } else {
        whole = high >> (places - 32);
        half = places == 32 ? low >> 31 : (uint32_t)high >> (places - 33);
    }
    return whole >= top ? top : int_max(whole + (int32_t)(half & 1), -top);
#else
    return NARROW(wide_min(wide_max(((x >> (places - 1)) + 1) >> 1, -top), top));
#endif
}

/* The lowest bits of x, at most 31 of them. */
static inline int32_t wide_low(int64_t x, int bits) { return (int32_t)((uint32_t)x & ((UINT32_C(1) << bits) - 1)); }

/* x > 0 moved left to fill 64 bits, and how far. Both forms give the same. */
ARITHMETIC_WRITTEN_OUT uint64_t wide_filled(uint64_t x, int *places)
{
#if ARITHMETIC_NARROW && defined(__GNUC__)
    uint32_t high = (uint32_t)(x >> 32), low = (uint32_t)x;
    int moved = 0;
    if (!high) high = low, low = 0, moved = 32;
    const int more = __builtin_clz(high);
    *places = moved + more;
    return (uint64_t)(high << more | low >> 1 >> (more ^ 31)) << 32 | low << more;
#else
    *places = wide_headroom(x) + 1;
    return x << *places;
#endif
}

/* a * 2^places / b, saturated at +-top. Both are scaled up first, so small operands lose nothing. */
ARITHMETIC_LONG int32_t wide_ratio_at(int64_t a, int64_t b, int places, int32_t top)
{
    uint32_t quotient = (uint32_t)top;
    if (a == 0) return 0;
    if (b > 0) {
        int up_a, up_b;
        const uint32_t divisor = (uint32_t)(wide_filled((uint64_t)b, &up_b) >> 32);
        const uint64_t size = wide_filled((uint64_t)wide_abs(a), &up_a) >> 1;
        const int down = up_a - up_b + 31 - places;
        if (down > 32) return 0;
        if (down >= 0) { /* else it is 2^31 or more */
            quotient = wide_divide(size, divisor); /* between 2^30 and 2^32 */
            if (down) quotient = (quotient >> (down - 1) >> 1) + (quotient >> (down - 1) & 1);
            if (quotient > (uint32_t)top) quotient = (uint32_t)top;
        }
    }
    return a < 0 ? -(int32_t)quotient : (int32_t)quotient;
}

/* Most ranges are powers of two, whose top is 2^30. A call that need not say so is shorter. */
#define WIDE_USUAL_TOP 0x40000000
ARITHMETIC_LONG int32_t wide_limit_usual(int64_t x, int places)
{
#if ARITHMETIC_NARROW
    const int32_t high = (int32_t)(x >> 32);
    if (places >= 2 && places <= 32 && (uint32_t)(high >> (places - 2)) + 1 <= 1) /* it is within the top */
        return (int32_t)(((uint32_t)high << (32 - places)) + ((((uint32_t)x >> (places - 1)) + 1) >> 1));
#endif
    return wide_limit_at(x, places, WIDE_USUAL_TOP);
}

ARITHMETIC_LONG int32_t wide_ratio_usual(int64_t a, int64_t b, int places)
{
    return wide_ratio_at(a, b, places, WIDE_USUAL_TOP);
}
#define wide_limit(x, places, top) \
    ((top) == WIDE_USUAL_TOP ? wide_limit_usual(x, places) : wide_limit_at(x, places, top))
#define wide_ratio(a, b, places, top) \
    ((top) == WIDE_USUAL_TOP ? wide_ratio_usual(a, b, places) : wide_ratio_at(a, b, places, top))

#else

#ifdef POLHODE_FLOAT32
typedef float real;
typedef int32_t real_whole;
#define REAL_WHOLE_FROM 0x1p23f /* from here on every value is a whole number */
#else
typedef double real;
typedef int64_t real_whole;
#define REAL_WHOLE_FROM 0x1p52
#endif

#define REAL(x) ((real)(x))

/* NaN gives b, so a clamp turns it into its lower end and it never outlives a cycle. */
#if defined(POLHODE_FLOAT64) && defined(__AVX__)
/* The same as below. GCC turns many of those into jumps, which noise makes unpredictable. */
static inline real real_min(real a, real b) { __asm__("vminsd %2, %1, %0" : "=v"(a) : "v"(a), "vm"(b)); return a; }
static inline real real_max(real a, real b) { __asm__("vmaxsd %2, %1, %0" : "=v"(a) : "v"(a), "vm"(b)); return a; }
static inline real real_abs(real a) { return __builtin_fabs(a); }
#else
static inline real real_min(real a, real b) { return a < b ? a : b; }
static inline real real_max(real a, real b) { return a > b ? a : b; }
static inline real real_abs(real a) { return real_max(a, -a); }
#endif
ARITHMETIC_LONG real real_clamp(real a, real low, real high) { return real_min(real_max(a, low), high); }

ARITHMETIC_LONG real real_ratio(real a, real b, real top)
{
    return real_clamp(a / real_max(b, REAL(1e-30)), -top, top);
}

ARITHMETIC_LONG real real_fraction(real x)
{
    const real rest = real_abs(x) < REAL_WHOLE_FROM ? x - (real)(real_whole)x : REAL(0);
    return rest < 0 ? rest + 1 : rest;
}

#ifdef POLHODE_FLOAT32

static inline real real_sqrt(real x)
{
#ifdef __NO_MATH_ERRNO__
    return __builtin_sqrtf(real_max(x, 0));
#else
    /* The compiler would call libm. This rounds correctly too, so the bits are the same. */
    union { float value; uint32_t bits; } number;
    int exponent;
    uint32_t mantissa;
    if (!(x > 0)) return 0;
    if (x > 0x1.fffffep127f) return x;
    number.value = x < 0x1p-126f ? x * 0x1p24f : x;
    exponent = (int)(number.bits >> 23) + 127 - (x < 0x1p-126f ? 24 : 0);
    mantissa = (number.bits & 0x7FFFFFu) | 0x800000u;
    mantissa = (uint32_t)wide_sqrt((int64_t)mantissa << (25 + (exponent & 1)));
    number.bits = ((uint32_t)(exponent / 2 - 1) << 23) + ((mantissa + 1) >> 1);
    return number.value;
#endif
}

ARITHMETIC_LONG int32_t real_to_wire(real x, int32_t low, int32_t high)
{
    x = real_clamp(x, REAL(-2147483520.0), REAL(2147483520.0));
    if (real_abs(x) < REAL_WHOLE_FROM) x += x < 0 ? REAL(-0.5) : REAL(0.5);
    return int_clamp((int32_t)x, low, high);
}

#else

static inline real real_sqrt(real x) { return __builtin_sqrt(real_max(x, 0)); }

/* Adding 1.5 * 2^52 leaves the nearest integer, ties to even, in the low bits. */
static inline int32_t real_to_wire(real x, int32_t low, int32_t high)
{
    union { double value; uint64_t bits; } number;
    number.value = real_clamp(x, (real)low, (real)high) + 0x1.8p52;
    return (int32_t)(uint32_t)number.bits;
}

#endif
#endif
#endif

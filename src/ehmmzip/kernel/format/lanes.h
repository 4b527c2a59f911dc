/* Vectors. `Floats` and `Ints` are as wide as the CPU allows: WIDTH lanes, set by the file that
 * includes this one. Lanes meet only in `fold` and the sums, in one order at every width. */
#pragma once

#include "format/common.h"

#define GROUP 8 /* lanes are counted in groups, and a group is a whole number of vectors */
#define PARTS (GROUP / WIDTH)

typedef float Floats __attribute__((vector_size(4 * WIDTH), may_alias));
typedef int32_t Ints __attribute__((vector_size(4 * WIDTH), may_alias));
typedef uint32_t Words __attribute__((vector_size(4 * WIDTH), may_alias));
typedef float Quad __attribute__((vector_size(16), may_alias));
typedef int32_t QuadInts __attribute__((vector_size(16), may_alias));
typedef uint32_t QuadWords __attribute__((vector_size(16), may_alias));

/* The vector at lane `at` of an aligned array. */
#define FLOATS(array) (*(Floats *)((array) + at))
#define INTS(array) (*(Ints *)((array) + at))
#define WORDS(array) (*(Words *)((array) + at))
#define QUAD(array) (*(Quad *)((array) + at))
#define EACH_VECTOR(count) for (size_t at = 0; at < (count); at += WIDTH)
#define EACH_QUAD(count) for (size_t at = 0; at < (count); at += 4)

#define TO_FLOATS(ints) __builtin_convertvector(ints, Floats)
#define TO_INTS(floats) __builtin_convertvector(floats, Ints)

/* Four lanes, picked from two quads or from one wider vector. */
#if defined(__clang__) || __GNUC__ >= 12
#define SHUFFLE __builtin_shufflevector
#else
#define PICK(a, b, lane) ((lane) < sizeof(a) / 4 ? (a)[(lane) % (sizeof(a) / 4)] : (b)[(lane) % 4])
#define SHUFFLE(a, b, i, j, k, l) \
    ((Quad){PICK(a, b, i), PICK(a, b, j), PICK(a, b, k), PICK(a, b, l)})
#endif

/* A vector of item(0), item(1) and so on, built in registers. */
#if WIDTH == 4
#define GATHER(item) ((Ints){item(0), item(1), item(2), item(3)})
#else
#define GATHER(item) \
    ((Ints){item(0), item(1), item(2), item(3), item(4), item(5), item(6), item(7)})
#endif

INLINE size_t whole_groups(size_t lanes) { return (lanes + GROUP - 1) / GROUP * GROUP; }

/* `mask` comes from a comparison: all ones or all zeros in each lane. */
INLINE Ints choose(Ints mask, Ints yes, Ints no) { return (mask & yes) | (~mask & no); }

/* Each lane's sign bit, the first lane lowest. */
INLINE uint32_t sign_bits(Ints lanes) {
#if WIDTH == 8
    return (uint32_t)__builtin_ia32_movmskps256((Floats)lanes);
#elif defined(__SSE2__)
    return (uint32_t)__builtin_ia32_movmskps((Floats)lanes);
#else
    Ints bits = (lanes >> 31) & (Ints){1, 2, 4, 8};
    return (uint32_t)((bits[0] | bits[1]) | (bits[2] | bits[3]));
#endif
}

/* Logits are in bits throughout: log2(p / (1 - p)). A float's bits are nearly its logarithm,
 * which puts these within 0.09 of it. */
INLINE Floats logit(Floats p) { return TO_FLOATS((Ints)p - (Ints)(1.0f - p)) * 0x1p-23f; }

INLINE Quad quad_logit(Quad p) {
    return __builtin_convertvector((QuadInts)p - (QuadInts)(1.0f - p), Quad) * 0x1p-23f;
}

INLINE Quad quad_clamp(Quad value, float limit) {
    Quad top = {limit, limit, limit, limit};
#ifdef __SSE2__
    return __builtin_ia32_minps(__builtin_ia32_maxps(value, -top), top);
#else
    QuadInts over = (Quad)((QuadInts)value & INT32_MAX) > top;
    QuadInts edge = ((QuadInts)value & INT32_MIN) | (QuadInts)top;
    return (Quad)((over & edge) | (~over & (QuadInts)value));
#endif
}

/* The probability of a clamped logit: 1 / (1 + 2^-x). */
INLINE Quad squash(Quad x) {
    Quad rounded = 0x1.8p23f - x; /* its low bits now hold the integer nearest to -x */
    Quad rest = (0x1.8p23f - rounded) - x;
    Quad power = (1.0f + rest * 0.7030f) + rest * rest * 0.2402f;
    return 1.0f / (1.0f + (Quad)((QuadWords)power + ((QuadWords)rounded << 23)));
}

/* Add a group's eight lanes down to four: lane i + lane i+4. */
INLINE Quad fold(const Floats part[PARTS]) {
#if WIDTH == 4
    return part[0] + part[1];
#else
    return SHUFFLE(part[0], part[0], 0, 1, 2, 3) + SHUFFLE(part[0], part[0], 4, 5, 6, 7);
#endif
}

/* The sums of four quads, as one quad. */
INLINE Quad sum_each(Quad a, Quad b, Quad c, Quad d) {
    Quad ab = SHUFFLE(a, b, 0, 4, 1, 5) + SHUFFLE(a, b, 2, 6, 3, 7);
    Quad cd = SHUFFLE(c, d, 0, 4, 1, 5) + SHUFFLE(c, d, 2, 6, 3, 7);
    return SHUFFLE(ab, cd, 0, 1, 4, 5) + SHUFFLE(ab, cd, 2, 3, 6, 7);
}

/* The sum of a quad, in all four lanes. */
INLINE Quad sum_all(Quad quad) {
    quad += SHUFFLE(quad, quad, 2, 3, 0, 1);
    return quad + SHUFFLE(quad, quad, 1, 0, 3, 2);
}

/* Vectors. `Floats` and `Ints` are as wide as the CPU allows: WIDTH lanes, set by the file that
 * includes this one. Lanes never meet except in `fold`, whose order is the same at every width. */
#include "common.h"

#define GROUP 16 /* lanes are counted in groups, and a group is a whole number of vectors */
#define PARTS (GROUP / WIDTH)

typedef float Floats __attribute__((vector_size(4 * WIDTH), may_alias));
typedef int32_t Ints __attribute__((vector_size(4 * WIDTH), may_alias));
typedef uint32_t Words __attribute__((vector_size(4 * WIDTH), may_alias));
typedef float Quad __attribute__((vector_size(16), may_alias));
typedef int32_t QuadInts __attribute__((vector_size(16), may_alias));

/* The vector at lane `at` of an aligned array. */
#define FLOATS(array) (*(Floats *)((array) + at))
#define INTS(array) (*(Ints *)((array) + at))
#define QUAD(array) (*(Quad *)((array) + at))
#define EACH_VECTOR(count) for (size_t at = 0; at < (count); at += WIDTH)
#define EACH_QUAD(count) for (size_t at = 0; at < (count); at += 4)

#define TO_FLOATS(ints) __builtin_convertvector(ints, Floats)
#define TO_INTS(floats) __builtin_convertvector(floats, Ints)
#define SHUFFLE __builtin_shufflevector

/* `mask` comes from a comparison: all ones or all zeros in each lane. */
INLINE Ints choose(Ints mask, Ints yes, Ints no) { return (mask & yes) | (~mask & no); }

/* log2 of positive floats, within 0.008: the exponent, and a parabola through the mantissa.
 * It is a macro because it serves vectors of several sizes. */
#define ROUGH_LOG2(FloatType, IntType, value)                                             \
    __extension__({                                                                       \
        IntType bits_ = (IntType)(value);                                                 \
        FloatType mantissa_ = (FloatType)((bits_ & 0x7FFFFF) | 0x3F800000);               \
        __builtin_convertvector(bits_ - 0x3F800000, FloatType) * 0x1p-23f +               \
            (mantissa_ - 1.0f) * (0.6932f - mantissa_ * 0.3466f);                         \
    })

/* Logits are in bits throughout: log2(p / (1 - p)). */
INLINE Floats logit(Floats p) { return ROUGH_LOG2(Floats, Ints, p / (1.0f - p)); }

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
    typedef uint32_t QuadWords __attribute__((vector_size(16)));
    return 1.0f / (1.0f + (Quad)((QuadWords)power + ((QuadWords)rounded << 23)));
}

/* Add a group's sixteen lanes down to four: lane i + lane i+8, then lane i + lane i+4. */
INLINE Quad fold(const Floats part[PARTS]) {
#if WIDTH == 4
    return (part[0] + part[2]) + (part[1] + part[3]);
#else
    typedef float Eight __attribute__((vector_size(32)));
#if WIDTH == 8
    Eight half = part[0] + part[1];
#else
    Eight half = SHUFFLE(part[0], part[0], 0, 1, 2, 3, 4, 5, 6, 7) +
                 SHUFFLE(part[0], part[0], 8, 9, 10, 11, 12, 13, 14, 15);
#endif
    return SHUFFLE(half, half, 0, 1, 2, 3) + SHUFFLE(half, half, 4, 5, 6, 7);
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

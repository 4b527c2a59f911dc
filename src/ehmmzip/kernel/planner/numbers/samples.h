/* Reading an array's samples, and from a sample to its integer under a scale. */
#pragma once

#include "format/scaled/scale.h"

#define FAR 0x1p300 /* in place of NaN, infinity, and whatever else is larger */

enum { UNSIGNED_INTEGERS, SIGNED_INTEGERS, FLOATS }; /* as Kind in experts/plans.py */

typedef struct {
    const uint8_t *bytes;
    size_t count;
    uint32_t width, big_endian, kind, channels;
} Samples;

INLINE uint64_t sample_bits(const Samples *samples, size_t at) {
    return load_number(samples->bytes + at * samples->width, samples->width, samples->big_endian);
}

/* What would be denormal as a double is 0. */
INLINE double float_value(uint64_t bits, uint32_t width) {
    uint32_t fraction = fraction_bits(width);
    uint64_t one = (uint64_t)1 << fraction, size = bits & all_ones(width) / 2;
    int32_t stored = (int32_t)(size >> fraction), exponent = MAX(stored, 1) - bias_of(width);
    if (exponent > MIN(bias_of(width), 299)) return FAR;
    if (exponent < -300) return 0;
    double unit = double_of((uint64_t)(exponent - (int32_t)fraction + DOUBLE_BIAS) << 52);
    double value = (double)(int64_t)(size % one + (stored ? one : 0)) * unit;
    return size == bits ? value : -value;
}

/* False if there is none. An integer scale's offset is its lowest value. */
INLINE bool nearest_multiple(const Scale *scale, const Samples *samples, uint64_t bits,
                             int64_t *multiple) {
    uint32_t width = samples->width;
    double value = samples->kind == FLOATS ? float_value(bits, width) : 0;
    if (!scale->product_digits) {
        uint64_t above = (bits - scale->offset) & all_ones(width);
        *multiple = (int64_t)(scale->step > 1 ? above / scale->step : above);
        return value != FAR;
    }
    value = (value - double_of(scale->offset)) * double_of(scale->divisor) / double_of(scale->step);
    double limit = (double)((uint64_t)1 << MIN(8 * width - 1, 51)) - 1;
    if (!(__builtin_fabs(value) < limit)) return false;
    *multiple = (int64_t)(value + 0x1.8p52 - 0x1.8p52);
    return true;
}

/* From an integer to the bits of the sample that it stands for.
 *
 * No double here is ever denormal, and narrower floats are made with integers alone. */
#pragma once

#include "format/common.h"

#define MAX_SCALES 64
#define DOUBLE_DIGITS 53
#define DOUBLE_BIAS 1023
#define WIDEST_EXPONENT 200 /* of a step, a divisor or an offset, either way */

/* With `product_digits`, the step, the divisor and the offset are the bits of doubles. */
typedef struct {
    uint64_t product_digits, sum_digits;
    uint64_t step, divisor, offset, base;
} Scale;

typedef struct {
    uint32_t width, big_endian;
    uint32_t integer_width; /* the integers are unsigned and little-endian */
    uint32_t count;         /* of the scales, which take turns */
    Scale scales[MAX_SCALES];
} Scaling;

INLINE double double_of(uint64_t bits) {
    union { uint64_t bits; double real; } value = {bits};
    return value.real;
}

INLINE uint64_t bits_of_double(double real) {
    union { double real; uint64_t bits; } value = {real};
    return value.bits;
}

INLINE uint64_t all_ones(uint32_t width) { return UINT64_MAX >> (64 - 8 * width); }

INLINE uint64_t load_number(const uint8_t *bytes, uint32_t width, bool big_endian) {
    uint64_t bits = 0;
    if (width == 8) bits = load_u64(bytes);
    else if (width == 4) memcpy(&bits, bytes, 4);
    else for (uint32_t index = width; index--;) bits = bits << 8 | bytes[index];
    return big_endian ? __builtin_bswap64(bits) >> (64 - 8 * width) : bits;
}

INLINE void store_number(uint8_t *bytes, uint32_t width, bool big_endian, uint64_t bits) {
    if (big_endian) bits = __builtin_bswap64(bits) >> (64 - 8 * width);
    if (width == 8) memcpy(bytes, &bits, 8);
    else if (width == 4) memcpy(bytes, &bits, 4);
    else for (uint32_t index = 0; index < width; index++) bytes[index] = bits >> 8 * index & 255;
}

/* The bits after the point in an IEEE float of 2, 4 or 8 bytes, and the bias of its exponent. */
INLINE uint32_t fraction_bits(uint32_t width) { return width == 8 ? 52 : width == 4 ? 23 : 10; }
INLINE int32_t bias_of(uint32_t width) { return width == 8 ? 1023 : width == 4 ? 127 : 15; }

/* value / 2^shift to the nearest, ties to even. `shift` is from 1 to 63. */
INLINE uint64_t shift_rounding(uint64_t value, uint32_t shift) {
    return (value + ((uint64_t)1 << (shift - 1)) - 1 + (value >> shift & 1)) >> shift;
}

INLINE double round_to_digits(double value, uint64_t digits) {
    uint32_t shift = DOUBLE_DIGITS - (uint32_t)digits;
    return shift ? double_of(shift_rounding(bits_of_double(value), shift) << shift) : value;
}

/* IEEE's conversion of a finite double to a float of `width` bytes. */
INLINE uint64_t float_bits(double value, uint32_t width) {
    uint64_t bits = bits_of_double(value), one = (uint64_t)1 << 52;
    if (width == 8) return bits;
    uint32_t fraction = fraction_bits(width);
    int32_t exponent = (int32_t)(bits >> 52 & 2047) - DOUBLE_BIAS + bias_of(width);
    uint32_t shift = 52 - fraction + (uint32_t)MAX(1 - exponent, 0);
    uint64_t size = ((uint64_t)MAX(exponent - 1, 0) << fraction) +
                    shift_rounding(one | (bits & (one - 1)), MIN(shift, 63));
    uint64_t infinity = (uint64_t)(2 * bias_of(width) + 1) << fraction;
    return bits >> 63 << (8 * width - 1) | MIN(size, infinity);
}

INLINE uint64_t scaled_bits(const Scale *scale, uint64_t integer, uint32_t width) {
    uint64_t multiple = scale->base + integer;
    if (!scale->product_digits) return (multiple * scale->step + scale->offset) & all_ones(width);
    double product = (double)(int64_t)multiple * double_of(scale->step) / double_of(scale->divisor);
    double sum = round_to_digits(product, scale->product_digits) + double_of(scale->offset);
    return float_bits(round_to_digits(sum, scale->sum_digits), width);
}

INLINE bool is_moderate(uint64_t bits) {
    return (bits >> 52 & 2047) - (DOUBLE_BIAS - WIDEST_EXPONENT) <= 2 * WIDEST_EXPONENT;
}

INLINE bool is_valid(const Scale *scale, uint32_t width) {
    return !scale->product_digits ||
           ((width == 2 || width == 4 || width == 8) && scale->product_digits <= DOUBLE_DIGITS &&
            scale->sum_digits - 1 < DOUBLE_DIGITS && is_moderate(scale->step) &&
            is_moderate(scale->divisor) && (!scale->offset || is_moderate(scale->offset)));
}

static inline bool read_scaling(Scaling *self, Reader *config) {
    read_bytes(config, self, offsetof(Scaling, scales));
    bool valid = self->width - 1 < 8 && self->integer_width - 1 < self->width &&
                 self->count - 1 < MAX_SCALES;
    for (Scale *scale = self->scales; valid && scale < self->scales + self->count; scale++) {
        read_bytes(config, scale, sizeof *scale);
        valid = is_valid(scale, self->width);
    }
    return valid && read_exactly(config);
}

/* Residual coding of an array's samples, and their features.
 *
 * The residual is the distance of a sample's ordinal from the prediction, with its sign folded in
 * (zigzag). Its token is its size class, a quarter of an octave wide, and is the round that is
 * modelled. The low bits are as good as noise, and are stored as they are: the extra bits. */
#pragma once

#include "format/features/features.h"
#include "format/features/linear_prediction.h"

#define EXACT_TOKENS 64
#define FINE_TOKENS (EXACT_TOKENS + 4 * 26) /* four to an octave up to 2^32, and then two */
#define AS_BASE (FINE_TOKENS + 2 * 32)      /* far from the prediction, but the base again */
#define AS_TAP (AS_BASE + 1)                /* the sample at the first tap again */

/* The lowest bit comes first. Past the end are zeros. */
typedef struct {
    uint8_t *bytes;
    size_t size, used; /* in bytes, and in bits */
} ExtraBits;

INLINE uint64_t take_extra(ExtraBits *self, uint32_t count) {
    uint64_t bits = 0;
    for (uint32_t done = 0; done < count;) {
        uint32_t skipped = self->used % 8, taken = MIN(8 - skipped, count - done);
        uint64_t byte = self->used / 8 < self->size ? self->bytes[self->used / 8] : 0;
        bits |= (byte >> skipped & ((1u << taken) - 1)) << done;
        done += taken, self->used += taken;
    }
    return bits;
}

/* Ordinals on either side of the prediction alternate, the nearer side first, around a circle. */
INLINE uint64_t residual_of(const Series *self, uint64_t ordinal) {
    uint64_t ahead =
        (self->fraction > 0 ? self->expected - ordinal : ordinal - self->expected) & self->top;
    return ahead > self->top / 2 ? 2 * (self->top - ahead) + 1 : 2 * ahead;
}

INLINE uint64_t ordinal_at(const Series *self, uint64_t residual) {
    uint64_t ahead = residual & 1 ? ~(residual / 2) : residual / 2;
    return (self->fraction > 0 ? self->expected - ahead : self->expected + ahead) & self->top;
}

INLINE uint32_t token_of(uint64_t residual) {
    if (residual < EXACT_TOKENS) return (uint32_t)residual;
    uint32_t octave = 63 - (uint32_t)__builtin_clzll(residual);
    return octave < 32 ? EXACT_TOKENS + 4 * (octave - 6) + (residual >> (octave - 2) & 3)
                       : FINE_TOKENS + 2 * (octave - 32) + (residual >> (octave - 1) & 1);
}

INLINE uint32_t extra_bits(uint32_t token) {
    return token < EXACT_TOKENS  ? 0
           : token < FINE_TOKENS ? 4 + (token - EXACT_TOKENS) / 4
           : token < AS_BASE     ? 31 + (token - FINE_TOKENS) / 2
                                 : 0;
}

INLINE uint64_t ordinal_of_token(const Series *self, uint32_t token, ExtraBits *extra) {
    if (token < EXACT_TOKENS) return ordinal_at(self, token);
    if (token == AS_BASE) return past_at(self, self->layout.channels)->ordinal;
    if (token >= AS_TAP) return at_tap(self, 0, 0)->ordinal;
    uint64_t head = token < FINE_TOKENS ? 4 + token % 4 : 2 + token % 2;
    return ordinal_at(self, head << extra_bits(token) | take_extra(extra, extra_bits(token)));
}

typedef struct {
    Series series;
    ExtraBits extra;
    uint64_t bits;             /* of a sample that comes byte by byte */
    uint64_t estimated, above; /* its references: the prediction, and the base */
} Numbers;

/* An error in units, as a logarithm with four steps to the octave: from 0 to 255. */
INLINE uint32_t scale_of(double error, double per_unit) {
    union { double real; uint64_t bits; } scale = {error * per_unit + 0.25};
    return (uint32_t)MIN((scale.bits >> 50) - 4 * (1023 - 2), 255);
}

static void show_sample(Numbers *self, uint32_t *value) {
    Series *series = &self->series;
    const Layout *layout = &series->layout;
    series_predict(series);
    double per_unit = 1 / series->unit;
    Four errors = {0};
    EACH_FOUR(layout->taps) {
#define ERROR(lane) at_tap(series, at + lane, 0)->error
        errors += (Four){ERROR(0), ERROR(1), ERROR(2), ERROR(3)};
    }
    const Past *base = past_at(series, layout->channels), *tap = at_tap(series, 0, 0);
    value[NEAR] = scale_of(series->near, per_unit);
    value[WIDE] = scale_of(SUM(errors) / layout->taps + series->near, 0.5 * per_unit);
    value[NEAR_COARSE] = value[NEAR] / 3;
    value[WIDE_COARSE] = value[WIDE] / 3;
    value[SLOW_ERROR] = scale_of(series->slow[series->channel], per_unit) / 2;
    value[RESIDUAL_1] = scale_of(base->error, per_unit) / 3;
    value[RESIDUAL_2] = scale_of(tap->error, per_unit) / 3;
    value[RESIDUAL_SIBLING] = scale_of(past_at(series, 1)->error, per_unit) / 3;
    value[LEVEL] = (uint32_t)(series->expected * GOLDEN >> 32);
    value[LEVEL_COARSE] = scale_of(__builtin_fabs(series->predicted) + series->unit, per_unit);
    value[FRACTION] = (uint32_t)(int32_t)(__builtin_fabs(series->fraction) * 7.9);
    value[STEP_1] = token_of(residual_of(series, base->ordinal));
    value[STEP_2] = token_of(residual_of(series, tap->ordinal));
    value[PLACE] = series->channel * (layout->bytewise ? layout->width : 1);
    if (!layout->bytewise) return;
    uint32_t unused = 64 - 8 * layout->width;
    self->estimated = bits_of(series, series->expected) << unused;
    self->above = bits_of(series, base->ordinal) << unused;
    self->bits = value[TEXT] = value[OFFSET] = 0;
    show_reference(value + ESTIMATED, FOLLOWING, self->estimated >> 56,
                   self->estimated >> 48 & 0xE0);
    show_reference(value + UP, FOLLOWING, self->above >> 56, self->above >> 48 & 0xE0);
}

/* Take in a round. */
INLINE void numbers_advance(Numbers *self, uint32_t *value, uint32_t byte) {
    Series *series = &self->series;
    if (!series->layout.bytewise) {
        series_learn(series, ordinal_of_token(series, byte, &self->extra));
    } else {
        self->bits = self->bits << 8 | byte;
        if (++value[OFFSET] < series->layout.width) {
            value[TEXT] = hash_step(value[TEXT], byte);
            value[PLACE]++;
            self->estimated <<= 8;
            self->above <<= 8;
            follow_reference(value + ESTIMATED, byte, self->estimated >> 56,
                         self->estimated >> 48 & 0xE0);
            follow_reference(value + UP, byte, self->above >> 56, self->above >> 48 & 0xE0);
            return;
        }
        series_learn(series, ordinal_of(series, self->bits));
    }
    show_sample(self, value);
}

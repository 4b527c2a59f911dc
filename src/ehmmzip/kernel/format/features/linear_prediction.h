/* Backward-adaptive linear prediction of an array's samples from their neighbours. The decoder
 * repeats the fit, so no coefficient is stored.
 *
 * A sample's ordinal is its bits as an unsigned number in the order of the values, so every pattern
 * of bits has one, NaN too. Predictions are made from the values, and compared as ordinals. */
#pragma once

#include "format/features/least_squares.h"

#define MAX_CHANNELS 64
#define MAX_DISTANCE (1 << 19)

typedef enum { UNSIGNED, SIGNED, FLOATING, NUMBER_KINDS } NumberKind;

typedef struct {
    uint32_t width, big_endian, kind;
    uint32_t shift;    /* low bits that are zero in every sample */
    uint32_t bytewise; /* the rounds are a sample's bytes, the highest first, and not its token */
    uint32_t channels; /* each has its own fit. The sample so far back is the base */
    uint32_t interval; /* samples between fits */
    uint32_t stride;   /* a fit takes in one sample in so many */
    uint32_t memory;   /* a fit forgets one part in so many */
    uint32_t mask_size; /* 0, or the samples with those that are missing */
    uint32_t taps;
    uint32_t tap[MAX_TAPS][2]; /* an input is the difference of the samples so far back */
} Layout;

typedef struct {
    double value, error; /* the error's size, and at most 1e30 */
    uint64_t ordinal;
} Past;

typedef struct {
    Layout layout;
    uint64_t top; /* the highest ordinal */
    uint64_t origin; /* the ordinal whose value is 0, among integers */
    size_t count, kept; /* samples so far, and those that a prediction may reach back to */
    ptrdiff_t back[MAX_TAPS][2]; /* the taps, in bytes from `next` */
    uint32_t channel;
    double inputs[MAX_TAPS], base, predicted, unit; /* unit: between ordinals there */
    double near; /* the mean error at the first four taps */
    uint64_t expected; /* the ordinal nearest to the prediction */
    double fraction;   /* the prediction less that ordinal's value, in units */
    double slow[MAX_CHANNELS];
    uint8_t *mask; /* 1 for each sample that is missing */
    size_t passed; /* entries of the mask */
    Fit *fits;
    Past *past, *next; /* room for twice those kept, which move to the front when it is full */
} Series;

static bool read_layout(Layout *self, Reader *config) {
    read_bytes(config, self, offsetof(Layout, tap));
    if (!self->taps || self->taps > MAX_TAPS || self->taps % 4) return false;
    read_bytes(config, self->tap, self->taps * sizeof *self->tap);
    for (size_t index = 0; index < self->taps; index++)
        if (self->tap[index][0] - 1 >= MAX_DISTANCE || self->tap[index][1] - 1 >= MAX_DISTANCE)
            return false; /* not decoding: a refusal */
    if (self->kind == FLOATING && self->width != 4 && self->width != 8) return false;
    return self->mask_size <= config->left && self->width - 1 < 8 && self->kind < NUMBER_KINDS &&
           self->shift < 8 * self->width && self->channels - 1 < MAX_CHANNELS && self->interval &&
           self->stride && self->memory;
}

static size_t kept_samples(const Layout *layout) {
    uint32_t furthest = 4 * MAX_CHANNELS;
    for (size_t index = 0; index < layout->taps; index++)
        furthest = MAX(furthest, MAX(layout->tap[index][0], layout->tap[index][1]));
    return furthest;
}

/* What `series_place` needs, zeroed. */
static size_t series_bytes(const Layout *layout) {
    return layout->channels * sizeof(Fit) + 2 * kept_samples(layout) * sizeof(Past) +
           layout->mask_size;
}

static void series_place(Series *self, void *memory) {
    self->fits = memory;
    self->past = (Past *)(self->fits + self->layout.channels);
    self->kept = kept_samples(&self->layout);
    self->next = self->past + self->kept;
    self->mask = (uint8_t *)(self->past + 2 * self->kept);
    for (size_t index = 0; index < self->layout.taps; index++)
        for (size_t end = 0; end < 2; end++)
            self->back[index][end] = -(ptrdiff_t)(self->layout.tap[index][end] * sizeof(Past));
    self->top = UINT64_MAX >> (64 - 8 * self->layout.width + self->layout.shift);
}

INLINE uint64_t ordinal_of(const Series *self, uint64_t bits) {
    uint64_t sign = self->top / 2 + 1, kind = self->layout.kind;
    bits >>= self->layout.shift;
    return bits ^ (kind == UNSIGNED ? 0 : kind == FLOATING && bits & sign ? self->top : sign);
}

INLINE uint64_t bits_of(const Series *self, uint64_t ordinal) {
    uint64_t sign = self->top / 2 + 1, kind = self->layout.kind;
    ordinal ^= kind == UNSIGNED ? 0 : kind == FLOATING && !(ordinal & sign) ? self->top : sign;
    return ordinal << self->layout.shift;
}

/* NaN, and a float beyond 2^100, has the value `otherwise`. One under 2^-100 is 0. */
INLINE double value_of(const Series *self, uint64_t ordinal, double otherwise) {
    if (self->layout.kind != FLOATING) return (double)(int64_t)(ordinal - self->origin);
    union { uint64_t bits; double wide; float narrow; } sample = {bits_of(self, ordinal)};
    bool wide = self->layout.width == 8;
    int exponent = wide ? (int)(sample.bits >> 52 & 2047) - 1023
                        : (int)(sample.bits >> 23 & 255) - 127;
    return exponent > 100 ? otherwise : exponent < -100 ? 0 : wide ? sample.wide : sample.narrow;
}

INLINE const Past *past_at(const Series *self, size_t distance) {
    assert(0 < distance && distance <= self->kept);
    return self->next - distance;
}

INLINE const Past *at_tap(const Series *self, size_t index, size_t end) {
    return (const Past *)((const char *)self->next + self->back[index][end]);
}

INLINE void round_prediction(Series *self) {
    double predicted = self->predicted;
    if (self->layout.kind != FLOATING) {
        const Past *base = past_at(self, self->layout.channels);
        double step = MAX(MIN(predicted - self->base, 0x1p50), -0x1p50);
        double whole = step + 0x1.8p52 - 0x1.8p52;
        uint64_t size = (uint64_t)(int64_t)__builtin_fabs(whole);
        self->expected = whole < 0 ? base->ordinal - MIN(size, base->ordinal)
                                   : base->ordinal + MIN(size, self->top - base->ordinal);
        self->fraction = step - whole;
        self->unit = 1;
        return;
    }
    double size = __builtin_fabs(predicted);
    if (!(size > 0x1p-100 && size < 0x1p100)) predicted = self->predicted = 0;
    union { uint64_t bits; double wide; float narrow; } sample = {0}, power = {.wide = predicted};
    if (self->layout.width == 8)
        sample.wide = predicted;
    else
        sample.narrow = (float)predicted;
    self->expected = ordinal_of(self, sample.bits);
    int64_t digits = (self->layout.width == 8 ? 52 : 23) - (int64_t)self->layout.shift;
    power.bits = (uint64_t)(MAX((int64_t)(power.bits >> 52 & 2047), 1023 - 100) - digits) << 52;
    self->unit = power.wide;
}

INLINE void predict_next(Series *self) {
    const Layout *layout = &self->layout;
    EACH_FOUR(layout->taps) {
#define TAP(lane, end) at_tap(self, at + lane, end)->value
        FOUR(self->inputs) = (Four){TAP(0, 0), TAP(1, 0), TAP(2, 0), TAP(3, 0)} -
                             (Four){TAP(0, 1), TAP(1, 1), TAP(2, 1), TAP(3, 1)};
    }
    self->base = past_at(self, layout->channels)->value;
    self->predicted =
        self->base + dot_fours(self->fits[self->channel].weights, self->inputs, layout->taps);
    double near = 2.0 * past_at(self, layout->channels)->error;
    for (size_t index = 0; index < 4; index++) near += at_tap(self, index, 0)->error;
    self->near = near * (1.0 / 6);
    round_prediction(self);
}

INLINE void move_on(Series *self, Past sample) {
    *self->next++ = sample;
    if (UNLIKELY(self->next == self->past + 2 * self->kept))
        memcpy(self->past, self->next -= self->kept, self->kept * sizeof(Past));
    self->channel = self->channel + 1 == self->layout.channels ? 0 : self->channel + 1;
}

/* A missing sample counts as its own prediction, with its neighbours' error. No fit takes it in. */
static __attribute__((noinline)) void pass_missing(Series *self) {
    for (; self->passed < self->layout.mask_size && self->mask[self->passed]; self->passed++) {
        predict_next(self);
        double value = value_of(self, self->expected, self->base);
        move_on(self, (Past){value, self->near > 0x1p-100 ? self->near : 0, self->expected});
    }
    self->passed++;
}

/* Predict the next sample that is present. */
INLINE void series_predict(Series *self) {
    if (UNLIKELY(self->layout.mask_size)) pass_missing(self);
    predict_next(self);
}

/* Take in the sample just predicted. It weighs less in the fit where errors are large. */
INLINE void series_learn(Series *self, uint64_t ordinal) {
    const Layout *layout = &self->layout;
    if (UNLIKELY(!self->count)) { /* the time before the first sample was like it */
        self->origin = ordinal;
        Past first = {value_of(self, ordinal, 0), 0, ordinal};
        for (Past *past = self->next - self->kept; past < self->next; past++) *past = first;
        self->base = self->predicted = first.value;
    }
    double value = value_of(self, ordinal, self->base),
           error = __builtin_fabs(value - self->predicted);
    error = error > 0x1p-100 ? MIN(error, 1e30) : 0;
    Fit *fit = &self->fits[self->channel];
    if (error + self->near > 0 && ++fit->seen % layout->stride == 0) {
        double spread = self->near + 0.25 * error + self->unit;
        double weight = 1 / (spread * (spread + self->slow[self->channel]));
        fit_add(fit, layout->taps, self->inputs, value - self->base, weight);
        if (fit->seen / layout->stride % layout->interval == 0)
            fit_solve(fit, layout->taps, 0.05, 1 - 1.0 / layout->memory);
    }
    self->slow[self->channel] += (error + 0x1p-200 - self->slow[self->channel]) * (1.0 / 24);
    move_on(self, (Past){value, error, ordinal});
    self->count++;
}

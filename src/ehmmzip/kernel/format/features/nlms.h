/* Prediction of 16-bit little-endian samples by normalised least mean squares (NLMS), from the nine
 * before and eight in the rows above. It serves binary data whose layout is not known. */
#pragma once

#include "format/lanes.h"

#define TAP_QUADS 4

typedef struct {
    Quad taps[TAP_QUADS], weights[TAP_QUADS];
    float guess;
    float error; /* its mean size, lately */
} Samples;

INLINE float sample_at(const uint8_t *bytes) {
    int16_t sample;
    memcpy(&sample, bytes, sizeof sample);
    return sample;
}

INLINE Quad samples_at(const uint8_t *bytes, int a, int b, int c, int d) {
    return (Quad){sample_at(bytes + 2 * a), sample_at(bytes + 2 * b), sample_at(bytes + 2 * c),
                  sample_at(bytes + 2 * d)};
}

/* Learn from the sample that ends at `here`. Rows are `row` bytes long, and two of them and
 * twenty bytes must lie before it. */
INLINE void samples_advance(Samples *self, const uint8_t *here, size_t row) {
    float last = sample_at(here - 2), error = last - self->guess;
    Quad energy = {0}, guess = {0};
    for (int part = 0; part < TAP_QUADS; part++) energy += self->taps[part] * self->taps[part];
    Quad step = (error * 0.02f) / (sum_all(energy) + 64.0f);

    Quad above = samples_at(here - row, 0, 1, 2, -1);
    Quad further = samples_at(here - 2 * row, 0, 1, -1, 0);
    further[3] = sample_at(here - row - 4);
    /* Differences between neighbours are far less alike than the samples, so they learn faster. */
    Quad taps[TAP_QUADS] = {
        samples_at(here, -2, -3, -4, -5) - samples_at(here, -1, -2, -3, -4),
        samples_at(here, -6, -7, -8, -9) - samples_at(here, -5, -6, -7, -8),
        above - (Quad){above[3], above[0], above[1], last},
        further - (Quad){above[0], above[1], above[3], above[3]},
    };
    for (int part = 0; part < TAP_QUADS; part++) {
        self->weights[part] = quad_clamp(self->weights[part] + self->taps[part] * step, 8);
        self->taps[part] = taps[part];
        guess += self->weights[part] * taps[part];
    }
    self->guess = last + sum_all(guess)[0];
    self->error += (__builtin_fabsf(error) + 0.25f - self->error) * 0.25f;
}

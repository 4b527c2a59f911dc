/* Weighted least squares with a ridge and exponential forgetting, solved by Cholesky's method
 * (LDL). It adapts far sooner than LMS does, and solving only now and then makes it affordable. */
#pragma once

#include "format/switcher/step.h"

#define MAX_TAPS 32

/* `taps` is a multiple of four throughout. */
typedef struct {
    double weights[MAX_TAPS];
    double products[MAX_TAPS + 1][MAX_TAPS]; /* of the inputs, to the diagonal; then the target */
    uint32_t seen;
} Fit;

INLINE double dot_fours(const double *one, const double *other, size_t count) {
    Four sum = {0};
    EACH_FOUR(count) sum += FOUR(one) * FOUR(other);
    return SUM(sum);
}

INLINE void fit_add(Fit *self, size_t taps, const double *inputs, double target, double weight) {
    for (size_t first = 0; first < taps; first += 4) {
        Four scaled = *(const Four *)(inputs + first) * weight;
        EACH_FOUR(first + 4)
            for (size_t row = 0; row < 4; row++)
                FOUR(self->products[first + row]) += FOUR(inputs) * scaled[row];
        *(Four *)(self->products[taps] + first) += scaled * target;
    }
}

/* Solve by L D L^T, with the target as one more row of L. Then let the past fade by `keep`.
 * Sums that have faded to nothing become zero, so that none is ever denormal. */
INLINE void fit_solve(Fit *self, size_t taps, double ridge, double keep) {
    assert(taps <= MAX_TAPS && taps % 4 == 0);
    double lower[MAX_TAPS + 1][MAX_TAPS] ALIGNED, scaled[MAX_TAPS] ALIGNED, pivot[MAX_TAPS];
    memset(lower, 0, (taps + 1) * sizeof *lower);
    for (size_t column = 0; column < taps; column++) {
        size_t span = (column + 3) & ~(size_t)3;
        for (size_t at = 0; at < span; at++)
            scaled[at] = at < column ? lower[column][at] * pivot[at] : 0;
        double diagonal = self->products[column][column];
        double rest = diagonal - dot_fours(lower[column], scaled, span);
        pivot[column] = MAX(rest, 0) + (ridge + diagonal * 0x1p-40);
        double inverse = 1 / pivot[column];
        for (size_t row = column + 1; row <= taps; row++) {
            double entry =
                (self->products[row][column] - dot_fours(lower[row], scaled, span)) * inverse;
            double size = __builtin_fabs(entry);
            lower[row][column] = size > 0x1p-100 && size < 0x1p100 ? entry : 0;
        }
    }
    double *weights = lower[taps];
    for (size_t row = taps; row--;) {
        double weight = __builtin_fabs(weights[row]) > 0x1p-100 ? weights[row] : 0;
        weight = self->weights[row] = MAX(MIN(weight, 64), -64);
        EACH_FOUR(row) FOUR(weights) -= FOUR(lower[row]) * weight;
    }
    for (size_t row = 0; row <= taps; row++)
        EACH_FOUR(MIN(row + 1, taps))
            FOUR(self->products[row]) = FOUR(self->products[row]) * keep + 0x1p-200 - 0x1p-200;
}

/* One round of the switching engine: Bayes' rule, then the switches.
 *
 * Rows are worked on four doubles at a time on every CPU, so sums have one order. `stride` is
 * the switcher's own, passed in so that a caller who knows it gets the loops unrolled. */
#include "switcher.h"

typedef double Four __attribute__((vector_size(32), aligned(8), may_alias));
typedef int64_t FourBits __attribute__((vector_size(32)));

#define FOUR(row) (*(Four *)((row) + at))
#define EACH_FOUR(count) for (size_t at = 0; at < (count); at += 4)
#define SUM(four) (((four)[0] + (four)[2]) + ((four)[1] + (four)[3]))

/* Multiply a row by the likelihoods, and return its sum. */
INLINE double weigh_row(double *row, const double *likelihoods, size_t stride) {
    Four sum = {0};
    EACH_FOUR(stride) sum += FOUR(row) *= FOUR(likelihoods);
    return SUM(sum);
}

/* The masses of bands that never trade: each goes by its own evidence. */
INLINE void step_separate_bands(Switcher *self, const double *likelihoods, size_t stride) {
    double from_prior = 1, step = 0;
    if (self->redraw == PAST) {
        from_prior = 1 / self->round;
        step = MAX(from_prior, self->forget);
    }
    for (size_t band = 0; band < self->sharing; band++) {
        double *row = self->shares + band * stride, *past = self->past + band * stride;
        double evidence = weigh_row(row, likelihoods, stride), alpha = self->alpha[band];
        self->mass[band] *= evidence;
        if (UNLIKELY(evidence < DBL_MIN)) {
            self->mass[band] = 0;
            continue;
        }
        double scale = 1 / evidence, stay = 1 - alpha, to_prior = alpha * from_prior;
        if (self->redraw == PRIOR) {
            EACH_FOUR(stride) FOUR(row) = FOUR(row) * (scale * stay) + FOUR(self->prior) * alpha;
            continue;
        }
        EACH_FOUR(stride) {
            /* The tiny addend keeps a forgotten expert clear of the denormals. */
            Four posterior = FOUR(row) * scale, mean = FOUR(past);
            FOUR(row) = posterior * stay + (mean * (alpha - to_prior) + FOUR(self->prior) * to_prior);
            FOUR(past) = mean + (posterior - mean) * step + FOUR(self->prior) * 0x1p-300;
        }
    }
}

/* Pooled bands: all that switches is gathered, and dealt out over bands and experts. */
INLINE void step_pooled_bands(Switcher *self, const double *likelihoods, size_t stride) {
    double evidence = 0, switching = 0;
    for (size_t band = 0; band < self->sharing; band++) {
        double sum = weigh_row(self->shares + band * stride, likelihoods, stride);
        evidence += sum;
        switching += sum * self->alpha[band];
    }
    self->mass[0] *= evidence;
    double scale = 1 / MAX(evidence, DBL_MIN);
    for (size_t band = 0; band < self->sharing; band++) {
        double *row = self->shares + band * stride;
        double stay = (1 - self->alpha[band]) * scale;
        double arrive = switching * scale * self->band_prior[band];
        EACH_FOUR(stride) FOUR(row) = FOUR(row) * stay + FOUR(self->prior) * arrive;
    }
}

/* Divide the masses by their total, and settle them if any has left its range. */
INLINE void normalise_masses(Switcher *self, double evidence, size_t stride) {
    const int64_t lowest = (int64_t)(1023 - 400) << 52, two = (int64_t)1024 << 52;
    double scale = 1 / evidence;
    FourBits outside = {0}; /* in the sign bits */
    for (size_t band = 0; band < (self->pooled ? 1 : self->sharing); band++) {
        double mass = self->mass[band] *= scale;
        if (UNLIKELY(mass >= 2 || (mass < DEPTH_STEP && mass > 0))) outside[0] = -1;
    }
    for (size_t band = 0; band < self->free; band++) {
        double *row = self->mass + self->band_masses + band * stride;
        EACH_FOUR(stride) {
            FourBits bits = (FourBits)(FOUR(row) *= scale);
            outside |= ((bits - lowest) & -bits) | (two - 1 - bits);
        }
    }
    if (UNLIKELY(((outside[0] | outside[2]) | (outside[1] | outside[3])) < 0)) switcher_settle(self);
}

INLINE void gather_weights(Switcher *self, size_t stride) {
    EACH_FOUR(stride) {
        Four sum = {0};
        for (size_t band = 0; band < self->sharing; band++) {
            size_t index = self->pooled ? 0 : band;
            sum += FOUR(self->shares + band * stride) * (self->mass[index] * self->visible[index]);
        }
        for (size_t band = 0; band < self->free; band++) {
            size_t first = self->band_masses + band * stride;
            sum += FOUR(self->mass + first) * FOUR(self->visible + first);
        }
        FOUR(self->weights) = sum;
    }
}

/* Learn from a row of likelihoods, none above one, and leave the next round's `weights`.
 * If `bits` is not NULL it gets the round's codelength. */
INLINE void switcher_step(Switcher *self, const double *likelihoods, double *bits, size_t stride) {
    self->round++;
    if (self->schedule != CONSTANT && self->sharing) switcher_schedule(self, self->round);
    if (self->pooled)
        step_pooled_bands(self, likelihoods, stride);
    else
        step_separate_bands(self, likelihoods, stride);

    Four seen = {0};
    for (size_t band = 0; band < self->free; band++) {
        size_t first = self->band_masses + band * stride;
        EACH_FOUR(stride)
            seen += (FOUR(self->mass + first) *= FOUR(likelihoods)) * FOUR(self->visible + first);
    }
    double evidence = SUM(seen);
    for (size_t band = 0; band < (self->pooled ? 1 : self->sharing); band++)
        evidence += self->mass[band] * self->visible[band];

    if (UNLIKELY(evidence < SAFE_EVIDENCE)) {
        double cost = switcher_rescue(self);
        if (bits) *bits = cost;
    } else {
        normalise_masses(self, evidence, stride);
        if (bits) *bits = codelength(evidence);
    }
    if (self->redraw == DRIFT) switcher_drift(self);
    gather_weights(self, stride);
}

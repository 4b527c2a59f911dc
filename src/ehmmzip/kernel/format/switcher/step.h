/* One round of the forward algorithm: Bayes' rule, then the switches.
 *
 * Rows are worked on four doubles at a time on every CPU, so sums have one order. */
#pragma once

#include "format/switcher/switcher.h"

typedef double Four __attribute__((vector_size(32), aligned(8), may_alias));
typedef int64_t FourBits __attribute__((vector_size(32)));

#define FOUR(row) (*(Four *)((row) + at))
#define EACH_FOUR(count) for (size_t at = 0; at < (count); at += 4)
#define SUM(four) (((four)[0] + (four)[2]) + ((four)[1] + (four)[3]))

/* What a switcher's loops and branches go by. A caller that makes it a constant gets code for
 * that form alone, with the same results. */
typedef struct {
    size_t stride, sharing, free;
    Schedule schedule;
    Redraw redraw;
    bool pooled;
} Form;

INLINE Form form_of(const Switcher *self) {
    return (Form){self->stride,   self->sharing, self->free,
                  self->schedule, self->redraw,  self->pooled};
}

/* The levels' models: a band with a constant rate, and one that never switches. */
INLINE Form anchored_form(size_t experts, Redraw redraw) {
    return (Form){(experts + 3) / 4 * 4, 1, 1, CONSTANT, redraw, false};
}

INLINE bool has_form(const Switcher *self, Form form) {
    return self->stride == form.stride && self->sharing == form.sharing &&
           self->free == form.free && self->schedule == form.schedule &&
           self->redraw == form.redraw && self->pooled == form.pooled;
}

/* Multiply a row by the likelihoods, and return its sum. */
INLINE double weigh_row(double *row, const double *likelihoods, size_t stride) {
    Four sum = {0};
    EACH_FOUR(stride) sum += FOUR(row) *= FOUR(likelihoods);
    return SUM(sum);
}

/* The masses of bands that never trade: each goes by its own evidence. */
INLINE void step_separate_bands(Switcher *self, const double *likelihoods, Form form) {
    double from_prior = 1, step = 0;
    if (form.redraw == PAST) {
        from_prior = 1 / self->round;
        step = MAX(from_prior, self->forget);
    }
    for (size_t band = 0; band < form.sharing; band++) {
        double *row = self->shares + band * form.stride, *past = self->past + band * form.stride;
        double evidence = weigh_row(row, likelihoods, form.stride), alpha = self->alpha[band];
        self->mass[band] *= evidence;
        /* not decoding: a coder's likelihoods are at least 2^-140 */
        if (UNLIKELY(evidence < DBL_MIN)) {
            self->mass[band] = 0;
            continue;
        }
        double scale = 1 / evidence, stay = 1 - alpha, to_prior = alpha * from_prior;
        if (form.redraw == PRIOR) {
            EACH_FOUR(form.stride)
                FOUR(row) = FOUR(row) * (scale * stay) + FOUR(self->prior) * alpha;
            continue;
        }
        EACH_FOUR(form.stride) {
            /* The tiny addend keeps a forgotten expert clear of the denormals. */
            Four posterior = FOUR(row) * scale, mean = FOUR(past);
            FOUR(row) =
                posterior * stay + (mean * (alpha - to_prior) + FOUR(self->prior) * to_prior);
            FOUR(past) = mean + (posterior - mean) * step + FOUR(self->prior) * 0x1p-300;
        }
    }
}

/* Soft-Bayes: only the part `forget` of a row follows Bayes' rule. */
INLINE void step_soft_bands(Switcher *self, const double *likelihoods, Form form) {
    for (size_t band = 0; band < form.sharing; band++) {
        double *row = self->shares + band * form.stride, alpha = self->alpha[band];
        Four sum = {0};
        EACH_FOUR(form.stride) sum += FOUR(row) * FOUR(likelihoods);
        double evidence = SUM(sum), stay = 1 - alpha, keep = stay * (1 - self->forget);
        double learn = stay * self->forget / MAX(evidence, DBL_MIN);
        self->mass[band] *= evidence;
        EACH_FOUR(form.stride)
            FOUR(row) = FOUR(row) * (FOUR(likelihoods) * learn + keep) + FOUR(self->prior) * alpha;
    }
}

/* Pooled bands: all that switches is gathered, and dealt out over bands and experts. */
INLINE void step_pooled_bands(Switcher *self, const double *likelihoods, Form form) {
    double evidence = 0, switching = 0;
    for (size_t band = 0; band < form.sharing; band++) {
        double sum = weigh_row(self->shares + band * form.stride, likelihoods, form.stride);
        evidence += sum;
        switching += sum * self->alpha[band];
    }
    self->mass[0] *= evidence;
    double scale = 1 / MAX(evidence, DBL_MIN);
    for (size_t band = 0; band < form.sharing; band++) {
        double *row = self->shares + band * form.stride;
        double stay = (1 - self->alpha[band]) * scale;
        double arrive = switching * scale * self->band_prior[band];
        EACH_FOUR(form.stride) FOUR(row) = FOUR(row) * stay + FOUR(self->prior) * arrive;
    }
}

/* Divide the masses by their total, and settle them if any has left its range. */
INLINE void normalise_masses(Switcher *self, double evidence, Form form) {
    const int64_t lowest = (int64_t)(1023 - 400) << 52, two = (int64_t)1024 << 52;
    double scale = 1 / evidence;
    FourBits outside = {0}; /* in the sign bits */
    for (size_t band = 0; band < (form.pooled ? 1 : form.sharing); band++) {
        double mass = self->mass[band] *= scale;
        if (UNLIKELY(mass >= 2 || (mass < DEPTH_STEP && mass > 0))) outside[0] = -1;
    }
    for (size_t band = 0; band < form.free; band++) {
        double *row = self->mass + self->band_masses + band * form.stride;
        EACH_FOUR(form.stride) {
            FourBits bits = (FourBits)(FOUR(row) *= scale);
            outside |= ((bits - lowest) & -bits) | (two - 1 - bits);
        }
    }
    if (UNLIKELY(((outside[0] | outside[2]) | (outside[1] | outside[3])) < 0))
        switcher_settle(self);
}

INLINE void gather_weights(Switcher *self, Form form) {
    EACH_FOUR(form.stride) {
        Four sum = {0};
        for (size_t band = 0; band < form.sharing; band++) {
            size_t index = form.pooled ? 0 : band;
            sum += FOUR(self->shares + band * form.stride) *
                   (self->mass[index] * self->visible[index]);
        }
        for (size_t band = 0; band < form.free; band++) {
            size_t first = self->band_masses + band * form.stride;
            sum += FOUR(self->mass + first) * FOUR(self->visible + first);
        }
        FOUR(self->weights) = sum;
    }
}

/* Learn from a row of likelihoods, none above one, and leave the next round's `weights`.
 * If `bits` is not NULL it gets the round's codelength. */
INLINE void switcher_step(Switcher *self, const double *likelihoods, double *bits, Form form) {
    self->round++;
    if (form.schedule != CONSTANT && form.sharing) switcher_schedule(self, self->round);
    if (form.pooled)
        step_pooled_bands(self, likelihoods, form);
    else if (form.redraw == SOFT)
        step_soft_bands(self, likelihoods, form);
    else
        step_separate_bands(self, likelihoods, form);

    Four seen = {0};
    for (size_t band = 0; band < form.free; band++) {
        size_t first = self->band_masses + band * form.stride;
        EACH_FOUR(form.stride)
            seen += (FOUR(self->mass + first) *= FOUR(likelihoods)) * FOUR(self->visible + first);
    }
    double evidence = SUM(seen);
    assert(evidence >= 0);
    for (size_t band = 0; band < (form.pooled ? 1 : form.sharing); band++)
        evidence += self->mass[band] * self->visible[band];

    /* not decoding: a coder's likelihoods, and so their mean, are at least 2^-140 */
    if (UNLIKELY(evidence < SAFE_EVIDENCE)) {
        double cost = switcher_rescue(self);
        if (bits) *bits = cost;
    } else {
        normalise_masses(self, evidence, form);
        if (bits) *bits = codelength(evidence);
    }
    if (form.redraw == DRIFT) switcher_drift(self);
    gather_weights(self, form);
}

/* Between a pool, the switcher and the range coder.
 *
 * The switcher weighs the experts once a byte. Within the byte, Bayes' rule multiplies each weight
 * by the probability that its expert gave to the decisions so far, its likelihood. Both are floats,
 * scaled up and given a floor so that no product is ever denormal. */
#pragma once

#include "format/coder/coder.h"
#include "format/lanes.h"
#include "format/switcher/step.h"

#define WEIGHT_SCALE 0x1p70
#define WEIGHT_FLOOR 0x1p10
#define LIKELIHOOD_SCALE 0x1p40f
#define LIKELIHOOD_FLOOR 0x1p-100f

#define FRESH_LIKELIHOODS ((Quad){0} + LIKELIHOOD_SCALE)

/* A decision as floats, so that learning it needs no branch. */
typedef struct {
    float one, zero, sign;
} Outcome;

INLINE Outcome outcome_of(uint32_t bit) {
    assert(bit < 2);
    static const Outcome outcomes[2] = {{0, 1, -1}, {1, 0, 1}};
    return outcomes[bit];
}

/* Likelihoods after a decision to whose being 1 the experts gave `p`. For any size of vector. */
#define LIKELIHOODS_AFTER(before, p, outcome) \
    ((before) * ((outcome).zero + (outcome).sign * (p)) + LIKELIHOOD_FLOOR)

INLINE float scaled_weight(double weight) { return (float)(weight * WEIGHT_SCALE + WEIGHT_FLOOR); }

INLINE Quad scaled_weights(const double *weights) {
    return __builtin_convertvector(*(const Four *)weights * WEIGHT_SCALE + WEIGHT_FLOOR, Quad);
}

INLINE void unscale_likelihoods(Quad likelihoods, double *row) {
    *(Four *)row = __builtin_convertvector(likelihoods, Four) * (1 / LIKELIHOOD_SCALE);
}

/* The mixture's probability of a 1, from partial sums of masses and of masses times `p`. */
INLINE float mixture_of(Quad total, Quad one) {
    assert(sum_all(total)[0] >= FLT_MIN);
    return sum_all(one)[0] * (1 / sum_all(total)[0]); /* the total is known first */
}

/* Encode `bit`, or decode one. `encoding` is a constant in each copy of the loops. */
INLINE uint32_t code_bit(Coder *coder, bool encoding, float one, uint32_t bit) {
    if (!encoding) return decode_bit(&coder->decoder, share_of_zero(one));
    /* not decoding from here: the encoder's */
    encode_bit(&coder->encoder, share_of_zero(one), bit);
    return bit;
}

/* Show the switcher a round's likelihoods, and add them to the trace if one is kept. */
INLINE void end_round(Switcher *switcher, Form form, const double *row, Trace *trace) {
    switcher_step(switcher, row, trace->bits, form);
    if (!trace->bits) return;
    /* not decoding from here: only the encoder keeps a trace */
    memcpy(trace->likelihoods, row, switcher->experts * sizeof *row);
    trace->likelihoods += switcher->experts;
    trace->bits++;
}

/* Blends: online logistic mixes of the raw experts, each an expert in its own right.
 *
 * A blend keeps many sets of weights and picks one for each decision. The last four lanes are
 * stacks: they mix the blends' logits in the same way, and calibrate the result. */
#include "common.h"

#define MAX_BLENDS 16
#define STACKS 4
#define MAX_LOGIT 20.0f

/* What picks a set within a byte, beside the features, which change only between bytes. */
typedef enum { NO_CUE, BIT_POSITION, PARTIAL_BYTE, ORDERS_SEEN, MATCH_BITS, MATCH_AND_ORDERS, CUES } Cue;

static const uint16_t cue_range[CUES] = {1, 8, 256, 8 * 8, 9 * 8, 9 * 8};

typedef struct {
    uint32_t feature[2], cue;
    uint32_t first_set; /* of this blend */
    uint32_t byte_set;  /* the first that this byte's features allow */
} Selector;

typedef struct {
    float logit[MAX_BLENDS + STACKS] ALIGNED, probability[MAX_BLENDS + STACKS] ALIGNED;
    float rate[MAX_BLENDS + STACKS] ALIGNED;
    Selector selector[MAX_BLENDS + STACKS];
    float *chosen[MAX_BLENDS + STACKS];
    float *chosen_uses[MAX_BLENDS + STACKS];
    float *weights, *stack_weights;
    float *uses; /* of each set: the blends', then the stacks' */
    uint32_t sets;
} Blends;

INLINE void blends_select(Blends *self, size_t count, const uint32_t *feature) {
    for (size_t blend = 0; blend < count + STACKS; blend++) {
        Selector *selector = &self->selector[blend];
        uint32_t first = selector->feature[0], second = selector->feature[1];
        selector->byte_set = selector->first_set +
            (feature[first] * feature_range[second] + feature[second]) * cue_range[selector->cue];
    }
}

/* A set that is picked for the first time starts from the one that its blend used last. */
INLINE float *choose_set(Blends *self, size_t blend, const uint32_t *cue, float *weights, uint32_t skip, size_t size) {
    const Selector *selector = &self->selector[blend];
    uint32_t set = selector->byte_set + cue[selector->cue];
    float *chosen = weights + (set - skip) * size, *uses = self->chosen_uses[blend] = &self->uses[set];
    if (UNLIKELY(*uses == 0)) {
        memmove(chosen, self->chosen[TI(6,0) && !skip ? 0 : blend], size * sizeof(float));
        *uses = 1;
    }
    return self->chosen[blend] = chosen;
}

INLINE void blends_predict(Blends *self, size_t count, const float *input, size_t inputs, const uint32_t *cue) {
    for (size_t first = 0; first < count; first += 4) {
        Quad sums[4];
#pragma GCC unroll 4
        for (size_t index = 0; index < 4; index++) {
            const float *weights = choose_set(self, first + index, cue, self->weights, 0, inputs);
            Floats part[PARTS];
            EACH_VECTOR(GROUP) part[at / WIDTH] = FLOATS(weights) * FLOATS(input);
            for (size_t group = GROUP; group < inputs; group += GROUP)
                EACH_VECTOR(GROUP) part[at / WIDTH] += FLOATS(weights + group) * FLOATS(input + group);
            sums[index] = fold(part);
        }
        size_t at = first;
        QUAD(self->logit) = quad_clamp(sum_each(sums[0], sums[1], sums[2], sums[3]), MAX_LOGIT);
        QUAD(self->probability) = squash(QUAD(self->logit));
    }
    Quad sums[STACKS];
#pragma GCC unroll 4
    for (size_t stack = 0; stack < STACKS; stack++) {
        const float *weights = choose_set(self, count + stack, cue, self->stack_weights, self->sets, count);
        sums[stack] = *(const Quad *)weights * *(const Quad *)self->logit;
        for (size_t at = 4; at < count; at += 4) sums[stack] += QUAD(weights) * QUAD(self->logit);
    }
    size_t at = count;
    QUAD(self->probability) = squash(quad_clamp(sum_each(sums[0], sums[1], sums[2], sums[3]), MAX_LOGIT));
}

/* Gradient steps, which are larger while a set is new. */
INLINE void blends_update(Blends *self, size_t count, const float *input, size_t inputs, uint32_t bit) {
    float steps[MAX_BLENDS + STACKS] ALIGNED;
    EACH_QUAD(count + STACKS) {
        float **uses = self->chosen_uses + at;
        Quad used = {*uses[0], *uses[1], *uses[2], *uses[3]};
        Quad error = (float)bit - QUAD(self->probability);
        QUAD(steps) = error * QUAD(self->rate) * (1.0f + TF(7, 6.0) * TF(8, 100.) / (used + TF(8, 100.)));
        used += error * error + TF(9, 0.0);
        for (int index = 0; index < 4; index++) *uses[index] = used[index];
    }
    for (size_t blend = 0; blend < count; blend++) {
        float *weights = self->chosen[blend];
        EACH_VECTOR(inputs) FLOATS(weights) += FLOATS(input) * steps[blend];
    }
    for (size_t stack = count; stack < count + STACKS; stack++) {
        float *weights = self->chosen[stack];
        EACH_QUAD(count) QUAD(weights) += QUAD(self->logit) * steps[stack];
    }
}

/* Context mixing: online logistic mixers, as in PAQ, trained by gradient descent. Each mixer is an
 * expert in its own right, so the EHMM's bound holds against the best of them.
 *
 * A mixer keeps many sets of weights and picks one for each decision. One layer, the blends, mixes
 * the raw experts. A second, the stacks, mixes and calibrates the blends' logits. */
#pragma once

#include "format/features/bytes.h"
#include "format/lanes.h"

#define MAX_BLENDS 16
#define STACKS 4
#define MAX_LOGIT 20.0f

/* What picks a set within a byte, beside the features, which change only between bytes.
 * pools.py lists them in the same order, and says what each is. */
typedef enum { NO_SELECTOR, DEPTH, NODE, ORDERS, MATCHES, MATCHES_AND_ORDERS, SELECTORS } Selector;

static const uint16_t selector_range[SELECTORS] = {2, 8, 256, 8 * 8, 21 * 8, 21 * 8};

typedef struct {
    uint32_t feature[2], selector;
    uint32_t first_set; /* of this blend */
    uint32_t byte_set;  /* the first that this byte's features allow */
} SetChoice;

typedef struct {
    float logit[MAX_BLENDS] ALIGNED, probability[MAX_BLENDS], rate[MAX_BLENDS];
    SetChoice choice[MAX_BLENDS];
    float *chosen[MAX_BLENDS], *chosen_errors[MAX_BLENDS];
    float *weights;
    float *errors; /* for each set: one more than its squared errors so far; 0 until it is used */
} Layer;

/* A layer's sizes. Blends come in fours; inputs in fours, or in groups if `wide`. */
typedef struct {
    size_t blends, inputs;
    bool wide;
} LayerSize;

INLINE void layer_select(Layer *self, size_t blends, const uint32_t *feature) {
    for (size_t blend = 0; blend < blends; blend++) {
        SetChoice *choice = &self->choice[blend];
        uint32_t first = choice->feature[0], second = choice->feature[1];
        assert(feature[first] < feature_range[first] && feature[second] < feature_range[second]);
        uint32_t both = feature[first] * feature_range[second] + feature[second];
        choice->byte_set = choice->first_set + both * selector_range[choice->selector];
    }
}

/* A set that is picked for the first time starts from the one that its blend used last. */
INLINE const float *choose_set(Layer *self, size_t blend, size_t inputs, const uint32_t *selector) {
    const SetChoice *choice = &self->choice[blend];
    assert(selector[choice->selector] < selector_range[choice->selector]);
    size_t set = choice->byte_set + selector[choice->selector];
    float *chosen = self->weights + set * inputs;
    float *errors = self->chosen_errors[blend] = &self->errors[set];
    if (UNLIKELY(*errors == 0)) {
        memcpy(chosen, self->chosen[blend], inputs * sizeof *chosen);
        *errors = 1;
    }
    return self->chosen[blend] = chosen;
}

/* Four partial sums of weights times inputs. */
INLINE Quad dot(const float *weights, const float *input, LayerSize size) {
    if (!size.wide) {
        Quad sum = *(const Quad *)weights * *(const Quad *)input;
        for (size_t at = 4; at < size.inputs; at += 4) sum += QUAD(weights) * QUAD(input);
        return sum;
    }
    Floats part[PARTS];
    EACH_VECTOR(GROUP) part[at / WIDTH] = FLOATS(weights) * FLOATS(input);
    for (size_t group = GROUP; group < size.inputs; group += GROUP)
        EACH_VECTOR(GROUP) part[at / WIDTH] += FLOATS(weights + group) * FLOATS(input + group);
    return fold(part);
}

INLINE void layer_predict(Layer *self, LayerSize size, const float *input,
                          const uint32_t *selector) {
    EACH_QUAD(size.blends) {
        Quad sums[4];
#pragma GCC unroll 4
        for (size_t index = 0; index < 4; index++)
            sums[index] = dot(choose_set(self, at + index, size.inputs, selector), input, size);
        QUAD(self->logit) = quad_clamp(sum_each(sums[0], sums[1], sums[2], sums[3]), MAX_LOGIT);
        QUAD(self->probability) = squash(QUAD(self->logit));
    }
}

INLINE void add_scaled(float *weights, const float *input, float step, LayerSize size) {
    if (size.wide)
        EACH_VECTOR(size.inputs) FLOATS(weights) += FLOATS(input) * step;
    else
        EACH_QUAD(size.inputs) QUAD(weights) += QUAD(input) * step;
}

/* Gradient steps, seven times as large in a new set as in one that has made many errors. */
INLINE void layer_update(Layer *self, LayerSize size, const float *input, float outcome) {
    EACH_QUAD(size.blends) {
        float **errors = self->chosen_errors + at;
        Quad so_far = {*errors[0], *errors[1], *errors[2], *errors[3]};
        Quad error = outcome - QUAD(self->probability);
        Quad step = error * (QUAD(self->rate) * (1.0f + 600.0f / (so_far + 100.0f)));
        so_far += error * error;
#pragma GCC unroll 4
        for (size_t index = 0; index < 4; index++) {
            *errors[index] = so_far[index];
            add_scaled(self->chosen[at + index], input, step[index], size);
        }
    }
}

/* The arithmetic of one step, in plain loops. step_avx2.h gives the same numbers.
 *
 * A logit is in units of 1/256 bit, and wraps at 16 bits. */
#pragma once

#include "format/softmax/text_coder.h"

#define BIASES (GUESSES + 1)
#define CONTEXT_SALT 0x9E3779B1u
#define CONTEXT_MIX 0x2C1B3C6Du
#define FIRST_WEIGHT 400 /* out of 2^11 */
#define WEIGHT_SHIFT 9   /* of the gradient, which sets the rate of learning */
#define BIAS_RATE 110    /* out of 2^15 */
#define FIRST_COUNT 160  /* of 255 */
/* 2^-f is nearly 1 - f (LINEAR - f SQUARE), where all three are out of 2^16. */
#define LINEAR 43776
#define SQUARE 11008

/* What a step is predicted from, and learns into, beside its slots. */
typedef struct {
    Weights *weights[2];
    Row *biases[BIASES];
} Parameters;

INLINE uint32_t hash_of(uint32_t context, uint32_t value) {
    uint32_t hash = value * CONTEXT_SALT + context + 1;
    return (hash ^ hash >> 15) * CONTEXT_MIX;
}

#ifdef WITH_AVX2
#include "format/softmax/step_avx2.h"
#else

typedef struct {
    uint32_t hashes[CONTEXTS];
    Slot *slots[CONTEXTS], seen[CONTEXTS];
    Row shares;
} Step;

#define EACH_LANE for (int lane = 0; lane < LANES; lane++)
#define EACH_CONTEXT for (uint32_t context = 0; context < CONTEXTS; context++)

INLINE int16_t rounded_product(int16_t one, int16_t other) {
    return (int16_t)(((one * other >> 14) + 1) >> 1);
}

INLINE uint16_t high_product(uint16_t one, uint16_t other) {
    return (uint16_t)((uint32_t)one * other >> 16);
}

INLINE int16_t input_of(const Slot *slot, int lane) {
    return (int16_t)(((const uint8_t *)slot)[lane] << 7);
}

INLINE void hash_contexts(Step *self, const uint32_t *contexts) {
    EACH_CONTEXT self->hashes[context] = hash_of(context, contexts[context]);
}

/* Returns how many of the contexts have a slot for the node. */
INLINE uint32_t look_up(Step *self, const TextCoder *coder, uint32_t node) {
    uint32_t found = 0;
    EACH_CONTEXT {
        uint32_t hash = self->hashes[context];
        Slot *slot = self->slots[context] = coder->slots + (hash >> coder->slot_shift) + node;
        bool known = slot->check == (uint8_t)hash;
        self->seen[context] = *(known ? slot : &(const Slot){{0}, 0});
        found += known;
    }
    return found;
}

/* The softmax of the logits, out of ALL_SHARES. Each lane starts after those before it. */
INLINE void predict(Step *self, Parameters with, const Row *unused, Row *starts) {
    int16_t logits[LANES] = {0}, greatest = INT16_MIN;
    for (int bias = 0; bias < BIASES; bias++)
        EACH_LANE logits[lane] = (int16_t)(logits[lane] + (with.biases[bias]->lanes[lane] >> 3));
    EACH_CONTEXT {
        uint32_t at = PLACE_OF(context);
        uint32_t sum = with.weights[0]->lanes[at] + with.weights[1]->lanes[at];
        int16_t weight = (int16_t)((sum >> 16) + FIRST_WEIGHT);
        EACH_LANE logits[lane] = (int16_t)(
            logits[lane] + rounded_product(input_of(&self->seen[context], lane), weight));
    }
    EACH_LANE greatest = MAX(greatest, unused->lanes[lane] ? INT16_MIN : logits[lane]);
    uint16_t powers[LANES];
    uint32_t total = 0;
    EACH_LANE {
        uint16_t gap = (uint16_t)(greatest - logits[lane]), fraction = (uint16_t)(gap << 8);
        uint16_t fall = high_product(fraction, LINEAR - high_product(fraction, SQUARE));
        uint32_t power = (uint32_t)(UINT16_MAX - fall) >> MIN((gap >> 8) + 1, 16);
        total += powers[lane] = (uint16_t)(power & ~(uint32_t)unused->lanes[lane]);
    }
    uint16_t scale = (uint16_t)(((uint32_t)ALL_SHARES << 16) / total);
    EACH_LANE self->shares.lanes[lane] = (int16_t)high_product(powers[lane], scale);
    int start = 0;
    EACH_LANE {
        starts->lanes[lane] = (int16_t)start;
        start += self->shares.lanes[lane] + 1;
    }
}

INLINE uint32_t lane_at(const Row *starts, uint32_t point) {
    uint16_t count = 0;
    EACH_LANE count += starts->lanes[lane] <= (int16_t)point;
    return count - 1u;
}

/* A step of gradient descent on the codelength. Then each slot counts the lane that came. */
INLINE void learn(Step *self, Parameters with, uint32_t came) {
    int16_t errors[LANES];
    uint8_t hot[LANES];
    EACH_LANE hot[lane] = lane == (int)came ? UINT8_MAX : 0;
    EACH_LANE errors[lane] = (int16_t)((hot[lane] ? ALL_SHARES : 0) - self->shares.lanes[lane]);
    for (int bias = 0; bias < BIASES; bias++) {
        Row row = *with.biases[bias];
        EACH_LANE row.lanes[lane] = (int16_t)MIN(
            MAX(row.lanes[lane] + rounded_product(errors[lane], BIAS_RATE), INT16_MIN), INT16_MAX);
        *with.biases[bias] = row;
    }
    EACH_CONTEXT {
        Slot slot = self->seen[context];
        int32_t gradient = 0; /* the errors of either sign add up to 2^15 at most */
        EACH_LANE gradient += errors[lane] * input_of(&slot, lane);
        for (int set = 0; set < 2; set++)
            with.weights[set]->lanes[PLACE_OF(context)] += (uint32_t)(gradient >> WEIGHT_SHIFT);
        uint8_t *counts = (uint8_t *)&slot;
        EACH_LANE {
            uint8_t count = (uint8_t)(counts[lane] - (counts[lane] >> 6));
            count = (uint8_t)((count + (count | hot[lane]) + 1) >> 1);
            counts[lane] = MAX(count, (uint8_t)(hot[lane] & FIRST_COUNT));
        }
        *self->slots[context] = slot;
        self->slots[context]->check = (uint8_t)self->hashes[context];
    }
}

#endif

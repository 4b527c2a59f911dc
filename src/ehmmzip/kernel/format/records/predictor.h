/* What is expected of a column's next value, before any expert is asked.
 *
 * The base is a linear prediction, and the value is coded as its residual from that. A candidate is
 * the value that came last in some context (finite context method, FCM): it has a symbol of its
 * own, so a value that a key determines takes one step however many values there are. */
#pragma once

#include "format/records/plan.h"

/* An entry of the candidates' hash table. */
typedef struct {
    uint64_t value;
    uint32_t check;
    uint32_t confidence; /* 0 if unused, 1 after a miss, and one more for each hit, up to 3 */
} Recall;

typedef struct {
    uint64_t own[OWN_FEATURES];
    uint64_t newcomer; /* one more than the greatest value so far */
    uint64_t estimate;
    uint64_t last_surplus; /* the last value, less its estimate */
    uint64_t spread;       /* 64 times a running mean of the bits in a residual */
    uint64_t candidates[MAX_CANDIDATES];
    Recall *recalls[MAX_CANDIDATES];
    Recall *table;
} Predictor;

/* The constant bound lets compilers unroll it. */
#define EACH_CANDIDATE(plan) \
    for (uint32_t which = 0; which < MAX_CANDIDATES && which < (plan)->candidates; which++)

INLINE uint64_t context_hash(const Predictor *self, const ValueContext *context, uint64_t others) {
    return others + self->own[context->own[0]] * HASH_OWN_0 +
           self->own[context->own[1]] * HASH_OWN_1;
}

/* It may just have been stored, and a wider load would have to wait for that. */
INLINE uint64_t lagged_value(const ValuePlan *plan, size_t index) {
    return load_value(plan->column->values, plan->column->width, index - plan->lag);
}

/* Set the base and the candidates of the value at `index`, which is `at` in its batch. */
INLINE void predict_value(Predictor *self, const ValuePlan *plan, const Batch *batch, size_t index,
                          size_t at) {
    uint64_t *own = self->own;
    uint64_t sum = batch->estimate[at], start = 0;
    if (plan->needs & NEEDS_PAST) {
        sum += plan->on_last * own[LAST_VALUE] + plan->on_second_last * own[SECOND_LAST_VALUE];
        if (plan->flags & FROM_NEWCOMER) start = self->newcomer;
        if (plan->lag > 1) {
            sum += plan->on_before_lagged * own[LAGGED_VALUE];
            own[LAGGED_VALUE] = index < plan->lag ? 0 : lagged_value(plan, index);
            sum += plan->on_lagged * own[LAGGED_VALUE];
        }
    }
    own[BASE] = self->estimate = (uint64_t)((int64_t)sum >> plan->shift) + start;
    if (!plan->candidates) return;

    uint64_t confidence = 0;
    EACH_CANDIDATE(plan) {
        uint64_t hash = context_hash(self, &plan->contexts[which], batch->hashes[which][at]);
        Recall *recall = self->recalls[which] =
            self->table + (hash >> 40 >> (24 - plan->candidate_bits));
        bool relative = !which && plan->flags & RELATIVE;
        if (recall->check != (uint32_t)(hash >> 8))
            *recall =
                (Recall){relative ? self->last_surplus : own[LAST_VALUE], (uint32_t)(hash >> 8), 0};
        uint64_t candidate = self->candidates[which] =
            recall->value + (relative ? self->estimate : 0);
        confidence = confidence * 8 + recall->confidence * 2 + (candidate == self->candidates[0]);
    }
    own[CONFIDENCE] = confidence;
    own[CANDIDATE] = self->candidates[0];
    if (plan->flags & RELATIVE) own[BASE] = self->candidates[0];
}

/* The value that makes a run go on. */
INLINE uint64_t expected_value(const Predictor *self, const ValuePlan *plan) {
    return self->own[plan->candidates ? CANDIDATE : BASE];
}

/* The features that only experts use. */
INLINE void complete_features(Predictor *self, const ValuePlan *plan, size_t index) {
    if (!(plan->needs & (1 << COARSE_BASE | 1 << LAGGED_SYMBOL))) return;
    self->own[COARSE_BASE] = coarsely(self->own[BASE], 3);
    if (plan->lag > 1)
        self->own[LAGGED_SYMBOL] = index < plan->lag ? 0 : plan->column->symbols[index - plan->lag];
}

/* After a value that was coded, and not one of a run. */
INLINE void learn_symbol(Predictor *self, const ValuePlan *plan, uint64_t value, uint32_t symbol) {
    uint64_t *own = self->own;
    own[LAST_SYMBOL] = symbol;
    if (!(plan->needs & (1 << LAST_3_SYMBOLS | 1 << LAST_RESIDUAL | 1 << SPREAD))) return;
    own[LAST_3_SYMBOLS] = (own[LAST_3_SYMBOLS] << 4 | symbol) & 0xFFF;
    own[LAST_RESIDUAL] = value - own[BASE];
    self->spread += 16 * bits_in(zigzag(own[LAST_RESIDUAL])) - (self->spread >> 2);
    own[SPREAD] = self->spread >> 5;
}

#define HISTORY (1 << LAST_3_VALUES | 1 << LAST_6_VALUES)

INLINE void remember_value(Predictor *self, uint32_t needs, uint64_t value) {
    uint64_t *own = self->own;
    own[SECOND_LAST_VALUE] = own[LAST_VALUE];
    own[LAST_VALUE] = value;
    self->newcomer = MAX(self->newcomer, value + 1);
    if (!(needs & HISTORY)) return;
    uint64_t mixed = (value + 1) * GOLDEN >> 32;
    own[LAST_3_VALUES] = (own[LAST_3_VALUES] << 22) + mixed;
    own[LAST_6_VALUES] = (own[LAST_6_VALUES] << 11) + mixed;
}

INLINE void learn_value(Predictor *self, const ValuePlan *plan, uint64_t value) {
    remember_value(self, plan->needs, value);
    if (!plan->candidates) return;
    self->last_surplus = value - self->estimate;
    EACH_CANDIDATE(plan) {
        Recall *recall = self->recalls[which];
        uint32_t hit = -(uint32_t)(value == self->candidates[which]); /* a mask */
        recall->confidence = 1 + (MIN(recall->confidence, 2) & hit);
        recall->value = !which && plan->flags & RELATIVE ? self->last_surplus : value;
    }
}

/* The symbol of the first candidate or the newcomer that is `value`; or else the low tail's. */
/* not decoding: the encoder's */
INLINE uint32_t guessed_symbol(const Predictor *self, const ValuePlan *plan, uint64_t value) {
    uint32_t symbol = plan->low_tail;
    if (plan->flags & NEWCOMER && value == self->newcomer) symbol--;
    for (uint32_t which = plan->candidates; which--;)
        symbol = value == self->candidates[which] ? which : symbol;
    return symbol;
}

/* The fixed pool of contexts: context mixing with experts that the recipe names. Format 1 and
 * `--experts` use it.
 *
 * While a match is nearly always right, its byte is the guess, and the first decision is whether
 * the guess comes. Only if it does not is the tree walked. That makes repetitive data fast. */
#pragma once

#include "format/experts/blends.h"
#include "format/experts/counters.h"
#include "format/experts/match_model.h"
#include "format/coder/tree.h"

#define MAX_MATCHES 4
#define GUESS_BITS 17
#define CONTEXT_FEATURES 3
#define GUESS 255 /* as a node: no tree has so many */
#define SMALL_MISS 0.005f /* blends do not learn from a decision missed by less */

typedef struct {
    uint64_t mask[2]; /* over the last sixteen bytes */
    uint32_t feature[CONTEXT_FEATURES];
    uint16_t salt;  /* keeps the contexts apart in the table */
    uint16_t plain; /* it goes by the last eight bytes alone */
} Context;

/* The numbers that loops run to. A caller that makes them constants gets the loops unrolled.
 *
 * Lanes hold the contexts, then the matches, padded to whole groups; then the blends and the
 * stacks; then the uniform expert. */
typedef struct {
    size_t contexts, matches, inputs, blends, stacks;
} Shape;

INLINE size_t raw_experts(Shape shape) { return shape.contexts + shape.matches; }
INLINE size_t raw_lanes(Shape shape) { return whole_groups(raw_experts(shape)); }
INLINE size_t mixer_lanes(Shape shape) { return shape.blends + shape.stacks; }
INLINE size_t all_experts(Shape shape) { return raw_experts(shape) + mixer_lanes(shape) + 1; }

INLINE LayerSize blend_size(Shape shape) {
    return (LayerSize){shape.blends, shape.inputs * raw_lanes(shape), true};
}

INLINE LayerSize stack_size(Shape shape) { return (LayerSize){shape.stacks, shape.blends, false}; }

/* What is known of a byte before its turn. */
typedef struct {
    uint64_t hash[MAX_RAW];
    uint32_t expected[MAX_MATCHES], guess; /* LEAF + a byte, or 0 */
} Upcoming;

typedef struct {
    float weight[MAX_POOL_EXPERTS] ALIGNED, likelihood[MAX_POOL_EXPERTS]; /* by lane */
    Layer blends, stacks;
    Shape shape;
    size_t experts;
    uint8_t lane_of[MAX_POOL_EXPERTS];
    bool in_order;   /* every lane in use has an expert, and in their order */
    uint32_t ranked; /* a bit for each lane that counts towards the selector ORDERS */
    uint32_t position_mask;
    uint32_t guess_from;  /* the hit rate, out of 2^16, that makes a match's byte the guess */
    uint32_t guess;       /* LEAF + the byte, or 0 */
    uint32_t node, depth; /* in the tree */
    uint32_t bucket_slot;       /* in the buckets */
    uint32_t map;         /* for the decisions in the tree */
    Upcoming next;
    Context context[2][MAX_RAW]; /* in binary data, and in text */
    Match match[MAX_MATCHES];
    Tree tree;
    uint8_t part[2 * LEAF]; /* of the nodes that head a bucket, and 0 for the rest */
    Counters counters;
    Features features;
    int32_t maps[MAPS * MAX_RAW * MAP_SIZE], guesses[1 << GUESS_BITS];
} ContextPool;

/* ---- Between bytes. Memory is asked for as early as it can be, and used as late. ---- */

INLINE uint64_t scramble(uint64_t value) { return (value ^ value >> 32) * 0xA0761D6478BD642Fu; }

INLINE void hash_context(ContextPool *self, size_t lane, uint32_t expected) {
    const Features *features = &self->features;
    const Context *context = &self->context[features->value[TEXTUAL]][lane];
    uint64_t hash = (features->recent[0] & context->mask[0]) * GOLDEN;
    if (!context->plain) {
        const uint32_t *value = features->value, *feature = context->feature;
        uint64_t named = value[feature[0]] | (uint64_t)value[feature[1]] << 32;
        hash += scramble(scramble(named) + (features->recent[1] & context->mask[1])) +
                value[feature[2]] * 0xD6E8FEB86659FD93u;
    }
    self->next.hash[lane] = scramble(hash + (expected << 8 | context->salt));
}

INLINE int32_t *guess_slot(Counters *self, uint64_t hash, uint32_t guess) {
    return &self->guesses[(hash + guess * GOLDEN) >> (64 - GUESS_BITS)];
}

INLINE void fetch_buckets(ContextPool *self, Shape shape, uint32_t part) {
    for (size_t lane = 0; lane < raw_experts(shape); lane++)
        fetch_pair(bucket_near(self->counters.home[lane], part));
}

/* Follow `path` from `node`, and start fetching the buckets that begin there, if any do. */
INLINE void fetch_towards(ContextPool *self, Shape shape, uint32_t node, uint32_t path, int steps) {
    for (int step = 0; step < steps && node < LEAF; step++)
        node = self->tree.child[node][path << step >> 31];
    if (self->part[node]) fetch_buckets(self, shape, self->part[node]);
}

/* Choose the guess, and start fetching the slots for the first decision. A match expert's context
 * includes the byte that it expects, and whether there is a guess. */
INLINE void hash_contexts(ContextPool *self, Shape shape, const uint8_t *data) {
    Upcoming *next = &self->next;
    uint32_t longest = 0, surest = 0;
    for (size_t index = 0; index < shape.matches; index++) {
        const Match *match = &self->match[index];
        next->expected[index] = match->source ? LEAF + data[match->source] : 0;
        uint32_t rate = match->hit_rate[match->confidence];
        surest = MAX(surest, rate << 9 | next->expected[index]);
        longest = MAX(longest, match->confidence);
    }
    uint32_t guess = next->guess = surest >> 9 >= self->guess_from ? surest & 511 : 0;
    self->features.value[MATCH_LENGTH] = (longest + 7) / 9;
    for (size_t lane = 0; lane < shape.contexts; lane++) hash_context(self, lane, 0);
    for (size_t index = 0; index < shape.matches; index++)
        hash_context(self, shape.contexts + index, next->expected[index] + 2 * (guess & LEAF));
    for (size_t lane = 0; !guess && lane < raw_experts(shape); lane++)
        fetch_pair(home_of(&self->counters, next->hash[lane]));
    for (size_t lane = 0; guess && lane < raw_experts(shape); lane++)
        __builtin_prefetch(guess_slot(&self->counters, next->hash[lane], guess));
}

INLINE void find_buckets(ContextPool *self, Shape shape, uint32_t part) {
    for (size_t lane = 0; lane < raw_experts(shape); lane++)
        counters_find(&self->counters, lane, part);
    self->bucket_slot = 1;
}

/* Take in data[position - 1]. This changes nothing that the decisions of that byte go by, so an
 * encoder can do it before them, and its memory then has a whole byte's time to come. */
INLINE void context_advance(ContextPool *self, Shape shape, const uint8_t *data, size_t position) {
    for (size_t index = 0; index < shape.matches; index++)
        match_advance(&self->match[index], data, position);
    features_advance(&self->features, data, position);
    hash_contexts(self, shape, data);
}

/* Once after each `context_advance`. */
INLINE void context_look_up(ContextPool *self, Shape shape, const uint8_t *data, size_t position) {
    for (size_t index = 0; index < shape.matches; index++)
        match_look_up(&self->match[index], data, position, self->position_mask);
}

/* Both, for an encoder that is about to code data[position]. It also knows which memory the rest
 * of this byte and the next look-up will need. */
/* not decoding: the encoder's */
INLINE void context_run_ahead(ContextPool *self, Shape shape, const uint8_t *data, size_t position,
                              size_t length) {
    context_advance(self, shape, data, position + 1);
    context_look_up(self, shape, data, position + 1);
    if (self->guess != LEAF + (uint32_t)data[position]) {
        if (self->guess) fetch_buckets(self, shape, 0);
        fetch_towards(self, shape, 0, self->tree.path[data[position]], BUCKET_DEPTH);
    }
    for (size_t index = 0; position + 2 <= length && index < shape.matches; index++)
        match_foresee(&self->match[index], data, position + 2);
}

/* The likelihoods must still be those of the byte just coded. */
INLINE void note_surprise(ContextPool *self, Shape shape) {
    if (!shape.blends) return;
    float p = self->likelihood[raw_lanes(shape) + (shape.stacks ? shape.blends : 0)];
    uint32_t *surprises = &self->features.value[SURPRISES];
    *surprises = (*surprises << 2 & 15) + (p < 0.95f * LIKELIHOOD_SCALE) +
                 (p < 0.5f * LIKELIHOOD_SCALE) + (p < 0.06f * LIKELIHOOD_SCALE);
}

/* Get ready to predict the upcoming byte. */
INLINE void context_begin_byte(ContextPool *self, Shape shape) {
    const Upcoming *next = &self->next;
    Counters *counters = &self->counters;
    self->guess = next->guess;
    self->map = self->features.value[TEXTUAL];
    for (size_t lane = 0; lane < raw_experts(shape); lane++)
        counters_place(counters, lane, next->hash[lane]);
    for (size_t lane = 0; self->guess && lane < raw_experts(shape); lane++)
        counters->slots[lane] = guess_slot(counters, next->hash[lane], self->guess);
    for (size_t index = 0, lane = shape.contexts; index < shape.matches; index++, lane++) {
        uint32_t confidence = self->match[index].confidence, byte = next->expected[index];
        counters->match_state[lane] = confidence ? (int32_t)(MATCHING + 2 * confidence) : 0;
        counters->match_path[lane] =
            self->guess ? (uint32_t)(byte == self->guess) << 31 : self->tree.path[byte & 255];
    }
    layer_select(&self->blends, shape.blends, self->features.value);
    layer_select(&self->stacks, shape.stacks, self->features.value);
    EACH_VECTOR(raw_lanes(shape)) FLOATS(self->likelihood) = (Floats){0} + LIKELIHOOD_SCALE;
    EACH_QUAD(mixer_lanes(shape) + 1)
        QUAD(self->likelihood + raw_lanes(shape)) = FRESH_LIKELIHOODS;
    self->bucket_slot = 0;
    if (!self->guess) find_buckets(self, shape, 0);
    self->tree.child[GUESS][1] = (uint16_t)self->guess;
    self->node = self->guess ? GUESS : 0;
    self->depth = 0;
}

/* Take the switcher's weights for the coming byte. */
INLINE void context_weigh(ContextPool *self, Shape shape, const double *weights) {
    const size_t used = raw_experts(shape), raw = raw_lanes(shape), mixers = mixer_lanes(shape);
    if (!self->in_order) {
        for (size_t expert = 0; expert < self->experts; expert++)
            self->weight[self->lane_of[expert]] = scaled_weight(weights[expert]);
        return;
    }
    EACH_QUAD(used) {
        QuadInts in_use = (QuadInts){0, 1, 2, 3} < (int32_t)(used - at);
        QUAD(self->weight) = (Quad)((QuadInts)scaled_weights(weights + at) & in_use);
    }
    EACH_QUAD(mixers) QUAD(self->weight + raw) = scaled_weights(weights + used + at);
    self->weight[raw + mixers] = scaled_weight(weights[used + mixers]);
}

/* Fill a row for the switcher. Its padding meets weights of zero. */
INLINE void context_likelihoods(const ContextPool *self, Shape shape, double *row) {
    const size_t used = raw_experts(shape), raw = raw_lanes(shape);
    if (!self->in_order) {
        for (size_t expert = 0; expert < self->experts; expert++)
            row[expert] = (double)self->likelihood[self->lane_of[expert]] * (1 / LIKELIHOOD_SCALE);
        return;
    }
    EACH_QUAD(used) unscale_likelihoods(QUAD(self->likelihood), row + at);
    EACH_QUAD(mixer_lanes(shape) + 1)
        unscale_likelihoods(QUAD(self->likelihood + raw), row + used + at);
}

/* ---- Within a byte. ---- */

INLINE uint32_t context_decision(const ContextPool *self, uint32_t byte) {
    if (self->node == GUESS) return LEAF + byte == self->guess;
    return self->tree.path[byte] << self->depth >> 31;
}

/* Have every expert predict the next decision. */
INLINE void context_predict(ContextPool *self, Shape shape) {
    bool guessing = self->node == GUESS;
    LaneFlags flags = counters_predict(&self->counters, raw_experts(shape), shape.inputs,
                                       self->bucket_slot, guessing ? 2 : self->map);
    if (!shape.blends) return;
    uint32_t depth = guessing ? 7 : MIN(self->depth, 6);
    uint32_t orders = (uint32_t)__builtin_popcount(flags.seen & self->ranked);
    uint32_t holding = (uint32_t)((uint64_t)flags.holding >> shape.contexts & 3);
    uint32_t ones = (uint32_t)((uint64_t)flags.ones >> shape.contexts & 3);
    /* A guess, and the walk after a wrong one, have values of their own. */
    uint32_t matches = ones + (guessing ? 16 : self->guess ? 20 : 4 * holding);
    uint32_t selector[SELECTORS] = {guessing,           depth,               self->node,
                          orders * 8 + depth, matches * 8 + depth, matches * 8 + orders};
    layer_predict(&self->blends, blend_size(shape), self->counters.input, selector);
    layer_predict(&self->stacks, stack_size(shape), self->blends.logit, selector);
}

/* The probabilities of a 1 in four of the lanes after the raw ones. */
INLINE Quad later_probabilities(const ContextPool *self, Shape shape, size_t at) {
    if (at < shape.blends) return QUAD(self->blends.probability);
    if (at < mixer_lanes(shape)) return *(const Quad *)self->stacks.probability;
    return (Quad){0} + self->tree.even[self->node];
}

INLINE float context_probability(const ContextPool *self, size_t expert) {
    size_t lane = self->lane_of[expert], raw = raw_lanes(self->shape);
    if (lane < raw) return self->counters.probability[lane];
    return later_probabilities(self, self->shape, (lane - raw) / 4 * 4)[lane % 4];
}

/* The mixture's probability of a 1. The lanes that are ready last are added last. */
INLINE float context_mixture(const ContextPool *self, Shape shape) {
    const size_t raw = raw_lanes(shape), mixers = mixer_lanes(shape);
    Floats masses[PARTS] = {0}, ones[PARTS] = {0};
    for (size_t group = 0; group < raw; group += GROUP)
        EACH_VECTOR(GROUP) {
            Floats mass = FLOATS(self->weight + group) * FLOATS(self->likelihood + group);
            masses[at / WIDTH] += mass;
            ones[at / WIDTH] += mass * FLOATS(self->counters.probability + group);
        }
    Quad uniform = {self->weight[raw + mixers] * self->likelihood[raw + mixers]};
    Quad total = fold(masses) + uniform, one = fold(ones) + uniform * self->tree.even[self->node];
    EACH_QUAD(mixers) {
        Quad mass = QUAD(self->weight + raw) * QUAD(self->likelihood + raw);
        total += mass;
        one += mass * later_probabilities(self, shape, at);
    }
    return mixture_of(total, one);
}

/* Move down the tree, and return whether that reached a leaf: `node` is then LEAF + the byte.
 * `context_learn` must follow, but may wait until the next byte's memory has been asked for. */
INLINE bool context_count(ContextPool *self, Shape shape, uint32_t bit) {
    const size_t raw = raw_lanes(shape);
    Outcome outcome = outcome_of(bit);
    counters_update(&self->counters, raw_experts(shape), self->bucket_slot, bit);
    EACH_VECTOR(raw)
        FLOATS(self->likelihood) = LIKELIHOODS_AFTER(FLOATS(self->likelihood),
                                                     FLOATS(self->counters.probability), outcome);
    EACH_QUAD(mixer_lanes(shape) + 1)
        QUAD(self->likelihood + raw) = LIKELIHOODS_AFTER(
            QUAD(self->likelihood + raw), later_probabilities(self, shape, at), outcome);
    self->depth += self->node != GUESS;
    self->node = self->tree.child[self->node][bit];
    self->bucket_slot = self->bucket_slot * 2 + bit;
    return self->node >= LEAF;
}

/* The first stack, or else the first blend, says whether the decision is worth learning. The
 * mixture must have no say, so that the experts are the same under every model. */
INLINE void context_learn(ContextPool *self, Shape shape, uint32_t bit) {
    if (!shape.blends) return;
    float outcome = outcome_of(bit).one;
    float lead = (shape.stacks ? &self->stacks : &self->blends)->probability[0];
    if (__builtin_fabsf(outcome - lead) < SMALL_MISS) return;
    layer_update(&self->blends, blend_size(shape), self->counters.input, outcome);
    layer_update(&self->stacks, stack_size(shape), self->blends.logit, outcome);
}

/* If the last match still holds, start fetching the buckets that it would lead to next. */
INLINE void fetch_expected(ContextPool *self, Shape shape) {
    size_t lane = raw_experts(shape) - 1;
    if (!shape.matches || !self->counters.match_state[lane]) return;
    fetch_towards(self, shape, self->node, self->counters.match_path[lane], BUCKET_DEPTH - 1);
}

/* Learn a decision, and return whether it ends a byte. Unless the pool has run `ahead`, the byte
 * then goes to data[position] and is taken in. */
INLINE bool context_update(ContextPool *self, Shape shape, uint32_t bit, uint8_t *data,
                           size_t position, bool ahead) {
    if (context_count(self, shape, bit)) {
        if (!ahead) {
            data[position] = (uint8_t)self->node;
            context_advance(self, shape, data, position + 1);
        }
        note_surprise(self, shape);
        context_learn(self, shape, bit);
        return true;
    }
    bool deeper = self->depth % BUCKET_DEPTH == 0;
    if (deeper) fetch_buckets(self, shape, self->part[self->node]);
    if (!ahead && self->depth == 1) fetch_expected(self, shape);
    if (!self->depth) /* a wrong guess: the matches' paths were for that decision alone */
        EACH_VECTOR(raw_lanes(shape)) INTS(self->counters.match_state) = (Ints){0};
    context_learn(self, shape, bit);
    if (deeper) find_buckets(self, shape, self->part[self->node]);
    return false;
}

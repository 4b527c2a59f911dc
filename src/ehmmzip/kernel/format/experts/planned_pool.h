/* The experts of a planned pool: context models and logistic mixers, one in each vector lane, which
 * predict a round's decisions from what contexts.h gives them.
 *
 * If there is a guess, the first decision is whether it comes, and only otherwise is the tree
 * walked. The first raw experts also follow the match models. */
#pragma once

#include "format/experts/contexts.h"

#define GUESS 255 /* as a node: no tree has so many */
#define BATCH 128 /* rounds that an encoder looks ahead */

/* The numbers that loops run to. A caller that makes them constants gets the loops unrolled.
 * Lanes hold the raw experts, padded to whole groups; then the blends and the stacks. */
typedef struct {
    size_t raw, inputs, blends, stacks;
} Shape;

INLINE size_t raw_lanes(Shape shape) { return whole_groups(shape.raw); }
INLINE size_t mixer_lanes(Shape shape) { return shape.blends + shape.stacks; }

INLINE LayerSize blend_size(Shape shape) {
    return (LayerSize){shape.blends, shape.inputs * raw_lanes(shape), true};
}

INLINE LayerSize stack_size(Shape shape) { return (LayerSize){shape.stacks, shape.blends, false}; }

/* Where a round stands. */
typedef struct {
    uint32_t guess;
    uint32_t node, depth; /* in the tree */
    uint32_t bucket_slot;       /* in the buckets */
} Walk;

/* One allocation holds this and all of its tables, so that a copy is cheap. */
typedef struct {
    float weight[MAX_POOL_EXPERTS] ALIGNED, likelihood[MAX_POOL_EXPERTS]; /* by lane */
    Layer blends, stacks;
    Shape shape;
    size_t size, capacity, primer; /* bytes allocated; rounds at most; rounds that only teach */
    float small_miss; /* blends do not learn from a decision missed by less */
    uint32_t surprises, surprised; /* the feature; a bit for each mixer that goes by it */
    uint32_t guess_shift;
    Tree tree;
    uint8_t part[2 * LEAF]; /* of the nodes that head a bucket, and 0 for the rest */
    Walk walk;              /* kept here only between single decisions */
    enum { BETWEEN, ASLEEP, AWAKE } stage; /* likewise */
    Counters counters;
    RoundContext context[BATCH];
    Contexts contexts;
} Planned;

INLINE int32_t *guess_slot(const Planned *self, uint64_t hash, uint32_t guess) {
    return &self->counters.guesses[(hash + guess * GOLDEN) >> self->guess_shift];
}

INLINE void fetch_part(const Planned *self, Shape shape, const RoundContext *context,
                       uint32_t part) {
    for (size_t lane = 0; lane < shape.raw; lane++)
        fetch_pair(bucket_near(home_of(&self->counters, context->hash[lane]), part));
}

/* Start fetching what the first decision needs. */
INLINE void fetch_first(const Planned *self, Shape shape, const RoundContext *context) {
    if (context->miss_share || !context->guess) return fetch_part(self, shape, context, 0);
    for (size_t lane = 0; lane < shape.raw; lane++)
        __builtin_prefetch(guess_slot(self, context->hash[lane], context->guess));
}

/* Start fetching the buckets that lie further on the way to `byte`, if any do. */
INLINE void fetch_deeper(const Planned *self, Shape shape, const RoundContext *context,
                         uint32_t byte) {
    uint32_t node = 0, path = self->tree.path[byte];
    for (int step = 0; step < BUCKET_DEPTH && node < LEAF; step++)
        node = self->tree.child[node][path << step >> 31];
    if (self->part[node]) fetch_part(self, shape, context, self->part[node]);
}

INLINE void find_buckets(Planned *self, Shape shape, Walk *walk) {
    for (size_t lane = 0; lane < shape.raw; lane++)
        counters_find(&self->counters, lane, self->part[walk->node]);
    walk->bucket_slot = 1;
}

INLINE void use_maps(Planned *self, Shape shape, uint32_t chain, bool guessing) {
    Counters *counters = &self->counters;
    int32_t first = (int32_t)((2 * chain + guessing) * shape.raw * MAP_SIZE);
    EACH_VECTOR(raw_lanes(shape))
        INTS(counters->map_start[0]) = INTS(counters->map_start[1]) + first;
}

/* The matches' lanes are the first two, so that they change as one quad. */
INLINE void follow_matches(Planned *self, const RoundContext *context, bool guessing) {
    int32_t state[MATCHES_USED];
    uint32_t path[MATCHES_USED];
    for (size_t index = 0; index < MATCHES_USED; index++) {
        uint32_t confidence = context->confidence[index], byte = context->expected[index];
        bool agrees = byte == context->guess;
        state[index] =
            confidence && (guessing || !agrees) ? (int32_t)(MATCHING + 2 * confidence) : 0;
        path[index] = guessing ? (uint32_t)agrees << 31 : self->tree.path[byte & 255];
    }
    *(Ints *)self->counters.match_state = (Ints){state[0], state[1]};
    *(Words *)self->counters.match_path = (Words){path[0], path[1]};
}

INLINE void step_down(const Planned *self, Walk *walk, uint32_t bit) {
    assert(walk->node < GUESS && walk->depth < MAX_DEPTH);
    walk->node = self->tree.child[walk->node][bit];
    walk->depth++;
    walk->bucket_slot = walk->bucket_slot * 2 + bit;
}

/* Make ready for the decision at `node`. One that could lead to a wrong guess is passed over.
 * Returns whether that has reached a leaf instead. */
INLINE bool arrive(Planned *self, Shape shape, Walk *walk) {
    const uint16_t *child = self->tree.child[walk->node & 255];
    if (walk->node >= LEAF) return true;
    if (walk->depth % BUCKET_DEPTH == 0) find_buckets(self, shape, walk);
    if (!walk->guess || (child[0] != walk->guess && child[1] != walk->guess)) return false;
    uint32_t bit = child[0] == walk->guess;
    step_down(self, walk, bit);
    if (walk->node >= LEAF) return true;
    *(Ints *)self->counters.match_state &= *(Words *)self->counters.match_path >> 31 == bit;
    *(Words *)self->counters.match_path <<= 1;
    if (walk->depth % BUCKET_DEPTH == 0) find_buckets(self, shape, walk);
    return false;
}

/* Stand at the root of the tree. `arrive` must follow. */
INLINE void enter_tree(Planned *self, Shape shape, const RoundContext *context, Walk *walk) {
    for (size_t lane = 0; lane < shape.raw; lane++)
        counters_place(&self->counters, lane, context->hash[lane]);
    use_maps(self, shape, context->chain, false);
    follow_matches(self, context, false);
    walk->node = walk->depth = 0;
}

INLINE void choose_sets(Planned *self, Layer *layer, size_t count, size_t first,
                        const RoundContext *context) {
    for (size_t mixer = 0; mixer < count; mixer++) {
        uint32_t step = self->surprised >> (first + mixer) & 1 ? self->surprises : 0;
        layer->choice[mixer].byte_set =
            context->set[first + mixer] +
            step * self->contexts.set_index[first + mixer].selector_range;
    }
}

/* Wake the experts for a round. Unless its node is then GUESS, `arrive` must follow. */
INLINE Walk begin_round(Planned *self, Shape shape, const RoundContext *context) {
    Walk walk = {context->guess, GUESS, 0, 0};
    choose_sets(self, &self->blends, shape.blends, 0, context);
    choose_sets(self, &self->stacks, shape.stacks, shape.blends, context);
    EACH_VECTOR(raw_lanes(shape)) FLOATS(self->likelihood) = (Floats){0} + LIKELIHOOD_SCALE;
    EACH_QUAD(mixer_lanes(shape)) QUAD(self->likelihood + raw_lanes(shape)) = FRESH_LIKELIHOODS;
    if (context->miss_share || !context->guess) {
        enter_tree(self, shape, context, &walk);
        return walk;
    }
    for (size_t lane = 0; lane < shape.raw; lane++)
        self->counters.slots[lane] = guess_slot(self, context->hash[lane], context->guess);
    use_maps(self, shape, context->chain, true);
    follow_matches(self, context, true);
    return walk;
}

/* Take the chain's weights for the coming round. */
INLINE void take_weights(Planned *self, Shape shape, const double *weights) {
    EACH_QUAD(shape.raw) QUAD(self->weight) = scaled_weights(weights + at);
    EACH_QUAD(mixer_lanes(shape))
        QUAD(self->weight + raw_lanes(shape)) = scaled_weights(weights + shape.raw + at);
}

INLINE uint32_t decision_for(const Planned *self, const Walk *walk, uint32_t byte) {
    if (walk->node == GUESS) return LEAF + byte == walk->guess;
    return self->tree.path[byte] << walk->depth >> 31;
}

/* Have every expert predict the next decision. */
INLINE void predict_decision(Planned *self, Shape shape, const Walk *walk) {
    LaneFlags flags =
        counters_predict(&self->counters, shape.raw, shape.inputs, walk->bucket_slot, 0);
    if (!shape.blends) return;
    bool guessing = walk->node == GUESS;
    uint32_t depth = guessing ? 7 : MIN(walk->depth, 6);
    uint32_t seen = (uint32_t)__builtin_popcount(flags.seen >> 1);
    uint32_t orders = shape.raw <= 8 ? seen : (uint32_t)(seen * 8 / shape.raw);
    uint32_t matches = (flags.ones & 3) + (guessing ? 16 : 4 * (flags.holding & 3));
    if (walk->guess && !guessing && !(flags.holding & 3)) matches = 20;
    uint32_t selector[SELECTORS] = {guessing,           depth,               walk->node,
                          orders * 8 + depth, matches * 8 + depth, matches * 8 + orders};
    layer_predict(&self->blends, blend_size(shape), self->counters.input, selector);
    layer_predict(&self->stacks, stack_size(shape), self->blends.logit, selector);
}

INLINE Quad mixer_probabilities(const Planned *self, Shape shape, size_t at) {
    return at < shape.blends ? QUAD(self->blends.probability)
                             : *(const Quad *)self->stacks.probability;
}

/* The mixture's probability of a 1. The lanes that are ready last are added last. */
INLINE float mixture(const Planned *self, Shape shape) {
    const size_t raw = raw_lanes(shape);
    Quad total = -(Quad){0}, one = total; /* adding to minus zero costs nothing */
    EACH_QUAD(shape.raw) {
        Quad mass = QUAD(self->weight) * QUAD(self->likelihood);
        Quad ones = mass * QUAD(self->counters.probability);
        total += mass;
        one += ones;
    }
    EACH_QUAD(mixer_lanes(shape)) {
        Quad mass = QUAD(self->weight + raw) * QUAD(self->likelihood + raw);
        total += mass;
        one += mass * mixer_probabilities(self, shape, at);
    }
    return mixture_of(total, one);
}

/* Count a decision and move on. `learn_decision` must follow, but may wait for a fetch to start. */
INLINE void count_decision(Planned *self, Shape shape, const RoundContext *context, Walk *walk,
                           uint32_t bit) {
    const size_t raw = raw_lanes(shape);
    Outcome outcome = outcome_of(bit);
    counters_update(&self->counters, shape.raw, walk->bucket_slot, bit);
    EACH_VECTOR(raw)
        FLOATS(self->likelihood) = LIKELIHOODS_AFTER(FLOATS(self->likelihood),
                                                     FLOATS(self->counters.probability), outcome);
    EACH_QUAD(mixer_lanes(shape))
        QUAD(self->likelihood + raw) = LIKELIHOODS_AFTER(
            QUAD(self->likelihood + raw), mixer_probabilities(self, shape, at), outcome);
    if (walk->node != GUESS)
        step_down(self, walk, bit);
    else if (bit)
        walk->node = walk->guess;
    else
        enter_tree(self, shape, context, walk);
}

/* The first stack, or else the first blend, says whether the decision is worth learning. The
 * mixture must have no say, so that the experts are the same under every model. */
INLINE void learn_decision(Planned *self, Shape shape, uint32_t bit) {
    if (!shape.blends) return;
    float outcome = outcome_of(bit).one;
    float lead = (shape.stacks ? &self->stacks : &self->blends)->probability[0];
    if (__builtin_fabsf(outcome - lead) < self->small_miss) return;
    layer_update(&self->blends, blend_size(shape), self->counters.input, outcome);
    layer_update(&self->stacks, stack_size(shape), self->blends.logit, outcome);
}

/* Fill the experts' row of likelihoods for the round just ended. */
INLINE void finish_round(Planned *self, Shape shape, double *row) {
    const size_t raw = raw_lanes(shape);
    EACH_QUAD(shape.raw) unscale_likelihoods(QUAD(self->likelihood), row + at);
    EACH_QUAD(mixer_lanes(shape))
        unscale_likelihoods(QUAD(self->likelihood + raw), row + shape.raw + at);
    if (!shape.blends) return;
    float p = self->likelihood[raw + (shape.stacks ? shape.blends : 0)];
    self->surprises = (self->surprises << 2 & 15) + (p < 0.95f * LIKELIHOOD_SCALE) +
                      (p < 0.5f * LIKELIHOOD_SCALE) + (p < 0.06f * LIKELIHOOD_SCALE);
}

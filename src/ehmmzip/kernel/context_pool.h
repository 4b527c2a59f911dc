/* The context pool: raw experts and blends that predict a byte bit by bit, highest first. */
#include "byte_features.h"

#include "blends.h"
#include "counters.h"
#include "matches.h"

#define MAX_MATCHES 4
#define MAX_RANKED 7
#define CONTEXT_FEATURES 3
#define UNIFORM_LANE (MAX_LANES + MAX_BLENDS + STACKS) /* says one half to every bit */
#define POOL_LANES (UNIFORM_LANE + 1)

typedef struct {
    uint64_t mask[2]; /* over the last sixteen bytes */
    uint32_t feature[CONTEXT_FEATURES];
} Context;

/* Raw experts have the lanes from 0, the matches last among them. Blends have the lanes from
 * MAX_LANES, and the stacks follow them. */
typedef struct {
    Counters counters;
    Blends blends;
    /* This byte's prior weight of each expert, and the probability that it gave the bits so far.
     * Both are scaled up, so that their product is never denormal. */
    float weight[POOL_LANES] ALIGNED, likelihood[POOL_LANES] ALIGNED;
    size_t lanes, contexts, matches, ranked, blend_count, experts;
    uint8_t lane_of[POOL_LANES];   /* for each expert */
    Context context[2][MAX_LANES]; /* in binary data, and in text */
    uint64_t hash[MAX_LANES];
    Match match[MAX_MATCHES];
    uint32_t position_mask;
    uint32_t partial; /* a 1, then the bits of this byte so far */
    uint32_t node;    /* the same for this half of it */
    uint32_t bit_position;
    float mixture, surprise;
    Features features;
    Bucket spare; /* for the lanes that pad a group */
} ContextPool;

#define WEIGHT_SCALE 0x1p70
#define WEIGHT_FLOOR 0x1p10
#define LIKELIHOOD_SCALE 0x1p40f

/* The numbers that loops run to. A caller that makes them constants gets the loops unrolled. */
typedef struct {
    size_t lanes, blends;
} Shape;

INLINE void hash_context(ContextPool *self, size_t lane, uint32_t expected) {
    const Features *features = &self->features;
    const Context *context = &self->context[features->value[TEXTUAL]][lane];
    const uint32_t *value = features->value, *feature = context->feature;
    uint64_t near = (features->recent[0] & context->mask[0]) * GOLDEN;
    uint64_t far = (features->recent[1] & context->mask[1]) * 0xD6E8FEB86659FD93u;
    uint64_t named = (value[feature[0]] | (uint64_t)value[feature[1]] << 32) * 0xA0761D6478BD642Fu;
    uint64_t rest = ((uint64_t)value[feature[2]] << 24 | expected << 8 | lane << 1 | value[TEXTUAL] * TI(25,1)) * 0xE7037ED1A0B428DBu;
    self->hash[lane] = (near ^ near >> 32) + (far ^ far >> 32) + (named ^ named >> 32) + rest;
    counters_fetch(&self->counters, lane, self->hash[lane]);
}

static void context_fetch_byte(ContextPool *self) {
    for (size_t lane = 0; lane < self->contexts; lane++) hash_context(self, lane, 0);
}

static void context_begin_byte(ContextPool *self) {
    uint32_t *value = self->features.value;
    value[MATCH_BYTE] = value[MATCH_LENGTH] = 0;
    for (size_t index = self->matches; index--;) {
        const Match *match = &self->match[index];
        uint32_t step = (match->standing >> 2) / 2;
        if (match->expected && MAX(step, 1) >= value[MATCH_LENGTH]) {
            value[MATCH_BYTE] = match->expected & 255;
            value[MATCH_LENGTH] = MAX(step, 1);
        }
    }
    for (size_t index = 0; index < self->matches; index++)
        hash_context(self, self->contexts + index, self->match[index].expected);
    if (self->blend_count) blends_select(&self->blends, self->blend_count, value);
    for (size_t lane = 0; lane < self->contexts + self->matches; lane++) counters_find(&self->counters, lane);
    self->partial = self->node = 1;
    self->bit_position = 0;
}

/* Take the switcher's weights for the coming byte. */
INLINE void context_weigh(ContextPool *self, const double *weights) {
    for (size_t expert = 0; expert < self->experts; expert++)
        self->weight[self->lane_of[expert]] = (float)(weights[expert] * WEIGHT_SCALE + WEIGHT_FLOOR);
    for (size_t lane = 0; lane < POOL_LANES; lane++) self->likelihood[lane] = LIKELIHOOD_SCALE;
}

INLINE void context_likelihoods(const ContextPool *self, double *likelihoods) {
    for (size_t expert = 0; expert < self->experts; expert++)
        likelihoods[expert] = (double)self->likelihood[self->lane_of[expert]] * (1 / LIKELIHOOD_SCALE);
}

INLINE uint32_t context_decision(const ContextPool *self, uint32_t byte) {
    return byte >> (7 - self->bit_position) & 1;
}

INLINE float context_probability(const ContextPool *self, size_t expert) {
    size_t lane = self->lane_of[expert];
    return lane < MAX_LANES      ? self->counters.probability[lane]
           : lane < UNIFORM_LANE ? self->blends.probability[lane - MAX_LANES]
                                 : 0.5f;
}

/* Bayes' rule within the byte: the experts' mean, each weighed by its record so far. */
INLINE float context_mixture(const ContextPool *self, Shape shape) {
    Floats masses[PARTS] = {0}, ones[PARTS] = {0};
    for (size_t group = 0; group < shape.lanes; group += GROUP) EACH_VECTOR(GROUP) {
        Floats mass = FLOATS(self->weight + group) * FLOATS(self->likelihood + group);
        masses[at / WIDTH] += mass;
        ones[at / WIDTH] += mass * FLOATS(self->counters.probability + group);
    }
    Quad total = fold(masses), one = fold(ones);
    EACH_QUAD(shape.blends ? shape.blends + STACKS : 0) {
        Quad mass = QUAD(self->weight + MAX_LANES) * QUAD(self->likelihood + MAX_LANES);
        total += mass;
        one += mass * QUAD(self->blends.probability);
    }
    float uniform = self->weight[UNIFORM_LANE] * self->likelihood[UNIFORM_LANE];
    return (sum_all(one)[0] + uniform * 0.5f) / (sum_all(total)[0] + uniform);
}

/* Have every expert predict the next bit. Returns the mixture's probability of a 1. */
INLINE float context_predict(ContextPool *self, Shape shape) {
    uint32_t match_bits = 0, position = self->bit_position;
    for (size_t index = 0; index < self->matches; index++) {
        const Match *match = &self->match[index];
        uint32_t path = match->expected >> (7 - position), holds = path >> 1 == self->partial;
        self->counters.forced[self->contexts + index] = holds ? (int32_t)(640 + match->standing * 2 + (path & 1)) : 0;
        if (index < 2) match_bits = match_bits * 3 + (holds ? 1 + (path & 1) : 0);
    }
    uint32_t seen = counters_predict(&self->counters, shape.lanes, self->node, self->ranked,
                                     TI(26,1) * self->features.value[TEXTUAL] * MAX_LANES * MAP_SIZE);
    if (shape.blends) {
        uint32_t cue[CUES] = {0, position, self->partial, seen * 8 + position, match_bits * 8 + position, match_bits * 8 + seen};
        blends_predict(&self->blends, shape.blends, self->counters.input, INPUTS * shape.lanes, cue);
    }
    return context_mixture(self, shape);
}

/* Learn the bit. If it ends a byte, that goes to data[position] unless `written`, and the result
 * is true. Buckets are fetched before the blends are trained, which hides some of the wait. */
INLINE bool context_update(ContextPool *self, Shape shape, uint32_t bit, uint8_t *data, size_t position, bool written) {
    counters_update(&self->counters, shape.lanes, self->node, bit);
    self->partial = self->partial * 2 + bit;
    self->node = self->node * 2 + bit;
    uint32_t done = ++self->bit_position;
    size_t used = self->contexts + self->matches;
    if (done == 4) {
        for (size_t lane = 0; lane < used; lane++)
            counters_fetch(&self->counters, lane, self->hash[lane] + self->partial * 0xD6E8FEB86659FD93u);
    } else if (done == 8) {
        if (!written) data[position] = (uint8_t)self->partial;
        for (size_t index = 0; index < self->matches; index++) match_fetch(&self->match[index], data, position + 1);
        features_advance(&self->features, data, position + 1);
        context_fetch_byte(self);
    }

    float flip = (float)(1 - bit), sign = (float)bit - flip; /* p or 1 - p, without a branch */
    EACH_VECTOR(shape.lanes) FLOATS(self->likelihood) *= flip + sign * FLOATS(self->counters.probability);
    self->likelihood[UNIFORM_LANE] *= 0.5f;
    if (shape.blends) {
        EACH_QUAD(shape.blends + STACKS) QUAD(self->likelihood + MAX_LANES) *= flip + sign * QUAD(self->blends.probability);
        float miss = (float)bit - sign * self->blends.probability[shape.blends];
        miss = bit ? 1 - self->blends.probability[shape.blends] : self->blends.probability[shape.blends];
        self->surprise += miss;
        if (miss > TF(10, 0.001))
            blends_update(&self->blends, shape.blends, self->counters.input, INPUTS * shape.lanes, bit);
    }

    if (done == 4) {
        for (size_t lane = 0; lane < used; lane++) counters_find(&self->counters, lane);
        self->node = 1;
    }
    return done == 8;
}

/* The rest of the step between bytes, after the switcher has had its turn. */
INLINE void context_next_byte(ContextPool *self, const uint8_t *data, size_t position) {
    for (size_t index = 0; index < self->matches; index++)
        match_advance(&self->match[index], data, position, self->position_mask);
    uint32_t *last = &self->features.value[LAST_SURPRISE];
    *last = (*last << 2 & 15) + (self->surprise > 0.05f) + (self->surprise > 0.5f) + (self->surprise > 1.5f);
    self->surprise = 0;
    context_begin_byte(self);
}

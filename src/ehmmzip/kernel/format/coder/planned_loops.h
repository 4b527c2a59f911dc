/* The coding loops of planned pools. It is a template: each planned_*.c sets WIDTH and includes it.
 *
 * The encoder knows the bytes, so it computes the contexts of a batch of rounds first and
 * prefetches their hash buckets. The decoder can prefetch only one round ahead. */
#include "format/experts/planned_setup.h"

static Status pool_create(Pool **result, PoolInfo *info, Reader config, size_t length) {
    Planned *pool = NULL;
    read_u32(&config);
    Status status = planned_create(&pool, config);
    if (!(*result = pool)) return status;
    *info = (PoolInfo){pool->shape.raw + mixer_lanes(pool->shape), pool->contexts.extractor.chains,
                         pool->primer};
    return length < pool->primer || length > pool->capacity ? BAD_CONFIG : OK;
}

static Pool *pool_copy(const Pool *pool) { return planned_copy(pool); }

/* ---- Coding. ---- */

static __attribute__((noinline)) void step_any(Switcher *chain, const double *row, double *bits) {
    switcher_step(chain, row, bits, form_of(chain));
}

/* Add a round to the trace. The experts' likelihoods and the codelength are there already, unless
 * they slept through it; what they all said while asleep is not. */
/* not decoding: only the encoder keeps a trace */
static void trace_round(Trace *trace, size_t experts, const RoundContext *context, bool woken) {
    double miss_share = (double)context->miss_share / CERTAIN;
    double shared = !woken ? 1 - miss_share : context->miss_share ? miss_share : 1;
    for (size_t expert = 0; expert < experts; expert++)
        trace->likelihoods[expert] = woken ? trace->likelihoods[expert] * shared : shared;
    *trace->bits = (woken ? *trace->bits : 0) + (context->miss_share ? codelength(shared) : 0);
    *trace->chains++ = woken ? (uint8_t)context->chain : NO_CHAIN;
    trace->likelihoods += experts;
    trace->bits++;
}

INLINE Form usual_form(Shape shape) {
    return anchored_form(shape.raw + mixer_lanes(shape), shape.blends ? PAST : PRIOR);
}

/* Show a round to its chain. The levels' model has code of its own, for speed alone. */
INLINE void step_chain(Planned *pool, Shape shape, Switcher *chain, bool usual, Trace *trace) {
    const size_t experts = shape.raw + mixer_lanes(shape);
    double row[MAX_POOL_EXPERTS] ALIGNED;
    finish_round(pool, shape, row);
    if (usual)
        switcher_step(chain, row, trace->bits, usual_form(shape));
    else if (chain)
        step_any(chain, row, trace->bits);
    if (trace->bits) memcpy(trace->likelihoods, row, experts * sizeof *row);
}

INLINE bool has_usual_model(const Coder *coder, Shape shape) {
    return coder->chains && has_form(coder->switcher, usual_form(shape));
}

/* Fill the contexts of the next `count` rounds, and list those in which the experts wake. */
INLINE size_t look_ahead(Planned *pool, Shape shape, const Coder *coder, size_t count,
                         uint8_t *woken) {
    Contexts *contexts = &pool->contexts;
    size_t awake = 0;
    for (size_t round = 0, position = coder->position; round < count; round++, position++) {
        RoundContext *context = &pool->context[round];
        contexts_guess(contexts, context);
        if (!context->miss_share || context->guess != LEAF + (uint32_t)coder->data[position]) {
            contexts_hash(contexts, shape.raw, mixer_lanes(shape), context);
            woken[awake++] = (uint8_t)round;
        }
        contexts_look_up(contexts, coder->data, position);
        contexts_advance(contexts, coder->data, position + 1);
    }
    return awake;
}

INLINE void fetch_round(const Planned *pool, Shape shape, const RoundContext *context,
                        uint32_t byte) {
    fetch_first(pool, shape, context);
    if (context->guess == LEAF + byte) return;
    if (context->guess && !context->miss_share) fetch_part(pool, shape, context, 0);
    fetch_deeper(pool, shape, context, byte);
}

INLINE void encode_rounds(Coder *coder, Shape shape, size_t count, Trace trace) {
    Planned *pool = coder->pool;
    RangeEncoder encoder = coder->encoder;
    const bool usual = has_usual_model(coder, shape), coding = coder->chains;
    for (size_t rounds; (rounds = MIN(count, BATCH)); count -= rounds, coder->position += rounds) {
        const uint8_t *data = coder->data + coder->position;
        uint8_t woken[BATCH];
        size_t awake = look_ahead(pool, shape, coder, rounds, woken), next = 0;
        for (size_t round = 0; round < rounds; round++) {
            const RoundContext *context = &pool->context[round];
            uint32_t byte = data[round];
            bool wakes = !context->miss_share || context->guess != LEAF + byte;
            if (context->miss_share && coding) encode_bit(&encoder, context->miss_share, !wakes);
            if (wakes) {
                if (++next < awake)
                    fetch_round(pool, shape, &pool->context[woken[next]], data[woken[next]]);
                Switcher *chain = coding ? coder->chains[context->chain] : NULL;
                if (coding) take_weights(pool, shape, chain->weights);
                Walk walk = begin_round(pool, shape, context);
                while (walk.node == GUESS || !arrive(pool, shape, &walk)) {
                    uint32_t bit = decision_for(pool, &walk, byte);
                    predict_decision(pool, shape, &walk);
                    if (coding) encode_bit(&encoder, share_of_zero(mixture(pool, shape)), bit);
                    count_decision(pool, shape, context, &walk, bit);
                    learn_decision(pool, shape, bit);
                }
                coder->missing_leaf |= walk.node != LEAF + byte;
                step_chain(pool, shape, chain, usual, &trace);
            }
            if (trace.bits) trace_round(&trace, coder->info.experts, context, wakes);
        }
    }
    coder->encoder = encoder;
}

/* Take in the byte just decoded, and start fetching for the next round. */
INLINE void look_on(Planned *pool, Shape shape, uint8_t *data, size_t position, uint32_t byte,
                    RoundContext *context) {
    data[position] = (uint8_t)byte;
    contexts_look_up(&pool->contexts, data, position);
    contexts_advance(&pool->contexts, data, position + 1);
    contexts_guess(&pool->contexts, context);
    if (context->miss_share) return;
    contexts_hash(&pool->contexts, shape.raw, mixer_lanes(shape), context);
    fetch_first(pool, shape, context);
}

INLINE void decode_rounds(Coder *coder, Shape shape, size_t count) {
    Planned *pool = coder->pool;
    RangeDecoder decoder = coder->decoder;
    const bool usual = has_usual_model(coder, shape);
    RoundContext *context = pool->context;
    contexts_guess(&pool->contexts, context);
    contexts_hash(&pool->contexts, shape.raw, mixer_lanes(shape), context);
    for (size_t position = coder->position; position < coder->position + count; position++) {
        if (context->miss_share) {
            if (decode_bit(&decoder, context->miss_share)) {
                look_on(pool, shape, coder->data, position, context->guess, context);
                continue;
            }
            contexts_hash(&pool->contexts, shape.raw, mixer_lanes(shape), context);
            fetch_first(pool, shape, context);
        }
        Switcher *chain = coder->chains[context->chain];
        take_weights(pool, shape, chain->weights);
        Walk walk = begin_round(pool, shape, context);
        uint32_t bit = 2; /* the last decision, until it has been learnt */
        while (walk.node == GUESS || !arrive(pool, shape, &walk)) {
            predict_decision(pool, shape, &walk);
            bit = decode_bit(&decoder, share_of_zero(mixture(pool, shape)));
            count_decision(pool, shape, context, &walk, bit);
            if (walk.node >= LEAF) break;
            if (walk.depth % BUCKET_DEPTH == 0)
                fetch_part(pool, shape, context, pool->part[walk.node]);
            learn_decision(pool, shape, bit);
            bit = 2;
        }
        look_on(pool, shape, coder->data, position, walk.node, context);
        if (bit < 2) learn_decision(pool, shape, bit);
        step_chain(pool, shape, chain, usual, &(Trace){0});
    }
    coder->position += count;
    coder->decoder = decoder;
}

/* The shapes that the levels use get loops of their own, for speed alone. */
#define BY_SHAPE(pool, call) \
    do { \
        Shape any = ((Planned *)(pool))->shape; \
        WITH_SHAPE(4, 2, 0, 0, call) \
        WITH_SHAPE(4, 2, 4, 0, call) \
        WITH_SHAPE(8, 2, 4, 0, call) \
        WITH_SHAPE(16, 3, 8, STACKS, call) \
        WITH_SHAPE(24, 3, 8, STACKS, call) \
        Shape shape = any; \
        call; \
    } while (0)
#define WITH_SHAPE(raw, inputs, blends, stacks, call) \
    if (EHZ_SHAPES && !memcmp(&any, &(Shape){raw, inputs, blends, stacks}, sizeof any)) { \
        const Shape shape = {raw, inputs, blends, stacks}; \
        call; \
        break; \
    }

static void encode(Coder *coder, size_t count, Trace trace) {
    BY_SHAPE(coder->pool, encode_rounds(coder, shape, count, trace));
}

static void decode(Coder *coder, size_t count) {
    BY_SHAPE(coder->pool, decode_rounds(coder, shape, count));
}

/* ---- The pool alone, for the Python engine. ---- */

/* A round has a decision at least: one that begins at the root has no guess. */
static void pool_predict(Pool *any, double *probabilities) {
    Planned *pool = any;
    Shape shape = pool->shape;
    RoundContext *context = pool->context;
    if (pool->stage == BETWEEN) {
        contexts_guess(&pool->contexts, context);
        contexts_hash(&pool->contexts, shape.raw, mixer_lanes(shape), context);
        pool->stage = context->miss_share ? ASLEEP : AWAKE;
        pool->walk = context->miss_share ? (Walk){context->guess, GUESS, 0, 0}
                                    : begin_round(pool, shape, context);
        if (pool->walk.node != GUESS) arrive(pool, shape, &pool->walk);
    }
    if (pool->stage == AWAKE) predict_decision(pool, shape, &pool->walk);
    for (size_t expert = 0; expert < shape.raw + mixer_lanes(shape); expert++) {
        size_t mixer = expert - shape.raw;
        probabilities[expert] = pool->stage == ASLEEP ? 1 - (double)context->miss_share / CERTAIN
                                : expert < shape.raw  ? pool->counters.probability[expert]
                                : mixer_probabilities(pool, shape, mixer / 4 * 4)[mixer % 4];
    }
}

static uint32_t pool_decision(const Pool *pool, uint32_t byte) {
    return decision_for(pool, &((const Planned *)pool)->walk, byte);
}

static bool pool_update(Pool *any, uint32_t bit, uint8_t *data, size_t position) {
    Planned *pool = any;
    Shape shape = pool->shape;
    Walk *walk = &pool->walk;
    if (pool->stage == ASLEEP && bit) {
        walk->node = walk->guess;
    } else {
        if (pool->stage == ASLEEP) {
            *walk = begin_round(pool, shape, pool->context);
        } else {
            count_decision(pool, shape, pool->context, walk, bit);
            learn_decision(pool, shape, bit);
        }
        pool->stage = AWAKE;
        if (!arrive(pool, shape, walk)) return false;
        double row[MAX_POOL_EXPERTS] ALIGNED;
        finish_round(pool, shape, row);
    }
    pool->stage = BETWEEN;
    data[position] = (uint8_t)walk->node;
    contexts_look_up(&pool->contexts, data, position);
    contexts_advance(&pool->contexts, data, position + 1);
    return true;
}

static Forecast pool_forecast(const Pool *pool) {
    const Contexts *contexts = &((const Planned *)pool)->contexts;
    return (Forecast){contexts->extractor.chain,
                      contexts->miss_share ? (int32_t)contexts->guess - LEAF : -1};
}

#define BACKEND(name) \
    {name, NULL, pool_create, pool_copy, release, encode, decode, \
     pool_predict, pool_decision, pool_update, pool_forecast, NULL}

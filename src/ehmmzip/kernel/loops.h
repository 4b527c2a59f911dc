/* The inner loops. Each path_*.c sets WIDTH and includes this file. */
#include "lanes.h"
#include "switcher_step.h"

#include "context_plan.h"
#include "sorted_pool.h"

typedef enum { CONTEXTS, SORTED } Method;

struct Pool {
    SortedPool sorted;
    ContextPool *contexts; /* NULL in a sorted pool */
};

static Status pool_create(Pool **result, size_t *experts, const uint8_t *plan, size_t size, size_t length) {
    Reader reader = {plan, size, false};
    Pool *pool = *result = allocate(sizeof *pool);
    if (!pool) return NO_MEMORY;
    uint32_t method = read_u32(&reader);
    Status status = method == CONTEXTS ? context_create(&pool->contexts, &reader, length)
                    : method == SORTED ? sorted_create(&pool->sorted, &reader)
                                       : BAD_PLAN;
    *experts = pool->contexts ? pool->contexts->experts : SORTED_EXPERTS;
    return status;
}

static void pool_destroy(Pool *pool) {
    if (!pool) return;
    context_destroy(pool->contexts);
    release(pool->sorted.tables);
    release(pool);
}

/* ---- Coding. `encoding` is a constant in each copy of these loops. ---- */

INLINE uint32_t code_bit(Coder *coder, bool encoding, float one, uint32_t bit) {
    if (!encoding) return decode_bit(&coder->decoder, share_of_zero(one));
    encode_bit(&coder->encoder, share_of_zero(one), bit);
    return bit;
}

INLINE void code_contexts(Coder *shared, bool encoding, Shape shape, size_t count, double *likelihoods, double *bits) {
    Coder coder = *shared; /* a copy that nothing else can point to */
    ContextPool *pool = coder.pool->contexts;
    double row[MAX_POOL_EXPERTS] ALIGNED = {0};
    for (size_t index = 0; index < count; index++, coder.position++) {
        uint32_t byte = encoding ? coder.data[coder.position] : 0, bit;
        context_weigh(pool, coder.switcher->weights);
        do bit = code_bit(&coder, encoding, context_predict(pool, shape), context_decision(pool, byte));
        while (!context_update(pool, shape, bit, coder.data, coder.position, encoding));
        context_likelihoods(pool, row);
        switcher_step(coder.switcher, row, bits ? bits + index : NULL, coder.switcher->stride);
        if (bits) memcpy(likelihoods + index * pool->experts, row, pool->experts * sizeof *row);
        context_next_byte(pool, coder.data, coder.position + 1);
    }
    *shared = coder;
}

INLINE void code_sorted(Coder *shared, bool encoding, size_t count, double *likelihoods, double *bits) {
    Coder coder = *shared;
    SortedPool pool = coder.pool->sorted;
    for (size_t index = 0; index < count; index++, coder.position++) {
        uint32_t byte = encoding ? coder.data[coder.position] : 0;
        sorted_weigh(&pool, coder.switcher->weights);
        uint32_t bit = code_bit(&coder, encoding, sorted_predict(&pool, false), sorted_decision(&pool, false, byte));
        if (!sorted_update(&pool, false, bit))
            do bit = code_bit(&coder, encoding, sorted_predict(&pool, true), sorted_decision(&pool, true, byte));
            while (!sorted_update(&pool, true, bit));
        if (!encoding) coder.data[coder.position] = (uint8_t)pool.recent;
        double row[SORTED_EXPERTS] ALIGNED;
        sorted_likelihoods(&pool, row);
        switcher_step(coder.switcher, row, bits ? bits + index : NULL, SORTED_EXPERTS);
        if (bits) memcpy(likelihoods + index * SORTED_EXPERTS, row, sizeof row);
    }
    coder.pool->sorted = pool;
    *shared = coder;
}

INLINE Shape shape_of(const ContextPool *pool) { return (Shape){pool->lanes, pool->blend_count}; }

/* The levels' shapes get loops of their own, for speed alone. */
INLINE void code(Coder *coder, bool encoding, size_t count, double *likelihoods, double *bits) {
    const ContextPool *pool = coder->pool->contexts;
    if (!pool)
        code_sorted(coder, encoding, count, likelihoods, bits);
    else if (pool->lanes == 16 && pool->blend_count == 4)
        code_contexts(coder, encoding, (Shape){16, 4}, count, likelihoods, bits);
    else
        code_contexts(coder, encoding, shape_of(pool), count, likelihoods, bits);
}

static void encode(Coder *coder, size_t count, double *likelihoods, double *bits) {
    code(coder, true, count, likelihoods, bits);
}

static void decode(Coder *coder, size_t count) { code(coder, false, count, NULL, NULL); }

/* ---- The pool alone, for the Python engine. Its own mixture is computed and ignored. ---- */

static void pool_predict(Pool *pool, double *probabilities) {
    static const double no_weights[MAX_POOL_EXPERTS];
    if (pool->contexts) {
        context_weigh(pool->contexts, no_weights);
        context_predict(pool->contexts, shape_of(pool->contexts));
        for (size_t expert = 0; expert < pool->contexts->experts; expert++)
            probabilities[expert] = context_probability(pool->contexts, expert);
        return;
    }
    sorted_weigh(&pool->sorted, no_weights);
    sorted_predict(&pool->sorted, pool->sorted.walking);
    for (size_t expert = 0; expert < SORTED_EXPERTS; expert++)
        probabilities[expert] = pool->sorted.probability[expert / 4][expert % 4];
}

static uint32_t pool_decision(const Pool *pool, uint32_t byte) {
    return pool->contexts ? context_decision(pool->contexts, byte)
                          : sorted_decision(&pool->sorted, pool->sorted.walking, byte);
}

static bool pool_update(Pool *pool, uint32_t bit, uint8_t *data, size_t position) {
    if (!pool->contexts) {
        pool->sorted.walking = !sorted_update(&pool->sorted, pool->sorted.walking, bit);
        data[position] = (uint8_t)pool->sorted.recent;
        return !pool->sorted.walking;
    }
    if (!context_update(pool->contexts, shape_of(pool->contexts), bit, data, position, false)) return false;
    context_next_byte(pool->contexts, data, position + 1);
    return true;
}

/* ---- The switcher alone. Each row is scaled so that its largest likelihood is one. ---- */

static bool run_switcher(Switcher *switcher, const double *likelihoods, size_t count, double *bits, double *weights) {
    size_t experts = switcher->experts;
    double *row = allocate(switcher->stride * sizeof *row);
    if (!row) return false;
    for (size_t index = 0; index < count; index++, likelihoods += experts) {
        if (weights) memcpy(weights + index * experts, switcher->weights, experts * sizeof *row);
        double largest = DBL_TRUE_MIN;
        for (size_t expert = 0; expert < experts; expert++) largest = MAX(largest, likelihoods[expert]);
        for (size_t expert = 0; expert < experts; expert++) row[expert] = likelihoods[expert] / largest;
        bool possible = switcher_allows(switcher, row);
        if (!possible)
            for (size_t expert = 0; expert < experts; expert++) row[expert] = 1;
        switcher_step(switcher, row, bits + index, switcher->stride);
        bits[index] = possible ? bits[index] + codelength(largest) : __builtin_inf();
    }
    release(row);
    return true;
}

#define PATH(name) \
    {name, pool_create, pool_destroy, encode, decode, pool_predict, pool_decision, pool_update, run_switcher}

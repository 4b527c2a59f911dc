/* The coding loops of the fixed pools, and the loop of the switcher alone. It is a template: each
 * fixed_*.c sets WIDTH and includes it, so one text serves every backend. */
#include "format/experts/fixed_setup.h"
#include "format/coder/bwt_loops.h"

typedef struct {
    ContextPool *contexts; /* NULL in the BWT pool */
    BwtPool bwt;
    Batch *batch;
} FixedPool;

static Status pool_create(Pool **result, PoolInfo *info, Reader reader, size_t length) {
    FixedPool *pool = *result = allocate(sizeof *pool);
    if (!pool) return NO_MEMORY;
    uint32_t kind = read_u32(&reader);
    if (kind == BWT && !(pool->batch = allocate(sizeof(Batch)))) return NO_MEMORY;
    Status status = kind == CONTEXTS ? context_create(&pool->contexts, &reader, length)
                    : kind == BWT ? bwt_pool_create(&pool->bwt, &reader)
                                       : BAD_CONFIG;
    info->experts = pool->contexts ? pool->contexts->experts : BWT_EXPERTS;
    return status;
}

static void pool_destroy(Pool *any) {
    FixedPool *pool = any;
    context_destroy(pool->contexts);
    release(pool->bwt.tables);
    release(pool->batch);
    release(pool);
}

/* ---- Coding. ---- */

INLINE void code_contexts(Coder *shared, bool encoding, Shape shape, Form form, size_t count,
                          Trace trace) {
    Coder coder = *shared; /* a copy that nothing else can point to */
    ContextPool *pool = ((FixedPool *)coder.pool)->contexts;
    double row[MAX_POOL_EXPERTS] ALIGNED = {0};
    while (count--) {
        uint32_t byte = encoding ? coder.data[coder.position] : 0, bit;
        if (encoding) context_run_ahead(pool, shape, coder.data, coder.position, coder.length);
        context_weigh(pool, shape, coder.switcher->weights);
        do {
            context_predict(pool, shape);
            float one = context_mixture(pool, shape);
            bit = code_bit(&coder, encoding, one, context_decision(pool, byte));
        } while (!context_update(pool, shape, bit, coder.data, coder.position, encoding));
        coder.missing_leaf |= encoding && pool->node != LEAF + byte;
        context_likelihoods(pool, shape, row);
        end_round(coder.switcher, form, row, &trace);
        coder.position++;
        if (!encoding) context_look_up(pool, shape, coder.data, coder.position);
        context_begin_byte(pool, shape);
    }
    *shared = coder;
}

INLINE void code_bwt_pool(Coder *coder, bool encoding, Form form, size_t count, Trace trace) {
    FixedPool *pool = coder->pool;
    if (encoding)
        /* not decoding: the encoder's */
        encode_bwt_pool(coder, &pool->bwt, pool->batch, form, count, trace);
    else
        decode_bwt_pool(coder, &pool->bwt, form, count);
}

INLINE bool runs_as(const Coder *coder, Shape shape, Form form) {
    return !memcmp(&((FixedPool *)coder->pool)->contexts->shape, &shape, sizeof shape) &&
           has_form(coder->switcher, form);
}

/* The levels get loops of their own, for speed alone. */
INLINE void code(Coder *coder, bool encoding, size_t count, Trace trace) {
    const Shape usual = {6, 2, 2, 4, 0}, best = {14, 2, 3, 8, STACKS};
    const Form fast_form = anchored_form(BWT_EXPERTS, PRIOR), any = form_of(coder->switcher);
    const Form usual_form = anchored_form(all_experts(usual), PAST);
    const Form best_form = anchored_form(all_experts(best), PAST);
    FixedPool *pool = coder->pool;
    if (!pool->contexts) {
        const Form past_form = anchored_form(BWT_EXPERTS, PAST);
        if (EHZ_SHAPES && has_form(coder->switcher, fast_form))
            code_bwt_pool(coder, encoding, fast_form, count, trace);
        else if (EHZ_SHAPES && has_form(coder->switcher, past_form))
            code_bwt_pool(coder, encoding, past_form, count, trace);
        else
            code_bwt_pool(coder, encoding, any, count, trace);
    } else if (EHZ_SHAPES && runs_as(coder, usual, usual_form)) {
        code_contexts(coder, encoding, usual, usual_form, count, trace);
    } else if (EHZ_SHAPES && runs_as(coder, best, best_form)) {
        code_contexts(coder, encoding, best, best_form, count, trace);
    } else {
        code_contexts(coder, encoding, pool->contexts->shape, any, count, trace);
    }
}

/* not decoding: the encoder's */
static void encode(Coder *coder, size_t count, Trace trace) { code(coder, true, count, trace); }

static void decode(Coder *coder, size_t count) { code(coder, false, count, (Trace){0}); }

/* ---- The pool alone, for the Python engine. ---- */

static void pool_predict(Pool *any, double *probabilities) {
    FixedPool *pool = any;
    if (pool->contexts) {
        context_predict(pool->contexts, pool->contexts->shape);
        for (size_t expert = 0; expert < pool->contexts->experts; expert++)
            probabilities[expert] = context_probability(pool->contexts, expert);
        return;
    }
    BwtContext context = bwt_context(&pool->bwt, pool->bwt.kind);
    Quad predicted = bwt_predict(&pool->bwt, &context);
    for (size_t expert = 0; expert < BWT_EXPERTS; expert++)
        probabilities[expert] = predicted[expert];
}

static uint32_t pool_decision(const Pool *any, uint32_t byte) { /* not decoding: the encoder's */
    const FixedPool *pool = any;
    return pool->contexts ? context_decision(pool->contexts, byte)
                          : bwt_decision(&pool->bwt, pool->bwt.kind, byte);
}

static bool pool_update(Pool *any, uint32_t bit, uint8_t *data, size_t position) {
    FixedPool *pool = any;
    ContextPool *contexts = pool->contexts;
    if (contexts) {
        if (!context_update(contexts, contexts->shape, bit, data, position, false)) return false;
        context_look_up(contexts, contexts->shape, data, position + 1);
        context_begin_byte(contexts, contexts->shape);
        return true;
    }
    BwtPool *bwt = &pool->bwt;
    BwtContext context = bwt_context(bwt, bwt->kind);
    Quad predicted = bwt_predict(bwt, &context);
    bwt_learn(bwt, bwt->kind, &context, predicted, outcome_of(bit).one);
    bool complete = bwt_count(bwt, bwt->kind, &context, bit);
    data[position] = (uint8_t)bwt->byte;
    return complete;
}

/* ---- The switcher alone. Each row is scaled so that its largest likelihood is one. ---- */

/* not decoding: for reports and track */
static bool run_switcher(Switcher *switcher, const double *likelihoods, size_t count, double *bits,
                         double *weights) {
    size_t experts = switcher->experts;
    double *row = allocate(switcher->stride * sizeof *row);
    if (!row) return false;
    for (size_t index = 0; index < count; index++, likelihoods += experts) {
        if (weights) memcpy(weights + index * experts, switcher->weights, experts * sizeof *row);
        double largest = DBL_TRUE_MIN;
        for (size_t expert = 0; expert < experts; expert++)
            largest = MAX(largest, likelihoods[expert]);
        for (size_t expert = 0; expert < experts; expert++)
            row[expert] = likelihoods[expert] / largest;
        bool possible = switcher_allows(switcher, row);
        if (!possible)
            for (size_t expert = 0; expert < experts; expert++) row[expert] = 1;
        switcher_step(switcher, row, bits + index, form_of(switcher));
        bits[index] = possible ? bits[index] + codelength(largest) : __builtin_inf();
    }
    release(row);
    return true;
}

#define BACKEND(name, planned) \
    {name, planned, pool_create, NULL, pool_destroy, encode, decode, \
     pool_predict, pool_decision, pool_update, NULL, run_switcher}

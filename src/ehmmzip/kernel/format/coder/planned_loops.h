/* The inner loops of planned pools. Each planned_*.c sets WIDTH and includes this file. */
#include "format/experts/planned_setup.h"

static Status pool_create(Pool **result, Outline *outline, Reader plan, size_t length) {
    Planned *pool = NULL;
    read_u32(&plan);
    Status status = planned_create(&pool, plan);
    if (!(*result = pool)) return status;
    *outline = (Outline){pool->shape.raw + mix_lanes(pool->shape), pool->lookout.reading.chains,
                         pool->primer};
    return length < pool->primer || length > pool->capacity ? BAD_PLAN : OK;
}

static Pool *pool_copy(const Pool *pool) { return planned_copy(pool); }

/* ---- Coding. ---- */

static __attribute__((noinline)) void step_any(Switcher *chain, const double *row, double *bits) {
    switcher_step(chain, row, bits, form_of(chain));
}

/* Add a round to the record. The experts' likelihoods and the codelength are there already, unless
 * they slept through it; what they all said while asleep is not. */
static void record_round(Record *record, size_t experts, const Outlook *outlook, bool woken) {
    double doubt = (double)outlook->doubt / CERTAIN;
    double shared = !woken ? 1 - doubt : outlook->doubt ? doubt : 1;
    for (size_t expert = 0; expert < experts; expert++)
        record->likelihoods[expert] = woken ? record->likelihoods[expert] * shared : shared;
    *record->bits = (woken ? *record->bits : 0) + (outlook->doubt ? codelength(shared) : 0);
    *record->chains++ = woken ? (uint8_t)outlook->chain : NO_CHAIN;
    record->likelihoods += experts;
    record->bits++;
}

INLINE Form usual_form(Shape shape) {
    return anchored_form(shape.raw + mix_lanes(shape), shape.blends ? PAST : PRIOR);
}

/* Show a round to its chain. The levels' model has code of its own, for speed alone. */
INLINE void step_chain(Planned *pool, Shape shape, Switcher *chain, bool usual, Record *record) {
    const size_t experts = shape.raw + mix_lanes(shape);
    double row[MAX_POOL_EXPERTS] ALIGNED;
    finish_round(pool, shape, row);
    if (usual)
        switcher_step(chain, row, record->bits, usual_form(shape));
    else if (chain)
        step_any(chain, row, record->bits);
    if (record->bits) memcpy(record->likelihoods, row, experts * sizeof *row);
}

INLINE bool has_usual_model(const Coder *coder, Shape shape) {
    return coder->chains && has_form(coder->switcher, usual_form(shape));
}

/* Fill the outlooks of the next `count` rounds, and list those in which the experts wake. */
INLINE size_t look_ahead(Planned *pool, Shape shape, const Coder *coder, size_t count,
                         uint8_t *woken) {
    Lookout *lookout = &pool->lookout;
    size_t awake = 0;
    for (size_t round = 0, position = coder->position; round < count; round++, position++) {
        Outlook *outlook = &pool->outlook[round];
        lookout_glance(lookout, outlook);
        if (!outlook->doubt || outlook->guess != LEAF + (uint32_t)coder->data[position]) {
            lookout_survey(lookout, shape.raw, mix_lanes(shape), outlook);
            woken[awake++] = (uint8_t)round;
        }
        lookout_look_up(lookout, coder->data, position);
        lookout_advance(lookout, coder->data, position + 1);
    }
    return awake;
}

INLINE void fetch_round(const Planned *pool, Shape shape, const Outlook *outlook, uint32_t byte) {
    fetch_first(pool, shape, outlook);
    if (outlook->guess == LEAF + byte) return;
    if (outlook->guess && !outlook->doubt) fetch_part(pool, shape, outlook, 0);
    fetch_deeper(pool, shape, outlook, byte);
}

INLINE void encode_rounds(Coder *coder, Shape shape, size_t count, Record record) {
    Planned *pool = coder->pool;
    RangeEncoder encoder = coder->encoder;
    const bool usual = has_usual_model(coder, shape), coding = coder->chains;
    for (size_t rounds; (rounds = MIN(count, BATCH)); count -= rounds, coder->position += rounds) {
        const uint8_t *data = coder->data + coder->position;
        uint8_t woken[BATCH];
        size_t awake = look_ahead(pool, shape, coder, rounds, woken), next = 0;
        for (size_t round = 0; round < rounds; round++) {
            const Outlook *outlook = &pool->outlook[round];
            uint32_t byte = data[round];
            bool wakes = !outlook->doubt || outlook->guess != LEAF + byte;
            if (outlook->doubt && coding) encode_bit(&encoder, outlook->doubt, !wakes);
            if (wakes) {
                if (++next < awake)
                    fetch_round(pool, shape, &pool->outlook[woken[next]], data[woken[next]]);
                Switcher *chain = coding ? coder->chains[outlook->chain] : NULL;
                if (coding) take_weights(pool, shape, chain->weights);
                Walk walk = begin_round(pool, shape, outlook);
                while (walk.node == GUESS || !arrive(pool, shape, &walk)) {
                    uint32_t bit = decision_for(pool, &walk, byte);
                    predict_decision(pool, shape, &walk);
                    if (coding) encode_bit(&encoder, share_of_zero(mixture(pool, shape)), bit);
                    count_decision(pool, shape, outlook, &walk, bit);
                    learn_decision(pool, shape, bit);
                }
                coder->astray |= walk.node != LEAF + byte;
                step_chain(pool, shape, chain, usual, &record);
            }
            if (record.bits) record_round(&record, coder->outline.experts, outlook, wakes);
        }
    }
    coder->encoder = encoder;
}

/* Take in the byte just decoded, and start fetching for the next round. */
INLINE void look_on(Planned *pool, Shape shape, uint8_t *data, size_t position, uint32_t byte,
                    Outlook *outlook) {
    data[position] = (uint8_t)byte;
    lookout_look_up(&pool->lookout, data, position);
    lookout_advance(&pool->lookout, data, position + 1);
    lookout_glance(&pool->lookout, outlook);
    if (outlook->doubt) return;
    lookout_survey(&pool->lookout, shape.raw, mix_lanes(shape), outlook);
    fetch_first(pool, shape, outlook);
}

INLINE void decode_rounds(Coder *coder, Shape shape, size_t count) {
    Planned *pool = coder->pool;
    RangeDecoder decoder = coder->decoder;
    const bool usual = has_usual_model(coder, shape);
    Outlook *outlook = pool->outlook;
    lookout_glance(&pool->lookout, outlook);
    lookout_survey(&pool->lookout, shape.raw, mix_lanes(shape), outlook);
    for (size_t position = coder->position; position < coder->position + count; position++) {
        if (outlook->doubt) {
            if (decode_bit(&decoder, outlook->doubt)) {
                look_on(pool, shape, coder->data, position, outlook->guess, outlook);
                continue;
            }
            lookout_survey(&pool->lookout, shape.raw, mix_lanes(shape), outlook);
            fetch_first(pool, shape, outlook);
        }
        Switcher *chain = coder->chains[outlook->chain];
        take_weights(pool, shape, chain->weights);
        Walk walk = begin_round(pool, shape, outlook);
        uint32_t bit = 2; /* the last decision, until it has been learnt */
        while (walk.node == GUESS || !arrive(pool, shape, &walk)) {
            predict_decision(pool, shape, &walk);
            bit = decode_bit(&decoder, share_of_zero(mixture(pool, shape)));
            count_decision(pool, shape, outlook, &walk, bit);
            if (walk.node >= LEAF) break;
            if (walk.depth % BUCKET_DEPTH == 0)
                fetch_part(pool, shape, outlook, pool->part[walk.node]);
            learn_decision(pool, shape, bit);
            bit = 2;
        }
        look_on(pool, shape, coder->data, position, walk.node, outlook);
        if (bit < 2) learn_decision(pool, shape, bit);
        step_chain(pool, shape, chain, usual, &(Record){0});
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

static void encode(Coder *coder, size_t count, Record record) {
    BY_SHAPE(coder->pool, encode_rounds(coder, shape, count, record));
}

static void decode(Coder *coder, size_t count) {
    BY_SHAPE(coder->pool, decode_rounds(coder, shape, count));
}

/* ---- The pool alone, for the Python engine. ---- */

/* A round has a decision at least: one that begins at the root has no guess. */
static void pool_predict(Pool *any, double *probabilities) {
    Planned *pool = any;
    Shape shape = pool->shape;
    Outlook *outlook = pool->outlook;
    if (pool->stage == BETWEEN) {
        lookout_glance(&pool->lookout, outlook);
        lookout_survey(&pool->lookout, shape.raw, mix_lanes(shape), outlook);
        pool->stage = outlook->doubt ? ASLEEP : AWAKE;
        pool->walk = outlook->doubt ? (Walk){outlook->guess, GUESS, 0, 0}
                                    : begin_round(pool, shape, outlook);
        if (pool->walk.node != GUESS) arrive(pool, shape, &pool->walk);
    }
    if (pool->stage == AWAKE) predict_decision(pool, shape, &pool->walk);
    for (size_t expert = 0; expert < shape.raw + mix_lanes(shape); expert++) {
        size_t mix = expert - shape.raw;
        probabilities[expert] = pool->stage == ASLEEP ? 1 - (double)outlook->doubt / CERTAIN
                                : expert < shape.raw  ? pool->counters.probability[expert]
                                : mix_probabilities(pool, shape, mix / 4 * 4)[mix % 4];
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
            *walk = begin_round(pool, shape, pool->outlook);
        } else {
            count_decision(pool, shape, pool->outlook, walk, bit);
            learn_decision(pool, shape, bit);
        }
        pool->stage = AWAKE;
        if (!arrive(pool, shape, walk)) return false;
        double row[MAX_POOL_EXPERTS] ALIGNED;
        finish_round(pool, shape, row);
    }
    pool->stage = BETWEEN;
    data[position] = (uint8_t)walk->node;
    lookout_look_up(&pool->lookout, data, position);
    lookout_advance(&pool->lookout, data, position + 1);
    return true;
}

static Forecast pool_forecast(const Pool *pool) {
    const Lookout *lookout = &((const Planned *)pool)->lookout;
    return (Forecast){lookout->reading.chain, lookout->doubt ? (int32_t)lookout->guess - LEAF : -1};
}

#define PATH(name) \
    {name, NULL, pool_create, pool_copy, release, encode, decode, \
     pool_predict, pool_decision, pool_update, pool_forecast, NULL}

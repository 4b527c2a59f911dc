/* The coding loops of the BWT pool. A prediction is a long chain of arithmetic, and both directions
 * are arranged so that the CPU can work on several at once.
 *
 * Each outcome of a decision has its own code, behind a branch that the CPU predicts and runs on
 * from. The encoder knows every decision, so it leaves the mixing to later passes over a batch. */
#pragma once

#include "format/experts/bwt_pool.h"

#define BATCH 128                        /* rounds */
#define LAG 4                            /* likewise */
#define ROOM (BATCH * MAX_DECISIONS + 4) /* decisions, and the rest of a quad */

typedef struct {
    Quad weight[BATCH], likelihood[BATCH]; /* before and after each round */
    Quad predicted[ROOM], before[ROOM];    /* of each decision; `before` is the likelihood */
    float mixture[ROOM];
    uint8_t round[ROOM], bit[ROOM];
    size_t rounds, decisions;
} Batch;

/* `bit` is a constant in each copy. */
INLINE bool take_outcome(BwtPool *pool, Kind kind, const BwtContext *context, Quad predicted,
                         Quad *likelihood, uint32_t bit) {
    bwt_learn(pool, kind, context, predicted, (float)bit);
    *likelihood = *likelihood * (bit ? predicted : (Quad)(1 - predicted)) + LIKELIHOOD_FLOOR;
    return bwt_count(pool, kind, context, bit);
}

INLINE bool note_decision(BwtPool *pool, Kind kind, uint32_t byte, Batch *batch, size_t at,
                          Quad *likelihood) {
    BwtContext context = bwt_context(pool, kind);
    Quad predicted = batch->predicted[at] = bwt_predict(pool, &context);
    batch->before[at] = *likelihood;
    if ((batch->bit[at] = (uint8_t)bwt_decision(pool, kind, byte)))
        return take_outcome(pool, kind, &context, predicted, likelihood, 1);
    return take_outcome(pool, kind, &context, predicted, likelihood, 0);
}

INLINE void switch_round(Switcher *switcher, Form form, Batch *batch, size_t round,
                         Trace *trace) {
    double row[BWT_EXPERTS] ALIGNED;
    batch->weight[round] = scaled_weights(switcher->weights);
    unscale_likelihoods(batch->likelihood[round], row);
    end_round(switcher, form, row, trace);
}

/* The switcher follows LAG rounds behind, where it has nothing to wait for. */
INLINE void predict_batch(Coder *coder, BwtPool *shared, Form form, Batch *batch,
                          Trace *trace) {
    BwtPool pool = *shared; /* a copy that nothing else can point to */
    const uint8_t *data = coder->data + coder->position;
    size_t at = 0, rounds = batch->rounds;
    for (size_t round = 0; round < rounds; round++) {
        uint32_t byte = data[round];
        Quad likelihood = FRESH_LIKELIHOODS;
        pool.node = pool.depth = 0; /* as they are; this tells the compiler */
#define NOTE(kind) \
    (batch->round[at] = (uint8_t)round, note_decision(&pool, kind, byte, batch, at++, &likelihood))
        if (pool.kind == COUNT)
            while (!NOTE(COUNT)) {}
        else if (pool.kind == SYMBOL || !NOTE(REPEAT))
            while (!NOTE(SYMBOL)) {}
        if (UNLIKELY(pool.byte != byte)) coder->missing_leaf = true;
        batch->likelihood[round] = likelihood;
        if (round >= LAG) switch_round(coder->switcher, form, batch, round - LAG, trace);
    }
    for (size_t round = rounds - MIN(rounds, LAG); round < rounds; round++)
        switch_round(coder->switcher, form, batch, round, trace);
    batch->decisions = at;
    assert(at <= rounds * MAX_DECISIONS);
    *shared = pool;
}

/* `mixture_of`, for four decisions at a time. Lanes past the last hold what nothing reads. */
static void mix_batch(Batch *batch) {
    EACH_QUAD(batch->decisions) {
        Quad mass[4], one[4];
        for (size_t lane = 0; lane < 4; lane++) {
            mass[lane] = batch->weight[batch->round[at + lane]] * batch->before[at + lane];
            one[lane] = mass[lane] * batch->predicted[at + lane];
        }
        QUAD(batch->mixture) = sum_each(one[0], one[1], one[2], one[3]) *
                               (1 / sum_each(mass[0], mass[1], mass[2], mass[3]));
    }
}

/* not decoding: the encoder's */
static void write_batch(RangeEncoder *shared, const Batch *batch) {
    RangeEncoder encoder = *shared;
    for (size_t at = 0; at < batch->decisions; at++)
        encode_bit(&encoder, share_of_zero(batch->mixture[at]), batch->bit[at]);
    *shared = encoder;
}

INLINE void encode_bwt_pool(Coder *coder, BwtPool *pool, Batch *batch, Form form, size_t count,
                          Trace trace) {
    for (; count; count -= batch->rounds, coder->position += batch->rounds) {
        batch->rounds = MIN(count, BATCH);
        predict_batch(coder, pool, form, batch, &trace);
        mix_batch(batch);
        write_batch(&coder->encoder, batch);
    }
}

INLINE bool decode_decision(RangeDecoder *decoder, BwtPool *pool, Kind kind, Quad weight,
                            Quad *likelihood) {
    BwtContext context = bwt_context(pool, kind);
    Quad predicted = bwt_predict(pool, &context), mass = weight * *likelihood;
    if (decode_bit(decoder, share_of_zero(mixture_of(mass, mass * predicted))))
        return take_outcome(pool, kind, &context, predicted, likelihood, 1);
    return take_outcome(pool, kind, &context, predicted, likelihood, 0);
}

INLINE void decode_bwt_pool(Coder *coder, BwtPool *shared, Form form, size_t count) {
    BwtPool pool = *shared; /* copies that nothing else can point to */
    RangeDecoder decoder = coder->decoder;
    for (uint8_t *next = coder->data + coder->position, *end = next + count; next < end; next++) {
        Quad weight = scaled_weights(coder->switcher->weights), likelihood = FRESH_LIKELIHOODS;
        pool.node = pool.depth = 0;
#define DECODE(kind) decode_decision(&decoder, &pool, kind, weight, &likelihood)
        if (pool.kind == COUNT)
            while (!DECODE(COUNT)) {}
        else if (pool.kind == SYMBOL || !DECODE(REPEAT))
            while (!DECODE(SYMBOL)) {}
        *next = (uint8_t)pool.byte;
        double row[BWT_EXPERTS] ALIGNED;
        unscale_likelihoods(likelihood, row);
        switcher_step(coder->switcher, row, NULL, form);
    }
    coder->position += count;
    coder->decoder = decoder;
    *shared = pool;
}

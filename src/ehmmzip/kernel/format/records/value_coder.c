/* The bookkeeping around the loops that code values: tables, buffers and batches. */
#include "format/records/value_coder.h"

#include <stdlib.h>

#define CACHED_BITS 14

ValueCoder *value_coder_create(const Reader *words) {
    ValueCoder *coder = allocate(sizeof *coder);
    if (!coder) return NULL;
    for (int quarters = 5; quarters < (int)(sizeof coder->paces / sizeof(Pace)); quarters++)
        coder->paces[quarters] =
            (Pace){(int16_t)((4 << 15) / quarters), (int16_t)(quarters / 8 * 2)};
    coder->model_steps = UINT64_MAX;
    if (words) {
        coder->decoder = decoder_start(words->next, words->left / 4);
        return coder;
    }
    /* not decoding from here: the encoder's */
    coder->words = malloc((coder->capacity = 2) * sizeof(uint32_t));
    coder->encoder = encoder_start(coder->words);
    if (coder->words) return coder;
    release(coder);
    return NULL;
}

static void forget_model(ValueCoder *coder) {
    for (size_t chain = 0; coder->switching && chain < VALUE_CHAINS; chain++) {
        release(coder->chains[chain]);
        coder->chains[chain] = NULL;
    }
    free(coder->switching);
    coder->switching = NULL;
}

void value_coder_destroy(ValueCoder *coder) {
    if (!coder) return;
    forget_model(coder);
    release(coder->table);
    release(coder->predictor.table);
    free(coder->words);
    release(coder);
}

/* `table` as so many zeroed entries, in its old memory if that is enough. */
static void *cleared(void *table, size_t *room, size_t entries, size_t size) {
    if (entries <= *room) return memset(table, 0, entries * size);
    release(table);
    table = allocate(entries * size);
    *room = table ? entries : 0;
    return table;
}

Status value_coder_begin(ValueCoder *coder, Reader switching) {
    const ValuePlan *plan = &coder->plan;
    coder->table =
        cleared(coder->table, &coder->table_room, (size_t)1 << plan->table_bits, sizeof(Cdf));
    coder->predictor = (Predictor){
        .table = cleared(coder->predictor.table, &coder->recall_room,
                         (size_t)1 << plan->candidate_bits, sizeof(Recall))};
    coder->run = coder->last_run = coder->fresh = coder->clock = 0;
    start_batches(plan, &coder->batch);
    for (size_t chain = 0; chain < (size_t)STAGES << (plan->experts - 1); chain++)
        for (size_t expert = 0; expert < plan->experts; expert++)
            coder->weights[chain][expert].whole = ALL_WEIGHT / plan->experts;
    forget_model(coder);
    if (switching.left && (coder->switching = malloc(switching.left)))
        memcpy(coder->switching, switching.next, coder->switching_size = switching.left);
    bool allocated = coder->table && coder->predictor.table;
    return coder->status = allocated && (coder->switching || !switching.left) ? OK : NO_MEMORY;
}

/* In a table that outgrows the cache, ask early for the entries that other columns alone choose. */
static void prefetch_batch(const ValueCoder *coder, size_t count) {
    const ValuePlan *plan = &coder->plan;
    for (uint32_t which = 0; which < MAX_CANDIDATES + plan->experts; which++) {
        const ValueContext *context = &plan->contexts[which];
        bool candidate = which < MAX_CANDIDATES;
        uint32_t bits = candidate ? plan->candidate_bits : plan->table_bits;
        if (bits < CACHED_BITS || !context->count || context->own[0] || context->own[1]) continue;
        for (size_t at = 0; at < count; at++) {
            size_t entry = (size_t)(coder->batch.hashes[which][at] >> (64 - bits));
            __builtin_prefetch(candidate ? (void *)&coder->predictor.table[entry]
                                         : (void *)&coder->table[entry], 1, 2);
        }
    }
}

Status value_coder_run(ValueCoder *coder, const ValueBackend *backend, size_t first, size_t count) {
    assert(first + count <= coder->plan.column->count);
    for (size_t end = first + count; first < end && coder->status == OK; first += BATCH) {
        size_t size = MIN(end - first, BATCH);
        gather_batch(&coder->plan, first, size, &coder->batch);
        prefetch_batch(coder, size);
        if (!coder->words) {
            backend->decode(coder, first, size);
            if (decoder_overran(&coder->decoder)) coder->status = BAD_DATA;
            continue;
        }
        /* not decoding from here: the encoder's */
        if (!encoder_reserve(&coder->encoder, &coder->words, &coder->capacity,
                             BATCH * MOST_WORDS_A_VALUE))
            return coder->status = NO_MEMORY;
        backend->encode(coder, first, size);
        assert(coder->encoder.next + 2 <= coder->words + coder->capacity);
    }
    return coder->status;
}

/* The pool for the output of the BWT: three low-order counters, and a logistic mixer of them and a
 * fourth. It models the bytes directly, with no move-to-front step, which would lose which byte a
 * rank stands for.
 *
 * Most bytes repeat the one before, so the first decision is whether this one does. If it does not,
 * more decisions walk the tree down to it. The counts of long runs (rle.c) have a tree of their
 * own. A counter is one probability, picked by a context, moved at a fixed rate. */
#pragma once

#include "format/coder/mixture.h"
#include "format/filters/filters.h"
#include "format/coder/tree.h"

#define BWT_EXPERTS 4
#define BWT_LOGIT 13.0f
#define BWT_EDGE 0x1p-13f /* no counter is surer than this */
#define LOGIT_UNIT 0x1p-23f
#define STEPS 16

typedef enum { REPEAT, SYMBOL, COUNT, KINDS } Kind; /* of decision */

/* Arrays with a last index of 256 go by the node, except where the field says otherwise. */
typedef struct {
    struct {
        float lately, by_byte[256][LONG_RUN], by_runs[STEPS][STEPS][LONG_RUN];
        float by_history[STEPS][256]; /* the last eight such decisions */
    } repeat;
    struct {
        float lately[256], by_byte[256][256], by_second[256][256];
        float by_history[2][256]; /* the last eight decisions at the node */
    } symbol;
    struct {
        float lately[256], by_byte[256][256], by_run[STEPS][256];
        float by_history[256]; /* likewise */
    } count;
} BwtCounters;

typedef struct {
    Quad rates[KINDS], blend_rate[KINDS];
    Quad weights[KINDS][512];
    bool rough; /* whether the blend undoes a logit as it was made: by a float's bits */
    Tree tree[KINDS];
    uint8_t history[KINDS][256]; /* by node */
    uint8_t last_run[256];       /* each byte's, in steps */
    uint32_t last_turn[256];
    BwtCounters counters;
} BwtTables;

/* All that changes at every decision, apart from the tables so that it can stay in registers. */
typedef struct {
    BwtTables *tables;
    Kind kind;
    uint32_t node, depth;
    uint32_t byte;         /* of the round that was completed last */
    uint32_t last, second; /* the bytes of this run and of the one before */
    uint32_t run;          /* repeats so far */
    uint32_t long_run;     /* the last one, in steps */
    uint32_t turn, gap;    /* runs so far; since the last one of this byte, in steps */
    uint32_t towards_last; /* 1 while the decisions lead to `last` */
} BwtPool;

/* What a decision goes by. */
typedef struct {
    float *counter[4];
    Quad counted, *weights;
} BwtContext;

INLINE uint32_t steps_of(uint32_t count) {
    return MIN(count, MIN(bit_length(count) + 2, STEPS - 1));
}

/* `kind` is the pool's own here and below, passed in so that it can be a constant. */
INLINE uint32_t bwt_decision(const BwtPool *self, Kind kind, uint32_t byte) {
    if (kind == REPEAT) return byte == self->last; /* not decoding: the encoder's */
    return self->tables->tree[kind].path[byte] << self->depth >> 31;
}

INLINE BwtContext bwt_context(const BwtPool *self, Kind kind) {
    BwtTables *tables = self->tables;
    BwtCounters *all = &tables->counters;
    uint32_t node = self->node, last = self->last, history = tables->history[kind][node];
    BwtContext result;
    assert(node < LEAF && (kind != REPEAT || self->run < LONG_RUN));
    if (kind == REPEAT) {
        result.counter[0] = &all->repeat.lately;
        result.counter[1] = &all->repeat.by_byte[last][self->run];
        result.counter[2] = &all->repeat.by_runs[self->gap][tables->last_run[last]][self->run];
        result.counter[3] = &all->repeat.by_history[self->gap][history];
        result.weights = &tables->weights[kind][last];
    } else if (kind == SYMBOL) {
        result.counter[0] = &all->symbol.lately[node];
        result.counter[1] = &all->symbol.by_byte[last][node];
        result.counter[2] = &all->symbol.by_second[self->second][node];
        result.counter[3] = &all->symbol.by_history[self->towards_last][history];
        result.weights = &tables->weights[kind][2 * node + self->towards_last];
    } else {
        result.counter[0] = &all->count.lately[node];
        result.counter[1] = &all->count.by_byte[last][node];
        result.counter[2] = &all->count.by_run[self->long_run][node];
        result.counter[3] = &all->count.by_history[history];
        result.weights = &tables->weights[kind][node];
    }
    float **counter = result.counter;
    result.counted = (Quad){*counter[0], *counter[1], *counter[2], *counter[3]};
    return result;
}

/* `quad_logit` in units of LOGIT_UNIT, which saves a step. */
INLINE Quad fine_logit(Quad p) {
    return __builtin_convertvector((QuadInts)p - (QuadInts)(1.0f - p), Quad);
}

/* The four experts' probabilities of a 1. */
INLINE Quad bwt_predict(const BwtPool *self, const BwtContext *context) {
    Quad sum = sum_all(fine_logit(context->counted) * *context->weights), blend;
    sum = quad_clamp(sum, BWT_LOGIT / LOGIT_UNIT);
    if (self->tables->rough) {
        QuadInts odds = (QuadInts)((Quad){0} + 1) - __builtin_convertvector(sum, QuadInts);
        blend = 1 / (1 + (Quad)odds);
    } else {
        blend = squash(sum * LOGIT_UNIT);
    }
    return SHUFFLE(context->counted, blend, 0, 1, 2, 7);
}

INLINE void bwt_learn(const BwtPool *self, Kind kind, const BwtContext *context,
                         Quad predicted, float outcome) {
    Quad error = outcome - SHUFFLE(predicted, predicted, 3, 3, 3, 3);
    *context->weights += fine_logit(context->counted) * self->tables->blend_rate[kind] * error;
}

INLINE void start_run(BwtPool *self, uint32_t byte) {
    BwtTables *tables = self->tables;
    tables->last_run[self->last] = (uint8_t)steps_of(self->run);
    self->gap = steps_of(++self->turn - tables->last_turn[byte]);
    tables->last_turn[byte] = self->turn;
    self->second = self->last;
    self->last = byte;
    self->run = 0;
}

/* Count a decision and move on. Returns whether that completes the round. */
INLINE bool bwt_count(BwtPool *self, Kind kind, const BwtContext *context, uint32_t bit) {
    BwtTables *tables = self->tables;
    static const float targets[2] = {BWT_EDGE, 1 - BWT_EDGE};
    Quad moved = context->counted + (targets[bit] - context->counted) * tables->rates[kind];
    for (int index = 0; index < 4; index++) *context->counter[index] = moved[index];
    uint8_t *history = &tables->history[kind][self->node];
    *history = (uint8_t)(*history << 1 | bit);

    if (kind == REPEAT) {
        self->run += bit;
        self->kind = !bit ? SYMBOL : self->run == LONG_RUN - 1 ? COUNT : REPEAT;
        self->byte = self->last;
        return bit;
    }
    if (kind == SYMBOL) self->towards_last &= bwt_decision(self, kind, self->last) == bit;
    self->node = tables->tree[kind].child[self->node][bit];
    self->depth++;
    if (self->node < LEAF) return false;

    self->byte = self->node - LEAF;
    self->node = self->depth = 0;
    self->towards_last = 1;
    if (kind == SYMBOL) {
        start_run(self, self->byte);
        self->kind = REPEAT;
    } else {
        self->run += self->byte;
        self->long_run = steps_of(self->run);
        self->kind = self->byte == FULL_COUNT ? COUNT : SYMBOL;
    }
    return true;
}

/* `pack_bwt_pool` in pools.py lays the config out. */
static Status bwt_pool_create(BwtPool *self, Reader *config) {
    BwtTables *tables = self->tables = allocate(sizeof *tables);
    if (!tables) return NO_MEMORY;
    for (Kind kind = 0; kind < KINDS; kind++) {
        float rates[5];
        for (int index = 0; index < 5; index++)
            if (!read_rate(config, 0.5, &rates[index])) return BAD_CONFIG;
        tables->rates[kind] = (Quad){rates[0], rates[1], rates[2], rates[3]};
        tables->blend_rate[kind] = (Quad){0} + rates[4] * LOGIT_UNIT;
        for (int set = 0; set < 512; set++) tables->weights[kind][set] = (Quad){0} + 0.3f;
    }
    tables->rough = read_u32(config);
    if (!read_tree(&tables->tree[SYMBOL], config) || !read_tree(&tables->tree[COUNT], config) ||
        !read_exactly(config))
        return BAD_CONFIG;
    const float half = 0.5f;
    for (size_t offset = 0; offset < sizeof tables->counters; offset += sizeof half)
        memcpy((char *)&tables->counters + offset, &half, sizeof half);
    self->kind = SYMBOL;
    return OK;
}

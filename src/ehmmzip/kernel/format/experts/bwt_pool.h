/* The pool for block-sorted bytes: three counters, and a blend of them and a fourth.
 *
 * Most sorted bytes repeat the one before, so the first decision is whether this one does. If it
 * does not, more decisions walk the block's tree down to it. The counts of long runs (runs.c) have
 * a tree of their own. A counter is one probability, picked by a context, moved at a fixed rate. */
#pragma once

#include "format/coder/mixture.h"
#include "format/filters/filters.h"
#include "format/coder/tree.h"

#define SORTED_EXPERTS 4
#define SORTED_LOGIT 13.0f
#define SORTED_EDGE 0x1p-13f /* no counter is surer than this */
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
} SortedCounters;

typedef struct {
    Quad rates[KINDS], blend_rate[KINDS];
    Quad weights[KINDS][512];
    bool rough; /* whether the blend undoes a logit as it was made: by a float's bits */
    Tree tree[KINDS];
    uint8_t history[KINDS][256]; /* by node */
    uint8_t last_run[256];       /* each byte's, in steps */
    uint32_t last_turn[256];
    SortedCounters counters;
} SortedTables;

/* All that changes at every decision, apart from the tables so that it can stay in registers. */
typedef struct {
    SortedTables *tables;
    Kind kind;
    uint32_t node, depth;
    uint32_t byte;         /* of the round that was completed last */
    uint32_t last, second; /* the bytes of this run and of the one before */
    uint32_t run;          /* repeats so far */
    uint32_t long_run;     /* the last one, in steps */
    uint32_t turn, gap;    /* runs so far; since the last one of this byte, in steps */
    uint32_t towards_last; /* 1 while the decisions lead to `last` */
} SortedPool;

/* What a decision goes by. */
typedef struct {
    float *counter[4];
    Quad counted, *weights;
} Evidence;

INLINE uint32_t steps_of(uint32_t count) {
    return MIN(count, MIN(bit_length(count) + 2, STEPS - 1));
}

/* `kind` is the pool's own here and below, passed in so that it can be a constant. */
INLINE uint32_t sorted_decision(const SortedPool *self, Kind kind, uint32_t byte) {
    if (kind == REPEAT) return byte == self->last;
    return self->tables->tree[kind].path[byte] << self->depth >> 31;
}

INLINE Evidence sorted_evidence(const SortedPool *self, Kind kind) {
    SortedTables *tables = self->tables;
    SortedCounters *all = &tables->counters;
    uint32_t node = self->node, last = self->last, history = tables->history[kind][node];
    Evidence result;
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
INLINE Quad sorted_predict(const SortedPool *self, const Evidence *evidence) {
    Quad sum = sum_all(fine_logit(evidence->counted) * *evidence->weights), blend;
    sum = quad_clamp(sum, SORTED_LOGIT / LOGIT_UNIT);
    if (self->tables->rough) {
        QuadInts odds = (QuadInts)((Quad){0} + 1) - __builtin_convertvector(sum, QuadInts);
        blend = 1 / (1 + (Quad)odds);
    } else {
        blend = squash(sum * LOGIT_UNIT);
    }
    return SHUFFLE(evidence->counted, blend, 0, 1, 2, 7);
}

INLINE void sorted_learn(const SortedPool *self, Kind kind, const Evidence *evidence,
                         Quad predicted, float outcome) {
    Quad error = outcome - SHUFFLE(predicted, predicted, 3, 3, 3, 3);
    *evidence->weights += fine_logit(evidence->counted) * self->tables->blend_rate[kind] * error;
}

INLINE void start_run(SortedPool *self, uint32_t byte) {
    SortedTables *tables = self->tables;
    tables->last_run[self->last] = (uint8_t)steps_of(self->run);
    self->gap = steps_of(++self->turn - tables->last_turn[byte]);
    tables->last_turn[byte] = self->turn;
    self->second = self->last;
    self->last = byte;
    self->run = 0;
}

/* Count a decision and move on. Returns whether that completes the round. */
INLINE bool sorted_count(SortedPool *self, Kind kind, const Evidence *evidence, uint32_t bit) {
    SortedTables *tables = self->tables;
    static const float targets[2] = {SORTED_EDGE, 1 - SORTED_EDGE};
    Quad moved = evidence->counted + (targets[bit] - evidence->counted) * tables->rates[kind];
    for (int index = 0; index < 4; index++) *evidence->counter[index] = moved[index];
    uint8_t *history = &tables->history[kind][self->node];
    *history = (uint8_t)(*history << 1 | bit);

    if (kind == REPEAT) {
        self->run += bit;
        self->kind = !bit ? SYMBOL : self->run == LONG_RUN - 1 ? COUNT : REPEAT;
        self->byte = self->last;
        return bit;
    }
    if (kind == SYMBOL) self->towards_last &= sorted_decision(self, kind, self->last) == bit;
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

/* `pack_sorted` in pools.py lays the plan out. */
static Status sorted_create(SortedPool *self, Reader *plan) {
    SortedTables *tables = self->tables = allocate(sizeof *tables);
    if (!tables) return NO_MEMORY;
    for (Kind kind = 0; kind < KINDS; kind++) {
        float rates[5];
        for (int index = 0; index < 5; index++)
            if (!read_rate(plan, 0.5, &rates[index])) return BAD_PLAN;
        tables->rates[kind] = (Quad){rates[0], rates[1], rates[2], rates[3]};
        tables->blend_rate[kind] = (Quad){0} + rates[4] * LOGIT_UNIT;
        for (int set = 0; set < 512; set++) tables->weights[kind][set] = (Quad){0} + 0.3f;
    }
    tables->rough = read_u32(plan);
    if (!read_tree(&tables->tree[SYMBOL], plan) || !read_tree(&tables->tree[COUNT], plan) ||
        !read_exactly(plan))
        return BAD_PLAN;
    const float half = 0.5f;
    for (size_t offset = 0; offset < sizeof tables->counters; offset += sizeof half)
        memcpy((char *)&tables->counters + offset, &half, sizeof half);
    self->kind = SYMBOL;
    return OK;
}

/* How one column's values are predicted: its plan, and the features that the plan names. */
#pragma once

#include "format/records/table.h"

#define SYMBOLS 16
#define MAX_VALUE_EXPERTS 6
#define MAX_CANDIDATES 3
#define MAX_TERMS 8
#define CONTEXT_FEATURES 3
#define MAX_TABLE_BITS 18
#define MAX_COUNT 1023  /* of a context's visits, which has ten bits */
#define MAX_INERTIA 128 /* in quarters of a visit */
#define BATCH 256       /* values whose features are gathered at once */

/* What is taken from a column that was coded earlier. From COARSE on, a kind keeps
 * 1 + kind - COARSE leading bits of the value. */
enum { VALUE, VALUE_BEFORE, SYMBOL, CHANGE, ORDINAL, VALUE_AFTER, COARSE };
#define FEATURE_KINDS (COARSE + 16)

/* What is taken from the column's own past. A candidate's context has only those before BASE. */
enum {
    NOTHING, LAST_VALUE, SECOND_LAST_VALUE, LAST_3_VALUES, LAST_6_VALUES, LAGGED_VALUE,
    LAST_SYMBOL, LAST_3_SYMBOLS, LAST_RESIDUAL, SPREAD,
    BASE, COARSE_BASE, CONFIDENCE, CANDIDATE, LAGGED_SYMBOL, OWN_FEATURES
};

/* RUNS: a run of expected values is coded as its length.
 * RELATIVE: the first candidate recalls a value's difference from the estimate, and is the base.
 * NEWCOMER: one more than the greatest value so far has a symbol of its own.
 * FROM_NEWCOMER: that number is added to the estimate. */
enum { RUNS = 1, RELATIVE = 2, NEWCOMER = 4, FROM_NEWCOMER = 8, PLAN_FLAGS = 15 };

typedef struct {
    const Column *source;
    uint32_t kind;
    bool aligned; /* the source has its values in the same records */
} ColumnFeature;

typedef struct {
    uint32_t own[2], count, salt;
    ColumnFeature features[CONTEXT_FEATURES];
    uint32_t inertia, limit; /* of an expert: it learns at 4 / (4 count + 4 + inertia) */
} ValueContext;

/* The residuals that a first symbol stands for: `start + (offset ^ flip)`. */
typedef struct {
    uint64_t start, flip;
    uint32_t bits; /* of the offset, or of the first bin of a tail */
    enum { ONE_RESIDUAL, BIN, TAIL, NO_BIN } kind;
} Bin;

/* What a plan's loop must keep up: a bit for each own feature, and these. */
enum {
    EVERY_FEATURE = (1 << OWN_FEATURES) - 1,
    NEEDS_PAST = 1 << OWN_FEATURES, /* the estimate has terms from the column itself */
    NEEDS_OWN = NEEDS_PAST << 1     /* shifted by an expert's number: it has own features */
};

typedef struct {
    Column *column;
    uint32_t needs;
    uint32_t flags, table_bits, candidate_bits, nibbles;
    size_t lag;

    /* The estimate is the sum of these, shifted right. Signed numbers wrap modulo 2^64. */
    uint64_t constant, on_last, on_second_last, on_lagged, on_before_lagged;
    uint64_t coefficients[MAX_TERMS];
    ColumnFeature terms[MAX_TERMS];
    uint32_t term_count, shift;

    uint32_t candidates, experts;
    ValueContext contexts[MAX_CANDIDATES + MAX_VALUE_EXPERTS]; /* unused ones are empty */

    /* The first symbol of a value is a candidate, the newcomer, the low tail, the high tail, or a
     * bin. Bin i holds the residuals from lowest + edges[i]. */
    uint32_t low_tail, bins;
    uint64_t lowest, edges[SYMBOLS];
    Bin by_symbol[SYMBOLS];
} ValuePlan;

/* The part of each value's prediction that other columns give. */
typedef struct {
    uint64_t estimate[BATCH];
    uint64_t hashes[MAX_CANDIDATES + MAX_VALUE_EXPERTS][BATCH];
} Batch;

Status read_value_plan(ValuePlan *plan, const Table *table, size_t column, Reader *reader);
void read_value_context(ValueContext *context, const Table *table, size_t column, Reader *reader);
void read_column_feature(ColumnFeature *feature, const Table *table, size_t column, Reader *reader);

/* Each is for `count` values of `column` from `first`: at most BATCH. */
void add_feature(const ColumnFeature *feature, uint64_t factor, const Column *column, size_t first,
                 size_t count, uint64_t *restrict sums);
void gather_context(const ValueContext *context, const Column *column, size_t first, size_t count,
                    uint64_t *hashes);
void start_batches(const ValuePlan *plan, Batch *batch); /* sets what all of them share */
void gather_batch(const ValuePlan *plan, size_t first, size_t count, Batch *batch);

/* A hash is a sum of features times odd constants, of which the top bits are used. */
#define HASH_SALT 0xD6E8FEB86659FD93u
#define HASH_OWN_0 GOLDEN
#define HASH_OWN_1 0xC2B2AE3D27D4EB4Fu
#define HASH_NODE 0xA0761D6478BD642Fu

INLINE uint32_t bits_in(uint64_t value) {
    return 64 - (uint32_t)__builtin_clzll(value | 1) - !value;
}

/* Small signed numbers as small unsigned ones: 0, -1, 1, -2 become 0, 1, 2, 3. */
INLINE uint64_t zigzag(uint64_t value) { return value << 1 ^ -(value >> 63); }

/* The value as a float with `bits` leading bits. */
INLINE uint64_t coarsely(uint64_t value, uint32_t bits) {
    uint32_t dropped = bits_in(value >> bits);
    return (value >> dropped) + ((uint64_t)dropped << bits);
}

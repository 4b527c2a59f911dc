/* Coding the values of one column after another, with one range coder. */
#pragma once

#include "format/coder/range_coder.h"
#include "format/records/predictor.h"
#include "format/switcher/switcher.h"

#define CDF_BITS 15
#define CDF_TOP ((1 << CDF_BITS) - SYMBOLS) /* a mixture adds 1 to each symbol's share */
#define STAGES 4 /* a value's first step, its second, its later ones, and the steps of a run */
#define VALUE_CHAINS (STAGES << (MAX_VALUE_EXPERTS - 1))
#define ALL_WEIGHT (0u - (1u << 21)) /* a little under one, so that rounding is safe */
/* Room for one value and the run before it, which take 28 steps and 126 raw bits at most. */
#define MOST_WORDS_A_VALUE 32
#define MOST_ROUNDS_A_VALUE 48

/* One context's distribution. Lane i is the share of the symbols below i, out of CDF_TOP. That of
 * lane 0 is always 0, so it holds six bits of the context's hash and ten of its visits. */
typedef struct {
    uint16_t lanes[SYMBOLS];
} __attribute__((aligned(32))) Cdf;

/* How fast a context learns: `rate` is out of 2^15, and `span` is even and at most its inverse. */
typedef struct {
    int16_t rate, span;
} Pace;

/* It is out of 2^32. The mixture takes its high half, straight from memory into all lanes. */
typedef union {
    uint64_t whole;
    uint16_t halves[2];
} Weight;

/* One step, for reports and the planner. */
typedef struct {
    uint32_t index, record; /* of the value */
    float probability;      /* of the symbol, under the model */
    uint8_t chain, symbol;
    uint16_t raw_bits; /* that followed the step */
    uint16_t likelihoods[MAX_VALUE_EXPERTS]; /* out of 2^CDF_BITS */
} Round;

typedef struct {
    ValuePlan plan;
    Predictor predictor;
    Cdf *table;
    size_t table_room, recall_room; /* entries allocated */
    Weight weights[VALUE_CHAINS][8]; /* Soft-Bayes */
    uint8_t *switching; /* another model's config, or NULL */
    size_t switching_size;
    Switcher *chains[VALUE_CHAINS];
    uint64_t model_steps; /* that it may still take. A slow one must not outrun the work limit */

    uint64_t run, last_run; /* encoding: values in the run so far. Decoding: those left, plus 1 */
    uint32_t clock;         /* the column's rounds so far, which the dither follows */
    uint64_t rounds, fresh; /* fresh: contexts met for the first time */
    Status status;

    RangeEncoder encoder;
    uint32_t *words;
    size_t capacity;
    RangeDecoder decoder;
    Round *trace; /* if not NULL, each step is written here */

    Pace paces[4 * MAX_COUNT + 4 + MAX_INERTIA + 1];
    Batch batch;
} ValueCoder;

/* Code `count` values from `first`, at most BATCH, whose features are in the coder's batch. */
typedef void ValueLoop(ValueCoder *coder, size_t first, size_t count);
typedef struct {
    ValueLoop *encode, *decode;
} ValueBackend;

extern const ValueBackend avx2_values, portable_values;

/* With `words` it decodes. */
ValueCoder *value_coder_create(const Reader *words);
void value_coder_destroy(ValueCoder *coder);
/* Start on the column of `coder->plan`. An empty `switching` config stands for Soft-Bayes. */
Status value_coder_begin(ValueCoder *coder, Reader switching);
Status value_coder_run(ValueCoder *coder, const ValueBackend *backend, size_t first, size_t count);

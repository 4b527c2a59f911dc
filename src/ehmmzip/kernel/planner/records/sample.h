/* What the planner measures on a sample of one column. None of it is part of the format.
 *
 * A sample is a few slices, spread over the column and taken in two passes. The first pass pays
 * for learning, so the second stands for the values that are left out. Figures are for the whole
 * column. */
#pragma once

#include "format/records/value_coder.h"

#define MAX_SLICES 64
#define MAX_SOURCES 16 /* of a regression */
#define OWN_TERMS 4

typedef struct {
    Table *table;
    size_t column, slices, size; /* `size`: values in a slice */
    uint64_t newcomers[MAX_SLICES];
    ValueCoder *coder;

    /* For each value, of the last trial that was to be remembered. */
    bool remembered;
    uint32_t *own, *outcomes, *counts;
    float *inverses; /* of its probability */
    size_t room;
} Sample;

typedef struct {
    double bits, rounds;
    uint64_t fresh;
} ValueTrial;

typedef struct {
    double bits;
    uint32_t inertia, contexts; /* a guess at the expert's; and how many the sample has */
} Screening;

typedef struct {
    double bits;                     /* with a fixed code for the bins */
    double hits[MAX_CANDIDATES + 1]; /* the share of each candidate, and then the newcomer's */
    double mode_share;               /* of all values */
    double repeats;                  /* the share that repeats a residual within a wide bin */
    int64_t mode, lowest;            /* of the other values' residuals */
    uint32_t bins, widths[SYMBOLS];
} Fit;

Status sample_focus(Sample *sample, size_t column, size_t slices, size_t size);
void sample_destroy(Sample *sample);

/* Take up the past as it is at the start of a slice. */
void enter_slice(const Sample *sample, size_t slice);

/* Code the sample by `sample->coder->plan`. */
Status sample_trial(Sample *sample, const ValueBackend *backend, bool remember, ValueTrial *result);
/* Choose that plan's bins. They hold all but a share of `tails` of the residuals. */
Status sample_fit(Sample *sample, double tails, Fit *result);
/* The bits that one more expert might save on the remembered trial. */
Screening sample_screen(Sample *sample, const ValueContext *context);

/* For a context of other columns alone, over the first `count` values: the share that it recalls
 * and the last value does not; and the bits that it saves as a base, on the last value. */
Status sample_recall(Sample *sample, const ValueContext *context, size_t count, double result[2]);
/* The lag, from 2 to `most` or `hint`, whose value best foretells a change; or 1. */
size_t sample_lag(const Sample *sample, size_t most, size_t hint);
/* A robust linear prediction. The coefficients are of 1, the last value, its change, the lagged
 * value, its change, and then each source's value and change. Most are 0. If the `key` has
 * features, it is the change since the last value with the same key that is predicted. */
Status sample_regress(const Sample *sample, const ValueContext *key, const ColumnFeature *sources,
                      size_t count, size_t lag, size_t rows, double *coefficients);

INLINE const Column *sampled(const Sample *sample) {
    return sample->table->columns[sample->column];
}

/* Where the slice that is taken at that turn starts. */
INLINE size_t slice_start(const Sample *sample, size_t turn) {
    size_t early = sample->slices / 2, slice = turn < early ? 2 * turn + 1 : 2 * (turn - early);
    uint64_t count = sampled(sample)->count, spare = count - sample->slices * sample->size;
    return slice * sample->size + (size_t)(spare * (2 * slice + 1) / (2 * sample->slices));
}

INLINE size_t pass_of(const Sample *sample, size_t turn) { return turn >= sample->slices / 2; }

#define EACH_BATCH(sample, slice) \
    for (size_t first = slice_start(sample, slice), end_ = first + (sample)->size, count; \
         (count = MIN(end_ - first, BATCH)); first += count)

/* An array as integers times a scale, with a mask of its missing samples and with corrections.
 * docs/format/scaled.md specifies it.
 *
 * A mask has a byte for each sample: 1 if it is missing, and 0 if it is present. */
#pragma once

#include "format/buffer.h"
#include "format/scaled/scale.h"

/* Distances in samples to the neighbours of one in the same channel. `row` and `plane` may be 0. */
typedef struct {
    uint32_t channels, row, plane;
} Grid;

/* What is coded, and what stands for it. */
typedef struct {
    uint8_t *samples;
    size_t count;
    Span integers; /* one for each sample that is present */
    Span mask;     /* empty if all are */
} ScaledArray;

/* mask.c: write `coded` from the mask, or with `reading` the mask from it. */
Status mask_code(Grid grid, bool reading, uint8_t *mask, size_t count, Span coded, Buffer *words);

/* corrections.c: write the corrections, or with `reading` the samples. */
Status scaled_code(const Scaling *scaling, bool reading, ScaledArray array, Span corrections,
                   Buffer *words);

/* The encoder's side of scaled arrays: finding fill values, masks and integers. */
#pragma once

#include "format/scaled/scaled.h"
#include "planner/numbers/samples.h"

#define MOST_FILLS 4

/* Values that stand out from their neighbours as fill values do. Returns how many, the one that
 * does most harm first. */
size_t probe_fills(Samples samples, uint64_t fills[MOST_FILLS]);

/* The multiple of `row` at which the edges in a mask repeat best, or 0. */
uint32_t probe_plane(Span mask, uint32_t channels, uint32_t row);

/* The lowest and the highest multiple of a scale's step among the samples that are present. */
typedef struct {
    int64_t lowest, highest;
} Extent;

/* Find the nearest integer to each sample, or mark it as missing: if it is among the `fills`, is no
 * finite float, or is too far out. Without a `mask`, find only the `extents`. Returns how many are
 * present. */
size_t scaled_split(const Scaling *scaling, Samples samples, Span fills, Extent *extents,
                    uint8_t *mask, uint8_t *integers);

typedef struct {
    int64_t saved; /* in 16ths of a bit, roughly */
    int64_t inexact;
} Merit;

/* What a float scale does for samples that have so many binary digits. */
Merit probe_scale(const Scale *scale, Samples samples, uint32_t digits);

/* Moving a float scale's offset by whole steps changes only how it rounds. This is the offset that
 * gives most of the samples exactly. The divisor must be 1. */
double probe_origin(Scale scale, Samples samples);

/* The filters: reversible transforms of a stream before it is modelled. Where the forward direction
 * is a search, it is in planner/. */
#pragma once

#include "format/common.h"

#define TOP_BITS 0x8080808080808080u

/* The top bit of each byte that is not zero. */
INLINE uint64_t nonzero_bytes(uint64_t bytes) {
    return (((bytes & ~TOP_BITS) + ~TOP_BITS) | bytes) & TOP_BITS;
}

/* bcj.c: make the targets of calls absolute, so that calls to one function look alike. */
void bcj_convert(uint8_t *data, size_t length, bool forward);

/* lz77.c: put back the long repeats that `escape` marks. */
Status lz77_decode(const uint8_t *data, size_t size, uint8_t escape, uint32_t minimum,
                      uint8_t *output, size_t length);

/* bwt.c: the inverse Burrows-Wheeler transform, in place.
 * The block is cut into equal stretches. Each has a primary index: the row at which it begins. */
#define MAX_BWT_INDEXES 32
Status bwt_decode(uint8_t *data, size_t length, const uint32_t *indexes);
size_t bwt_index_count(size_t length);

/* A stretch is 2^shift bytes. */
INLINE uint32_t stretch_shift(size_t length) {
    return MAX(bit_length((uint32_t)((length - 1) / MAX_BWT_INDEXES)), 16);
}

/* rle.c: after LONG_RUN equal bytes comes a count of how many more follow. A count of FULL_COUNT
 * is followed by another. `output` needs RUNS_ROOM; the size used is returned. */
#define LONG_RUN 4
#define FULL_COUNT 255
#define RUNS_ROOM(length) ((length) + (length) / LONG_RUN)
size_t rle_encode(const uint8_t *data, size_t length, uint8_t *output);
Status rle_decode(const uint8_t *data, size_t size, uint8_t *output, size_t length);

/* residuals.c: between an array's `data` and its `count` rounds with their extra bits. Going
 * forward, `extra` is zeroed and as long as the data, and `*extra_size` becomes the size used. */
Status residuals_convert(Reader layout, bool forward, uint8_t *data, size_t length, uint8_t *rounds,
                       size_t count, uint8_t *extra, size_t *extra_size);

/* histogram.c */
void count_bytes(const uint8_t *data, size_t length, bool run_heads, uint32_t counts[256]);

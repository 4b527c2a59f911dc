/* The inverse Burrows-Wheeler transform (BWT). Following the permutation is one cache miss for each
 * byte, so up to 32 primary indexes start as many walks, whose misses overlap.
 *
 * Row r is the r-th suffix in order, and its byte is the one before that suffix. The whole block,
 * as a suffix, takes the block's last byte. */
#include "format/filters/filters.h"

size_t bwt_index_count(size_t length) {
    return length ? ((length - 1) >> stretch_shift(length)) + 1 : 0;
}

/* A row's first byte follows from its number: a coarse table gets near, and a scan finishes. */
#define COARSE_BITS 16

/* Any input is safe: `next` is a permutation of the rows whatever the bytes are. */
Status bwt_decode(uint8_t *data, size_t length, const uint32_t *indexes) {
    size_t walks = bwt_index_count(length);
    uint32_t row[MAX_BWT_INDEXES], ends[256], place[256], total = 0;
    for (size_t walk = 0; walk < walks; walk++)
        if ((row[walk] = indexes[walk]) >= length) return BAD_DATA;
    if (!length) return OK;
    uint32_t *next = allocate(length * sizeof *next + (1 << COARSE_BITS));
    if (!next) return NO_MEMORY;

    count_bytes(data, length, false, ends);
    for (int byte = 0; byte < 256; byte++) {
        place[byte] = total;
        ends[byte] = total += ends[byte];
    }
    /* The last byte alone is the first suffix that starts with it. */
    next[place[data[row[0]]]++] = row[0];
    for (uint32_t index = 0; index < length; index++)
        if (index != row[0]) next[place[data[index]]++] = index;
    assert(!memcmp(place, ends, sizeof ends));

    uint8_t *coarse = (uint8_t *)(next + length);
    uint32_t coarse_shift = bit_length((uint32_t)(length >> COARSE_BITS));
    for (uint32_t index = 0, byte = 0; (size_t)index << coarse_shift < length; index++) {
        while (ends[byte] <= index << coarse_shift) byte++;
        coarse[index] = (uint8_t)byte;
    }

    /* Stretches are a power of two apart, so writing them in turns would fight over the cache. */
    size_t stretch = (size_t)1 << stretch_shift(length);
    uint8_t lines[MAX_BWT_INDEXES][256];
    for (size_t done = 0; done < MIN(stretch, length); done += 256) {
        for (size_t step = 0; step < 256; step++)
            for (size_t walk = 0; walk < walks; walk++) {
                uint32_t byte = coarse[row[walk] >> coarse_shift];
                while (UNLIKELY(ends[byte] <= row[walk])) byte++;
                lines[walk][step] = (uint8_t)byte;
                row[walk] = next[row[walk]];
                __builtin_prefetch(next + row[walk]);
            }
        for (size_t walk = 0, at = done; at < length; walk++, at += stretch)
            memcpy(data + at, lines[walk], MIN(length - at, 256));
    }
    release(next);
    return OK;
}

/* Whether a block is noise, which is stored unmodelled: Pearson's chi-squared test of its bytes and
 * pairs, and a sampled search for repeats. That takes far less time than modelling would. */
#include "format/filters/filters.h"
#include "planner/planner.h"

#define WINDOW 4096
#define ANCHOR_BITS 20

/* Pearson's statistic against equal counts, less the value that noise gives it on average.
 * Over 2 ln 2, it is about the bits that knowing the counts would save. */
static double excess(const uint32_t *counts, size_t cells, size_t total) {
    uint64_t squares = 0;
    for (size_t cell = 0; cell < cells; cell++) squares += (uint64_t)counts[cell] * counts[cell];
    return (double)squares * (double)cells / (double)total - (double)total - (double)(cells - 1);
}

/* Noise has even counts of bytes, in every window, and of pairs, and no repeats. A block counts
 * as noise while little of it is plainly something else. Its counts may be slightly uneven, as
 * those of gzip's and zstd's output are: modelling that gains about 1% at most. */
Status looks_like_noise(const uint8_t *data, size_t length, bool *noise) {
    uint32_t *pairs = allocate(sizeof(uint32_t) * ((1 << 16) + (1 << ANCHOR_BITS)));
    if (!pairs) return NO_MEMORY;
    uint32_t *anchors = pairs + (1 << 16);
    double plain = 0, most_plain = (double)length / 200; /* bytes that might be saved */
    double slight = 0, most_slight = (double)length / 40;
    for (size_t start = 0; start < length && plain <= most_plain; start += WINDOW) {
        size_t size = MIN(length - start, WINDOW), end = MIN(start + size, length - MIN(length, 8));
        uint32_t counts[256];
        count_bytes(data + start, size, false, counts);
        double uneven = excess(counts, 256, size);
        if (uneven > 11 * WINDOW / 8)
            plain += MIN(uneven / 11, (double)size);
        else if (uneven > 128) /* over five deviations */
            slight += uneven / 11;
        /* One position in 64 stands for the rest. They are listed first, to ask memory ahead. */
        uint32_t chosen[WINDOW + 1], count = 0;
        for (size_t position = start; position < end; position++) {
            uint64_t bytes = load_u64(data + position);
            pairs[bytes & 0xFFFF]++;
            chosen[count] = (uint32_t)position;
            count += bytes * GOLDEN < (uint64_t)1 << 58;
        }
        for (uint32_t each = 0; each < count; each++) {
            uint64_t hash = load_u64(data + chosen[each]) * GOLDEN;
            __builtin_prefetch(data + anchors[hash >> (58 - ANCHOR_BITS)]);
        }
        for (uint32_t each = 0; each < count; each++) {
            uint64_t bytes = load_u64(data + chosen[each]);
            uint32_t *anchor = &anchors[bytes * GOLDEN >> (58 - ANCHOR_BITS)];
            if (*anchor && load_u64(data + *anchor - 1) == bytes) plain += 64;
            *anchor = chosen[each] + 1;
        }
    }
    if (plain <= most_plain && length > 8)
        slight += MAX(excess(pairs, 1 << 16, length - 8) - 2048, 0) / 11;
    *noise = plain <= most_plain && slight <= most_slight;
    release(pairs);
    return OK;
}

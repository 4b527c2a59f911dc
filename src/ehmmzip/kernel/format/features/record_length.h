/* The length of the data's records (or image rows), found from the bytes already seen: the distance
 * at which they have lately been most alike, as in an autocorrelation. The decoder finds it too, so
 * it is not stored and may change within a stream. */
#pragma once

#include "format/lanes.h"

#define SHORTEST_RECORD 6
#define LONGEST_RECORD 4096
#define PROBE 64  /* bytes compared at a time */
#define PROBES 16 /* in one scan */
#define SCAN_INTERVAL 32768

typedef uint8_t Bytes __attribute__((vector_size(4 * WIDTH), aligned(1), may_alias));

typedef struct {
    size_t length, column;
    size_t next_scan;
    uint32_t dissimilarity[LONGEST_RECORD + 1]; /* by distance; older scans count less */
} RecordLength;

static void records_start(RecordLength *self) {
    self->length = 8;
    self->next_scan = 2048;
}

/* A byte that differs from the one `distance` before counts 7, and 15 if it is far from it. */
INLINE uint32_t probe_dissimilarity(const uint8_t *last, size_t spacing, size_t distance) {
    Words sums = {0};
    for (size_t at = 0; at < PROBE; at += sizeof(Bytes)) {
        Bytes sum = {0};
        for (size_t probe = 0; probe < PROBES; probe++) {
            const uint8_t *here = last - probe * spacing + at;
            Bytes difference = *(const Bytes *)here - *(const Bytes *)(here - distance);
            sum += ((Bytes)(difference != 0) & 7) + ((Bytes)(difference + 12 > 24) & 8);
        }
        sums += ((Words)sum & 0xFF00FF) + ((Words)sum >> 8 & 0xFF00FF);
    }
    uint32_t total = 0;
    for (size_t lane = 0; lane < WIDTH; lane++) total += sums[lane];
    return (total & 0xFFFF) + (total >> 16);
}

static void records_scan(RecordLength *self, const uint8_t *data, size_t position) {
    size_t spacing = MIN(position / 2, SCAN_INTERVAL) / PROBES - 1;
    assert(position >= 2048);
    size_t longest = MIN(position / 2 - PROBE, LONGEST_RECORD), best = SHORTEST_RECORD;
    uint64_t least = UINT64_MAX;
    for (uint32_t distance = SHORTEST_RECORD; distance <= longest; distance++) {
        uint32_t sum = probe_dissimilarity(data + position - PROBE, spacing, distance);
        uint32_t *total = &self->dissimilarity[distance];
        *total = *total ? *total - *total / 4 + sum + 1 : 4 * sum + 1;
        /* Prefer the length in use, and a length to its multiples. */
        uint64_t handicap = distance == self->length ? 120 : 128 + bit_length(distance);
        if (*total * handicap < least) least = *total * handicap, best = distance;
    }
    self->length = best;
    self->column = position % best;
    self->next_scan = position + MIN(position, SCAN_INTERVAL);
}

INLINE void records_advance(RecordLength *self, const uint8_t *data, size_t position) {
    if (++self->column == self->length) self->column = 0;
    if (UNLIKELY(position >= self->next_scan)) records_scan(self, data, position);
}

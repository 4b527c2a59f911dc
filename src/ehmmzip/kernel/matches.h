/* A match model: find where the last few bytes stood before, and expect what came next. */
#pragma once

#include "common.h"

#define MAX_VERIFIED 32
#define MAX_MISSES 12 /* in the last 32 bytes, before a match is given up */

typedef struct {
    uint32_t *last_seen; /* by hash: the position after the latest occurrence */
    uint32_t *entry;     /* the one for the current position */
    uint32_t shift;
    uint32_t minimum; /* bytes hashed */
    uint64_t hash, outgoing_factor;
    size_t candidate;
    size_t source;   /* of the expected byte; 0 if there is none */
    uint32_t length; /* bytes that agree since the last miss */
    uint32_t misses; /* a bit for each recent byte */
} Match;

static bool match_start(Match *self, uint32_t minimum, size_t length) {
    uint32_t bits = MIN(MAX(bit_length((uint32_t)length), 8), TI(27, 22));
    self->minimum = minimum;
    self->shift = 64 - bits;
    self->outgoing_factor = 1;
    while (minimum--) self->outgoing_factor *= GOLDEN;
    return (self->last_seen = allocate(sizeof(uint32_t) << bits)) != NULL;
}

/* First half of taking in data[position - 1]: roll the hash and start fetching its entry. */
INLINE void match_fetch(Match *self, const uint8_t *data, size_t position) {
    uint64_t outgoing = position > self->minimum ? data[position - 1 - self->minimum] : 0;
    self->hash = (self->hash - outgoing * self->outgoing_factor + data[position - 1]) * GOLDEN;
    self->entry = &self->last_seen[self->hash >> self->shift];
    __builtin_prefetch(self->entry);
}

/* For how many bytes, up to MAX_VERIFIED, the data agrees before the two places. */
INLINE uint32_t agreement(const uint8_t *data, size_t earlier, size_t later) {
    uint32_t length = 0;
    for (; length < MAX_VERIFIED && length + 8 <= earlier; length += 8) {
        uint64_t unlike =
            load_u64(data + earlier - length - 8) ^ load_u64(data + later - length - 8);
        if (unlike) return length + (uint32_t)__builtin_clzll(unlike) / 8;
    }
    return length;
}

/* An entry keeps some bits of the hash above the position, which spares most false candidates
 * a read. */
INLINE void match_advance(Match *self, const uint8_t *data, size_t position, uint32_t mask) {
    if (self->source) {
        bool miss = data[self->source++] != data[position - 1];
        self->misses = self->misses << 1 | miss;
        self->length = miss ? 0 : self->length + 1;
        if (__builtin_popcount(self->misses) > TI(22, MAX_MISSES)) self->source = self->length = 0;
    }
    uint32_t check = (uint32_t)(self->hash >> 10) & ~mask;
    size_t candidate = *self->entry ^ check;
    *self->entry = (uint32_t)position | check;
    if (self->minimum >= TI(28, 99)) {
        size_t later = self->candidate + 1;
        self->candidate = candidate;
        __builtin_prefetch(data + (candidate & mask) - 8);
        candidate = later;
    }
    if (self->length >= self->minimum || candidate >= position || candidate == self->source) return;
    uint32_t length = agreement(data, candidate, position);
    if (length < self->minimum) return;
    self->source = candidate;
    self->length = length;
    self->misses = 0;
}

/* From 0 to 31. Lengths up to 15 stand for themselves, and longer ones share steps. */
INLINE uint32_t match_step(const Match *self) {
    uint32_t length = self->length, size = bit_length(length | 16);
    uint32_t shared = MIN(16 + 2 * (size - 5) + (length >> (size - 2) & 1), 31);
    return length < 16 ? length : shared;
}

/* How far the match can be trusted, by its length and its misses: from 0 to 127. */
INLINE uint32_t match_standing(const Match *self) {
    uint32_t misses = bit_length((uint32_t)__builtin_popcount(self->misses));
    return match_step(self) * 4 + MIN(misses, 3);
}

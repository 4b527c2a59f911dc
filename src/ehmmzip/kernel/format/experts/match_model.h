/* A match model, as in PAQ and LZP: a hash of the last few bytes finds where they stood before, and
 * the byte that came next is expected. It reaches further than any order-k context.
 *
 * A position that the table suggests is checked one byte later, when its bytes have been
 * fetched. */
#pragma once

#include "format/common.h"

#define MAX_VERIFIED 32
#define MAX_MISSES 8 /* in the last 32 bytes, before a match is given up */
#define CONFIDENCES 128

typedef struct {
    uint32_t *last_seen; /* by hash: the position after the latest occurrence */
    uint32_t *entry;     /* the one for the current position */
    uint32_t shift;
    uint32_t minimum; /* bytes that must agree; the hash covers one fewer */
    uint64_t hash, outgoing_factor;
    size_t candidate;
    size_t source;     /* of the expected byte; 0 if there is none */
    uint32_t length;   /* bytes that agree since the last miss */
    uint32_t misses;   /* a bit for each recent byte */
    uint32_t confidence; /* the length and the misses, in steps; 0 if there is no match */
    uint16_t hit_rate[CONFIDENCES]; /* lately, out of 2^16 */
} Match;

/* `minimum` must be set. `table` is zeroed, and has 2^bits entries. */
static void match_place(Match *self, uint32_t *table, uint32_t bits) {
    self->entry = self->last_seen = table;
    self->shift = 64 - bits;
    self->outgoing_factor = 1;
    for (uint32_t count = 1; count < self->minimum; count++) self->outgoing_factor *= GOLDEN;
}

/* For how many bytes, up to MAX_VERIFIED, the data agrees before the two positions. */
INLINE uint32_t agreement(const uint8_t *data, size_t earlier, size_t later) {
    uint32_t length = 0;
    for (; length < MAX_VERIFIED && length + 8 <= earlier; length += 8) {
        uint64_t unlike =
            load_u64(data + earlier - length - 8) ^ load_u64(data + later - length - 8);
        if (unlike) return length + (uint32_t)__builtin_clzll(unlike) / 8;
    }
    return length;
}

/* From 0 to 31. Lengths up to 15 stand for themselves, and longer ones share steps. */
INLINE uint32_t length_step(uint32_t length) {
    uint32_t size = bit_length(length | 16);
    return MIN(length, MIN(6 + 2 * size + ((length | 16) >> (size - 2) & 1), 31));
}

INLINE uint64_t next_hash(const Match *self, const uint8_t *data, size_t position) {
    uint64_t outgoing = position >= self->minimum ? data[position - self->minimum] : 0;
    return (self->hash - outgoing * self->outgoing_factor + data[position - 1]) * GOLDEN;
}

/* Start fetching the entry that the next `match_advance` will choose. */
INLINE void match_foresee(const Match *self, const uint8_t *data, size_t position) {
    __builtin_prefetch(&self->last_seen[next_hash(self, data, position) >> self->shift]);
}

/* Take in data[position - 1], and start fetching the entry for `match_look_up`. */
INLINE void match_advance(Match *self, const uint8_t *data, size_t position) {
    uint32_t byte = data[position - 1];
    self->hash = next_hash(self, data, position);
    self->entry = &self->last_seen[self->hash >> self->shift];
    __builtin_prefetch(self->entry);

    if (self->source) {
        uint32_t miss = data[self->source++] != byte;
        uint16_t *rate = &self->hit_rate[self->confidence];
        *rate = (uint16_t)(*rate + (((int32_t)((miss - 1) & 0xFFFF) - *rate) >> 8));
        self->misses = self->misses << 1 | miss;
        self->length = (self->length + 1) & (miss - 1);
        if (__builtin_popcount(self->misses) > MAX_MISSES) self->source = self->misses = 0;
    }
    if (self->candidate && self->length < self->minimum) {
        uint32_t length = agreement(data, self->candidate, position);
        if (length >= self->minimum) {
            self->source = self->candidate;
            self->length = length;
            self->misses = 0;
        }
    }
    uint32_t misses = bit_length((uint32_t)__builtin_popcount(self->misses));
    self->confidence = length_step(self->length) * 4 + MIN(misses, 3);
    assert(self->confidence < CONFIDENCES && self->source < position);
}

/* An entry keeps some bits of the hash above the position, which `mask` covers. That spares most
 * false candidates a read. */
INLINE void match_look_up(Match *self, const uint8_t *data, size_t position, uint32_t mask) {
    uint32_t check = (uint32_t)(self->hash >> 10) & ~mask;
    size_t found = self->length < self->minimum ? *self->entry ^ check : 0;
    *self->entry = (uint32_t)position | check;
    self->candidate = found >= 8 && found < position ? found + 1 : 0;
    __builtin_prefetch(data + (self->candidate ? found - 7 : 0));
    __builtin_prefetch(data + self->candidate);
    __builtin_prefetch(data + MIN(self->source + 32, position));
}

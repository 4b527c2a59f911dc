/* A match model: find where the last few bytes stood before, and expect what came next. */
#include "common.h"

#define MAX_VERIFIED 48
#define MAX_MISSES 12 /* in the last 32 bytes, before a match is given up */

typedef struct {
    uint32_t *last_seen; /* by hash: the position after the latest occurrence */
    uint32_t *entry;     /* the one for the current position */
    uint32_t shift;
    uint32_t minimum;    /* bytes hashed */
    uint64_t hash, outgoing_factor;
    size_t source;       /* of the expected byte; 0 if there is none */
    uint32_t length;     /* bytes that agree since the last miss */
    uint32_t misses;     /* a bit for each recent byte */
    uint32_t expected;   /* 256 + the byte, or 0 */
    uint32_t standing;   /* length and misses, from 0 to 127 */
} Match;

static bool match_start(Match *self, uint32_t minimum, size_t length) {
    uint32_t bits = MIN(MAX(bit_length((uint32_t)length), 8), 22);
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

/* Lengths 0 to 15 stand for themselves; the rest share sixteen steps. */
INLINE uint32_t length_step(uint32_t length) {
    if (length < 16) return length;
    uint32_t size = bit_length(length);
    return MIN(16 + 2 * (size - 5) + (length >> (size - 2) & 1), 31);
}

/* An entry keeps some bits of the hash above the position, to spare most false candidates a read. */
INLINE void match_advance(Match *self, const uint8_t *data, size_t position, uint32_t position_mask) {
    if (self->source) {
        bool miss = data[self->source++] != data[position - 1];
        self->misses = self->misses << 1 | miss;
        self->length = miss ? 0 : self->length + 1;
        if (miss && __builtin_popcount(self->misses) > TI(22, MAX_MISSES)) self->source = 0;
    }
    uint32_t check = (uint32_t)(self->hash >> 10) & ~position_mask;
    size_t candidate = *self->entry ^ check;
    *self->entry = (uint32_t)position | check;
    if (candidate < position && candidate != self->source && self->length < self->minimum + TI(23, 0)) {
        uint32_t length = 0, limit = (uint32_t)MIN(candidate, MAX_VERIFIED);
        while (length < limit && data[candidate - 1 - length] == data[position - 1 - length]) length++;
        if (length >= self->minimum && length >= self->length) {
            self->source = candidate;
            self->length = length;
            self->misses = 0;
        }
    }
    self->expected = self->source ? 256 + data[self->source] : 0;
    uint32_t misses = bit_length((uint32_t)__builtin_popcount(self->misses));
    self->standing = length_step(self->length) * 4 + MIN(misses, 3);
}

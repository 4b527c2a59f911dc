/* Anchors: the positions that are noted in an index and looked up in it. A rolling (gear) hash of
 * the bytes before them chooses them, so a repeat has the same ones as its source, and a small
 * index covers a long window. */
#pragma once

#include "planner/copies/search.h"

#define HASH_SHIFT 3 /* so that the hash covers 22 bytes */
/* Between anchors, on average. The sparser ones are among the denser. */
#define SPACING 16
#define CLOSE_SPACING 8 /* in a dictionary, and in what is taken for a revision */
#define WIDE_SPACING 64 /* where nothing has repeated for long, as in noise */
#define STRETCH 1024 /* bytes whose anchors are listed at once, so that memory is asked ahead */
#define PULSE ((size_t)1 << 22) /* bytes between chances to stop */
#define POSITION_BITS 44 /* of a slot; the rest are more bits of the hash */
#define POSITION_MASK (((uint64_t)1 << POSITION_BITS) - 1)

typedef struct {
    uint64_t rolling;
    size_t count;
    size_t first_asked; /* those before it are only to be noted */
    uint64_t hashes[STRETCH + 1];
    uint32_t steps[STRETCH + 1]; /* from the start of the stretch */
} Anchors;

INLINE uint64_t roll(uint64_t hash, uint8_t byte) {
    return (hash << HASH_SHIFT) + (byte + 1u) * GOLDEN;
}

INLINE uint64_t scramble(uint64_t hash) { return (hash ^ hash >> 32) * GOLDEN; }

/* The anchors of the next `size` bytes, at most a stretch. */
static void list_anchors(Anchors *anchors, const uint8_t *data, size_t size, uint32_t spacing) {
    uint64_t hash = anchors->rolling, below = UINT64_MAX / spacing;
    size_t count = 0;
    for (uint32_t step = 0; step < size;) {
        anchors->hashes[count] = hash = roll(hash, data[step++]);
        anchors->steps[count] = step;
        count += hash < below;
    }
    /* A short period may have none. Then the last hash will do, and where it was before that. */
    anchors->first_asked = 0;
    if (!count) {
        uint64_t again = anchors->rolling;
        for (uint32_t step = 1; step < size; step++)
            if ((again = roll(again, data[step - 1])) == hash) anchors->steps[0] = step, count = 1;
        anchors->first_asked = count;
        anchors->hashes[0] = anchors->hashes[count] = hash;
        anchors->steps[count++] = (uint32_t)size;
    }
    anchors->rolling = hash;
    anchors->count = count;
}

INLINE uint64_t *slot_of(const Index *index, int table, uint64_t hash) {
    return &index->slots[table][scramble(hash) >> (64 - index->bits[table])];
}

INLINE int tables_of(const Index *index, uint64_t hash) { return 1 + (hash < index->sparse_below); }

INLINE void ask_ahead(const Index *index, const Anchors *anchors) {
    for (size_t each = 0; each < anchors->count; each++)
        for (int table = tables_of(index, anchors->hashes[each]); table--;)
            __builtin_prefetch(slot_of(index, table, anchors->hashes[each]));
}

INLINE uint64_t check_of(uint64_t hash) { return scramble(hash) >> 16 << POSITION_BITS; }

INLINE void note(Index *index, uint64_t hash, uint64_t position) {
    for (int table = tables_of(index, hash); table--;)
        *slot_of(index, table, hash) = check_of(hash) | (position & POSITION_MASK);
}

/* How far before `position` the hash was noted, or 0. It may be wrong. */
INLINE uint64_t look_up(const Index *index, uint64_t hash, uint64_t position) {
    for (int table = 0; table < tables_of(index, hash); table++) {
        uint64_t slot = *slot_of(index, table, hash);
        if (slot && (slot & ~POSITION_MASK) == check_of(hash))
            return (position - slot) & POSITION_MASK;
    }
    return 0;
}

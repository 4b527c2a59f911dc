/* The raw experts: hashed context models. Each has a direct probability and an indirect one, as in
 * PAQ and ZPAQ: a short bit history, which an adaptive map turns into what has really followed such
 * a history. That suits both steady and changing statistics.
 *
 * A context owns a bucket, one cache line, for every four levels of the tree. It has a slot for
 * each of the fifteen decisions in them. A slot is a probability, a count and a state. */
#pragma once

#include "format/coder/mixture.h"

#define MAX_RAW 32
#define MAX_INPUTS 3 /* that an expert gives the blends */
#define BUCKET_DEPTH 4

/* Slot: 17 bits of probability, 6 of count, 9 of state. Map entry: 22 of probability, 10 of count.
 * A probability is signed, from one half, so that zeroed memory knows nothing. */
#define SLOT_PROBABILITY (-(1 << 15))
#define MAP_PROBABILITY (-(1 << 10))
#define MAX_COUNT 63

/* States: for up to six decisions, a 1 and then all of them. From SEASONED, one of 24 levels of
 * the probability and the last four decisions. From MATCHING, a match's confidence and its bit. */
#define SEASONED 128
#define MATCHING 512
#define MAPS 3 /* for each expert: in binary data, in text, and for the guess */
#define MAP_SIZE 784 /* a little over what is needed, so that maps differ in their cache sets */

typedef struct {
    int32_t word[16]; /* a check, then the slots as a binary heap */
} Bucket;

typedef struct {
    float input[MAX_INPUTS * MAX_RAW] ALIGNED;
    float counted[MAX_RAW], probability[MAX_RAW]; /* of a 1: the slot's, and the expert's own */
    int32_t slot[MAX_RAW], entry[MAX_RAW];
    int32_t index[MAX_RAW], map_start[MAPS][MAX_RAW]; /* into `map` */
    int32_t limit[MAX_RAW];
    int32_t match_state[MAX_RAW]; /* overrides the slot's while a match holds; otherwise 0 */
    uint32_t match_path[MAX_RAW]; /* the decisions that it still expects, the next one highest */
    Bucket *home[MAX_RAW];   /* of this byte's context */
    int32_t *slots[MAX_RAW]; /* of the bucket in use */
    int32_t check[MAX_RAW];
    Bucket *table;
    uint64_t buckets; /* whole pages of them */
    int32_t *map;
    int32_t *guesses; /* a guess is one decision, so it has a slot, unchecked, for a bucket */
} Counters;

/* A bit for each lane: it has been at this decision before; its match holds; that expects a 1. */
typedef struct {
    uint32_t seen, holding, ones;
} LaneFlags;

INLINE Bucket *neighbour(Bucket *bucket) { return (Bucket *)((uintptr_t)bucket ^ sizeof *bucket); }

/* Where a context's buckets lie. They share a page, so that only the first is slow to reach.
 * `part` numbers them, from 0 at the root. */
INLINE Bucket *home_of(const Counters *self, uint64_t hash) {
    return self->table + ((hash >> 32) * self->buckets >> 32);
}

INLINE void counters_place(Counters *self, size_t lane, uint64_t hash) {
    self->home[lane] = home_of(self, hash);
    self->check[lane] = (int32_t)(hash >> 1 & 0x7FFFFF00);
}

INLINE Bucket *bucket_near(Bucket *home, uint32_t part) {
    return (Bucket *)((uintptr_t)home ^ (part * 2 * sizeof(Bucket) % PAGE));
}

/* Start fetching the two buckets that may be the one. */
INLINE void fetch_pair(Bucket *bucket) {
    __builtin_prefetch(bucket);
    __builtin_prefetch(neighbour(bucket));
}

/* Find the bucket, or clear the less used of the two for it. The CPU could not guess which it will
 * be, so there is no branch. */
INLINE void counters_find(Counters *self, size_t lane, uint32_t part) {
    Bucket *first = bucket_near(self->home[lane], part), *second = neighbour(first);
    assert(self->table <= second && second < self->table + self->buckets);
    int32_t check = self->check[lane] | (int32_t)part;
    bool in_first = first->word[0] == check, in_second = second->word[0] == check;
    bool emptier = (second->word[1] & ~SLOT_PROBABILITY) < (first->word[1] & ~SLOT_PROBABILITY);
    bool other = (!in_first) & (in_second | emptier);
    Bucket *bucket = (Bucket *)((uintptr_t)first ^ other * sizeof *first);
    EACH_VECTOR(16) INTS(bucket->word) &= -(int32_t)(in_first | in_second);
    bucket->word[0] = check;
    self->slots[lane] = bucket->word;
}

INLINE Floats unpack_probability(Ints bits) { return TO_FLOATS(bits) * 0x1p-32f + 0.5f; }

INLINE Ints pack_probability(Floats p, int32_t mask) {
    return (TO_INTS((p - 0.5f) * 0x1p32f) - mask / 2) & mask;
}

/* `bucket_slot` is the decision's slot in the buckets. */
INLINE LaneFlags counters_predict(Counters *self, size_t experts, size_t inputs,
                                  uint32_t bucket_slot, uint32_t map) {
    const size_t lanes = whole_groups(experts);
    LaneFlags flags = {0};
    EACH_VECTOR(lanes) {
#define SLOT(lane) (at + lane < experts ? self->slots[at + lane][bucket_slot] : 0)
        Ints slot = INTS(self->slot) = GATHER(SLOT);
        Ints match = INTS(self->match_state), holding = match != 0;
        Ints state = choose(holding, match + (Ints)(WORDS(self->match_path) >> 31), slot & 511);
        Ints index = INTS(self->index) = INTS(self->map_start[map]) + state;
#define ENTRY(lane) (at + lane < experts ? self->map[(uint32_t)index[lane]] : 0)
        Ints entry = INTS(self->entry) = GATHER(ENTRY);

        Floats counted = FLOATS(self->counted) = unpack_probability(slot & SLOT_PROBABILITY);
        Floats mapped = unpack_probability(choose(entry == 0, slot & SLOT_PROBABILITY,
                                                  entry & MAP_PROBABILITY));
        Floats count = TO_FLOATS(slot >> 9 & MAX_COUNT);
        FLOATS(self->probability) = mapped;
        FLOATS(self->input) = (Floats)((Ints)logit(mapped) & (state != 0));
        FLOATS(self->input + lanes) = logit(counted) * (count / (count + 1.5f));
        if (inputs > 2) FLOATS(self->input + 2 * lanes) = (mapped - 0.5f) * 4.0f;

        flags.seen |= sign_bits(slot != 0) << at;
        flags.holding |= sign_bits(holding) << at;
        flags.ones |= sign_bits(holding & INTS(self->match_path)) << at;
    }
    return flags;
}

INLINE Ints next_state(Ints state, Ints count, Floats p, int32_t bit) {
    Ints history = (state - (state == 0)) * 2 + bit;
    Ints level = TO_INTS(logit(p) * 0.74f + 12.0f); /* under 24, as |logit| <= 16 */
    return choose(count < 6, history, SEASONED + (level << 4) + (history & 15));
}

INLINE void counters_update(Counters *self, size_t experts, uint32_t bucket_slot, uint32_t bit) {
    float target = bit ? 1 - 0x1p-16f : 0x1p-16f; /* short of certainty */
    assert(bucket_slot < 1 << BUCKET_DEPTH && experts <= MAX_RAW);
    EACH_VECTOR(experts) {
        Ints slot = INTS(self->slot), count = slot >> 9 & MAX_COUNT;
        Floats p = FLOATS(self->counted);
        p += (target - p) * (1.0f / (TO_FLOATS(count) + 1.3f));
        INTS(self->slot) = pack_probability(p, SLOT_PROBABILITY) |
                           (count - (count < INTS(self->limit))) << 9 |
                           next_state(slot & 511, count, p, (int32_t)bit);

        count = INTS(self->entry) & ~MAP_PROBABILITY;
        p = FLOATS(self->probability);
        p += (target - p) * (1.0f / (TO_FLOATS(count) + 4.0f));
        INTS(self->entry) = pack_probability(p, MAP_PROBABILITY) | (count - (count < 1023));

        INTS(self->match_state) &= WORDS(self->match_path) >> 31 == bit;
        WORDS(self->match_path) <<= 1;
    }
    for (size_t lane = 0; lane < experts; lane++) {
        self->slots[lane][bucket_slot] = self->slot[lane];
        self->map[(uint32_t)self->index[lane]] = self->entry[lane];
    }
}

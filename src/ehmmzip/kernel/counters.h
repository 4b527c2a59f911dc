/* The raw experts of the context pool: what each has counted, and what it makes of that.
 *
 * A context owns a bucket for each half of a byte, with a slot for each of the fifteen decisions
 * in it. A slot is a probability, a count and the last few bits. Its state also picks an entry of
 * the context's map, which learns what such a state has really been followed by. */
#include "common.h"

#define MAX_LANES 48
#define MAP_SIZE 1024

/* Slot: 18 bits of probability, 6 of history, 8 of count. Map entry: 22 of probability, 10 of
 * count. The probability is signed, from one half, so that zeroed memory knows nothing. */
#define SLOT_PROBABILITY (-(1 << 14))
#define MAP_PROBABILITY (-(1 << 10))
#define INPUTS 3 /* that a lane gives the blends */

typedef struct {
    uint32_t word[16]; /* a check, then the slots as a binary heap */
} Bucket;

typedef struct {
    float input[INPUTS * MAX_LANES] ALIGNED;
    float probability[MAX_LANES] ALIGNED; /* each expert's own, of a 1 */
    int32_t slot[MAX_LANES] ALIGNED, entry[MAX_LANES] ALIGNED;
    int32_t state[MAX_LANES] ALIGNED;     /* the entry's index in `map` */
    int32_t forced[MAX_LANES] ALIGNED;    /* a match's state, which overrides the slot's; or 0 */
    int32_t map_start[MAX_LANES] ALIGNED, limit[MAX_LANES] ALIGNED;
    float counted[MAX_LANES] ALIGNED, mapped[MAX_LANES] ALIGNED;
    Bucket *bucket[MAX_LANES];
    uint32_t check[MAX_LANES];
    Bucket *table;
    uint64_t buckets; /* even */
    int32_t map[2 * MAX_LANES * MAP_SIZE];
} Counters;

/* Start fetching the two buckets that may hold a hash. */
INLINE void counters_fetch(Counters *self, size_t lane, uint64_t hash) {
    hash = (hash ^ hash >> 29) * GOLDEN;
    Bucket *bucket = self->bucket[lane] = self->table + ((hash >> 32) * self->buckets >> 32);
    self->check[lane] = (uint32_t)(hash >> 8);
    __builtin_prefetch(bucket);
    if (TI(24,1)) __builtin_prefetch((void *)((uintptr_t)bucket ^ sizeof(Bucket)));
}

/* Find the bucket, or clear the less used of the two for it. */
INLINE void counters_find(Counters *self, size_t lane) {
    Bucket *bucket = self->bucket[lane], *other = (Bucket *)((uintptr_t)bucket ^ sizeof(Bucket));
    uint32_t check = self->check[lane];
    if (bucket->word[0] == check) return;
    if (other->word[0] == check) {
        self->bucket[lane] = other;
        return;
    }
    bucket = self->bucket[lane] = (other->word[1] & 255) < (bucket->word[1] & 255) ? other : bucket;
    *bucket = (Bucket){{check}};
}

INLINE Floats unpack_probability(Ints bits) { return TO_FLOATS(bits) * 0x1p-32f + 0.5f; }

/* Move towards the bit, but stop short of certainty. */
INLINE Ints learn_probability(Floats p, float bit, Floats step, int32_t mask) {
    float target = bit * (1 - 0x1p-15f) + 0x1p-16f;
    return (TO_INTS((p + (target - p) * step - 0.5f) * 0x1p32f) - mask / 2) & mask;
}

/* Returns how many of the first `ranked` lanes have been at this decision before. */
INLINE uint32_t counters_predict(Counters *self, size_t lanes, uint32_t node, size_t ranked, uint32_t map_offset) {
    uint32_t seen = 0;
    for (size_t lane = 0; lane < lanes; lane++) self->slot[lane] = (int32_t)self->bucket[lane]->word[node];
    for (size_t lane = 0; lane < ranked; lane++) seen += self->slot[lane] != 0;
    EACH_VECTOR(lanes) {
        Ints slot = INTS(self->slot), count = slot & 255, history = slot >> 8 & 63;
        Floats counted = FLOATS(self->counted) = unpack_probability(slot & SLOT_PROBABILITY);
        Floats odds = logit(counted), n = TO_FLOATS(count);
        Floats trust = n / (n + TF(0, 1.5));
        FLOATS(self->input + lanes) = odds * trust;
        Ints power = TO_INTS((Floats)((Words)(count + 127) << 23 & 0x43800000));
        Ints level = TO_INTS(odds * TF(1,0.9) + 16.0f);
        Ints state = choose(count < 7, history + power, 128 + (level << 4) + (history & 15));
        Ints forced = INTS(self->forced);
        INTS(self->state) = INTS(self->map_start) + (int32_t)map_offset + choose(forced == 0, state, forced);
    }
    for (size_t lane = 0; lane < lanes; lane++) self->entry[lane] = self->map[self->state[lane]];
    EACH_VECTOR(lanes) {
        Ints entry = INTS(self->entry);
        Floats counted = FLOATS(self->counted);
        Floats mapped = (Floats)choose(entry == 0, (Ints)counted, (Ints)unpack_probability(entry & MAP_PROBABILITY));
        FLOATS(self->mapped) = mapped;
        Ints known = (INTS(self->slot) | INTS(self->forced)) != 0;
        FLOATS(self->input) = (Floats)((Ints)logit(mapped) & known);
        FLOATS(self->input + 2 * lanes) = (mapped - 0.5f) * TF(2, 4.0);
        FLOATS(self->probability) = mapped;
    }
    return seen;
}

INLINE void counters_update(Counters *self, size_t lanes, uint32_t node, uint32_t bit) {
    EACH_VECTOR(lanes) {
        Ints slot = INTS(self->slot), count = slot & 255;
        Floats step = 1.0f / (TO_FLOATS(count) + TF(3, 1.5));
        INTS(self->slot) = learn_probability(FLOATS(self->counted), (float)bit, step, SLOT_PROBABILITY) |
                           ((slot & 0x1F00) << 1 | (int32_t)bit << 8) | (count - (count < INTS(self->limit)));
        count = INTS(self->entry) & 1023;
        step = 1.0f / (TO_FLOATS(count) + TF(4, 4.0));
        INTS(self->entry) = learn_probability(FLOATS(self->mapped), (float)bit, step, MAP_PROBABILITY) |
                            (count - (count < TI(5, 1023)));
    }
    for (size_t lane = 0; lane < lanes; lane++) {
        self->bucket[lane]->word[node] = (uint32_t)self->slot[lane];
        self->map[self->state[lane]] = self->entry[lane];
    }
}

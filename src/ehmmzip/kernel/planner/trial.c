/* The planner's estimate of what a context would add to a pool, for greedy forward selection. It
 * goes by whole bytes, not decisions, which is far cheaper than coding. Each context predicts from
 * its counts, and is interpolated with those adopted before it, by a share that is learnt for each
 * degree of confidence. */
#define WIDTH 4
#include "planner/planner.h"

#include "format/experts/planned_setup.h"

#include <stdlib.h>

#define GRADES 24 /* of a context's confidence */
#define LEVELS 6  /* of the adopted ones' */
#define TRUST_BATCH 32
#define MAX_CANDIDATES 256

typedef struct {
    uint16_t check, count;
    uint8_t kinds, last, run;
} Seen;

typedef struct {
    uint16_t check, count;
} Pair;

typedef struct {
    uint64_t salt;
    uint16_t *said; /* for each round: eleven bits of probability, and the grade */
} Candidate;

struct Trial {
    size_t most, rounds, focused;
    uint32_t chain; /* the focused one */
    uint32_t *values[FEATURES], *all_values; /* by round */
    uint64_t *recent;
    uint8_t *bytes, *chains;
    uint32_t *round; /* by focused round, as are the next two */
    float *probability;
    uint8_t *level;
    Seen *seen;
    Pair *pairs;
    Candidate candidate[MAX_CANDIDATES];
    size_t candidates;
};

static void forget_candidates(Trial *self) {
    while (self->candidates) free(self->candidate[--self->candidates].said);
}

void trial_destroy(Trial *self) {
    if (!self) return;
    forget_candidates(self);
    void *arrays[] = {self->all_values,  self->recent, self->bytes, self->chains, self->round,
                      self->probability, self->level,  self->seen,  self->pairs,  self};
    for (size_t index = 0; index < sizeof arrays / sizeof *arrays; index++) release(arrays[index]);
}

static uint32_t table_bits(size_t rounds) { return bit_length((uint32_t)(3 * rounds / 2) | 1); }

static bool allocate_arrays(Trial *self, size_t most, size_t features) {
    return (self->all_values = allocate(most * features * sizeof(uint32_t))) &&
           (self->recent = allocate(most * sizeof(uint64_t))) && (self->bytes = allocate(most)) &&
           (self->chains = allocate(most)) && (self->level = allocate(most)) &&
           (self->round = allocate(most * sizeof(uint32_t))) &&
           (self->probability = allocate(most * sizeof(float))) &&
           (self->seen = allocate(sizeof(Seen) << table_bits(most))) &&
           (self->pairs = allocate(sizeof(Pair) << table_bits(most)));
}

static void watch(Trial *self, Contexts *contexts, const uint8_t *data, size_t length,
                  const uint32_t *kept, size_t count) {
    const Features *features = &contexts->extractor.features;
    for (size_t position = 0; position < length && self->rounds < self->most; position++) {
        if (!contexts->miss_share || contexts->guess != LEAF + (uint32_t)data[position]) {
            size_t round = self->rounds++;
            for (size_t index = 0; index < count; index++)
                self->values[kept[index]][round] = features->value[kept[index]];
            self->recent[round] = features->recent[0];
            self->bytes[round] = data[position];
            self->chains[round] = (uint8_t)contexts->extractor.chain;
        }
        contexts_look_up(contexts, data, position);
        contexts_advance(contexts, data, position + 1);
    }
}

Status trial_create(Trial **result, Reader config, const uint8_t *data, size_t length,
                    Reader features, size_t most) {
    uint32_t kept[FEATURES];
    size_t count = features.left / sizeof *kept;
    if (count > FEATURES || most > 1 << 22 || read_u32(&config) != PLANNED) return BAD_CONFIG;
    read_bytes(&features, kept, count * sizeof *kept);
    Trial *self = *result = allocate(sizeof *self);
    if (!self) return NO_MEMORY;
    self->most = most = most | 16; /* not a power of two, which the cache would mind */
    if (!allocate_arrays(self, most, count)) return NO_MEMORY;
    Planned *pool = NULL;
    Status status = planned_create(&pool, config);
    if (status == OK && length > pool->capacity) status = BAD_CONFIG;
    for (size_t index = 0; index < count && status == OK; index++) {
        if (extractor_needs(&pool->contexts.extractor, kept[index], MAX_CHAINS))
            self->values[kept[index]] = self->all_values + index * most;
        else
            status = BAD_CONFIG;
    }
    if (status == OK) watch(self, &pool->contexts, data, length, kept, count);
    release(pool);
    return status;
}

size_t trial_focus(Trial *self, uint32_t chain) {
    if (chain != self->chain) forget_candidates(self);
    self->chain = chain;
    self->focused = 0;
    for (size_t round = 0; round < self->rounds; round++) {
        if (self->chains[round] != chain) continue;
        self->probability[self->focused] = 1.0f / 256;
        self->level[self->focused] = 0;
        self->round[self->focused++] = (uint32_t)round;
    }
    return self->focused;
}

/* What the context says of each round's byte, from the rounds before it. */
static void count_context(Trial *self, const ContextSpec *spec, uint16_t *said) {
    uint32_t bits = table_bits(self->focused);
    memset(self->seen, 0, sizeof(Seen) << bits);
    memset(self->pairs, 0, sizeof(Pair) << bits);
    uint32_t *const *values = self->values;
    const uint32_t *a = values[spec->feature[0]], *b = values[spec->feature[1]];
    const uint32_t *c = values[spec->feature[2]], *d = values[spec->feature[3]];
    uint64_t hashes[BATCH];
    for (size_t index = 0; index < self->focused; index++) {
        for (size_t ahead = 0; index % BATCH == 0 && ahead < MIN(BATCH, self->focused - index);
             ahead++) {
            size_t at = self->round[index + ahead];
            uint64_t hash = hash_of(spec, self->recent[at], a[at], b[at], c[at], d[at]);
            __builtin_prefetch(&self->seen[(hashes[ahead] = hash) >> (64 - bits)]);
            __builtin_prefetch(&self->pairs[(hash + self->bytes[at]) * GOLDEN >> (64 - bits)]);
        }
        uint32_t byte = self->bytes[self->round[index]];
        uint64_t hash = hashes[index % BATCH];
        uint64_t both = (hash + byte) * GOLDEN;
        Seen *seen = &self->seen[hash >> (64 - bits)];
        Pair *pair = &self->pairs[both >> (64 - bits)];
        uint32_t known = -(uint32_t)(seen->check == (uint16_t)(hash >> 24));
        uint32_t count = seen->count & known, kinds = seen->kinds & known, run = seen->run & known;
        uint32_t times = pair->count & -(uint32_t)(pair->check == (uint16_t)(both >> 24));
        uint32_t again = (seen->last == byte) & known, more = count < 65535;
        times = MIN(times, count);
        uint32_t grade = MIN(bit_length(count), 7) * 3;
        grade += ((kinds <= 1) | (run >= 4)) ? 2 : 3 * kinds <= count;
        assert(grade < GRADES);
        uint32_t lately = 1 + (MIN(run - 1, 8) * count >> 3);
        float p = (float)(times + again * lately) / (float)(count + lately);
        said[index] = (uint16_t)((uint32_t)(p * 2047) << 5 | (grade & known));
        *pair = (Pair){(uint16_t)(both >> 24), (uint16_t)(times + more)};
        *seen = (Seen){(uint16_t)(hash >> 24), (uint16_t)(count + more), MIN(kinds + !times, 255),
                       (uint8_t)byte, (uint8_t)(MIN(run & -again, 254) + 1)};
    }
}

typedef struct {
    float share, step, rightness;
} Trust;

static uint64_t mix_context(Trial *self, const uint16_t *said, bool adopt) {
    Trust trusts[LEVELS][GRADES];
    for (size_t level = 0; level < LEVELS; level++)
        for (size_t grade = 0; grade < GRADES; grade++)
            trusts[level][grade] = (Trust){grade ? 0.7f / (float)(1 + level) : 0, 0.125f,
                                           grade ? 0.4f : 0};
    /* The first rounds only warm the counts. Shares change between batches, so that no division
     * waits for another. */
    uint64_t cost = 0;
    for (size_t first = self->focused / 3; first < self->focused; first += TRUST_BATCH) {
        size_t count = MIN(self->focused - first, TRUST_BATCH);
        Trust *trust[TRUST_BATCH];
        float own[TRUST_BATCH], mixed[TRUST_BATCH], earned[TRUST_BATCH];
        for (size_t at = 0; at < count; at++) {
            trust[at] = &trusts[self->level[first + at]][said[first + at] & 31];
            own[at] = (float)(said[first + at] >> 5) * (1.0f / 2048);
            float share = MIN(trust[at]->share, 0.999f), part = share * own[at];
            mixed[at] = part + (1 - share) * self->probability[first + at] + 0x1p-20f;
            earned[at] = part / mixed[at] + 0x1p-14f;
            uint32_t bits; /* a float's are nearly its logarithm */
            memcpy(&bits, &mixed[at], sizeof bits);
            cost += 0x3F810000 - bits;
        }
        for (size_t at = 0; at < count; at++) {
            float step = trust[at]->step, right = trust[at]->rightness;
            trust[at]->share += (earned[at] - trust[at]->share) * step;
            if (step > 1.0f / 256) trust[at]->step = step - step * step;
            if (!adopt) continue;
            uint32_t level = (right > 0.02f) + (right > 0.25f) + (right > 0.55f) + (right > 0.85f) +
                             (right > 0.97f);
            trust[at]->rightness += (own[at] + 0x1p-14f - right) * step;
            self->probability[first + at] = mixed[at];
            self->level[first + at] = (uint8_t)MAX(self->level[first + at], level);
        }
    }
    return cost >> 23;
}

Status trial_cost(Trial *self, Reader context, bool adopt, int64_t *bits) {
    ContextSpec spec;
    if (!read_spec(&spec, &context) || !read_exactly(&context)) return BAD_CONFIG;
    for (size_t index = 0; index < CONTEXT_PARTS; index++)
        if (!self->values[spec.feature[index]]) return BAD_CONFIG;
    if (self->candidates == MAX_CANDIDATES) forget_candidates(self);
    Candidate *candidate = self->candidate, *end = candidate + self->candidates;
    while (candidate < end && candidate->salt != spec.salt) candidate++;
    if (candidate == end) {
        *candidate = (Candidate){spec.salt, malloc((self->focused + 1) * sizeof(uint16_t))};
        if (!candidate->said) return NO_MEMORY;
        self->candidates++;
        count_context(self, &spec, candidate->said);
    }
    *bits = (int64_t)mix_context(self, candidate->said, adopt);
    return OK;
}

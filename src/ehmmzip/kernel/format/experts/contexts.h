/* The first half of a planned pool: from the bytes so far to what the experts go by next.
 *
 * It never depends on what they predict, so an encoder runs it ahead, and the planner alone.
 *
 * The guess at the next byte comes from a match, or from the scout, which remembers the byte that
 * came last in one context. If such a guess has nearly always been right, the experts sleep: they
 * all say what its record says, and are woken only if it is wrong. */
#pragma once

#include "format/coder/tree.h"
#include "format/experts/blends.h"
#include "format/experts/counters.h"
#include "format/experts/match_model.h"
#include "format/features/extractor.h"

#define MATCHES_USED 2
#define CONTEXT_PARTS 4
#define HABIT_BITS 16
#define RECORDS (8 * 8 * 2 * 2 * 2 * 4) /* see `make_guess` */
#define SURE_BITS 22             /* of a record: the rate of misses. The other ten count */

typedef struct {
    uint64_t mask; /* over the last eight bytes */
    uint32_t feature[CONTEXT_PARTS];
    uint64_t salt; /* follows from the rest, so that equal contexts share their counts */
} Parts;

typedef struct {
    uint32_t guess;  /* LEAF + a byte, or 0 */
    uint32_t doubt;  /* if the experts sleep, the share of a wrong guess, out of CERTAIN; else 0 */
    uint32_t chain;
    /* The rest is filled only for experts that are awake. */
    uint32_t standing[MATCHES_USED], expected[MATCHES_USED];
    uint32_t set[MAX_BLENDS + STACKS];
    uint64_t hash[MAX_RAW];
} Outlook;

typedef struct {
    uint32_t feature[2], second_range, first_set, chain_sets, cue_range;
} Chooser;

typedef struct {
    uint32_t raw, matches, mixes;
    uint32_t guess_under, sleep_under; /* rates of misses, out of 2^SURE_BITS */
    uint32_t scout_shift, position_mask;
    uint32_t *scouts; /* sixteen bits of check, the byte, and how often running it came */
    uint32_t *scout, check;
    uint32_t *record, candidate[2]; /* the scout's, and the match's */
    uint32_t guess, doubt;
    uint32_t habit, habitual;        /* the entry in use, and the byte that it is about */
    uint8_t habits[1 << HABIT_BITS]; /* how long a guess has held after the same two bytes */
    Match match[MATCHES_USED];
    Chooser chooser[MAX_BLENDS + STACKS];
    Parts parts[MAX_CHAINS][MAX_RAW + 1]; /* the scout's, then the experts' */
    uint32_t *records; /* for each chain, RECORDS pairs: the scout's and the match's */
    Reading reading;
} Lookout;

INLINE uint64_t stir(uint64_t value) { return (value ^ value >> 32) * 0xA0761D6478BD642Fu; }

INLINE uint64_t hash_of(const Parts *parts, uint64_t recent, uint64_t a, uint64_t b, uint64_t c,
                        uint64_t d) {
    return stir(stir((recent & parts->mask) * GOLDEN + parts->salt) +
                (a * 0xD6E8FEB86659FD93u + b * 0xE7037ED1A0B428DBu) +
                (c * 0x8EBC6AF09C88C6E3u + d * 0x589965CC75374CC3u));
}

INLINE uint64_t hash_parts(const Parts *parts, const Features *features) {
    const uint32_t *value = features->value, *feature = parts->feature;
    return hash_of(parts, features->recent[0], value[feature[0]], value[feature[1]],
                   value[feature[2]], value[feature[3]]);
}

static bool read_parts(Parts *self, Reader *plan) {
    read_bytes(plan, self, offsetof(Parts, salt));
    self->salt = self->mask;
    for (size_t index = 0; index < CONTEXT_PARTS; index++) {
        if (self->feature[index] >= FEATURES) return false;
        self->salt = stir(self->salt + self->feature[index] + 1);
    }
    return true;
}

/* A record starts at one half, and is zero then. */
INLINE uint32_t miss_rate(uint32_t record) { return (record ^ 1u << 31) >> (32 - SURE_BITS); }

/* The CPU could seldom guess the conditions from here on, so they are masks and not branches. */
INLINE uint32_t only_if(bool condition, uint32_t value) { return value & -(uint32_t)condition; }

/* A `candidate` of 0 leaves the record as it is. */
INLINE void keep_record(uint32_t *record, uint32_t candidate, uint32_t byte) {
    uint32_t count = *record & 1023;
    int64_t rate = miss_rate(*record);
    int64_t target = only_if(candidate != LEAF + byte, (1 << SURE_BITS) - 1);
    rate += (target - rate) * only_if(candidate, 98304 >> bit_length(count + 1)) >> 16;
    *record = ((uint32_t)rate << (32 - SURE_BITS) ^ 1u << 31) |
              (count + ((count < 1023) & (candidate > 0)));
}

INLINE void aim_scout(Lookout *self) {
    uint64_t hash = hash_parts(&self->parts[self->reading.chain][0], &self->reading.features);
    self->scout = &self->scouts[hash >> self->scout_shift];
    self->check = (uint32_t)hash & 0xFFFF0000;
    __builtin_prefetch(self->scout);
}

/* Choose the guess at data[position], and whether the experts sleep. */
INLINE void make_guess(Lookout *self, const uint8_t *data, size_t position) {
    uint32_t *value = self->reading.features.value;
    uint64_t strongest = 0;
    for (size_t index = 0; index < self->matches; index++) {
        const Match *match = &self->match[index];
        value[EXPECTED_1 + index] = only_if(match->source, LEAF + data[match->source]);
        strongest = MAX(strongest, (uint64_t)match->standing << 32 | match->source);
    }
    uint32_t standing = (uint32_t)(strongest >> 32), source = (uint32_t)strongest;
    bool twice = (standing > 0) & (2 * source >= position); /* the match has a match as far back */
    uint32_t expected = only_if(standing, LEAF + data[source]);
    uint32_t before = only_if(twice, LEAF + data[only_if(twice, 2 * source - (uint32_t)position)]);
    uint32_t steady = before == expected;
    value[TREND] = only_if(twice, ((2 * expected - before) & 255) | (2 + steady) << 8);
    value[MATCH_LENGTH] = (standing + 7) / 9;

    uint32_t entry = *self->scout ^ self->check, run = only_if(!(entry >> 16), entry & 255);
    uint32_t scouted = only_if(run, LEAF + (entry >> 8));
    uint32_t steps = MIN(bit_length(2 * run - (run > 0)), 6) + (run == 255);
    value[SCOUTED] = scouted << 3 | steps;

    self->habitual = expected | only_if(!expected, scouted);
    uint32_t near = (uint32_t)self->reading.features.recent[0] << 16 | self->habitual << 7;
    self->habit = (near + value[PLACE]) * 0x2F0B4C47u >> (32 - HABIT_BITS);
    /* A record goes by the scout's run, the match's length, misses and steadiness, the habit, and
     * whether the two agree. */
    uint32_t habit = self->habits[self->habit], length = standing / 4;
    uint32_t index = steps * 8 + bit_length(length) + (standing > 0) + (length > 20);
    index = ((index * 2 + (standing % 4 > 0)) * 2 + steady) * 4;
    index = (index + (habit > 1) + (habit > 11) + (habit > 63)) * 2 + (scouted == expected);
    self->record = self->records + 2 * (self->reading.chain * RECORDS + index);
    self->candidate[0] = scouted;
    self->candidate[1] = only_if(expected != scouted, expected);

    uint32_t best = UINT32_MAX; /* a rate, and then its candidate */
    for (size_t each = 0; each < 2; each++) {
        uint32_t candidate = self->candidate[each];
        best = MIN(best, miss_rate(self->record[each]) << 9 | candidate | -(uint32_t)!candidate);
    }
    uint32_t rate = best >> 9;
    self->guess = value[GUESSED] = only_if(rate < self->guess_under, best & 511);
    self->doubt = only_if(rate < MIN(self->sleep_under, self->guess_under),
                          (rate << (PRECISION - SURE_BITS)) + 128);
    value[SURENESS] = MIN(SURE_BITS + 1 - bit_length(rate), 7);
}

/* Take in data[position - 1]. */
static void lookout_advance(Lookout *self, const uint8_t *data, size_t position) {
    uint32_t byte = data[position - 1];
    uint32_t run = only_if(self->candidate[0] == LEAF + byte, *self->scout & 255);
    *self->scout = self->check | byte << 8 | (run + (run < 255));
    reading_advance(&self->reading, data, position);
    aim_scout(self);
    for (size_t index = 0; index < self->matches; index++)
        match_advance(&self->match[index], data, position);
    for (size_t each = 0; each < 2; each++)
        keep_record(&self->record[each], self->candidate[each], byte);
    uint32_t habit = self->habits[self->habit], held = self->habitual == LEAF + byte;
    self->habits[self->habit] = (uint8_t)((habit >> 3 * !held) + (held & (habit < 255)));
    make_guess(self, data, position);
}

/* Once after each `lookout_advance`, and as late as can be: it waits for memory. */
INLINE void lookout_look_up(Lookout *self, const uint8_t *data, size_t position) {
    for (size_t index = 0; index < self->matches; index++)
        match_look_up(&self->match[index], data, position, self->position_mask);
}

INLINE void lookout_glance(const Lookout *self, Outlook *outlook) {
    outlook->guess = self->guess;
    outlook->doubt = self->doubt;
    outlook->chain = self->reading.chain;
}

INLINE void lookout_survey(const Lookout *self, size_t raw, size_t mixes, Outlook *outlook) {
    const Features *features = &self->reading.features;
    uint32_t chain = self->reading.chain;
    for (size_t lane = 0; lane < raw; lane++)
        outlook->hash[lane] = hash_parts(&self->parts[chain][1 + lane], features);
    for (size_t index = 0; index < MATCHES_USED; index++) {
        outlook->standing[index] = self->match[index].standing;
        outlook->expected[index] = features->value[EXPECTED_1 + index];
    }
    for (size_t mix = 0; mix < mixes; mix++) {
        const Chooser *chooser = &self->chooser[mix];
        uint32_t both = features->value[chooser->feature[0]] * chooser->second_range +
                        features->value[chooser->feature[1]];
        outlook->set[mix] =
            chooser->first_set + chain * chooser->chain_sets + both * chooser->cue_range;
    }
}

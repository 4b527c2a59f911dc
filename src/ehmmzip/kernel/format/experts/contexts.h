/* The context state of a planned pool: from the bytes so far to the next round's hashes and guess.
 * It never depends on what the experts predict, so an encoder runs it ahead, and the planner alone.
 *
 * The guess at the next byte comes from a match model, or from the run model, which remembers the
 * byte that came last in one context. An adaptive probability map (APM) learns how often such
 * guesses miss. If that is nearly never, the experts sleep: they all give the guess the map's
 * probability, and are woken only if it is wrong. That makes repetitive data fast. */
#pragma once

#include "format/coder/tree.h"
#include "format/experts/blends.h"
#include "format/experts/counters.h"
#include "format/experts/match_model.h"
#include "format/features/extractor.h"

#define MATCHES_USED 2
#define CONTEXT_PARTS 4
#define STREAK_BITS 16
#define MISS_RATES (8 * 8 * 2 * 2 * 2 * 4) /* see `make_guess` */
#define RATE_BITS 22             /* of an entry of the APM. The other ten are a count */

typedef struct {
    uint64_t mask; /* over the last eight bytes */
    uint32_t feature[CONTEXT_PARTS];
    uint64_t salt; /* follows from the rest, so that equal contexts share their counts */
} ContextSpec;

typedef struct {
    uint32_t guess;  /* LEAF + a byte, or 0 */
    uint32_t miss_share;  /* if the experts sleep, that of a wrong guess, out of CERTAIN; else 0 */
    uint32_t chain;
    /* The rest is filled only for experts that are awake. */
    uint32_t confidence[MATCHES_USED], expected[MATCHES_USED];
    uint32_t set[MAX_BLENDS + STACKS];
    uint64_t hash[MAX_RAW];
} RoundContext;

typedef struct {
    uint32_t feature[2], second_range, first_set, chain_sets, selector_range;
} SetIndex;

typedef struct {
    uint32_t raw, matches, mixers;
    uint32_t guess_under, sleep_under; /* rates of misses, out of 2^RATE_BITS */
    uint32_t run_shift, position_mask;
    uint32_t *run_table; /* sixteen bits of check, the byte, and how often running it came */
    uint32_t *run_entry, check;
    uint32_t *miss_entry, candidate[2]; /* the run model's, and the match's */
    uint32_t guess, miss_share;
    uint32_t streak, streak_byte;        /* the entry in use, and the byte that it is about */
    uint8_t streaks[1 << STREAK_BITS]; /* how long a guess has held after the same two bytes */
    Match match[MATCHES_USED];
    SetIndex set_index[MAX_BLENDS + STACKS];
    ContextSpec spec[MAX_CHAINS][MAX_RAW + 1]; /* the run model's, then the experts' */
    uint32_t *miss_rates; /* for each chain, MISS_RATES pairs: the run's and the match's */
    Extractor extractor;
} Contexts;

INLINE uint64_t stir(uint64_t value) { return (value ^ value >> 32) * 0xA0761D6478BD642Fu; }

INLINE uint64_t hash_of(const ContextSpec *spec, uint64_t recent, uint64_t a, uint64_t b,
                        uint64_t c, uint64_t d) {
    return stir(stir((recent & spec->mask) * GOLDEN + spec->salt) +
                (a * 0xD6E8FEB86659FD93u + b * 0xE7037ED1A0B428DBu) +
                (c * 0x8EBC6AF09C88C6E3u + d * 0x589965CC75374CC3u));
}

INLINE uint64_t hash_spec(const ContextSpec *spec, const Features *features) {
    const uint32_t *value = features->value, *feature = spec->feature;
    return hash_of(spec, features->recent[0], value[feature[0]], value[feature[1]],
                   value[feature[2]], value[feature[3]]);
}

static bool read_spec(ContextSpec *self, Reader *config) {
    read_bytes(config, self, offsetof(ContextSpec, salt));
    self->salt = self->mask;
    for (size_t index = 0; index < CONTEXT_PARTS; index++) {
        if (self->feature[index] >= FEATURES) return false;
        self->salt = stir(self->salt + self->feature[index] + 1);
    }
    return true;
}

/* An entry of the APM starts at one half, and is zero then. */
INLINE uint32_t miss_rate(uint32_t miss_entry) {
    return (miss_entry ^ 1u << 31) >> (32 - RATE_BITS);
}

/* The CPU could seldom guess the conditions from here on, so they are masks and not branches. */
INLINE uint32_t only_if(bool condition, uint32_t value) { return value & -(uint32_t)condition; }

/* A `candidate` of 0 leaves the entry as it is. */
INLINE void update_miss_rate(uint32_t *miss_entry, uint32_t candidate, uint32_t byte) {
    uint32_t count = *miss_entry & 1023;
    int64_t rate = miss_rate(*miss_entry);
    int64_t target = only_if(candidate != LEAF + byte, (1 << RATE_BITS) - 1);
    rate += (target - rate) * only_if(candidate, 98304 >> bit_length(count + 1)) >> 16;
    *miss_entry = ((uint32_t)rate << (32 - RATE_BITS) ^ 1u << 31) |
              (count + ((count < 1023) & (candidate > 0)));
}

INLINE void find_run(Contexts *self) {
    uint64_t hash = hash_spec(&self->spec[self->extractor.chain][0], &self->extractor.features);
    self->run_entry = &self->run_table[hash >> self->run_shift];
    self->check = (uint32_t)hash & 0xFFFF0000;
    __builtin_prefetch(self->run_entry);
}

/* Choose the guess at data[position], and whether the experts sleep. */
INLINE void make_guess(Contexts *self, const uint8_t *data, size_t position) {
    uint32_t *value = self->extractor.features.value;
    uint64_t strongest = 0;
    for (size_t index = 0; index < self->matches; index++) {
        const Match *match = &self->match[index];
        value[EXPECTED_1 + index] = only_if(match->source, LEAF + data[match->source]);
        strongest = MAX(strongest, (uint64_t)match->confidence << 32 | match->source);
    }
    uint32_t confidence = (uint32_t)(strongest >> 32), source = (uint32_t)strongest;
    bool twice = (confidence > 0) & (2 * source >= position); /* it may repeat an older match */
    uint32_t expected = only_if(confidence, LEAF + data[source]);
    uint32_t before = only_if(twice, LEAF + data[only_if(twice, 2 * source - (uint32_t)position)]);
    uint32_t steady = before == expected;
    value[TREND] = only_if(twice, ((2 * expected - before) & 255) | (2 + steady) << 8);
    value[MATCH_LENGTH] = (confidence + 7) / 9;

    uint32_t entry = *self->run_entry ^ self->check, run = only_if(!(entry >> 16), entry & 255);
    uint32_t run_byte = only_if(run, LEAF + (entry >> 8));
    uint32_t steps = MIN(bit_length(2 * run - (run > 0)), 6) + (run == 255);
    value[RUN] = run_byte << 3 | steps;

    self->streak_byte = expected | only_if(!expected, run_byte);
    uint32_t near = (uint32_t)self->extractor.features.recent[0] << 16 | self->streak_byte << 7;
    self->streak = (near + value[PLACE]) * 0x2F0B4C47u >> (32 - STREAK_BITS);
    /* The APM goes by the run's length, the match's length, misses and steadiness, the streak, and
     * whether the two agree. */
    uint32_t streak = self->streaks[self->streak], length = confidence / 4;
    uint32_t index = steps * 8 + bit_length(length) + (confidence > 0) + (length > 20);
    index = ((index * 2 + (confidence % 4 > 0)) * 2 + steady) * 4;
    index = (index + (streak > 1) + (streak > 11) + (streak > 63)) * 2 + (run_byte == expected);
    assert(index < MISS_RATES && self->extractor.chain < self->extractor.chains);
    self->miss_entry = self->miss_rates + 2 * (self->extractor.chain * MISS_RATES + index);
    self->candidate[0] = run_byte;
    self->candidate[1] = only_if(expected != run_byte, expected);

    uint32_t best = UINT32_MAX; /* a rate, and then its candidate */
    for (size_t each = 0; each < 2; each++) {
        uint32_t candidate = self->candidate[each];
        best =
            MIN(best, miss_rate(self->miss_entry[each]) << 9 | candidate | -(uint32_t)!candidate);
    }
    uint32_t rate = best >> 9;
    self->guess = value[GUESSED] = only_if(rate < self->guess_under, best & 511);
    self->miss_share = only_if(rate < MIN(self->sleep_under, self->guess_under),
                          (rate << (PRECISION - RATE_BITS)) + 128);
    value[GUESS_CONFIDENCE] = MIN(RATE_BITS + 1 - bit_length(rate), 7);
}

/* Take in data[position - 1]. */
static void contexts_advance(Contexts *self, const uint8_t *data, size_t position) {
    uint32_t byte = data[position - 1];
    uint32_t run = only_if(self->candidate[0] == LEAF + byte, *self->run_entry & 255);
    *self->run_entry = self->check | byte << 8 | (run + (run < 255));
    extractor_advance(&self->extractor, data, position);
    find_run(self);
    for (size_t index = 0; index < self->matches; index++)
        match_advance(&self->match[index], data, position);
    for (size_t each = 0; each < 2; each++)
        update_miss_rate(&self->miss_entry[each], self->candidate[each], byte);
    uint32_t streak = self->streaks[self->streak], held = self->streak_byte == LEAF + byte;
    self->streaks[self->streak] = (uint8_t)((streak >> 3 * !held) + (held & (streak < 255)));
    make_guess(self, data, position);
}

/* Once after each `contexts_advance`, and as late as can be: it waits for memory. */
INLINE void contexts_look_up(Contexts *self, const uint8_t *data, size_t position) {
    for (size_t index = 0; index < self->matches; index++)
        match_look_up(&self->match[index], data, position, self->position_mask);
}

INLINE void contexts_guess(const Contexts *self, RoundContext *context) {
    context->guess = self->guess;
    context->miss_share = self->miss_share;
    context->chain = self->extractor.chain;
}

INLINE void contexts_hash(const Contexts *self, size_t raw, size_t mixers, RoundContext *context) {
    const Features *features = &self->extractor.features;
    uint32_t chain = self->extractor.chain;
    for (size_t lane = 0; lane < raw; lane++)
        context->hash[lane] = hash_spec(&self->spec[chain][1 + lane], features);
    for (size_t index = 0; index < MATCHES_USED; index++) {
        context->confidence[index] = self->match[index].confidence;
        context->expected[index] = features->value[EXPECTED_1 + index];
    }
    for (size_t mixer = 0; mixer < mixers; mixer++) {
        const SetIndex *set_index = &self->set_index[mixer];
        assert(features->value[set_index->feature[1]] < set_index->second_range);
        uint32_t both = features->value[set_index->feature[0]] * set_index->second_range +
                        features->value[set_index->feature[1]];
        assert(both * set_index->selector_range < set_index->chain_sets);
        context->set[mixer] =
            set_index->first_set + chain * set_index->chain_sets + both * set_index->selector_range;
    }
}

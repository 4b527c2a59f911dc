/* Predicts each token by doing what a compressor with hash chains would do. The settings say
 * which compressor: they describe zlib, GNU gzip and zlib-ng at their levels, among others. */
#pragma once

#include "format/deflate/bitstream.h"

#define RING 65536         /* positions whose links are kept: a window, and the look ahead */
#define LOOK_AHEAD 262     /* the part of its window that zlib keeps for what is to come */
#define FAR 4096           /* from beyond here, a match of three may not be worth its bits */
#define MAX_CHAIN 4096
#define STEPS_PER_BYTE 256 /* bounds the work; once it is spent, chains are cut short */
#define SHORT_CHAIN 4

typedef enum {
    GREEDY,   /* takes the longest match */
    LAZY,     /* unless the next position has a longer one */
    BACKWARD, /* unless the match after it, stretched backwards, covers it */
    RUNS,     /* knows only distance 1 */
} Style;

enum {
    HASHES_FOUR = 1,  /* not three bytes */
    NO_FAR_THREES = 2,
    WHOLE_WINDOW = 4, /* reaches the window's far end, and the stream's first byte */
    ENDS_EARLY = 8,   /* gzip's rule for ending a block that packs well */
    FORGETS = 16,     /* reaches no further back than the last empty stored block */
    HASHES_LAST = 32, /* of the positions inside a long match */
    ALL_QUIRKS = 63,
};

typedef struct {
    uint32_t style, quirks, window_bits, hash_bits;
    uint32_t block_bits; /* a block has 2^block_bits - 1 tokens; 0 for no such rule */
    uint32_t shortest;
    uint32_t good;  /* after a match this long, a quarter of the chain is searched */
    uint32_t limit; /* lazy: takes a match this long at once; else: hashes the inside up to here */
    uint32_t nice;  /* a match this long ends the search */
    uint32_t chain;
} Settings;

typedef struct {
    uint32_t length, distance; /* a length under 3 is no match */
} Match;

typedef struct {
    Settings settings;
    const uint8_t *plain;
    uint32_t size;
    uint32_t floor, stop; /* matches lie between these positions */
    uint32_t reach;       /* the farthest distance */
    uint32_t hashed;      /* the next position to enter the chains */
    uint32_t *heads;      /* by hash: the latest position, plus one */
    uint16_t *links;      /* by position: the distance to the one before with its hash, or 0 */
    int64_t credit;       /* steps along the chains that are left */
    Match ahead;          /* found already for position `ahead_at`, if that is not 0 */
    uint32_t ahead_at;
} Matcher;

typedef struct {
    Token token;
    Match here;    /* the best match at this position, taken or not */
    uint32_t next; /* lazy: the length of the best one at the next */
} Prediction;

static inline bool read_settings(Reader reader, Settings *settings) {
    read_bytes(&reader, settings, sizeof *settings);
    return read_exactly(&reader) && settings->style <= RUNS && settings->quirks <= ALL_QUIRKS &&
           settings->window_bits >= 9 && settings->window_bits <= 15 && settings->hash_bits >= 8 &&
           settings->hash_bits <= 16 && settings->block_bits <= 16 && settings->shortest >= 3 &&
           settings->chain <= MAX_CHAIN &&
           MAX(MAX(settings->shortest, settings->good), MAX(settings->limit, settings->nice)) <=
               LONGEST_MATCH;
}

INLINE void forget_before(Matcher *matcher, uint32_t position) {
    matcher->floor = position + !(matcher->settings.quirks & WHOLE_WINDOW);
}

static inline Status matcher_start(Matcher *matcher, Piece piece) {
    Settings *settings = &matcher->settings;
    if (!read_settings(piece.matcher, settings)) return BAD_CONFIG;
    if (piece.plain.size > MAX_BLOCK || piece.history > piece.plain.size) return BAD_CONFIG;
    matcher->plain = piece.plain.bytes;
    matcher->size = (uint32_t)piece.plain.size;
    matcher->reach = 1u << settings->window_bits;
    if (!(settings->quirks & WHOLE_WINDOW)) matcher->reach -= LOOK_AHEAD;
    matcher->credit = (int64_t)STEPS_PER_BYTE * matcher->size;
    forget_before(matcher, 0);
    matcher->heads = calloc((size_t)1 << settings->hash_bits, sizeof *matcher->heads);
    matcher->links = calloc(MIN(matcher->size + 1, RING), sizeof *matcher->links);
    return matcher->heads && matcher->links ? OK : NO_MEMORY;
}

/* Enter the positions up to and including `position` in the chains. */
INLINE void hash_through(Matcher *matcher, uint32_t position) {
    bool four = matcher->settings.quirks & HASHES_FOUR;
    uint32_t bits = matcher->settings.hash_bits, shift = (bits + 2) / 3, size = matcher->size;
    uint32_t next = MAX(matcher->hashed, position - MIN(position, MAX_DISTANCE));
    for (; next <= position; next++) {
        const uint8_t *bytes = matcher->plain + next;
        uint32_t hash, distance = 0;
        if (next + 3 + four <= size) {
            if (four) {
                memcpy(&hash, bytes, 4);
                hash = hash * 2654435761u >> (32 - bits);
            } else {
                hash = low_bits(bytes[0] << 2 * shift ^ bytes[1] << shift ^ bytes[2], bits);
            }
            uint32_t head = matcher->heads[hash];
            matcher->heads[hash] = next + 1;
            if (head && next + 1 - head <= MAX_DISTANCE) distance = next + 1 - head;
        }
        matcher->links[next % RING] = (uint16_t)distance;
    }
    matcher->hashed = next;
}

/* The distance from `position` of the candidate after the one at `distance`, or 0 at the end. */
INLINE uint32_t next_candidate(const Matcher *matcher, uint32_t position, uint32_t distance,
                               uint32_t farthest) {
    uint32_t link = matcher->links[(position - distance) % RING];
    return link && distance + link <= farthest ? distance + link : 0;
}

INLINE uint32_t steps_allowed(const Matcher *matcher, uint32_t wanted) {
    return matcher->credit > 0 ? wanted : MIN(wanted, SHORT_CHAIN);
}

INLINE uint32_t shared_length(const uint8_t *one, const uint8_t *other, uint32_t most) {
    uint32_t length = 0;
    for (; length + 8 <= most; length += 8) {
        uint64_t difference = load_u64(one + length) ^ load_u64(other + length);
        if (difference) return length + (uint32_t)__builtin_ctzll(difference) / 8;
    }
    while (length < most && one[length] == other[length]) length++;
    return length;
}

/* The nearest of the longest matches, if it is longer than `beat`, which is at least 2.
 * `records`, if given, marks each length that was the longest so far. */
INLINE Match search_chain(Matcher *matcher, uint32_t position, uint32_t beat, bool *records) {
    const Settings *settings = &matcher->settings;
    const uint8_t *here = matcher->plain + position;
    uint32_t most = MIN(matcher->stop - position, LONGEST_MATCH), nice = MIN(settings->nice, most);
    Match best = {0, 0};
    if (most <= beat || position <= matcher->floor) return best;
    if (settings->style == RUNS) return (Match){shared_length(here, here - 1, most), 1};
    hash_through(matcher, position);
    uint32_t steps = steps_allowed(matcher, settings->chain >> (beat >= settings->good ? 2 : 0));
    uint32_t farthest = MIN(matcher->reach, position - matcher->floor), spent = 0;
    uint32_t distance = next_candidate(matcher, position, 0, farthest);
    /* Only its first candidate may lie at the very end of zlib's reach. */
    if (!(settings->quirks & WHOLE_WINDOW)) farthest = MIN(farthest, matcher->reach - 1);
    for (; distance && steps; distance = next_candidate(matcher, position, distance, farthest)) {
        steps--, spent++;
        if (memcmp(here + beat - 1, here - distance + beat - 1, 2)) continue;
        uint32_t length = shared_length(here, here - distance, most);
        spent += length / 16;
        if (length <= beat) continue;
        best = (Match){beat = length, distance};
        if (records) records[length] = true;
        if (length >= nice) break;
    }
    matcher->credit -= spent;
    return best;
}

static inline Match search(Matcher *matcher, uint32_t position, uint32_t beat) {
    return search_chain(matcher, position, beat, NULL);
}

INLINE bool is_worthwhile(const Settings *settings, Match match) {
    bool far_three = match.length == 3 && match.distance > FAR;
    return match.length >= settings->shortest && !(far_three && settings->quirks & NO_FAR_THREES);
}

/* By how many bytes, up to `most`, the match at `position` could begin earlier. */
INLINE uint32_t stretch_back(const Matcher *matcher, uint32_t position, Match match,
                             uint32_t most) {
    const uint8_t *here = matcher->plain + position, *there = here - match.distance;
    uint32_t count = 0;
    most = MIN(most, position - match.distance - MIN(position - match.distance, matcher->floor));
    while (count < most && *--here == *--there) count++;
    return count;
}

INLINE void keep_ahead(Matcher *matcher, uint32_t position, Match match) {
    matcher->ahead = match, matcher->ahead_at = position;
}

/* A long match's inside stays out of the chains. */
INLINE void pass_over(Matcher *matcher, uint32_t position, uint32_t length) {
    if (length <= MAX(matcher->settings.limit, 1)) return;
    bool kept = matcher->settings.quirks & HASHES_LAST;
    hash_through(matcher, position);
    matcher->hashed = MAX(matcher->hashed, position + length - kept);
}

/* Whether the match `here` shrinks to a literal. It may also give way to a longer one. */
static inline bool yields_backward(Matcher *matcher, uint32_t position, Match *here) {
    for (;;) {
        uint32_t end = position + here->length;
        pass_over(matcher, position, here->length);
        Match after = search(matcher, end, 2);
        keep_ahead(matcher, end, after);
        if (!is_worthwhile(&matcher->settings, after)) return false;
        uint32_t most = MIN(here->length, 256 - MIN(after.length, 256));
        uint32_t back = stretch_back(matcher, end, after, most);
        matcher->credit -= back;
        if (back + 1 < here->length || matcher->credit <= 0) return false;
        after.length += back;
        if (back < here->length) {
            keep_ahead(matcher, position + 1, after);
            return true;
        }
        *here = after;
    }
}

INLINE Prediction predict(Matcher *matcher, uint32_t position) {
    const Settings *settings = &matcher->settings;
    bool known = position && matcher->ahead_at == position &&
                 matcher->ahead.length <= matcher->stop - position;
    Prediction prediction = {LITERAL, known ? matcher->ahead : search(matcher, position, 2), 0};
    matcher->ahead_at = 0;
    if (!is_worthwhile(settings, prediction.here)) return prediction;
    if (settings->style == LAZY && prediction.here.length < settings->limit) {
        Match next = search(matcher, position + 1, prediction.here.length);
        prediction.next = next.length;
        if (next.length) {
            keep_ahead(matcher, position + 1, next);
            return prediction;
        }
    }
    if (settings->style == BACKWARD && yields_backward(matcher, position, &prediction.here))
        return prediction;
    Match taken = prediction.here;
    prediction.token = (Token){(uint16_t)taken.length, (uint16_t)taken.distance, false};
    return prediction;
}

/* Take note of the token that the stream really has. */
INLINE void follow(Matcher *matcher, uint32_t position, Token token, bool predicted) {
    if (!predicted) matcher->ahead_at = 0;
    if (matcher->settings.style == GREEDY) pass_over(matcher, position, token.length);
}

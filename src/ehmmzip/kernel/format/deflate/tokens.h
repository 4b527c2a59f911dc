/* Codes each token against the matcher's prediction. */
#pragma once

#include "format/coder/decisions.h"
#include "format/deflate/bitstream.h"
#include "format/deflate/matcher.h"

#define CALM 48       /* right predictions in a row, after which one decision stands for a token */
#define CANDIDATES 32 /* distances that are offered before one is coded in full */
#define SIZES 8       /* classes of lengths */

typedef struct {
    uint32_t unrest; /* right predictions still needed for calm */
    uint32_t last;   /* class of the token before: 0 literal, 1 match, 2 match that was cut short */
    Odds wrong[2];
    Odds kind[2][2], kind_narrow[2][SIZES][6][4][3];
    Odds length[3], length_narrow[3][SIZES][SIZES][6];
    Odds longer[2], gain[32];
    Odds shorter[2][3], shorter_narrow[2][3][SIZES][SIZES];
    Odds distance, candidate[2][4], explicit_distance[32];
    Odds long_way;
} TokenModel;

/* 0 for no match; then 3, 4, 5, 6 and 7, 8 to 15, 16 to 31, and the rest. */
INLINE uint32_t size_class(uint32_t length) {
    return length < 3 ? 0 : length < 6 ? length - 2 : MIN(bit_length(length) + 1, SIZES - 1);
}

INLINE uint32_t distance_class(uint32_t distance) { return MAX(bit_length(distance), 6) / 2 - 3; }

/* What follows the best match. A compressor that plans ahead cuts a match short for its sake. */
typedef struct {
    uint32_t length, back;
} Sequel;

static inline Sequel find_sequel(Matcher *matcher, uint32_t position, Match here) {
    if (here.length < 3 || matcher->settings.style != LAZY) return (Sequel){0, 0};
    uint32_t end = position + here.length;
    Match after = search(matcher, end, 2);
    if (!after.length) return (Sequel){0, 0};
    return (Sequel){after.length, stretch_back(matcher, end, after, here.length)};
}

/* Offers each shorter length in turn. */
static inline uint32_t code_shorter(Decisions *coder, TokenModel *model, Matcher *matcher,
                                    uint32_t position, uint32_t longest, Sequel sequel,
                                    uint32_t length) {
    bool records[LONGEST_MATCH + 1] = {false};
    search_chain(matcher, position, 2, records);
    uint32_t offer = longest - 1;
    for (; offer > 3; offer--) {
        uint32_t cut = longest - offer, covered = (cut <= sequel.back) + (cut < sequel.back);
        Odds *narrow = model->shorter_narrow[records[offer]][covered][size_class(cut + 2)];
        Odds *broad = &model->shorter[records[offer]][covered];
        if (decide_within(coder, broad, narrow + size_class(offer), offer == length)) break;
    }
    return offer;
}

static inline uint32_t code_length(Decisions *coder, TokenModel *model, Matcher *matcher,
                                   uint32_t position, Match here, Sequel sequel, uint32_t length) {
    uint32_t longest = MAX(here.length, 2), back = MIN(sequel.back, 2);
    if (longest >= 3) {
        Odds *narrow = model->length_narrow[back][size_class(longest)][size_class(sequel.length)];
        narrow += distance_class(here.distance);
        if (!decide_within(coder, &model->length[back], narrow, length != longest)) return longest;
    }
    if (longest <= 3 || decide(coder, &model->longer[back > 0], length > longest))
        return longest + 1 + code_number(coder, model->gain, length - longest - 1);
    return code_shorter(coder, model, matcher, position, longest, sequel, length);
}

/* Offers the distances at which a match of this length stands, nearest first. */
static inline uint32_t code_distance(Decisions *coder, TokenModel *model, Matcher *matcher,
                                     uint32_t position, Match here, Token token) {
    bool same = token.length == here.length;
    if (same && !decide(coder, &model->distance, token.distance != here.distance))
        return here.distance;
    const uint8_t *bytes = matcher->plain + position;
    uint32_t farthest = MIN(position, MAX_DISTANCE), offered = 0, distance = 0;
    hash_through(matcher, position);
    uint32_t steps = steps_allowed(matcher, MAX_CHAIN);
    for (; steps && offered < CANDIDATES; steps--) {
        if (!(distance = next_candidate(matcher, position, distance, farthest))) break;
        uint32_t length = shared_length(bytes, bytes - distance, token.length);
        matcher->credit -= 1 + length / 16;
        if (length < token.length || (same && distance == here.distance)) continue;
        Odds *odds = &model->candidate[same][MIN(offered, 3)];
        if (!decide(coder, odds, distance != token.distance)) return distance;
        offered++;
    }
    return 1 + code_number(coder, model->explicit_distance, token.distance - 1u);
}

/* The token, field by field. One that cannot be at this position sets the coder's status. */
static inline Token code_fields(Decisions *coder, TokenModel *model, Matcher *matcher,
                                uint32_t position, Prediction prediction, Token token) {
    Match here = prediction.here;
    Sequel sequel = find_sequel(matcher, position, here);
    bool expected = prediction.token.distance, possible = here.length >= 3;
    uint32_t rival = sequel.back ? 4 - MIN(MAX(here.length - sequel.back, 1), 3) : 0;
    if (prediction.next) rival = MIN(prediction.next - here.length, 3);
    Odds *narrow = model->kind_narrow[expected][size_class(here.length)]
                                     [distance_class(here.distance)][rival];
    bool other = decide_within(coder, &model->kind[expected][possible], narrow + model->last,
                               (token.distance > 0) != expected);
    if (other == expected) return LITERAL;
    uint32_t length = code_length(coder, model, matcher, position, here, sequel, token.length);
    if (length <= MIN(matcher->stop - position, LONGEST_MATCH)) {
        token.length = (uint16_t)length;
        uint32_t distance = code_distance(coder, model, matcher, position, here, token);
        token.distance = (uint16_t)distance;
        token.long_way = length == LONGEST_MATCH && decide(coder, &model->long_way, token.long_way);
        if (distance <= MIN(position, MAX_DISTANCE)) return token;
    }
    /* not decoding from here: a refusal */
    coder->status = BAD_DATA;
    return LITERAL;
}

INLINE bool same_token(Token one, Token other) {
    return one.length == other.length && one.distance == other.distance &&
           one.long_way == other.long_way;
}

/* Returns whether the prediction was right. */
INLINE bool code_token(Decisions *coder, TokenModel *model, Matcher *matcher, uint32_t position,
                       Token *token) {
    Prediction prediction = predict(matcher, position);
    Odds *wrong = &model->wrong[prediction.here.length >= 3];
    if (model->unrest || decide(coder, wrong, !same_token(*token, prediction.token)))
        *token = code_fields(coder, model, matcher, position, prediction, *token);
    else
        *token = prediction.token;
    bool right = same_token(*token, prediction.token);
    model->unrest = right ? model->unrest - (model->unrest > 0) : CALM;
    model->last = token->distance ? 1 + (token->length < prediction.here.length) : 0;
    follow(matcher, position, *token, right);
    return right;
}

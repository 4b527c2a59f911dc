/* The features that contexts are made of. experts/features.py lists them in the same order, and
 * says what each is. Archives store their numbers. */
#pragma once

#include "format/common.h"

#define MAX_COLUMNS 256

typedef enum {
    /* Of any bytes. Format 1 has those before BYTE_FEATURES, and blends by the small ones. */
    NOTHING, BYTE_1, BYTE_2, CLASSES, PHASE, TEXTUAL, WORD_LENGTH, SAMPLE_NOISE, MATCH_LENGTH,
    SURPRISES,
    SMALL_FEATURES,
    WORD = SMALL_FEATURES, WORD_1, WORD_2, GAP, IDENTIFIER, IDENTIFIER_1, SKELETON, BRACKET,
    COLUMN, ABOVE, LINE_HEAD, FIELD, FIELD_TEXT, FIELD_ABOVE,
    RECORD_COLUMN, NORTH, NORTH_2, DOTS_NEAR, DOTS_FAR, SAMPLE, SAMPLE_COARSE, FOLLOWERS,
    BYTE_FEATURES,
    OLDER = BYTE_FEATURES, OLDEST, PLACE, EXPECTED_1, EXPECTED_2, GUESSED, RUN, GUESS_CONFIDENCE,
    TREND, ONWARD_2, ONWARD_4, TEMPLATE, LINE_SHAPE,
    TEMPLATE_MATCH, TEMPLATE_MATCH_PAIR, TEMPLATE_MATCH_STATE,
    /* Of cells, and of numbers that are coded byte by byte. */
    TEXT, OFFSET, ESTIMATED, ESTIMATED_PAIR, ESTIMATED_STATE, UP, UP_PAIR, UP_STATE,
    /* Of cells. */
    ESTIMATE, KEY, AGREED, LEFT, LEFT_2, UP_CELL, UP_CELL_2,
    /* Of numbers. */
    NEAR, NEAR_COARSE, WIDE, WIDE_COARSE, SLOW_ERROR, RESIDUAL_1, RESIDUAL_2, RESIDUAL_SIBLING,
    LEVEL, LEVEL_COARSE, FRACTION, STEP_1, STEP_2,
    NAMED_FEATURES,
    CELL = 128,                    /* and on, by column: the last whole cell there */
    EARLIER = CELL + MAX_COLUMNS,  /* and on: the one before that */
    FEATURES = EARLIER + MAX_COLUMNS
} Feature;

INLINE uint32_t hash_step(uint32_t hash, uint32_t value) {
    hash = (hash + value + 1) * 0x2F0B4C47u;
    return hash ^ hash >> 15;
}

INLINE bool is_digit(uint32_t byte) { return byte - '0' < 10; }

/* A reference is a text that the coming bytes may follow. Its state is how they first left it. */
typedef enum { FOLLOWING, ONE_OVER, ONE_UNDER, OVER, UNDER, REFERENCE_STATES } ReferenceState;

INLINE uint32_t reference_state(uint32_t state, uint32_t expected, uint32_t byte) {
    uint32_t parted = (byte < expected) + (byte - expected + 1 > 2 ? OVER : ONE_OVER);
    return state || byte == expected ? state : parted;
}

/* Set a reference's three features: its next byte, its next two, and its state. */
INLINE void show_reference(uint32_t *features, uint32_t state, uint32_t next, uint32_t after) {
    features[0] = state << 8 | next;
    features[1] = features[0] << 8 | after;
    features[2] = state;
}

INLINE void follow_reference(uint32_t *features, uint32_t byte, uint32_t next, uint32_t after) {
    show_reference(features, reference_state(features[2], features[0] & 255, byte), next, after);
}

/* What the bytes so far say about the next one: the features that contexts are made of.
 * pools.py lists them in the same order, and says what each is. */
#pragma once

#include "records.h"
#include "samples.h"

typedef enum {
    /* Small features can also choose a blend's weights. */
    NOTHING, BYTE_1, BYTE_2, BYTE_3, CLASSES, TEXTUAL, WORD_LENGTH, COLUMN, ABOVE, LINE_HEAD,
    FIELD, FIELD_ABOVE, BRACKET, PHASE, NORTH, NORTH_2, NORTH_EAST, SAMPLE_NOISE, FOLLOWER,
    MATCH_BYTE, MATCH_LENGTH, SURPRISES,
    SMALL_FEATURES,
    WORD = SMALL_FEATURES, WORD_1, WORD_2, GAP, TOKEN, TOKEN_1, SKELETON, FIELD_TEXT, ABOVE_NEXT,
    RECORD_COLUMN, SAMPLE, SAMPLE_COARSE, GRADIENT, FOLLOWERS_1, FOLLOWERS_2, FOLLOWERS_3,
    TAG, DOTS_NEAR, DOTS_FAR,
    FEATURES
} Feature;

static const uint16_t feature_range[SMALL_FEATURES] = {
    [NOTHING] = 1,      [BYTE_1] = 256,      [BYTE_2] = 256,     [BYTE_3] = 256,
    [CLASSES] = 512,    [TEXTUAL] = 2,       [WORD_LENGTH] = 8,  [COLUMN] = 256,
    [ABOVE] = 256,      [LINE_HEAD] = 256,   [FIELD] = 32,       [FIELD_ABOVE] = 256,
    [BRACKET] = 256,    [PHASE] = 4,         [NORTH] = 256,      [NORTH_2] = 256,
    [NORTH_EAST] = 256, [SAMPLE_NOISE] = 32, [FOLLOWER] = 256,   [MATCH_BYTE] = 256,
    [MATCH_LENGTH] = 16, [SURPRISES] = 16,
};

/* A pool runs only the trackers whose features it uses, in text and in binary data. */
typedef enum {
    WORDING = 1, TOKENS = 2, LINES = 4, NESTING = 8, RECORDS = 16, SAMPLES = 32, FOLLOWERS = 64
} Tracker;

static const uint8_t trackers_for[FEATURES] = {
    [WORD] = WORDING, [WORD_1] = WORDING, [WORD_2] = WORDING, [GAP] = WORDING, [WORD_LENGTH] = WORDING,
    [TOKEN] = TOKENS, [TOKEN_1] = TOKENS, [SKELETON] = TOKENS,
    [COLUMN] = LINES, [ABOVE] = LINES, [ABOVE_NEXT] = LINES, [LINE_HEAD] = LINES, [FIELD] = LINES,
    [FIELD_ABOVE] = LINES, [FIELD_TEXT] = LINES,
    [BRACKET] = NESTING, [TAG] = NESTING,
    [NORTH] = RECORDS, [NORTH_2] = RECORDS, [NORTH_EAST] = RECORDS, [GRADIENT] = RECORDS, [RECORD_COLUMN] = RECORDS, [DOTS_NEAR] = RECORDS,
    [DOTS_FAR] = RECORDS,
    [SAMPLE] = RECORDS | SAMPLES, [SAMPLE_COARSE] = RECORDS | SAMPLES,
    [SAMPLE_NOISE] = RECORDS | SAMPLES,
    [FOLLOWER] = FOLLOWERS, [FOLLOWERS_1] = FOLLOWERS, [FOLLOWERS_2] = FOLLOWERS, [FOLLOWERS_3] = FOLLOWERS,
};

typedef enum { LOWER, UPPER, DIGIT, SPACE, PUNCTUATION, BREAK, CONTROL, HIGH } ByteClass;

#define FIELDS 32
#define MAX_NESTING 16

typedef struct {
    uint32_t value[FEATURES];
    uint64_t recent[2]; /* the last sixteen bytes, the newest lowest */
    uint8_t class_of[256];
    uint32_t binary_score, trackers[2];
    size_t line, line_above;                    /* where they start */
    size_t field[FIELDS], field_above[FIELDS];  /* likewise */
    uint32_t nesting, tag_depth;
    uint8_t brackets[MAX_NESTING];
    uint32_t tags[MAX_NESTING];
    bool naming_tag;
    Records records;
    Samples samples;
    uint32_t followers_1[256];
    uint16_t followers_2[1 << 16], followers_3[1 << 16];
} Features;

INLINE uint32_t hash_step(uint32_t hash, uint32_t value) {
    hash = (hash + value + 1) * 0x2F0B4C47u;
    return hash ^ hash >> 15;
}

static void features_start(Features *self) {
    for (int byte = 0; byte < 256; byte++)
        self->class_of[byte] = byte >= 128                  ? HIGH
                               : byte >= 'a' && byte <= 'z' ? LOWER
                               : byte >= 'A' && byte <= 'Z' ? UPPER
                               : byte >= '0' && byte <= '9' ? DIGIT
                               : byte == ' ' || byte == '\t' ? SPACE
                               : byte == '\n' || byte == '\r' ? BREAK
                               : byte < ' ' || byte == 127  ? CONTROL
                                                            : PUNCTUATION;
    records_start(&self->records);
    self->value[TEXTUAL] = 1;
}

INLINE void follow_words(Features *self, uint32_t byte, ByteClass class) {
    uint32_t *value = self->value;
    if (class == LOWER || class == UPPER || class == HIGH) {
        value[WORD] = hash_step(value[WORD], class == UPPER ? byte + 32 : byte);
        value[WORD_LENGTH] += value[WORD_LENGTH] < 7;
        return;
    }
    if (value[WORD_LENGTH]) {
        value[WORD_2] = value[WORD_1];
        value[WORD_1] = value[WORD];
        value[WORD] = value[WORD_LENGTH] = value[GAP] = 0;
    }
    value[GAP] = hash_step(value[GAP], byte == '\n' ? ' ' : byte);
}

INLINE void follow_tokens(Features *self, uint32_t byte, ByteClass class) {
    uint32_t *value = self->value;
    if (class == LOWER || class == UPPER || class == DIGIT || byte == '_' || byte == '.') {
        value[TOKEN] = hash_step(value[TOKEN], byte);
    } else if (value[TOKEN]) {
        value[TOKEN_1] = value[TOKEN];
        value[TOKEN] = 0;
    }
    uint32_t shape = class == LOWER || class == HIGH ? 'a' : class == UPPER ? 'A' : class == DIGIT ? '0' : byte;
    if (shape != (value[SKELETON] & 255)) value[SKELETON] = value[SKELETON] << 8 | shape;
}

INLINE void follow_lines(Features *self, const uint8_t *data, size_t position, uint32_t byte) {
    uint32_t *value = self->value;
    if (byte == '\n') {
        self->line_above = self->line;
        self->line = position;
        value[LINE_HEAD] = 0;
    } else if (!value[LINE_HEAD] && byte != ' ' && byte != '\t') {
        value[LINE_HEAD] = byte;
    }
    bool separator = byte == ',' || byte == '\t' || byte == ';' || byte == '|' ||
                     (byte == ' ' && value[BYTE_2] != ' ');
    if (byte == '\n' || separator) {
        uint32_t field = value[FIELD] = byte == '\n' ? 0 : MIN(value[FIELD] + 1, FIELDS - 1);
        self->field_above[field] = self->field[field];
        self->field[field] = position;
        value[FIELD_TEXT] = 0;
    } else {
        value[FIELD_TEXT] = hash_step(value[FIELD_TEXT], byte);
    }
    size_t column = position - self->line, above = self->line_above + column;
    value[COLUMN] = (uint32_t)MIN(column, 255);
    value[ABOVE] = above < self->line ? data[above] : 0;
    value[ABOVE_NEXT] = above + 1 < self->line ? data[above + 1] : 0;
    size_t in_field = self->field_above[value[FIELD]] + (position - self->field[value[FIELD]]);
    value[FIELD_ABOVE] = in_field < position ? data[in_field] : 0;
}

INLINE void follow_nesting(Features *self, uint32_t byte, ByteClass class) {
    uint32_t *value = self->value, *tag = &self->tags[self->tag_depth % MAX_NESTING];
    if (self->naming_tag && (class == LOWER || class == UPPER)) {
        *tag = hash_step(*tag, byte);
        return;
    }
    self->naming_tag = false;
    if (class != PUNCTUATION) return;
    if (byte == '(' || byte == '[' || byte == '{' || byte == '<' || (byte == '"' && value[BRACKET] != '"'))
        self->brackets[++self->nesting % MAX_NESTING] = (uint8_t)byte;
    else if (byte == ')' || byte == ']' || byte == '}' || byte == '>' || byte == '"')
        self->brackets[self->nesting-- % MAX_NESTING] = 0;
    value[BRACKET] = self->brackets[self->nesting % MAX_NESTING];

    if (byte == '<') {
        self->tags[++self->tag_depth % MAX_NESTING] = 0;
        self->naming_tag = true;
    } else if (byte == '/' && value[BYTE_2] == '<') {
        value[TAG] = self->tags[(self->tag_depth - 1) % MAX_NESTING];
        self->tag_depth -= 2;
    } else if (byte == '>') {
        self->tag_depth -= value[BYTE_2] == '/';
        value[TAG] = self->tags[self->tag_depth % MAX_NESTING];
    }
}

INLINE uint32_t byte_back(const uint8_t *data, size_t position, size_t distance) {
    return distance <= position ? data[position - distance] : 0;
}

INLINE void follow_records(Features *self, const uint8_t *data, size_t position) {
    uint32_t *value = self->value;
    records_advance(&self->records, data, position);
    size_t length = self->records.length;
    uint32_t north = value[NORTH] = byte_back(data, position, length);
    uint32_t north_east = value[NORTH_EAST] = byte_back(data, position, length - 1);
    uint32_t north_west = byte_back(data, position, length + 1);
    value[NORTH_2] = byte_back(data, position, 2 * length);
    value[GRADIENT] = (value[BYTE_1] + north - north_west) & 255;
    value[DOTS_NEAR] = north << 4 | (north_east >> 6) << 2 | (value[BYTE_1] & 3);
    value[DOTS_FAR] = value[DOTS_NEAR] << 10 | value[NORTH_2] << 2 | (north_west & 3);
    value[RECORD_COLUMN] = (uint32_t)(length << 16 | self->records.column);
}

INLINE void follow_samples(Features *self, const uint8_t *data, size_t position) {
    uint32_t *value = self->value;
    if (position & 1) { /* the high byte that puts the sample nearest to the guess */
        uint32_t rest = (uint32_t)(int32_t)self->samples.guess - value[BYTE_1] + 128;
        value[SAMPLE] = 1 << 16 | (rest & 0xFFFF) >> 5;
        value[SAMPLE_COARSE] = 1 << 16 | (rest & 0xFFFF) >> 7;
        value[SAMPLE_NOISE] |= 16;
        return;
    }
    size_t row = self->records.length << (self->records.length & 1);
    if (position < 2 * row + 20) return;
    samples_advance(&self->samples, data + position, row);
    uint32_t noise = MIN(bit_length((uint32_t)self->samples.error), 15);
    uint32_t rounded = (uint32_t)(int32_t)(self->samples.guess + 0.5f);
    value[SAMPLE_NOISE] = noise;
    value[SAMPLE] = (rounded & 255) >> (noise > 3 ? noise - 3 : 0);
    value[SAMPLE_COARSE] = (rounded & 0xFFFF) >> (noise > 1 ? noise - 1 : 0);
}

/* What came after the same one, two or three bytes the last times that they were seen. */
INLINE void follow_followers(Features *self, uint32_t byte) {
    uint32_t *value = self->value, now = (uint32_t)self->recent[0], before = now >> 8;
    uint32_t *one = &self->followers_1[before & 255];
    uint16_t *two = &self->followers_2[before & 0xFFFF];
    uint16_t *three = &self->followers_3[before * 0x2F0B4C47u >> 16];
    *one = *one << 8 | byte;
    *two = (uint16_t)(*two << 8 | byte);
    *three = (uint16_t)(*three << 8 | byte);
    value[FOLLOWERS_1] = self->followers_1[byte] & 0xFFFF;
    value[FOLLOWERS_2] = self->followers_2[now & 0xFFFF];
    value[FOLLOWERS_3] = self->followers_3[(now & 0xFFFFFF) * 0x2F0B4C47u >> 16];
    value[FOLLOWER] = value[FOLLOWERS_2] & 255;
}

/* Take in data[position - 1]. */
INLINE void features_advance(Features *self, const uint8_t *data, size_t position) {
    uint32_t *value = self->value, byte = data[position - 1];
    ByteClass class = self->class_of[byte];
    self->recent[1] = self->recent[1] << 8 | self->recent[0] >> 56;
    self->recent[0] = self->recent[0] << 8 | byte;
    value[BYTE_3] = value[BYTE_2];
    value[BYTE_2] = value[BYTE_1];
    value[BYTE_1] = byte;
    value[CLASSES] = (value[CLASSES] << 3 | class) & 511;
    value[PHASE] = position & 3;

    /* The share of control bytes lately, out of 2^16, with a gap between the two thresholds. */
    self->binary_score += (class == CONTROL ? 512 : 0) - (self->binary_score >> 7);
    value[TEXTUAL] = self->binary_score < (value[TEXTUAL] ? 3072u : 768u);

    uint32_t trackers = self->trackers[value[TEXTUAL]];
    if (trackers & WORDING) follow_words(self, byte, class);
    if (trackers & TOKENS) follow_tokens(self, byte, class);
    if (trackers & LINES) follow_lines(self, data, position, byte);
    if (trackers & NESTING) follow_nesting(self, byte, class);
    if (trackers & RECORDS) follow_records(self, data, position);
    if (trackers & SAMPLES) follow_samples(self, data, position);
    if (trackers & FOLLOWERS) follow_followers(self, byte);
}

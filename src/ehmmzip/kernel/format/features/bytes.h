/* The features that any bytes have: words, identifiers, lines, records and samples. Each group has
 * a small tracker, which runs only if some context uses it. */
#pragma once

#include "format/features/features.h"
#include "format/features/record_length.h"
#include "format/features/nlms.h"

static const uint16_t feature_range[SMALL_FEATURES] = {
    [NOTHING] = 1, [BYTE_1] = 256,    [BYTE_2] = 256,      [CLASSES] = 512,     [PHASE] = 4,
    [TEXTUAL] = 2, [WORD_LENGTH] = 8, [SAMPLE_NOISE] = 32, [MATCH_LENGTH] = 16, [SURPRISES] = 16,
};

/* A pool runs only the trackers whose features it uses, in text and in binary data. */
enum {
    IN_WORDS = 1,
    IN_IDENTIFIERS = 2,
    IN_LINES = 4,
    IN_RECORDS = 8,
    IN_SAMPLES = 16,
    IN_PAIRS = 32
};

static const uint8_t trackers_for[BYTE_FEATURES] = {
    [WORD_LENGTH] = IN_WORDS,
    [SAMPLE_NOISE] = IN_RECORDS | IN_SAMPLES,
    [WORD ... GAP] = IN_WORDS,
    [IDENTIFIER ... BRACKET] = IN_IDENTIFIERS,
    [COLUMN ... FIELD_ABOVE] = IN_LINES,
    [RECORD_COLUMN ... DOTS_FAR] = IN_RECORDS,
    [SAMPLE ... SAMPLE_COARSE] = IN_RECORDS | IN_SAMPLES,
    [FOLLOWERS] = IN_PAIRS,
};

typedef enum { LOWER, UPPER, DIGIT, SPACE, PUNCTUATION, BREAK, CONTROL, HIGH } ByteClass;

#define FIELDS 32
#define MAX_NESTING 16

typedef struct {
    uint32_t value[FEATURES];
    uint64_t recent[2]; /* the last sixteen bytes, the newest lowest */
    uint8_t class_of[256];
    uint32_t binary_score;
    uint32_t trackers[2];                      /* in binary data, and in text */
    size_t line, line_above;                   /* where they start */
    size_t field[FIELDS], field_above[FIELDS]; /* likewise */
    uint32_t nesting;
    uint8_t brackets[MAX_NESTING];
    RecordLength records;
    Samples samples;
    uint16_t followers[1 << 16]; /* by pair of bytes */
} Features;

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

INLINE void follow_brackets(Features *self, uint32_t byte) {
    bool quote_opens = byte == '"' && self->value[BRACKET] != '"';
    if (byte == '(' || byte == '[' || byte == '{' || byte == '<' || quote_opens)
        self->brackets[++self->nesting % MAX_NESTING] = (uint8_t)byte;
    else if (byte == ')' || byte == ']' || byte == '}' || byte == '>' || byte == '"')
        self->brackets[self->nesting-- % MAX_NESTING] = 0;
    self->value[BRACKET] = self->brackets[self->nesting % MAX_NESTING];
}

INLINE void follow_identifiers(Features *self, uint32_t byte, ByteClass class) {
    uint32_t *value = self->value;
    if (class == LOWER || class == UPPER || class == DIGIT || byte == '_' || byte == '.') {
        value[IDENTIFIER] = hash_step(value[IDENTIFIER], byte);
    } else if (value[IDENTIFIER]) {
        value[IDENTIFIER_1] = value[IDENTIFIER];
        value[IDENTIFIER] = 0;
    }
    uint32_t shape = class == LOWER || class == HIGH ? 'a'
                     : class == UPPER                ? 'A'
                     : class == DIGIT                ? '0'
                                                     : byte;
    if (shape != (value[SKELETON] & 255)) value[SKELETON] = value[SKELETON] << 8 | shape;
    if (class == PUNCTUATION) follow_brackets(self, byte);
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
    size_t in_field = self->field_above[value[FIELD]] + (position - self->field[value[FIELD]]);
    value[FIELD_ABOVE] = in_field < position ? data[in_field] : 0;
}

INLINE uint32_t byte_back(const uint8_t *data, size_t position, size_t distance) {
    return distance <= position ? data[position - distance] : 0;
}

INLINE void follow_records(Features *self, const uint8_t *data, size_t position) {
    uint32_t *value = self->value;
    records_advance(&self->records, data, position);
    size_t length = self->records.length;
    uint32_t north = value[NORTH] = byte_back(data, position, length);
    uint32_t north_east = byte_back(data, position, length - 1);
    uint32_t north_west = byte_back(data, position, length + 1);
    value[NORTH_2] = byte_back(data, position, 2 * length);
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

INLINE void follow_pairs(Features *self, uint32_t byte) {
    uint16_t *before = &self->followers[self->recent[0] >> 8 & 0xFFFF];
    *before = (uint16_t)(*before << 8 | byte);
    self->value[FOLLOWERS] = self->followers[self->recent[0] & 0xFFFF];
}

/* Take in data[position - 1]. */
INLINE void features_advance(Features *self, const uint8_t *data, size_t position) {
    uint32_t *value = self->value, byte = data[position - 1];
    ByteClass class = self->class_of[byte];
    self->recent[1] = self->recent[1] << 8 | self->recent[0] >> 56;
    self->recent[0] = self->recent[0] << 8 | byte;
    value[BYTE_2] = value[BYTE_1];
    value[BYTE_1] = byte;
    value[CLASSES] = (value[CLASSES] << 3 | class) & 511;
    value[PHASE] = position & 3;

    /* The share of control bytes lately, out of 2^16, with a gap between the two thresholds. */
    self->binary_score += (class == CONTROL ? 512 : 0) - (self->binary_score >> 7);
    value[TEXTUAL] = self->binary_score < (value[TEXTUAL] ? 3072u : 768u);

    uint32_t trackers = self->trackers[value[TEXTUAL]];
    if (trackers & IN_WORDS) follow_words(self, byte, class);
    if (trackers & IN_IDENTIFIERS) follow_identifiers(self, byte, class);
    if (trackers & IN_LINES) follow_lines(self, data, position, byte);
    if (trackers & IN_RECORDS) follow_records(self, data, position);
    if (trackers & IN_SAMPLES) follow_samples(self, data, position);
    if (trackers & IN_PAIRS) follow_pairs(self, byte);
}

/* What the text so far says about its next byte: contexts, guesses, and how good those were.
 *
 * A byte from 9 to 31 ends a string, and names the field of the next. So a string is compared with
 * the one above it, whatever lies between them. */
#pragma once

#include "format/softmax/text_coder.h"

enum { LETTER, CAPITAL, DIGIT, GAP }; /* classes of bytes */

#define LONG_FROM 8 /* bytes of a match, from which no other is looked for */
#define STALE 32    /* bytes of a match, from which its places are in the tables already */
#define NEAR 64     /* bytes back */
#define REFUSED 7   /* in place of a match's grade: its guess is known to be wrong */

typedef struct {
    uint32_t contexts[CONTEXTS];
    uint32_t guesses[GUESSES], trusts[GUESSES]; /* a byte; and a class of its past, below 128 */
    uint32_t last, grade, in_word;
} Features;

INLINE bool is_terminator(uint32_t byte) { return byte - 9 < 23; }

/* For how many bytes, up to 7, the two words agree from the top, in the bits of `mask`. */
INLINE uint32_t agreement(uint64_t one, uint64_t other, uint64_t mask) {
    return (uint32_t)__builtin_clzll(((one ^ other) & mask) | 1) / 8;
}

INLINE uint32_t *short_match_of(const TextCoder *coder, const History *self) {
    return coder->short_matches + (self->folded * GOLDEN >> coder->short_shift);
}

/* Of the five bytes at the top of `bytes`. */
INLINE uint32_t *long_match_of(const TextCoder *coder, uint64_t bytes) {
    return coder->long_matches + ((bytes >> 24) * GOLDEN >> coder->long_shift);
}

/* How often in a row a long match has been right with that guess, after these three bytes. */
INLINE uint8_t *streak_of(const TextCoder *coder, const History *self, uint32_t guess) {
    return coder->streaks + ((self->last_8 >> 40 << 8 | guess) * GOLDEN >> coder->short_shift);
}

INLINE uint32_t situation_of(const TextCoder *coder, const History *self, uint32_t guess,
                             uint32_t streak) {
    return MIN(bit_length(self->match_length / 16), 3) + 4 * !(self->match_misses & 0xFFFF) +
           8 * (coder->text[self->above] == guess) + 16 * MIN(streak, bit_length(streak) + 1);
}

INLINE uint32_t longer_word(const History *self, uint32_t folded) {
    return (self->word + folded) * 0x2F0B4A87;
}

INLINE Features features_of(const TextCoder *coder, const History *self, bool refused) {
    const uint8_t *text = coder->text;
    uint32_t recent = *short_match_of(coder, self), distance = self->place - recent;
    uint32_t alike = agreement(load_u64(text + recent - 8), self->last_8, 0xDFDFDFDFDFDFDFDF);
    uint32_t by_long = text[self->match], by_short = text[recent], above = text[self->above];
    uint32_t grade = refused ? REFUSED : MIN(bit_length(self->match_length / 2), REFUSED - 1);
    uint32_t offset = self->place - self->start, last = (uint32_t)(self->last_8 >> 56);
    uint32_t agreed = self->agreed >= offset ? 3 : MIN(self->agreed, 2), class = self->classes & 3;
    uint32_t field = self->field << 24, misses = self->match_misses;
    return (Features){
        .contexts = {(uint32_t)(self->last_8 >> 48),
                     (uint32_t)(self->last_8 >> 32),
                     self->word ? self->word : ~self->last_word,
                     field + last,
                     field + (self->classes & 0xFFF) + (MIN(offset, 15) << 12),
                     by_long + 256 * (grade + 8 * (misses & 1) + 16 * (by_long == by_short)),
                     by_short + 256 * (MIN(alike, 5) + 8 * (distance < NEAR) + 16 * class),
                     field + above + 256 * (agreed + 4 * !offset)},
        .guesses = {by_long, by_short, above},
        .trusts = {grade + 8 * (misses & 15),
                   alike + 8 * MIN(bit_length(distance) / 2, 7) + 64 * (class & 1),
                   (self->above_hits & 15) + 16 * agreed},
        .last = last,
        .grade = grade,
        .in_word = MIN(self->word_length, 7) + 8 * agreed + 32 * class};
}

INLINE void follow_matches(TextCoder *coder, History *self, uint32_t byte) {
    const uint8_t *text = coder->text;
    bool hit = text[self->match++] == byte;
    self->match_length = hit ? self->match_length + 1 : 0;
    self->match_misses = 2 * self->match_misses + !hit;
    uint64_t before = self->last_8;
    self->last_8 = before >> 8 | (uint64_t)byte << 56;
    if (self->match_length >= STALE) return;
    /* The entry is that of the bytes before this one, so it could be fetched meanwhile. */
    uint32_t *entry = long_match_of(coder, before);
    __builtin_prefetch(long_match_of(coder, self->last_8));
    if (self->match_length < LONG_FROM) {
        uint32_t length = agreement(load_u64(text + *entry - 7), self->last_8, UINT64_MAX);
        if (length > MAX(self->match_length, 5)) {
            self->match = *entry + 1;
            self->match_length = length;
            self->match_misses = 0;
        }
    }
    *entry = *short_match_of(coder, self) = self->place;
}

INLINE void follow_strings(TextCoder *coder, History *self, uint32_t byte) {
    uint32_t above = coder->text[self->above];
    self->above_hits = 2 * self->above_hits + (above == byte);
    self->agreed = above == byte ? self->agreed + 1 : 0;
    self->above += !is_terminator(above);
    if (!is_terminator(byte)) return;
    coder->starts[self->field] = self->start;
    self->above = coder->starts[self->field = byte];
    self->start = self->place + 1;
    self->agreed = 0;
}

INLINE void learn_byte(TextCoder *coder, History *self, uint32_t byte) {
    follow_matches(coder, self, byte);
    follow_strings(coder, self, byte);
    uint32_t class = coder->class_of[byte], folded = coder->folded[byte];
    uint32_t in_word = -(uint32_t)(class != GAP); /* a mask, as no branch could guess it */
    self->folded = (self->folded << 8 | folded) & 0xFFFFFF;
    self->classes = self->classes << 2 | class;
    self->last_word = self->word & ~in_word ? self->word : self->last_word;
    self->word = longer_word(self, folded) & in_word;
    self->word_length = (self->word_length + 1) & in_word;
    self->place++;
}

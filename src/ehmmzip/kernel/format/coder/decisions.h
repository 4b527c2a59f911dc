/* A small adaptive coder for side information: deflate's corrections, and a scaled array's mask
 * and corrections. One function both writes and reads each field, so the two cannot drift apart:
 * it is given the true value, which reading ignores, and returns the value coded.
 *
 * A 0 always means "as predicted". It keeps the low end of the range, and zeros at the end are not
 * stored, so a piece that is predicted throughout has no corrections at all. */
#pragma once

#include "format/buffer.h"
#include "format/coder/range_coder.h"

typedef struct {
    uint32_t seen[2];
} Odds;

typedef struct {
    bool reading;
    Status status;
    RangeEncoder encoder;
    RangeDecoder decoder;
    Buffer *words;
} Decisions;

INLINE uint32_t code_bit(Decisions *coder, uint32_t one_share, uint32_t bit) {
    uint32_t zero_share = CERTAIN - MIN(MAX(one_share, 1), CERTAIN - 1);
    if (coder->reading) return decode_bit(&coder->decoder, zero_share);
    /* not decoding from here: the encoder's */
    Buffer *words = coder->words;
    words->size = (size_t)((uint8_t *)coder->encoder.next - words->bytes);
    if (!reserve(words, 16)) {
        coder->status = NO_MEMORY;
        return bit;
    }
    coder->encoder.next = (uint32_t *)(words->bytes + words->size);
    encode_bit(&coder->encoder, zero_share, bit);
    return bit;
}

/* The counts, as if `weight` more decisions had been seen with a share of `prior` ones. */
INLINE uint32_t estimate(const Odds *odds, uint32_t prior, uint32_t weight) {
    uint64_t ones = (uint64_t)odds->seen[1] * CERTAIN + (uint64_t)prior * weight;
    return (uint32_t)(ones / (odds->seen[0] + odds->seen[1] + weight));
}

INLINE void learn(Odds *odds, uint32_t bit) {
    odds->seen[bit]++;
    if (MIN(odds->seen[0], odds->seen[1]) > 127 || odds->seen[bit] >> 22)
        odds->seen[0] >>= 1, odds->seen[1] >>= 1;
}

static inline bool decide(Decisions *coder, Odds *odds, bool bit) {
    bit = code_bit(coder, estimate(odds, CERTAIN / 4, 1), bit);
    learn(odds, bit);
    return bit;
}

/* For a narrow context, which leans on a broad one until it has seen enough itself. */
static inline bool decide_within(Decisions *coder, Odds *broad, Odds *narrow, bool bit) {
    bit = code_bit(coder, estimate(narrow, estimate(broad, CERTAIN / 4, 1), 6), bit);
    learn(broad, bit), learn(narrow, bit);
    return bit;
}

static inline uint32_t code_raw(Decisions *coder, uint32_t count, uint32_t value) {
    uint32_t coded = 0;
    while (count--) coded = 2 * coded + code_bit(coder, CERTAIN / 2, value >> count & 1);
    return coded;
}

/* A value of `count` bits, each in the context of those above it. `tree` has 2^count entries. */
static inline uint32_t code_tree(Decisions *coder, Odds *tree, uint32_t count, uint32_t value) {
    uint32_t node = 1;
    for (uint32_t bit = count; bit--;)
        node = 2 * node + decide(coder, tree + node, value >> bit & 1);
    return node - (1u << count);
}

/* A value under 2^31: how many bits it has, and then all but the first. */
static inline uint32_t code_number(Decisions *coder, Odds tree[32], uint32_t value) {
    uint32_t count = code_tree(coder, tree, 5, bit_length(value));
    return count ? 1u << (count - 1) | code_raw(coder, count - 1, value) : 0;
}

/* A value of `count` bits that is usually `expected`. */
static inline uint32_t code_expected(Decisions *coder, Odds *odds, uint32_t count,
                                     uint32_t expected, uint32_t value) {
    return decide(coder, odds, value != expected) ? code_raw(coder, count, value) : expected;
}

/* Corrections hold the coder's words with the highest byte first. */
INLINE void swap_words(uint8_t *bytes, size_t count) {
    uint32_t *words = (uint32_t *)bytes;
    for (size_t index = 0; index < count; index++) words[index] = __builtin_bswap32(words[index]);
}

/* not decoding: the encoder's */
static inline bool start_writing(Decisions *coder, Buffer *words) {
    if (!reserve(words, 64)) return false;
    *coder = (Decisions){.encoder = encoder_start((uint32_t *)words->bytes), .words = words};
    return true;
}

/* End on the point of the interval that has the fewest bytes. not decoding: the encoder's */
static inline void finish_writing(Decisions *coder) {
    RangeEncoder *encoder = &coder->encoder;
    Buffer *words = coder->words;
    uint64_t below = UINT64_MAX;
    while ((-encoder->lower & below) >= encoder->range) below >>= 8;
    encoder_raise(encoder, -encoder->lower & below);
    *encoder->next++ = (uint32_t)(encoder->lower >> 32);
    words->size = (size_t)((uint8_t *)encoder->next - words->bytes);
    swap_words(words->bytes, words->size / 4);
    while (words->size && !words->bytes[words->size - 1]) words->size--;
}

static inline bool start_reading(Decisions *coder, Span corrections, Buffer *words) {
    size_t count = corrections.size / 4 + 1;
    if (!reserve(words, 4 * count)) return false;
    memset(words->bytes + 4 * count - 4, 0, 4);
    if (corrections.size) memcpy(words->bytes, corrections.bytes, corrections.size);
    swap_words(words->bytes, count);
    *coder = (Decisions){.reading = true, .decoder = decoder_start(words->bytes, count)};
    return true;
}

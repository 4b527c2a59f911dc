/* A binary range coder with carry propagation: 64-bit state, 32-bit words, 24-bit probabilities.
 * Its words are those of constriction's RangeEncoder, so the Python engine writes the same. */
#pragma once

#include "format/common.h"

#include <stdlib.h>

#define PRECISION 24
#define CERTAIN ((uint32_t)1 << PRECISION)

/* The interval is [lower, lower + range), and range is at least 2^32 between decisions. */
typedef struct {
    uint64_t lower, range;
    uint32_t *next; /* the caller keeps room for one word a decision, and two to finish */
} RangeEncoder;

typedef struct {
    uint64_t offset, range; /* offset: the coded point less the interval's lower end */
    const uint8_t *words;
    size_t used, count;
} RangeDecoder;

/* The share of a 0, out of CERTAIN, given the probability of a 1. Neither share is empty. */
INLINE uint32_t share_of_zero(float one) {
    assert(one >= 0 && one < 1.001f);
    int32_t share = (int32_t)(one * (float)CERTAIN);
    return CERTAIN - (uint32_t)MIN(MAX(share, 1), (int32_t)CERTAIN - 1);
}

/* not decoding: the encoder's */
INLINE RangeEncoder encoder_start(uint32_t *words) { return (RangeEncoder){0, UINT64_MAX, words}; }

/* Grow `*words`, which has room for `*capacity`, so that `more` can be written before the end. */
/* not decoding: the encoder's */
static inline bool encoder_reserve(RangeEncoder *encoder, uint32_t **words, size_t *capacity,
                                   size_t more) {
    size_t used = (size_t)(encoder->next - *words), needed = used + more + 2;
    if (needed <= *capacity) return true;
    uint32_t *grown = realloc(*words, 2 * needed * sizeof(uint32_t));
    if (!grown) return false;
    *words = grown;
    *capacity = 2 * needed;
    encoder->next = grown + used;
    return true;
}

/* The interval never leaves the first one, so a carry stops within the words written. */
INLINE void encoder_raise(RangeEncoder *encoder, uint64_t amount) {
    if (UNLIKELY(__builtin_add_overflow(encoder->lower, amount, &encoder->lower)))
        for (uint32_t *word = encoder->next - 1; ++*word == 0; word--) {}
}

/* not decoding: the encoder's */
INLINE void encode_bit(RangeEncoder *encoder, uint32_t zero_share, uint32_t bit) {
    assert(encoder->range >> 32 && bit < 2);
    assert(0 < zero_share && zero_share < CERTAIN);
    uint64_t scale = encoder->range >> PRECISION;
    uint32_t if_one = -bit; /* a mask, because the CPU cannot guess the bit */
    encoder_raise(encoder, scale * (zero_share & if_one));
    encoder->range = scale * (zero_share + ((CERTAIN - 2 * zero_share) & if_one));
    if (UNLIKELY(encoder->range >> 32 == 0)) {
        *encoder->next++ = (uint32_t)(encoder->lower >> 32);
        encoder->lower <<= 32;
        encoder->range <<= 32;
    }
}

/* Write words that stay inside the interval whatever follows them. */
INLINE void encoder_finish(RangeEncoder *encoder) {
    if (encoder->range == UINT64_MAX) return;
    uint32_t upper_word = (uint32_t)((encoder->lower + encoder->range) >> 32);
    encoder_raise(encoder, UINT32_MAX);
    uint32_t word = (uint32_t)(encoder->lower >> 32);
    *encoder->next++ = word;
    if (word == upper_word) *encoder->next++ = 0;
}

/* Past the last word come zeros. */
INLINE void decoder_shift(RangeDecoder *decoder) {
    uint32_t word = 0;
    if (decoder->used < decoder->count) memcpy(&word, decoder->words + 4 * decoder->used, 4);
    decoder->used++;
    decoder->offset = decoder->offset << 32 | word;
}

INLINE RangeDecoder decoder_start(const uint8_t *words, size_t count) {
    RangeDecoder decoder = {0, UINT64_MAX, words, 0, count};
    decoder_shift(&decoder);
    decoder_shift(&decoder);
    return decoder;
}

INLINE uint32_t decode_bit(RangeDecoder *decoder, uint32_t zero_share) {
    assert(decoder->range >> 32);
    assert(0 < zero_share && zero_share < CERTAIN);
    uint64_t scale = decoder->range >> PRECISION, split = scale * zero_share;
    uint32_t bit = decoder->offset >= split;
    if (bit) {
        decoder->offset -= split;
        decoder->range = scale * (CERTAIN - zero_share);
    } else {
        decoder->range = split;
    }
    if (UNLIKELY(decoder->range >> 32 == 0)) {
        decoder->range <<= 32;
        decoder_shift(decoder);
    }
    return bit;
}

/* One symbol of many has `size` units of the range, from `from` on. */
/* not decoding: the encoder's */
INLINE void put_share(RangeEncoder *encoder, uint64_t unit, uint32_t from, uint32_t size) {
    assert(size && unit * (from + size) <= encoder->range);
    encoder_raise(encoder, unit * from);
    encoder->range = unit * size;
    if (encoder->range >> 32) return;
    *encoder->next++ = (uint32_t)(encoder->lower >> 32);
    encoder->lower <<= 32;
    encoder->range <<= 32;
}

INLINE void take_share(RangeDecoder *decoder, uint64_t unit, uint32_t from, uint32_t size) {
    assert(size && unit * (from + size) <= decoder->range);
    decoder->offset -= unit * from;
    decoder->range = unit * size;
    if (decoder->range >> 32) return;
    decoder->range <<= 32;
    decoder_shift(decoder);
}

/* A sound stream is read at most one word past its end. */
INLINE bool decoder_overran(const RangeDecoder *decoder) {
    return decoder->used > decoder->count + 1;
}

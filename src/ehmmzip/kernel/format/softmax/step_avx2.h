/* The functions of step.h for AVX2. Each half of a register holds the slot of one context. */
#pragma once

#include <immintrin.h>

#define PAIRS (CONTEXTS / 2)
#define EACH_PAIR _Pragma("GCC unroll 4") for (int pair = 0; pair < PAIRS; pair++)
#define WORDS(value) _mm256_set1_epi16((short)(value))
#define BYTES(value) _mm256_set1_epi8((char)(value))
#define VECTOR(pointer) (*(__m256i *)(pointer))

typedef struct {
    __m256i hashes, seen[PAIRS];
    Weights indexes;
    Slot *slots; /* of the node */
    Row shares;
} Step;

INLINE __m128i high_half(__m256i vector) { return _mm256_extracti128_si256(vector, 1); }

INLINE __m128i *slot_at(const Step *self, int place) {
    return (__m128i *)(self->slots + self->indexes.lanes[place]);
}

/* In every byte of each half, the check of that half's context. */
INLINE __m256i checks_of(const Step *self, int pair) {
    return _mm256_shuffle_epi8(self->hashes, BYTES(4 * pair));
}

/* The inputs of the low and of the high eight lanes. */
INLINE __m256i low_inputs(__m256i seen) {
    return _mm256_srli_epi16(_mm256_unpacklo_epi8(BYTES(0), seen), 1);
}

INLINE __m256i high_inputs(__m256i seen) {
    return _mm256_srli_epi16(_mm256_unpackhi_epi8(BYTES(0), seen), 1);
}

INLINE void hash_contexts(Step *self, const uint32_t *contexts) {
    const int *each = (const int *)contexts;
    __m256i hashes =
        _mm256_setr_epi32(each[0], each[2], each[4], each[6], each[1], each[3], each[5], each[7]);
    hashes = _mm256_add_epi32(_mm256_mullo_epi32(hashes, _mm256_set1_epi32((int)CONTEXT_SALT)),
                              _mm256_setr_epi32(1, 3, 5, 7, 2, 4, 6, 8));
    self->hashes = _mm256_mullo_epi32(hashes ^ _mm256_srli_epi32(hashes, 15),
                                      _mm256_set1_epi32(CONTEXT_MIX));
}

INLINE uint32_t look_up(Step *self, const TextCoder *coder, uint32_t node) {
    VECTOR(&self->indexes) =
        _mm256_srl_epi32(self->hashes, _mm_cvtsi32_si128((int)coder->slot_shift));
    self->slots = coder->slots + node;
    __m256i found = BYTES(0);
    EACH_PAIR {
        __m256i slots = _mm256_set_m128i(*slot_at(self, pair + PAIRS), *slot_at(self, pair));
        __m256i known = _mm256_cmpeq_epi8(slots, checks_of(self, pair));
        found = _mm256_sub_epi8(found, known);
        self->seen[pair] = slots & _mm256_shuffle_epi8(known, BYTES(NO_LANE));
    }
    return (uint8_t)_mm_extract_epi8(_mm_add_epi8(_mm256_castsi256_si128(found), high_half(found)),
                                     NO_LANE);
}

INLINE __m256i logits_of(const Step *self, Parameters with) {
    __m256i weights = _mm256_add_epi32(VECTOR(with.weights[0]), VECTOR(with.weights[1]));
    weights = _mm256_add_epi16(weights, WORDS(FIRST_WEIGHT));
    __m256i low = BYTES(0), high = low, logits = low;
    for (int bias = 0; bias < BIASES; bias++)
        logits = _mm256_add_epi16(logits, _mm256_srai_epi16(VECTOR(with.biases[bias]), 3));
    EACH_PAIR {
        __m256i weight = _mm256_shuffle_epi8(weights, WORDS(0x0302 + 0x0404 * pair));
        low = _mm256_add_epi16(low, _mm256_mulhrs_epi16(low_inputs(self->seen[pair]), weight));
        high = _mm256_add_epi16(high, _mm256_mulhrs_epi16(high_inputs(self->seen[pair]), weight));
    }
    logits = _mm256_add_epi16(logits, _mm256_blend_epi32(low, high, 0xF0));
    return _mm256_add_epi16(logits, _mm256_permute2x128_si256(low, high, 0x21));
}

INLINE void predict(Step *self, Parameters with, const Row *unused, Row *starts) {
    __m256i gaps = (logits_of(self, with) ^ WORDS(INT16_MAX)) | VECTOR(unused); /* unsigned */
    __m128i least = _mm_minpos_epu16(_mm_min_epu16(_mm256_castsi256_si128(gaps), high_half(gaps)));
    gaps = _mm256_sub_epi16(gaps, _mm256_broadcastw_epi16(least));
    __m256i fractions = _mm256_slli_epi16(gaps, 8);
    __m256i slopes = _mm256_sub_epi16(WORDS(LINEAR), _mm256_mulhi_epu16(fractions, WORDS(SQUARE)));
    /* Each byte of 2^(15 - whole) is looked up. An index with its top bit set gives 0. */
    __m256i wholes = _mm256_min_epu16(_mm256_srli_epi16(gaps, 8), WORDS(15)) | VECTOR(unused);
    __m256i bytes = _mm256_add_epi8(wholes | _mm256_slli_epi16(wholes, 8), WORDS(0x00F8));
    __m256i scales = _mm256_shuffle_epi8(
        _mm256_set_epi64x(0, 0x0102040810204080, 0, 0x0102040810204080), bytes);
    __m256i powers = _mm256_mulhi_epu16(~_mm256_mulhi_epu16(fractions, slopes), scales);

    __m256i pairs = _mm256_madd_epi16(powers, WORDS(1));
    __m128i total = _mm_add_epi32(_mm256_castsi256_si128(pairs), high_half(pairs));
    total = _mm_add_epi32(total, _mm_shuffle_epi32(total, 0x4E));
    total = _mm_add_epi32(total, _mm_shuffle_epi32(total, 0xB1));
    uint32_t scale = ((uint32_t)ALL_SHARES << 16) / (uint32_t)_mm_cvtsi128_si32(total);
    __m256i shares = VECTOR(&self->shares) = _mm256_mulhi_epu16(powers, WORDS(scale));

    __m256i sizes = _mm256_add_epi16(shares, WORDS(1));
    __m256i ends = _mm256_add_epi16(sizes, _mm256_slli_si256(sizes, 2));
    ends = _mm256_add_epi16(ends, _mm256_slli_si256(ends, 4));
    ends = _mm256_add_epi16(ends, _mm256_slli_si256(ends, 8));
    __m256i halves = _mm256_shuffle_epi8(ends, WORDS(0x0F0E));
    VECTOR(starts) = _mm256_add_epi16(_mm256_sub_epi16(ends, sizes),
                                      _mm256_permute2x128_si256(halves, halves, 0x08));
}

INLINE uint32_t lane_at(const Row *starts, uint32_t point) {
    __m256i above = _mm256_cmpgt_epi16(VECTOR(starts), WORDS(point));
    return NO_LANE - (uint32_t)__builtin_popcount((uint32_t)_mm256_movemask_epi8(above)) / 2;
}

INLINE void learn(Step *self, Parameters with, uint32_t came) {
    __m128i numbers = _mm_setr_epi8(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
    __m256i lanes = _mm256_broadcastsi128_si256(numbers);
    __m256i hot = _mm256_cmpeq_epi8(lanes, BYTES(came));
    __m256i wanted = _mm256_cvtepi8_epi16(_mm256_castsi256_si128(hot)) & WORDS(ALL_SHARES);
    __m256i errors = _mm256_sub_epi16(wanted, VECTOR(&self->shares));
    __m256i change = _mm256_mulhrs_epi16(errors, WORDS(BIAS_RATE));
    for (int bias = 0; bias < BIASES; bias++)
        VECTOR(with.biases[bias]) = _mm256_adds_epi16(VECTOR(with.biases[bias]), change);

    __m256i low = _mm256_permute4x64_epi64(errors, 0x44), sums[PAIRS];
    __m256i high = _mm256_permute4x64_epi64(errors, 0xEE);
    EACH_PAIR {
        __m256i counts = self->seen[pair];
        sums[pair] = _mm256_add_epi32(_mm256_madd_epi16(low, low_inputs(counts)),
                                      _mm256_madd_epi16(high, high_inputs(counts)));
        counts = _mm256_sub_epi8(counts, _mm256_srli_epi16(counts, 6) & BYTES(3));
        counts = _mm256_max_epu8(_mm256_avg_epu8(counts, counts | hot), hot & BYTES(FIRST_COUNT));
        counts = _mm256_blendv_epi8(counts, checks_of(self, pair),
                                    _mm256_cmpeq_epi8(lanes, BYTES(NO_LANE)));
        *slot_at(self, pair) = _mm256_castsi256_si128(counts);
        *slot_at(self, pair + PAIRS) = high_half(counts);
    }
    __m256i gradients = _mm256_hadd_epi32(_mm256_hadd_epi32(sums[0], sums[1]),
                                          _mm256_hadd_epi32(sums[2], sums[3]));
    for (int set = 0; set < 2; set++)
        VECTOR(with.weights[set]) = _mm256_add_epi32(VECTOR(with.weights[set]),
                                                     _mm256_srai_epi32(gradients, WEIGHT_SHIFT));
}

/* The range coder alone, with probabilities that the caller chooses. Loaded through ctypes. */
#include "format/coder/range_coder.h"

/* How many of the words before `end` are all ones, and so would pass a carry on. */
static size_t trailing_ones(const uint32_t *words, const uint32_t *end) {
    const uint32_t *word = end;
    while (word > words && word[-1] == UINT32_MAX) word--;
    return (size_t)(end - word);
}

/* Returns the number of words. `longest_carry` gets the most that one carry passed through. */
size_t encode(const uint32_t *zero_shares, const uint32_t *bits, size_t count, uint32_t *words,
              size_t *longest_carry) {
    RangeEncoder encoder = encoder_start(words);
    *longest_carry = 0;
    for (size_t index = 0; index <= count; index++) {
        const uint32_t *end = encoder.next;
        size_t ones = trailing_ones(words, end);
        if (index < count)
            encode_bit(&encoder, zero_shares[index], bits[index]);
        else
            encoder_finish(&encoder);
        if (ones > *longest_carry && end[-1] == 0) *longest_carry = ones;
    }
    return (size_t)(encoder.next - words);
}

/* Returns whether the decoder ran past the end of the words. */
int decode(const uint32_t *zero_shares, uint32_t *bits, size_t count, const uint8_t *words,
           size_t word_count) {
    RangeDecoder decoder = decoder_start(words, word_count);
    for (size_t index = 0; index < count; index++)
        bits[index] = decode_bit(&decoder, zero_shares[index]);
    return decoder_overran(&decoder);
}

uint32_t quantise(float one) { return share_of_zero(one); }

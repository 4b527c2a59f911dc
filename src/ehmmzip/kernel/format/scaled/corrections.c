/* The corrections, which turn what the scales give into the samples' own bits.
 *
 * A scale that is a little off errs in the same way whenever an integer comes again. So each
 * correction is remembered, and costs bits only once. */
#include "format/coder/decisions.h"
#include "format/scaled/scaled.h"

#define MEMO_BITS 17
#define FILLS 4 /* values of missing samples that are remembered */

typedef struct {
    uint64_t integer; /* plus one */
    uint64_t correction;
} Memo;

typedef struct {
    Odds changed[2][2][2][2], none, negative, zeros[2][64], length[16][64];
} ScaleOdds;

typedef struct {
    Decisions coder;
    uint64_t fills[FILLS]; /* the latest first */
    Odds other_fill[FILLS];
    bool changed[MAX_SCALES]; /* at the sample before */
    ScaleOdds odds[];
} Corrector;

static uint64_t code_wide(Decisions *coder, uint32_t count, uint64_t value) {
    uint64_t high = code_raw(coder, count - MIN(count, 32), (uint32_t)(value >> 32));
    return high << 32 | code_raw(coder, MIN(count, 32), (uint32_t)value);
}

static uint64_t code_fill(Corrector *self, uint32_t width, uint64_t bits) {
    uint32_t index = 0;
    while (index < FILLS &&
           decide(&self->coder, self->other_fill + index, bits != self->fills[index]))
        index++;
    bits = index < FILLS ? self->fills[index] : code_wide(&self->coder, 8 * width, bits);
    for (index = MIN(index, FILLS - 1); index; index--) self->fills[index] = self->fills[index - 1];
    return self->fills[0] = bits;
}

/* A number that is not 0, as its sign, its trailing zeros, and the odd number before those. */
static uint64_t code_change(Decisions *coder, ScaleOdds *odds, uint32_t width, uint64_t expected,
                            uint64_t value) {
    bool negative = decide(coder, &odds->negative, value > all_ones(width) / 2);
    uint64_t size = (negative ? -value : value) & all_ones(width);
    size += !size; /* while reading */
    uint32_t zeros = code_tree(coder, odds->zeros[!expected], 6, (uint32_t)__builtin_ctzll(size));
    uint64_t half = size >> zeros >> 1;
    Odds *lengths = odds->length[expected >> fraction_bits(width) & 15];
    uint32_t length = code_tree(coder, lengths, 6, half ? 64 - (uint32_t)__builtin_clzll(half) : 0);
    half = length ? (uint64_t)1 << (length - 1) | code_wide(coder, length - 1, half) : 0;
    size = (2 * half + 1) << zeros;
    return (negative ? -size : size) & all_ones(width);
}

INLINE uint64_t code_correction(Corrector *self, Memo *memos, uint32_t turn, uint32_t width,
                                uint64_t integer, uint64_t expected, uint64_t correction) {
    Memo *memo = memos + (integer + turn * GOLDEN) % (1 << MEMO_BITS);
    ScaleOdds *odds = self->odds + turn;
    bool known = memo->integer == integer + 1, *changed = self->changed + turn;
    uint64_t guess = known ? memo->correction : 0;
    Odds *change = &odds->changed[known][guess != 0][!expected][*changed];
    if (!(*changed = decide(&self->coder, change, correction != guess)))
        correction = guess;
    else if (guess && decide(&self->coder, &odds->none, !correction))
        correction = 0;
    else
        correction = code_change(&self->coder, odds, width, expected, correction);
    *memo = (Memo){integer + 1, correction};
    return correction;
}

/* Without `memos`, no present sample has a correction. False if one needs it all the same. */
static bool code_samples(Corrector *self, Memo *memos, const Scaling *scaling, ScaledArray array) {
    uint32_t width = scaling->width, turn = 0;
    const uint8_t *next = array.integers.bytes;
    bool reading = self->coder.reading;
    for (size_t at = 0; at < array.count; at++, turn = turn + 1 < scaling->count ? turn + 1 : 0) {
        uint8_t *sample = array.samples + at * width;
        uint64_t bits = reading ? 0 : load_number(sample, width, scaling->big_endian);
        if (array.mask.size && array.mask.bytes[at]) {
            bits = code_fill(self, width, bits);
        } else {
            uint64_t integer = load_number(next, scaling->integer_width, false);
            uint64_t expected = scaled_bits(scaling->scales + turn, integer, width);
            uint64_t correction = (bits - expected) & all_ones(width);
            next += scaling->integer_width;
            if (!memos && !reading && correction) return false;
            bits = expected;
            if (memos)
                bits += code_correction(self, memos, turn, width, integer, expected, correction);
        }
        if (reading) store_number(sample, width, scaling->big_endian, bits);
    }
    return true;
}

/* The first decision says whether any present sample has a correction. */
static Status attempt(const Scaling *scaling, bool reading, ScaledArray array, Span corrections,
                      Buffer *words, bool inexact) {
    Corrector *self = allocate(sizeof(Corrector) + scaling->count * sizeof(ScaleOdds));
    if (!self) return NO_MEMORY;
    Decisions *coder = &self->coder;
    Status status = NO_MEMORY;
    Memo *memos = NULL;
    if (reading ? start_reading(coder, corrections, words) : start_writing(coder, words)) {
        inexact = code_raw(coder, 1, inexact);
        if (!inexact || (memos = allocate(sizeof(Memo) << MEMO_BITS)))
            status = code_samples(self, memos, scaling, array) ? coder->status : BAD_DATA;
        if (!reading && !status) finish_writing(coder);
    }
    release(memos), release(self);
    return status;
}

Status scaled_code(const Scaling *scaling, bool reading, ScaledArray array, Span corrections,
                   Buffer *words) {
    size_t present = array.count;
    for (size_t at = 0; at < array.mask.size; at++) present -= array.mask.bytes[at] != 0;
    if ((array.mask.size && array.mask.size != array.count) ||
        array.integers.size != present * scaling->integer_width)
        return BAD_DATA;
    Status status = attempt(scaling, reading, array, corrections, words, false);
    return status == BAD_DATA ? attempt(scaling, reading, array, corrections, words, true) : status;
}

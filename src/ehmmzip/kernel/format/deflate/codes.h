/* Predicts a block's codes from the counts of its symbols, and codes the real ones against them. */
#pragma once

#include "format/deflate/decisions.h"

#define LONGEST_SPELLING 7

/* ---- Huffman's lengths. Many sets are as short; ties fall here as they do in zlib. ---- */

/* A binary heap from index 1. An entry is a weight, a height and a node; the node does not rank. */
#define ENTRY(weight, height, node) ((uint64_t)(weight) << 32 | (uint64_t)(height) << 16 | (node))

INLINE void sink(uint64_t *heap, uint32_t size, uint32_t place) {
    uint64_t entry = heap[place];
    for (uint32_t child; (child = 2 * place) <= size; place = child) {
        child += child < size && heap[child + 1] >> 16 <= heap[child] >> 16;
        if (entry >> 16 <= heap[child] >> 16) break;
        heap[place] = heap[child];
    }
    heap[place] = entry;
}

/* Join the two lightest until one is left. Node `symbols + n` joins order[2n] and order[2n + 1]. */
static inline uint32_t join_lightest(const uint32_t *counts, uint32_t symbols, uint16_t *order) {
    uint64_t heap[LETTERS + 1];
    uint32_t size = 0, after = 0, joins = 0;
    for (uint32_t symbol = 0; symbol < symbols; symbol++)
        if (counts[symbol]) heap[++size] = ENTRY(counts[symbol], 0, symbol), after = symbol + 1;
    while (size < 2) heap[++size] = ENTRY(1, 0, after < 3 ? after++ : 0);
    for (uint32_t place = size / 2; place; place--) sink(heap, size, place);
    for (; size > 1; joins++) {
        uint64_t first = heap[1];
        heap[1] = heap[size--];
        sink(heap, size, 1);
        uint64_t second = heap[1];
        order[2 * joins] = (uint16_t)first, order[2 * joins + 1] = (uint16_t)second;
        uint32_t height = MAX((uint16_t)(first >> 16), (uint16_t)(second >> 16)) + 1u;
        heap[1] = ENTRY((first >> 32) + (second >> 32), height, symbols + joins);
        sink(heap, size, 1);
    }
    return joins;
}

static inline void huffman_lengths(const uint32_t *counts, uint32_t symbols, uint32_t longest,
                                   uint8_t *lengths) {
    uint16_t order[2 * LETTERS];
    uint8_t depths[2 * LETTERS] = {0};
    uint32_t joins = join_lightest(counts, symbols, order), tally[LONGEST_CODE + 1] = {0};
    int32_t too_deep = 0;
    for (uint32_t index = 2 * joins; index--;) {
        uint32_t depth = depths[symbols + index / 2] + 1u;
        too_deep += depth > longest;
        depths[order[index]] = (uint8_t)MIN(depth, longest);
        tally[MIN(depth, longest)] += order[index] < symbols;
    }
    memcpy(lengths, depths, symbols);
    if (!too_deep) return;
    /* The deepest leaf above the limit moves down, and takes one from the limit as its sibling. */
    for (; too_deep > 0; too_deep -= 2) {
        uint32_t depth = longest - 1;
        while (!tally[depth]) depth--;
        tally[depth]--, tally[depth + 1] += 2, tally[longest]--;
    }
    for (uint32_t index = 0, depth = longest; index < 2 * joins; index++) {
        if (order[index] >= symbols) continue;
        while (!tally[depth]) depth--;
        lengths[order[index]] = (uint8_t)depth, tally[depth]--;
    }
}

/* ---- The header that spells those lengths. ---- */

/* How many of the lengths must be written. */
INLINE uint16_t needed(const uint8_t *lengths, uint32_t count, uint32_t least) {
    while (count > least && !lengths[count - 1]) count--;
    return (uint16_t)count;
}

INLINE uint16_t spellings_needed(const Codes *codes) {
    uint16_t count = SPELLINGS;
    while (count > 4 && !codes->spelling_lengths[SPELLING_ORDER[count - 1]]) count--;
    return count;
}

/* The most lengths that a step of this symbol could spell from `index`, before `end`. */
INLINE uint32_t step_most(const Codes *codes, uint32_t index, uint32_t end, uint32_t symbol) {
    uint32_t most = MIN(end - index, step_least(symbol) + (1u << step_bits(symbol)) - 1), count = 1;
    uint32_t length = codes->lengths[spelled(codes, index)];
    while (count < most && codes->lengths[spelled(codes, index + count)] == length) count++;
    return count;
}

/* Where the code of the `index`th length ends. No run is expected to go on into the next. */
INLINE uint32_t code_end(const Codes *codes, uint32_t index) {
    return index < codes->letters ? codes->letters : codes->letters + codes->distances;
}

INLINE uint32_t expected_step(const Codes *codes, uint32_t index) {
    uint32_t length = codes->lengths[spelled(codes, index)];
    uint32_t run = step_most(codes, index, code_end(codes, index), MANY_ZEROS);
    if (run < 3) return length;
    if (!length) return run < step_least(MANY_ZEROS) ? FEW_ZEROS : MANY_ZEROS;
    bool again = index && index != codes->letters;
    return again && codes->lengths[spelled(codes, index - 1)] == length ? REPEAT : length;
}

INLINE void expected_spellings(const Codes *codes, uint8_t *lengths) {
    uint32_t counts[SPELLINGS] = {0};
    for (uint32_t step = 0; step < codes->steps; step++) counts[codes->step_symbol[step]]++;
    huffman_lengths(counts, SPELLINGS, LONGEST_SPELLING, lengths);
}

static inline void expected_codes(const uint32_t counts[SYMBOLS], Codes *codes) {
    memset(codes, 0, sizeof *codes);
    huffman_lengths(counts, LETTERS, LONGEST_CODE, codes->lengths);
    huffman_lengths(counts + LETTERS, DISTANCES, LONGEST_CODE, codes->lengths + LETTERS);
    codes->letters = needed(codes->lengths, LETTERS, 257);
    codes->distances = needed(codes->lengths + LETTERS, DISTANCES, 1);
    for (uint32_t index = 0; index < codes->letters + codes->distances; codes->steps++) {
        uint32_t symbol = expected_step(codes, index);
        uint32_t count = step_most(codes, index, code_end(codes, index), symbol);
        codes->step_symbol[codes->steps] = (uint8_t)symbol;
        codes->step_count[codes->steps] = (uint8_t)count;
        index += count;
    }
    expected_spellings(codes, codes->spelling_lengths);
    codes->spellings = spellings_needed(codes);
}

/* Whether the fixed codes take no more whole bytes than these, with their header. */
static inline bool fixed_is_enough(const uint32_t counts[SYMBOLS], const Codes *codes) {
    uint32_t fixed = 3, dynamic = 3 + 14 + 3u * codes->spellings;
    for (uint32_t step = 0; step < codes->steps; step++) {
        uint32_t symbol = codes->step_symbol[step];
        dynamic += codes->spelling_lengths[symbol] + step_bits(symbol);
    }
    for (uint32_t symbol = 0; symbol < SYMBOLS; symbol++) {
        fixed += counts[symbol] * (fixed_length(symbol) + extra_bits(symbol));
        dynamic += counts[symbol] * (codes->lengths[symbol] + extra_bits(symbol));
    }
    return (fixed + 7) / 8 <= (dynamic + 7) / 8;
}

/* ---- Corrections to it. ---- */

typedef struct {
    Odds differs[2][2], differs_narrow[2][2][16][2];
    Odds as_before[2], unused, rises[3], further[3], fresh[16];
} LengthModel;

typedef struct {
    Odds differs, counts, step_differs[4], step_kind[4][4], step_count[3];
    LengthModel lengths, spellings;
} CodesModel;

static inline void code_lengths(Decisions *coder, LengthModel *model, const uint8_t *expected,
                                uint32_t count, uint32_t longest, uint8_t *lengths) {
    uint32_t before = 0, differed = 0;
    for (uint32_t symbol = 0; symbol < count; before = lengths[symbol++]) {
        uint32_t guess = expected[symbol], length = lengths[symbol];
        Odds *narrow = &model->differs_narrow[!guess][differed][guess][guess == before];
        differed = decide_within(coder, &model->differs[!guess][differed], narrow, length != guess);
        if (!differed) {
            length = guess;
        } else if (before != guess && decide(coder, &model->as_before[!guess], length == before)) {
            length = before;
        } else if (!guess) {
            length = code_tree(coder, model->fresh, bit_length(longest), length);
        } else if (decide(coder, &model->unused, !length)) {
            length = 0;
        } else {
            Odds *odds = &model->rises[(guess >= before) + (guess > before)];
            bool rises = decide(coder, odds, length > guess);
            uint32_t most = rises ? longest - guess : guess - 1, change = MIN(most, 1);
            uint32_t real = rises ? length - guess : guess - length;
            for (; change < most; change++)
                if (!decide(coder, &model->further[MIN(change, 3) - 1], real > change)) break;
            length = rises ? guess + change : guess - change;
        }
        lengths[symbol] = (uint8_t)length;
    }
}

static inline void code_steps(Decisions *coder, CodesModel *model, Codes *codes) {
    uint32_t total = codes->letters + codes->distances;
    codes->steps = 0;
    for (uint32_t index = 0; index < total; codes->steps++) {
        uint32_t guess = MAX(expected_step(codes, index), REPEAT - 1) - (REPEAT - 1);
        uint32_t kind = MAX(codes->step_symbol[codes->steps], REPEAT - 1) - (REPEAT - 1);
        bool differs = decide(coder, &model->step_differs[guess], kind != guess);
        kind = differs ? code_tree(coder, model->step_kind[guess], 2, kind) : guess;
        uint32_t symbol = kind ? REPEAT - 1 + kind : codes->lengths[spelled(codes, index)];
        uint32_t count = step_least(symbol);
        if (kind) {
            uint32_t most = MAX(step_most(codes, index, total, symbol), count);
            count += code_expected(coder, &model->step_count[kind - 1], step_bits(symbol),
                                   most - count, codes->step_count[codes->steps] - count);
        }
        codes->step_symbol[codes->steps] = (uint8_t)symbol;
        codes->step_count[codes->steps] = (uint8_t)count;
        index += count;
    }
}

static inline void code_codes(Decisions *coder, CodesModel *model, const Codes *expected,
                              Codes *codes) {
    if (!decide(coder, &model->differs, memcmp(codes, expected, sizeof *codes))) {
        *codes = *expected;
        return;
    }
    code_lengths(coder, &model->lengths, expected->lengths, SYMBOLS, LONGEST_CODE, codes->lengths);
    uint32_t letters = needed(codes->lengths, LETTERS, 257) - 257u;
    uint32_t distances = needed(codes->lengths + LETTERS, DISTANCES, 1) - 1u;
    letters = code_expected(coder, &model->counts, 5, letters, codes->letters - 257u);
    distances = code_expected(coder, &model->counts, 5, distances, codes->distances - 1u);
    codes->letters = (uint16_t)(257 + letters), codes->distances = (uint16_t)(1 + distances);
    code_steps(coder, model, codes);
    uint8_t spellings[SPELLINGS];
    expected_spellings(codes, spellings);
    code_lengths(coder, &model->spellings, spellings, SPELLINGS, LONGEST_SPELLING,
                 codes->spelling_lengths);
    uint32_t count = spellings_needed(codes) - 4u;
    count = code_expected(coder, &model->counts, 4, count, codes->spellings - 4u);
    codes->spellings = (uint16_t)(4 + count);
}

/* Predicts a block's codes from the counts of its symbols, and codes the real ones against them. */
#pragma once

#include "format/coder/decisions.h"
#include "format/deflate/bitstream.h"

#define LONGEST_CLEN 7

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
    uint64_t heap[LITLENS + 1];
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
    uint16_t order[2 * LITLENS];
    uint8_t depths[2 * LITLENS] = {0};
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

/* ---- The header that codes those lengths. ---- */

/* How many of the lengths must be written. */
INLINE uint16_t needed(const uint8_t *lengths, uint32_t count, uint32_t least) {
    while (count > least && !lengths[count - 1]) count--;
    return (uint16_t)count;
}

INLINE uint16_t clens_needed(const Codes *codes) {
    uint16_t count = CLENS;
    while (count > 4 && !codes->clen_lengths[CLEN_ORDER[count - 1]]) count--;
    return count;
}

/* The most lengths that a step of this symbol could cover from `index`, before `end`. */
INLINE uint32_t step_most(const Codes *codes, uint32_t index, uint32_t end, uint32_t symbol) {
    uint32_t most = MIN(end - index, step_least(symbol) + (1u << step_bits(symbol)) - 1), count = 1;
    uint32_t length = codes->lengths[symbol_at(codes, index)];
    while (count < most && codes->lengths[symbol_at(codes, index + count)] == length) count++;
    return count;
}

/* Where the code of the `index`th length ends. No run is expected to go on into the next. */
INLINE uint32_t code_end(const Codes *codes, uint32_t index) {
    return index < codes->litlens ? codes->litlens : codes->litlens + codes->distances;
}

INLINE uint32_t expected_step(const Codes *codes, uint32_t index) {
    uint32_t length = codes->lengths[symbol_at(codes, index)];
    uint32_t run = step_most(codes, index, code_end(codes, index), MANY_ZEROS);
    if (run < 3) return length;
    if (!length) return run < step_least(MANY_ZEROS) ? FEW_ZEROS : MANY_ZEROS;
    bool again = index && index != codes->litlens;
    return again && codes->lengths[symbol_at(codes, index - 1)] == length ? REPEAT : length;
}

INLINE void expected_clens(const Codes *codes, uint8_t *lengths) {
    uint32_t counts[CLENS] = {0};
    for (uint32_t step = 0; step < codes->steps; step++) counts[codes->step_symbol[step]]++;
    huffman_lengths(counts, CLENS, LONGEST_CLEN, lengths);
}

static inline void expected_codes(const uint32_t counts[SYMBOLS], Codes *codes) {
    memset(codes, 0, sizeof *codes);
    huffman_lengths(counts, LITLENS, LONGEST_CODE, codes->lengths);
    huffman_lengths(counts + LITLENS, DISTANCES, LONGEST_CODE, codes->lengths + LITLENS);
    codes->litlens = needed(codes->lengths, LITLENS, 257);
    codes->distances = needed(codes->lengths + LITLENS, DISTANCES, 1);
    for (uint32_t index = 0; index < codes->litlens + codes->distances; codes->steps++) {
        uint32_t symbol = expected_step(codes, index);
        uint32_t count = step_most(codes, index, code_end(codes, index), symbol);
        codes->step_symbol[codes->steps] = (uint8_t)symbol;
        codes->step_count[codes->steps] = (uint8_t)count;
        index += count;
    }
    expected_clens(codes, codes->clen_lengths);
    codes->clens = clens_needed(codes);
}

/* Whether the fixed codes take no more whole bytes than these, with their header. */
static inline bool fixed_is_enough(const uint32_t counts[SYMBOLS], const Codes *codes) {
    uint32_t fixed = 3, dynamic = 3 + 14 + 3u * codes->clens;
    for (uint32_t step = 0; step < codes->steps; step++) {
        uint32_t symbol = codes->step_symbol[step];
        dynamic += codes->clen_lengths[symbol] + step_bits(symbol);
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
    LengthModel lengths, clens;
} CodesModel;

static inline void code_lengths(Decisions *coder, LengthModel *model, const uint8_t *expected,
                                uint32_t count, uint32_t longest, uint8_t *lengths) {
    uint32_t before = 0, differed = 0;
    for (uint32_t symbol = 0; symbol < count; before = lengths[symbol++]) {
        uint32_t usual = expected[symbol], length = lengths[symbol];
        Odds *narrow = &model->differs_narrow[!usual][differed][usual][usual == before];
        differed = decide_within(coder, &model->differs[!usual][differed], narrow, length != usual);
        if (!differed) {
            length = usual;
        } else if (before != usual && decide(coder, &model->as_before[!usual], length == before)) {
            length = before;
        } else if (!usual) {
            length = code_tree(coder, model->fresh, bit_length(longest), length);
        } else if (decide(coder, &model->unused, !length)) {
            length = 0;
        } else {
            Odds *odds = &model->rises[(usual >= before) + (usual > before)];
            bool rises = decide(coder, odds, length > usual);
            uint32_t most = rises ? longest - usual : usual - 1, change = MIN(most, 1);
            uint32_t real = rises ? length - usual : usual - length;
            for (; change < most; change++)
                if (!decide(coder, &model->further[MIN(change, 3) - 1], real > change)) break;
            length = rises ? usual + change : usual - change;
        }
        lengths[symbol] = (uint8_t)length;
    }
}

static inline void code_steps(Decisions *coder, CodesModel *model, Codes *codes) {
    uint32_t total = codes->litlens + codes->distances;
    codes->steps = 0;
    for (uint32_t index = 0; index < total; codes->steps++) {
        uint32_t usual = MAX(expected_step(codes, index), REPEAT - 1) - (REPEAT - 1);
        uint32_t kind = MAX(codes->step_symbol[codes->steps], REPEAT - 1) - (REPEAT - 1);
        bool differs = decide(coder, &model->step_differs[usual], kind != usual);
        kind = differs ? code_tree(coder, model->step_kind[usual], 2, kind) : usual;
        uint32_t symbol = kind ? REPEAT - 1 + kind : codes->lengths[symbol_at(codes, index)];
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
    uint32_t litlens = needed(codes->lengths, LITLENS, 257) - 257u;
    uint32_t distances = needed(codes->lengths + LITLENS, DISTANCES, 1) - 1u;
    litlens = code_expected(coder, &model->counts, 5, litlens, codes->litlens - 257u);
    distances = code_expected(coder, &model->counts, 5, distances, codes->distances - 1u);
    codes->litlens = (uint16_t)(257 + litlens), codes->distances = (uint16_t)(1 + distances);
    code_steps(coder, model, codes);
    uint8_t clens[CLENS];
    expected_clens(codes, clens);
    code_lengths(coder, &model->clens, clens, CLENS, LONGEST_CLEN,
                 codes->clen_lengths);
    uint32_t count = clens_needed(codes) - 4u;
    count = code_expected(coder, &model->counts, 4, count, codes->clens - 4u);
    codes->clens = (uint16_t)(4 + count);
}

/* A slot's usual spelling and scale, from counts over a sample of its numerals. */
#pragma once

#include "format/switcher/switcher.h"
#include "planner/records/scanner.h"

#define ROUND_FROM 256 /* numerals, from which their last zeros are looked at */

/* For each count of digits or decimals, how many numerals need just so many, or allow fewer. */
typedef struct {
    uint64_t exactly[LONGEST + 1], at_most[LONGEST + 1];
} Needs;

typedef struct {
    Needs digits, decimals;
    uint64_t significant[LONGEST + 1], widths[LONGEST + 1], spaces[LONGEST + 1], plus, minus;
    uint64_t zeros[LONGEST + 1]; /* at the end of whole numbers other than 0 */
    uint32_t most_digits;
} Usage;

static void count_numeral(Usage *usage, const Numeral *numeral) {
    if (numeral->timed) return;
    uint32_t digits = digits_of(numeral), decimals = decimals_of(numeral);
    (has_leading_zero(numeral) ? usage->digits.exactly : usage->digits.at_most)[digits]++;
    (has_trailing_zero(numeral) ? usage->decimals.exactly : usage->decimals.at_most)[decimals]++;
    usage->widths[MIN(numeral->spaces + (numeral->end - numeral->start), LONGEST)]++;
    usage->spaces[numeral->spaces]++;
    usage->significant[significant_decimals(numeral)]++;
    uint32_t zeros = 0;
    while (numeral->whole && numeral->point[-1 - (ptrdiff_t)zeros] == '0') zeros++;
    if (numeral->whole) usage->zeros[decimals ? 0 : zeros]++;
    usage->minus += *numeral->start == '-';
    usage->plus += *numeral->start == '+';
    usage->most_digits = MAX(usage->most_digits, digits);
}

/* The count up to `most` that most numerals can be written with. In a tie, the nearest to 1. */
static uint8_t usual_count(const Needs *needs, uint32_t most) {
    uint64_t allowed = 0, best = 0;
    uint32_t usual = 0;
    for (uint32_t count = LONGEST + 1; count--;) {
        allowed += needs->at_most[count];
        if (count > most || allowed + needs->exactly[count] < best + !count) continue;
        best = allowed + needs->exactly[count];
        usual = count;
    }
    return (uint8_t)usual;
}

/* A scale costs the zeros that it appends, and the templates of the numerals that exceed it. */
static uint8_t cheapest_scale(const Usage *usage) {
    double counts[LONGEST + 1], total = 0, least = DBL_MAX;
    for (uint32_t decimals = 0; decimals <= LONGEST; decimals++)
        total += counts[decimals] = (double)usage->significant[decimals];
    uint32_t best = 0;
    double within = 0, zeros = 0;
    for (uint32_t scale = 0; scale <= 18; scale++) {
        zeros += within;
        within += counts[scale];
        if (!counts[scale]) continue;
        double bits = 3.32 * zeros + within * codelength(within / total);
        for (uint32_t more = scale + 1; more <= LONGEST; more++)
            if (counts[more]) bits += counts[more] * (codelength(counts[more] / total) + 0.5);
        if (bits >= least) continue;
        least = bits;
        best = scale;
    }
    /* An estimate multiplies a number, and must stay within 64 bits. */
    uint32_t digits = usage->most_digits;
    return (uint8_t)(digits + best > 13 ? MIN(best, 10 - MIN(digits, 10)) : best);
}

/* Zeros that all numerals end in go into the unit. These are worth a template for the others. */
static uint8_t usual_zeros(const Usage *usage) {
    double total = 0, round = 0, most = 0.5;
    for (uint32_t zeros = 0; zeros <= LONGEST; zeros++) total += (double)usage->zeros[zeros];
    uint32_t best = 0;
    for (uint32_t zeros = 18; zeros && total >= ROUND_FROM; zeros--) {
        double share = (round += (double)usage->zeros[zeros]) / total;
        if (share < 0.5) continue;
        double saved = 3.32 * zeros * share - share * codelength(share) -
                       (share < 1 ? (1 - share) * codelength(1 - share) : 0);
        if (saved > most) most = saved, best = zeros;
    }
    return (uint8_t)best;
}

static size_t commonest(const uint64_t *counts) {
    size_t best = 0;
    for (size_t at = 1; at < LONGEST; at++) best = counts[at] > counts[best] ? at : best;
    return best;
}

static Spelling usual_spelling(const Usage *usage, uint32_t flags) {
    Spelling usual = {.scale = cheapest_scale(usage), .digits = usual_count(&usage->digits, 19)};
    usual.decimals = MIN(usual_count(&usage->decimals, LONGEST), usual.scale);
    size_t width = commonest(usage->widths);
    if (usage->widths[width] > usage->spaces[commonest(usage->spaces)])
        usual.width = (uint8_t)width;
    usual.style = (uint8_t)(flags | (usage->plus ? PLUS : 0));
    return usual;
}

/* Finding the numerals in a cell: decimals, hexadecimal words, and times of a given pattern. */
#pragma once

#include "planner/records/split.h"

#define LONGEST 40 /* decimals, spaces or characters that are counted */
#define HEX_DIGITS 15

typedef struct {
    Notation notation;
    Dictionary pattern; /* the notation's, parsed */
} Scanner;

typedef struct {
    const uint8_t *start, *first, *point, *end; /* from its sign; its digits; and the decimals */
    uint32_t spaces;                            /* before it */
    bool timed;
    uint64_t whole;
} Numeral;

INLINE bool digit_at(const uint8_t *at, const uint8_t *end) { return at < end && is_digit(*at); }

/* One part of a time, which must be spelt just as the decoder would. Returns its end, or NULL. */
static const uint8_t *match_part(const Spelling *how, const uint8_t *at, const uint8_t *end,
                                 uint64_t *part) {
    if (how->style == MONTH) {
        for (*part = 0; end - at >= 3 && *part < 12; ++*part)
            if (!memcmp(at, MONTHS + 3 * *part, 3)) return at + 3;
        return NULL;
    }
    const uint8_t *start = at;
    uint32_t longest = MAX(how->digits, 2), spaces = how->style == SPACES && at < end && *at == ' ';
    for (at += spaces, *part = 0; at < start + longest && digit_at(at, end); at++)
        *part = 10 * *part + (*at - '0');
    size_t size = (size_t)(at - start);
    if (size == spaces || size < how->digits || (spaces && size > how->digits)) return NULL;
    if (*start == '0' && size > (how->style == SPACES ? 1 : MAX(how->digits, 1))) return NULL;
    *part -= how->addend;
    return *part < (how->modulus ? how->modulus : 10000) ? at : NULL;
}

static const uint8_t *match_time(const Dictionary *pattern, const uint8_t *at, const uint8_t *end,
                                 uint64_t *time) {
    *time = 0;
    for (const Piece *piece = pattern->pieces; at; piece++) {
        if ((size_t)(end - at) < piece->size ||
            !same_text(at, pattern->text + piece->start, piece->size))
            return NULL;
        at += piece->size;
        if (piece->last) break;
        if (piece->hole != PART) return NULL;
        uint64_t part = 0;
        at = match_part(&pattern->spellings[piece->spelling], at, end, &part);
        *time += part * pattern->spellings[piece->spelling].divisor;
    }
    return at;
}

INLINE int hex_digit(uint8_t byte, uint32_t style) {
    uint8_t letter = (uint8_t)(byte - (style == LOWER_HEX ? 'a' : 'A'));
    return is_digit(byte) ? byte - '0' : letter < 6 ? letter + 10 : -1;
}

/* A word of hexadecimal digits alone, or as much of one as a numeral takes. */
static bool match_hex(Numeral *numeral, uint32_t style, const uint8_t *at, const uint8_t *end) {
    const uint8_t *stop = at;
    for (; stop < end && stop < at + HEX_DIGITS && hex_digit(*stop, style) >= 0; stop++)
        numeral->whole = numeral->whole << 4 | (uint64_t)hex_digit(*stop, style);
    numeral->point = numeral->end = stop;
    return stop > at && (stop == at + HEX_DIGITS || stop == end || !is_alphanumeric(*stop));
}

INLINE void match_decimal(Numeral *numeral, uint8_t point, bool dotted, const uint8_t *end) {
    const uint8_t *at = numeral->first;
    for (; digit_at(at, end) && at < numeral->first + 19 && numeral->whole < INT64_MAX / 10; at++)
        numeral->whole = 10 * numeral->whole + (*at - '0');
    numeral->point = numeral->end = at;
    if (dotted || at == end || *at != point || !digit_at(at + 1, end)) return;
    for (at++; digit_at(at, end) && at < numeral->point + 31;) at++;
    /* The parts of an address or a version are whole numbers. */
    bool more = at < end && *at == point && digit_at(at + 1, end);
    if (!more || numeral->point == numeral->first) numeral->end = at;
}

/* The next numeral from `from` on, in the cell that starts at `cell`. */
INLINE bool next_numeral(const Scanner *scanner, const uint8_t *cell, const uint8_t *from,
                         const uint8_t *end, Numeral *numeral) {
    uint8_t point = scanner->notation.flags & COMMA ? ',' : '.';
    for (const uint8_t *at = from; at < end; at++) {
        bool within_word = at > from && is_alphanumeric(at[-1]);
        if (scanner->pattern.pieces && !(at > from && is_digit(at[-1]))) {
            *numeral = (Numeral){at, .timed = true};
            if ((numeral->end = match_time(&scanner->pattern, at, end, &numeral->whole)))
                return true;
        }
        if (scanner->notation.style != ZEROS) {
            *numeral = (Numeral){.start = at, .first = at};
            bool starts = !within_word || (at[-1] == 'x' && at - 1 > cell && at[-2] == '0');
            if (starts && match_hex(numeral, scanner->notation.style, at, end)) return true;
            continue;
        }
        if (!is_digit(*at) &&
            (*at != point || !digit_at(at + 1, end) || (at > cell && is_alphanumeric(at[-1]))))
            continue;
        *numeral = (Numeral){.start = at, .first = at};
        match_decimal(numeral, point, at > cell && at[-1] == point && is_digit(*at), end);
        if (at > from && (at[-1] == '-' || at[-1] == '+')) {
            bool exponent = at - 2 > cell && (at[-2] | 32) == 'e' && is_digit(at[-3]);
            numeral->start -= at - 1 == cell || !is_alphanumeric(at[-2]) || exponent;
        }
        for (at = numeral->start; at > from && at[-1] == ' ' && numeral->spaces < LONGEST; at--)
            numeral->spaces++;
        return true;
    }
    return false;
}

INLINE uint32_t digits_of(const Numeral *numeral) {
    return (uint32_t)(numeral->point - numeral->first);
}
INLINE uint32_t decimals_of(const Numeral *numeral) {
    return numeral->end > numeral->point ? (uint32_t)(numeral->end - numeral->point) - 1 : 0;
}
INLINE bool has_leading_zero(const Numeral *numeral) {
    return digits_of(numeral) && *numeral->first == '0';
}
INLINE bool has_trailing_zero(const Numeral *numeral) {
    return decimals_of(numeral) && numeral->end[-1] == '0';
}

/* Its decimals, less the zeros at their end. */
INLINE uint32_t significant_decimals(const Numeral *numeral) {
    uint32_t decimals = decimals_of(numeral);
    while (decimals && numeral->point[decimals] == '0') decimals--;
    return decimals;
}

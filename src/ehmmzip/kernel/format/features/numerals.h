/* Parsing a cell as a fixed-point number, and formatting one as a cell. It uses integers only, so
 * that every CPU agrees. All sums wrap. */
#pragma once

#include "format/features/features.h"

#define NUMERAL_BYTES 40 /* of a cell that are looked at */
#define NUMERAL_DIGITS 18
#define MILLION 1000000

/* A decimal counts in millionths. Any other cell with digits, such as a date, is a pattern: its
 * digits are read as one number, across whatever stands between them. */
typedef struct {
    uint64_t value;
    uint32_t lead;   /* bytes before the sign or the first digit */
    uint32_t digits; /* 0 if it is no number */
    uint32_t point;  /* the decimal mark, or 0 */
    bool pattern;
} Numeral;

/* `text` is a cell without the byte that ends it. */
static Numeral read_numeral(const uint8_t *text, size_t length) {
    Numeral result = {0};
    size_t at = 0, end = MIN(length, NUMERAL_BYTES);
    while (at < end && !is_digit(text[at])) at++;
    if (at == end) return result;
    bool negative = at && text[at - 1] == '-';
    result.lead = (uint32_t)at - negative;
    result.pattern = text[at] == '0' && at + 1 < end && is_digit(text[at + 1]);
    uint64_t all = 0, scale = MILLION;
    for (; at < end && result.digits < NUMERAL_DIGITS; at++) {
        uint32_t byte = text[at];
        if (is_digit(byte)) {
            all = all * 10 + (byte - '0');
            result.digits++;
            if (result.point) scale /= 10;
            result.value = result.value * (result.point ? 1 : 10) + (byte - '0') * scale;
        } else if (at + 1 < end && is_digit(text[at + 1])) {
            result.pattern |= result.point || (byte != '.' && byte != ',');
            result.point = byte;
        }
    }
    result.value = result.pattern ? all : negative ? -result.value : result.value;
    return result;
}

#define FORMATTED_BYTES (NUMERAL_BYTES + 32)

/* Write `value` in the manner of the cell `model`, with zeros after it. */
static inline void format_numeral(uint64_t value, const uint8_t *model, size_t length,
                                 Numeral manner, uint8_t text[FORMATTED_BYTES]) {
    memset(text, 0, FORMATTED_BYTES);
    length = manner.pattern ? MIN(length, NUMERAL_BYTES) : manner.lead;
    memcpy(text, model, length);
    if (manner.pattern) {
        size_t end = 0;
        for (uint32_t digits = 0; digits < manner.digits; end++) digits += is_digit(text[end]);
        while (end--)
            if (is_digit(text[end])) text[end] = (uint8_t)('0' + value % 10), value /= 10;
        return;
    }
    if (value >> 63) text[length++] = '-', value = -value;
    for (uint64_t rest = value / MILLION; length++, rest >= 10;) rest /= 10;
    size_t place = length;
    uint64_t whole = value / MILLION, fraction = value % MILLION;
    do text[--place] = (uint8_t)('0' + whole % 10);
    while (whole /= 10);
    if (fraction) text[length++] = manner.point ? (uint8_t)manner.point : '.';
    for (; fraction; fraction = fraction * 10 % MILLION)
        text[length++] = (uint8_t)('0' + fraction * 10 / MILLION);
}

/* Bytes written as text: base64, ASCII85, hex and their kin. docs/format/deflate.md specifies them.
 *
 * A group of bytes is one big-endian number, and is written as a fixed number of digits. */
#pragma once

#include "format/deflate/deflate.h"

#define LONGEST_GROUP 8 /* digits */

typedef enum {
    HEX,
    UPPER_HEX,
    BASE32,
    BASE64,
    BASE64_URL,
    BASE64_JSON, /* the digit / is written \/ */
    ASCII85,     /* a whole group of zeros is the one digit z */
    BASE85,
    Z85,
    ALPHABETS,
} AlphabetName;

typedef struct {
    uint32_t radix, bytes, digits; /* the last two are a group's */
    const char *symbols;
} Radix;

extern const Radix alphabets[ALPHABETS];

/* How the digits are laid out. A line end is written only when another digit follows it. */
typedef struct {
    uint32_t alphabet;
    size_t width; /* digits in a line, or 0 if there is only one line */
    size_t left;  /* digits before the next line end */
    Span line_end;
} Lines;

/* The digits that stand for the first `bytes` of a group. */
INLINE uint32_t digits_for(const Radix *alphabet, uint32_t bytes) {
    return (bytes * alphabet->digits + alphabet->bytes - 1) / alphabet->bytes;
}

/* The value of each digit of a group. */
INLINE void split_group(const Radix *alphabet, uint64_t group, uint8_t digits[LONGEST_GROUP]) {
    uint32_t radix = alphabet->radix, bits = bit_length(radix) - 1;
    for (uint32_t index = alphabet->digits; index--;) {
        digits[index] = (uint8_t)(radix == 85 ? group % 85 : group & (radix - 1));
        group = radix == 85 ? group / 85 : group >> bits;
    }
}

/* BAD_DATA if the text would be longer than `most`. */
Status radix_encode(Lines lines, Span plain, size_t most, Buffer *text);

/* The LMS suffixes of a text, as a bitmap. sais.c explains the terms. */
#pragma once

#include "format/filters/filters.h"

typedef struct {
    const void *symbols;
    size_t length, alphabet;
    uint64_t *lms; /* a bit for each suffix */
} Text;

#define EACH_LMS(text, at) \
    for (size_t word = 0, at; 64 * word < (text).length; word++) \
        for (uint64_t left = (text).lms[word]; \
             left && (at = 64 * word + (size_t)__builtin_ctzll(left), true); left &= left - 1)

/* The text's length if there is none. */
INLINE size_t next_lms(Text text, size_t at) {
    for (at++; at < text.length; at += 56) {
        uint64_t bits = load_u64((const uint8_t *)text.lms + at / 8) >> at % 8;
        if (bits) return at + (size_t)__builtin_ctzll(bits);
    }
    return text.length;
}

/* Rows that nothing else uses meanwhile. */
typedef struct {
    int32_t *start;
    size_t size;
} Room;

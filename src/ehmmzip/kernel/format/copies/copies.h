/* Copies: long-range LZ77 matches, which are taken out of a block before it is modelled.
 *
 * A position counts from the start of the dictionary, which the archive's bytes follow. */
#pragma once

#include "format/common.h"

#define LONGEST_DELTA ((size_t)1 << 18)

typedef struct {
    uint64_t destination; /* in the block */
    uint64_t length;
    uint64_t source; /* a position */
    uint64_t delta; /* 1 if the source is only alike: the differences stay among the literals */
} Copy;

/* `start` is the block's position. Returns the list's size; `output` may be NULL. */
size_t pack_copies(const Copy *copies, size_t count, uint64_t start, uint8_t *output);

/* Refuses copies that leave the block, or whose source is not before them. */
Status unpack_copies(const uint8_t *list, size_t size, uint64_t start, size_t length, Copy *copies,
                     size_t count);

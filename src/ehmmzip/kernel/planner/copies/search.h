/* The search for a block's copies. */
#pragma once

#include "format/copies/copies.h"

#define HISTORY_PAGE ((size_t)1 << 20)

/* Where some strings were last seen. One table is dense and forgets soon; the other is sparse
 * enough to remember the whole span. */
typedef struct {
    uint64_t *slots[2];
    uint32_t bits[2];
    uint64_t sparse_below; /* hashes under this are in the sparse table too */
} Index;

Status index_create(Index *index, uint64_t span, uint32_t most_bits);
void index_destroy(Index *index);

/* Asked between stretches of long work. True stops it. */
typedef bool (*Stopped)(void *context);

/* Note all of a dictionary. */
void index_fill(Index *index, const uint8_t *data, size_t length, Stopped stopped, void *context);

typedef struct {
    const uint8_t *dictionary;
    uint64_t dictionary_size;
    const Index *dictionary_index; /* or NULL */
    uint64_t primed; /* bytes at the dictionary's end that the experts know already */
    /* The byte at offset n of the archive is at n % window: in the pages, or else in the file. */
    uint8_t **pages;
    int file;
    uint64_t window;
    uint64_t offset; /* of the block in the archive */
    const uint8_t *block;
    size_t length;
    uint32_t long_enough; /* a repeat so long is taken even if the experts would predict it */
    Stopped stopped;
    void *context;

    /* The result. Each array has room for most_copies(length). */
    Copy *copies;
    uint64_t *worth; /* bits that the experts would pay for what is new to them in each copy */
    size_t count;
    int error; /* errno, if the file could not be read */
} Search;

INLINE size_t most_copies(size_t length) { return length / 32 + 1; }

/* Find the block's copies, which are apart but not in order, and add the block to the index. */
Status find_copies(Search *search, Index *index);

/* The state of one search, and its way to the earlier bytes. */
#pragma once

#include "planner/copies/search.h"
#include "system.h"

#define FILE_PIECE 4096

/* The bytes at positions `first` to `end`. */
typedef struct {
    const uint8_t *bytes;
    uint64_t first, end;
} Piece;

typedef struct {
    Search *search;
    uint64_t start, oldest; /* positions of the block, and of the window's first byte */
    size_t examined; /* no repeat is looked for before this place */
    size_t suggested; /* where an index last had the hash of an anchor */
    size_t judged; /* the strings that start before this place are in `seen` */
    uint8_t *seen; /* a bit for each hash of a string */
    uint32_t seen_bits;
    size_t revised; /* up to this place the block is taken for a revision of earlier bytes */
    bool hidden; /* whether a copy has brought in bytes that the experts do not see */
    Piece read; /* what `buffer` holds */
    uint8_t buffer[FILE_PIECE];
} Finder;

/* The piece that holds `position`; an empty one if that is out of reach. */
static inline Piece piece_at(Finder *finder, uint64_t position) {
    Search *search = finder->search;
    if (position >= finder->start)
        return (Piece){search->block, finder->start, finder->start + search->length};
    if (position < search->dictionary_size)
        return (Piece){search->dictionary, 0, search->dictionary_size};
    if (position < finder->oldest) return (Piece){0};
    if (finder->read.first <= position && position < finder->read.end) return finder->read;
    uint64_t at = (position - search->dictionary_size) % search->window;
    uint64_t size = search->pages ? HISTORY_PAGE : FILE_PIECE;
    uint64_t before = MIN(at % size, position - finder->oldest);
    uint64_t after = MIN(MIN(size - at % size, search->window - at), finder->start - position);
    Piece piece = {finder->buffer, position - before, position + after};
    if (search->pages) {
        piece.bytes = search->pages[at / size] + at % size - before;
        return piece;
    }
    int error = read_at(search->file, finder->buffer, before + after, at - before);
    if (error) {
        search->error = error;
        return finder->read = (Piece){0};
    }
    return finder->read = piece;
}

INLINE uint64_t distance_of(const Finder *finder, Copy copy) {
    return finder->start + copy.destination - copy.source;
}

/* Look between the exact copies, which must be in order, and add what is found after them. */
void add_delta_copies(Finder *finder);

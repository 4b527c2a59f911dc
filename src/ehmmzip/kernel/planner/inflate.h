/* Finding deflate streams among other bytes, and inflating them piece by piece. */
#pragma once

#include "format/deflate/deflate.h"

typedef enum { NOTHING, ZLIB, GZIP, ZIP, PNG } Wrapper;

typedef struct {
    Wrapper wrapper;
    size_t header, stream; /* for PNG: the name of an IDAT chunk, and its data */
} Finding;

/* The first wrapper in [start, stop) whose stream begins soundly. */
Finding deflate_find(Span data, size_t start, size_t stop);

typedef enum { ENDED, FULL, STARVED, BROKEN } Ending;

typedef struct {
    Ending ending;
    size_t used;         /* whole bytes of the piece */
    size_t seen;         /* bytes that were read, those after the last token included */
    size_t first_tokens; /* in the first block with codes that is whole and not final, or 0 */
} Inflated;

/* Add to `plain`, which holds the history, until it has `enough` bytes. Moves the checkpoint. */
Status deflate_inflate(Span packed, Checkpoint *checkpoint, size_t enough, Buffer *plain,
                       Inflated *result);

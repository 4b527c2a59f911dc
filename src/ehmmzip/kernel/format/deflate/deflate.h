/* Deflate streams (RFC 1951): rebuild one's very bits from its plain bytes and a few
 * corrections. docs/format/deflate.md is the specification.
 *
 * A stream is handled in pieces. A piece ends with the stream or directly after a token, and the
 * plain bytes of a later piece begin with history: those that its matches may reach back into. */
#pragma once

#include "format/buffer.h"

#define LONGEST_MATCH 258
#define MAX_DISTANCE 32768
#define LITLENS 288 /* symbols for literals, the end of a block, and lengths */
#define DISTANCES 32
#define SYMBOLS (LITLENS + DISTANCES)
#define CLENS 19 /* code length symbols */

/* How a dynamic block states its codes. What is unused is zero, so that two can be compared. */
typedef struct {
    uint16_t litlens, distances, clens, steps; /* how many of each are written */
    uint8_t lengths[SYMBOLS];
    uint8_t step_symbol[SYMBOLS], step_count[SYMBOLS]; /* a step covers `count` lengths */
    uint8_t clen_lengths[CLENS + 1];
} Codes;

enum { STORED, FIXED, DYNAMIC };

/* Where a piece begins. All zeros is the start of a stream. */
typedef struct {
    uint8_t inside; /* whether a block is open; the rest describes it */
    uint8_t bit;    /* bits of the first byte that belong to the piece before */
    uint8_t final, type;
    uint16_t stored_left;
    Codes codes;
} Checkpoint;

/* ---- Corrections. ---- */

typedef struct {
    Reader matcher;
    Span plain;
    size_t history;
    bool (*go_on)(void *); /* asked now and then, if it is there; false gives BAD_DATA */
    void *context;
} Piece;

/* When describing gives up. With a limit on the corrections' bytes, it does so as soon as they or
 * the matcher's steps run well ahead of the piece. SIZE_MAX is no limit. */
typedef struct {
    size_t mispredictions, corrections;
} Limits;

typedef struct {
    size_t reached; /* short of the plain bytes' end if it gave up; the corrections are then void */
    size_t steps;   /* along the matcher's chains */
    bool too_slow;  /* whether the matcher used up its credit, or was about to */
} Described;

Status deflate_describe(Piece piece, Span packed, const Checkpoint *checkpoint, bool ends,
                        Limits limits, Buffer *corrections, Described *result);

/* Wrong corrections give BAD_DATA or wrong bytes, but never more than `most`. */
Status deflate_rebuild(Piece piece, Span corrections, size_t most, Buffer *packed);

/* ---- PNG's row filters. ---- */

typedef struct {
    size_t rows, width, step; /* a row's bytes without its filter's, and a pixel's */
} Raster;

/* In both, `pixels` has one row more than the raster, first: the row above the others. */
void png_unfilter(Raster raster, const uint8_t *filtered, uint8_t *pixels, uint8_t *filters);
void png_filter(Raster raster, const uint8_t *pixels, const uint8_t *filters, uint8_t *filtered);

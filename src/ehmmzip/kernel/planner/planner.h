/* The encoder's searches. No decoder depends on them, so they are free to change. But the same data
 * must get the same archive everywhere, so they keep to the kernel's rules of arithmetic. */
#pragma once

#include "format/common.h"

/* ---- For the filters ---- */

/* bcj_gain.c: how many more call targets repeat when absolute than when relative. */
int64_t bcj_gain(const uint8_t *data, size_t length);

/* lz77_search.c: replace repeats of at least `minimum` bytes, as `lz77_decode` reads them.
 * `*size` is the room in `output`, and becomes the size used; BAD_DATA if it does not fit. */
Status lz77_encode(const uint8_t *data, size_t length, uint8_t escape, uint32_t minimum,
                   uint8_t *output, size_t *size);

/* bwt/sais.c: the Burrows-Wheeler transform in place, as `bwt_decode` reads it. */
Status bwt_encode(uint8_t *data, size_t length, uint32_t *indexes);

/* noise.c */
Status looks_like_noise(const uint8_t *data, size_t length, bool *noise);

/* ---- trial.c ---- */

typedef struct Trial Trial;

/* `*result` needs `trial_destroy` whatever the status. */
Status trial_create(Trial **result, Reader pool, const uint8_t *data, size_t length,
                    Reader features, size_t most);
void trial_destroy(Trial *self);
size_t trial_focus(Trial *self, uint32_t chain);
Status trial_cost(Trial *self, Reader context, bool adopt, int64_t *bits);

/* ---- probes.c ---- */

#define CHUNK_FIGURES 3
#define CELL_FIGURES 5
#define PROBE_BYTES 32

void probe_chunks(const uint8_t *data, size_t length, size_t chunk, uint32_t *figures);
size_t probe_marks(const uint8_t *data, size_t length, const uint8_t *mark, size_t size,
                   uint32_t *places, size_t most);
/* `length` is at least `furthest` + PROBE_BYTES. */
void probe_distances(const uint8_t *data, size_t length, uint32_t *dissimilarity, size_t furthest);
/* numbers/fields.c: for each offset in a record, the 16ths of a bit that each of FIELD_SHAPES takes
 * there. Fields wrap around into the next record, which must be there. */
#define FIELD_SHAPES 8 /* 1, 2, 4 and 8 bytes: little-endian, and then big-endian */
#define MOST_FIELD_ROWS 512
void probe_fields(const uint8_t *data, size_t width, size_t rows, uint32_t *costs);
uint32_t probe_shift(const uint8_t *data, size_t length, uint32_t width, bool big_endian);
/* `*count` is the room in cells, and becomes how many there are. */
Status probe_cells(Reader syntax, const uint8_t *data, size_t length, uint64_t *cells,
                   size_t *count);
uint64_t probe_estimate(const uint64_t *target, const uint64_t *a, const uint64_t *b,
                        const uint64_t *c, size_t rows, uint64_t unit);

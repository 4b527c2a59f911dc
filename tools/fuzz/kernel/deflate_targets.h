/* The targets of kernel/deflate, for targets.c. */
#include "planner/inflate.h"

static Span span(Field field) { return (Span){field.bytes, field.size}; }

static Piece piece_of(Field matcher, Field plain, size_t history) {
    return (Piece){.matcher = reader(matcher), .plain = span(plain), .history = history};
}

/* Whatever was inflated comes back from its corrections, whichever the matcher. */
static bool comes_back(Piece piece, Span packed, const Checkpoint *checkpoint, Inflated result) {
    Buffer corrections = {0}, again = {0};
    Described described;
    Status status = deflate_describe(piece, packed, checkpoint, result.ending == ENDED,
                                     (Limits){SIZE_MAX, SIZE_MAX}, &corrections, &described);
    if (status != BAD_CONFIG) {
        CHECK(status == OK && described.reached == piece.plain.size);
        Span written = {corrections.bytes, corrections.size};
        CHECK(deflate_rebuild(piece, written, result.used, &again) == OK);
        CHECK(again.size == result.used);
        CHECK(!again.size || !memcmp(again.bytes, packed.bytes, again.size));
    }
    free(corrections.bytes), free(again.bytes);
    return status == OK;
}

/* The fields: the plain bytes in a piece, a matcher, and data in which to find a stream. */
static bool fuzz_inflate(const Field *input) {
    Field data = input[2], plain = zeros(0);
    Finding found = deflate_find(span(data), 0, data.size);
    size_t position = MIN(found.stream, data.size), step = 1 + number(input[0], 0) % MAX_UNPACKED;
    CHECK(position == found.stream);
    Checkpoint checkpoint = {0};
    Inflated result = {.ending = FULL};
    bool accepted = false;
    for (int pieces = 0; pieces < 3 && result.ending == FULL; pieces++) {
        Span packed = {data.bytes + position, data.size - position};
        size_t history = MIN(plain.size, MAX_DISTANCE);
        Buffer grown = {copy(plain.bytes + plain.size - history, history).bytes, history, history};
        Checkpoint start = checkpoint;
        CHECK(deflate_inflate(packed, &checkpoint, history + step, &grown, &result) == OK);
        CHECK(result.used <= result.seen && result.seen <= packed.size);
        CHECK(grown.size < history + step + LONGEST_MATCH);
        free(plain.bytes);
        plain = copy(grown.bytes, grown.size);
        free(grown.bytes);
        if (plain.size > history || result.ending == ENDED)
            accepted |= comes_back(piece_of(input[1], plain, history), packed, &start, result);
        position += result.used;
    }
    free(plain.bytes);
    return accepted;
}

/* PNG's filters undo each other, on rows of any shape. */
static void check_filters(Field filtered, size_t width, size_t step) {
    Raster raster = {filtered.size / (width + 1), width, step};
    Field pixels = zeros((raster.rows + 1) * width), filters = zeros(raster.rows);
    Field again = zeros(raster.rows * (width + 1));
    png_unfilter(raster, filtered.bytes, pixels.bytes, filters.bytes);
    png_filter(raster, pixels.bytes, filters.bytes, again.bytes);
    CHECK(!memcmp(again.bytes, filtered.bytes, again.size));
    free(pixels.bytes), free(filters.bytes), free(again.bytes);
}

/* The fields: the history's size and a row's, a matcher, corrections, and the plain bytes. */
static bool fuzz_rebuild(const Field *input) {
    Piece piece = piece_of(input[1], input[3], number(input[0], 0));
    Buffer packed = {0};
    size_t most = 2 * piece.plain.size + 1024;
    Status status = deflate_rebuild(piece, span(input[2]), most, &packed);
    CHECK(packed.size <= most);
    free(packed.bytes);
    Field rows = {input[3].bytes, MIN(input[3].size, SHORT)};
    check_filters(rows, number(input[0], 1) % 64, 1 + number(input[0], 1) / 64 % 8);
    return status == OK;
}

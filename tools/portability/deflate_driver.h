/* The requests for kernel/deflate, for driver.c. The first field holds numbers, and then any
 * checkpoint; _native.pyi describes the rest. */
#include "planner/radix_search.h"

static Span span(Field field) { return (Span){field.bytes, field.size}; }

static size_t nth(Field field, size_t index) { return load_u64(field.bytes + 8 * index); }

static Checkpoint checkpoint_after(Field field, size_t numbers) {
    Checkpoint checkpoint = {0};
    memcpy(&checkpoint, field.bytes + 8 * numbers, field.size - 8 * numbers);
    return checkpoint;
}

static void reply_buffer(Buffer buffer) {
    reply(buffer.size ? (const void *)buffer.bytes : "", buffer.size);
    free(buffer.bytes);
}

static void serve_deflate_find(Field *in) {
    Finding found = deflate_find(span(in[1]), nth(in[0], 0), nth(in[0], 1));
    reply((uint64_t[]){found.wrapper, found.header, found.stream}, 24);
}

static void serve_deflate_inflate(Field *in) {
    Checkpoint checkpoint = checkpoint_after(in[0], 1);
    Buffer plain = {malloc(in[2].size + 1), in[2].size, in[2].size + 1};
    Inflated result;
    require(plain.bytes);
    memcpy(plain.bytes, in[2].bytes, in[2].size);
    require(!deflate_inflate(span(in[1]), &checkpoint, nth(in[0], 0), &plain, &result));
    reply_buffer(plain);
    reply(&checkpoint, sizeof checkpoint);
    reply((uint64_t[]){result.ending, result.used, result.seen, result.first_tokens}, 32);
}

static Piece piece_in(Field *in) {
    return (Piece){.matcher = reader(in[1]), .plain = span(in[2]), .history = nth(in[0], 0)};
}

static void serve_deflate_describe(Field *in) {
    Checkpoint checkpoint = checkpoint_after(in[0], 4);
    Buffer corrections = {0};
    Limits limits = {nth(in[0], 2), nth(in[0], 3)};
    Described result;
    require(!deflate_describe(piece_in(in), span(in[3]), &checkpoint, nth(in[0], 1), limits,
                              &corrections, &result));
    reply_buffer(corrections);
    reply((uint64_t[]){result.reached, result.steps, result.too_slow}, 24);
}

static void serve_deflate_rebuild(Field *in) {
    Buffer packed = {0};
    require(!deflate_rebuild(piece_in(in), span(in[3]), nth(in[0], 1), &packed));
    reply_buffer(packed);
}

static void serve_radix_find(Field *in) {
    Lines lines = {0};
    radix_prepare();
    size_t found = radix_find(span(in[1]), nth(in[0], 0), &lines);
    reply((uint64_t[]){found, lines.alphabet, lines.width, lines.left}, 32);
    reply(lines.line_end.size ? (const void *)lines.line_end.bytes : "", lines.line_end.size);
}

static Lines lines_in(Field *in) {
    return (Lines){(uint32_t)nth(in[0], 0), nth(in[0], 1), nth(in[0], 2), span(in[1])};
}

static void serve_radix_decode(Field *in) {
    Lines lines = lines_in(in);
    Buffer plain = {malloc(in[3].size + 1), in[3].size, in[3].size + 1};
    size_t used;
    Ending ending;
    require(plain.bytes);
    memcpy(plain.bytes, in[3].bytes, in[3].size);
    require(
        !radix_decode(span(in[2]), &lines, nth(in[0], 4), nth(in[0], 3), &plain, &used, &ending));
    reply_buffer(plain);
    reply((uint64_t[]){lines.left, ending, used}, 24);
}

static void serve_radix_encode(Field *in) {
    Buffer text = {0};
    require(!radix_encode(lines_in(in), span(in[2]), nth(in[0], 3), &text));
    reply_buffer(text);
}

static Raster raster_in(Field *in) {
    return (Raster){in[3].size, in[2].size / (in[3].size + 1), nth(in[0], 0)};
}

static void serve_png_unfilter(Field *in) {
    png_unfilter(raster_in(in), in[1].bytes, in[2].bytes, in[3].bytes);
    reply(in[2].bytes, in[2].size);
    reply(in[3].bytes, in[3].size);
}

static void serve_png_filter(Field *in) {
    png_filter(raster_in(in), in[2].bytes, in[3].bytes, in[1].bytes);
    reply(in[1].bytes, in[1].size);
}

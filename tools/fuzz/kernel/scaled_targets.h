/* The target for scaled arrays, for targets.c. */
#include "format/scaled/scale.h"
#include "planner/numbers/scaling.h"

static Span viewed(Field field) { return (Span){field.bytes, field.size}; }

static void mask_comes_back(Grid grid, Field mask) {
    Buffer words = {0}, scratch = {0};
    Field again = zeros(mask.size);
    CHECK(!mask_code(grid, false, mask.bytes, mask.size, (Span){0}, &words));
    CHECK(!mask_code(grid, true, again.bytes, again.size, (Span){words.bytes, words.size},
                     &scratch));
    CHECK(same(again, mask));
    free(words.bytes), free(scratch.bytes), free(again.bytes);
}

static void samples_come_back(const Scaling *scaling, ScaledArray array) {
    Buffer words = {0}, scratch = {0};
    Field data = {array.samples, array.count * scaling->width}, again = zeros(data.size);
    CHECK(!scaled_code(scaling, false, array, (Span){0}, &words));
    array.samples = again.bytes;
    CHECK(!scaled_code(scaling, true, array, (Span){words.bytes, words.size}, &scratch));
    CHECK(same(again, data));
    free(words.bytes), free(scratch.bytes), free(again.bytes);
}

/* Fields: scaling; samples; kind and grid; any words. The samples must come back under any scales,
 * and so must whatever the words decode to. */
static bool fuzz_scaled(const Field *input) {
    Scaling scaling;
    Reader config = reader(input[0]);
    if (!read_scaling(&scaling, &config)) return false;
    uint32_t width = scaling.width;
    bool floats = width == 2 || width == 4 || width == 8;
    Grid grid = {number(input[2], 1), number(input[2], 2), number(input[2], 3)};
    Samples samples = {input[1].bytes, MIN(input[1].size, MAX_CODED) / width, width,
                       scaling.big_endian, number(input[2], 0) % (2 + floats), grid.channels};
    if (samples.kind == FLOATS && scaling.scales->product_digits) {
        probe_scale(scaling.scales, samples, fraction_bits(width) + 1);
        if (number(input[2], 0) == 0xFFFF00 + FLOATS) probe_origin(scaling.scales[0], samples);
    }
    uint64_t fills[MOST_FILLS];
    Span found = {(uint8_t *)fills, probe_fills(samples, fills) * sizeof *fills};
    Extent extents[MAX_SCALES];
    Field mask = zeros(samples.count), integers = zeros(samples.count * scaling.integer_width);
    size_t present = scaled_split(&scaling, samples, found, extents, mask.bytes, integers.bytes);
    CHECK(probe_plane(viewed(mask), grid.channels, grid.row) <= mask.size);
    ScaledArray array = {input[1].bytes, samples.count,
                         {integers.bytes, present * scaling.integer_width}, viewed(mask)};
    mask_comes_back(grid, mask);
    samples_come_back(&scaling, array);

    Buffer scratch = {0};
    CHECK(!scaled_code(&scaling, true, array, viewed(input[3]), &scratch));
    samples_come_back(&scaling, array);
    CHECK(!mask_code(grid, true, mask.bytes, mask.size, viewed(input[3]), &scratch));
    mask_comes_back(grid, mask);
    free(scratch.bytes), free(mask.bytes), free(integers.bytes);
    return true;
}

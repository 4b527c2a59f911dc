/* Scaled arrays, for driver.c. */
#include "format/scaled/scale.h"
#include "planner/numbers/scaling.h"

static Scaling scaling_in(Reader config) {
    Scaling scaling;
    require(read_scaling(&scaling, &config));
    return scaling;
}

static Samples samples_in(const Scaling *scaling, uint32_t kind, Field data) {
    return (Samples){data.bytes, data.size / scaling->width, scaling->width, scaling->big_endian,
                     kind, 1};
}

/* What was read into, or else what was written. */
static void reply_either(bool reading, Field read, Buffer words) {
    reply(reading ? read.bytes : words.bytes, reading ? read.size : words.size);
    free(words.bytes);
}

static void serve_mask_code(Field *in) {
    Grid grid = {nth(in[0], 0), nth(in[0], 1), nth(in[0], 2)};
    bool reading = nth(in[0], 3);
    Buffer words = {0};
    Span coded = {in[2].bytes, in[2].size};
    require(!mask_code(grid, reading, in[1].bytes, in[1].size, coded, &words));
    reply_either(reading, in[1], words);
}

static void serve_scaled_code(Field *in) {
    bool reading = nth(in[0], 0);
    size_t masked = nth(in[0], 1);
    Scaling scaling = scaling_in((Reader){in[0].bytes + 16, in[0].size - 16, false});
    ScaledArray array = {in[1].bytes, in[1].size / scaling.width, {in[2].bytes, in[2].size},
                         {in[3].bytes, masked}};
    Span corrections = {in[3].bytes + masked, in[3].size - masked};
    Buffer words = {0};
    require(!scaled_code(&scaling, reading, array, corrections, &words));
    reply_either(reading, in[1], words);
}

static void serve_scaled_split(Field *in) {
    Scaling scaling = scaling_in(reader(in[1]));
    Extent extents[MAX_SCALES];
    Field mask = zeros(nth(in[0], 1)), integers = zeros(mask.size * scaling.integer_width);
    size_t present = scaled_split(&scaling, samples_in(&scaling, nth(in[0], 0), in[2]),
                                  (Span){in[3].bytes, in[3].size}, extents,
                                  mask.size ? mask.bytes : NULL, integers.bytes);
    reply(extents, scaling.count * sizeof *extents);
    reply_number((int64_t)present);
    reply_and_release(mask), reply_and_release(integers);
}

static void serve_probe_fills(Field *in) {
    uint32_t width = nth(in[0], 0);
    uint64_t fills[MOST_FILLS];
    Samples samples = {in[1].bytes,   in[1].size / width, width,
                       nth(in[0], 1), nth(in[0], 2),      nth(in[0], 3)};
    reply(fills, probe_fills(samples, fills) * sizeof *fills);
}

static void serve_probe_plane(Field *in) {
    reply_number(probe_plane((Span){in[0].bytes, in[0].size}, number(in[1]), number(in[2])));
}

static void serve_probe_scale(Field *in) {
    Scaling scaling = scaling_in(reader(in[0]));
    Merit merit = probe_scale(scaling.scales, samples_in(&scaling, FLOATS, in[1]), number(in[2]));
    reply(&merit, sizeof merit);
}

static void serve_probe_origin(Field *in) {
    Scaling scaling = scaling_in(reader(in[0]));
    double offset = probe_origin(scaling.scales[0], samples_in(&scaling, FLOATS, in[1]));
    reply(&offset, sizeof offset);
}

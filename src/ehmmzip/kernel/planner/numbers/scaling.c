/* The encoder's side of scaled arrays. Whatever it gets wrong, the corrections put right. */
#include "planner/numbers/scaling.h"

#define TALLY_BITS 9
#define MOST_PROBED (1 << 20) /* samples */
#define MOST_POINTS 512
#define FURTHEST_ORIGIN (1 << 16) /* steps, so that any 16-bit packing is found */
#define EDGES 128
#define MOST_ROWS 4096 /* in a plane */

INLINE double value_of_sample(const Samples *samples, uint64_t bits) {
    uint32_t unused = 64 - 8 * samples->width;
    if (samples->kind == FLOATS) return float_value(bits, samples->width);
    return samples->kind == SIGNED_INTEGERS ? (double)((int64_t)(bits << unused) >> unused)
                                        : (double)bits;
}

/* ---- Fill values ---- */

/* By how many octaves the jumps to and from one value exceed the usual, in all. */
typedef struct {
    uint64_t bits;
    int32_t harm, jumps;
} Tally;

/* Values that share a slot wear each other down, as in Misra and Gries's frequent items. */
INLINE void add_jump(Tally *tallies, uint64_t bits, int32_t harm) {
    Tally *tally = tallies + (bits * GOLDEN >> (64 - TALLY_BITS));
    if (tally->bits == bits)
        tally->harm += harm, tally->jumps++;
    else if (harm > 0 && (tally->harm -= harm) < 0)
        *tally = (Tally){bits, harm, 1};
}

/* The exponent of the jump to a sample, or 0 if there is none or it has a fill at either end. */
INLINE int32_t jump_at(const Samples *samples, size_t at, const uint64_t *fills, size_t count) {
    uint64_t here = sample_bits(samples, at), before = sample_bits(samples, at - samples->channels);
    for (size_t fill = 0; fill < count; fill++)
        if (here == fills[fill] || before == fills[fill]) return 0;
    double jump = value_of_sample(samples, here) - value_of_sample(samples, before);
    return bits_of_double(jump) >> 52 & 2047;
}

size_t probe_fills(Samples samples, uint64_t fills[MOST_FILLS]) {
    size_t count = 0, end = MIN(samples.count, MOST_PROBED);
    for (; count < MOST_FILLS; count++) {
        uint32_t exponents[2048] = {0}, jumps = 0;
        for (size_t at = samples.channels; at < end; at += 7)
            exponents[jump_at(&samples, at, fills, count)]++, jumps++;
        /* The lower quartile, since most jumps may be those of fill values. */
        int32_t usual = 1;
        for (uint32_t below = 0; (below += exponents[usual]) < (jumps - exponents[0]) / 4;) usual++;
        Tally tallies[1 << TALLY_BITS] = {{0}}, worst = {0, (int32_t)(end / 256) + 8, 0};
        for (size_t at = samples.channels; at < end; at++) {
            int32_t exponent = jump_at(&samples, at, fills, count);
            if (!exponent) continue;
            int32_t harm = MIN(exponent - usual - 4, 12);
            add_jump(tallies, sample_bits(&samples, at), harm);
            add_jump(tallies, sample_bits(&samples, at - samples.channels), harm);
        }
        for (const Tally *tally = tallies; tally < tallies + (1 << TALLY_BITS); tally++)
            if (tally->jumps > 4 && tally->harm > worst.harm) worst = *tally;
        if (!worst.jumps) break;
        fills[count] = worst.bits;
    }
    return count;
}

/* ---- Planes ---- */

INLINE bool is_edge(const uint8_t *sample, uint32_t channels) {
    return *sample != *(sample - channels);
}

uint32_t probe_plane(Span mask, uint32_t channels, uint32_t row) {
    const uint8_t *edges[EDGES];
    size_t found = 0, half = mask.size / 2, best = 0, most = 0;
    if (!row || half < channels) return 0;
    for (size_t at = half + channels; at < mask.size && found < EDGES; at++)
        if (is_edge(mask.bytes + at, channels))
            edges[found++] = mask.bytes + at, at += half / (2 * EDGES);
    size_t furthest = MIN(half, (size_t)MOST_ROWS * row);
    for (size_t plane = 4 * (size_t)row; plane <= furthest; plane += row) {
        size_t alike = 0;
        for (size_t index = 0; index < found; index++)
            alike += is_edge(edges[index] - plane, channels) &&
                     *(edges[index] - plane) == *edges[index];
        if (8 * alike > 9 * most) best = plane, most = alike;
    }
    return 3 * most > found ? (uint32_t)best : 0;
}

/* ---- Integers ---- */

size_t scaled_split(const Scaling *scaling, Samples samples, Span fills, Extent *extents,
                    uint8_t *mask, uint8_t *integers) {
    size_t present = 0;
    for (uint32_t turn = 0; turn < scaling->count; turn++)
        extents[turn] = (Extent){INT64_MAX, INT64_MIN};
    for (size_t at = 0, turn = 0; at < samples.count; at++) {
        const Scale *scale = scaling->scales + turn;
        Extent *extent = extents + turn;
        turn = turn + 1 < scaling->count ? turn + 1 : 0;
        uint64_t bits = sample_bits(&samples, at);
        int64_t multiple = 0;
        bool missing = !nearest_multiple(scale, &samples, bits, &multiple);
        for (size_t fill = 0; fill + 8 <= fills.size; fill += 8)
            missing |= bits == load_u64(fills.bytes + fill);
        if (mask) mask[at] = missing;
        if (missing) continue;
        *extent = (Extent){MIN(extent->lowest, multiple), MAX(extent->highest, multiple)};
        if (mask)
            store_number(integers + present * scaling->integer_width, scaling->integer_width, false,
                         (uint64_t)multiple - scale->base);
        present++;
    }
    return present;
}

Merit probe_scale(const Scale *scale, Samples samples, uint32_t digits) {
    uint32_t width = samples.width, unused = fraction_bits(width) + 1 - digits;
    /* Read as an integer, a double is its own logarithm, roughly. */
    uint64_t step = bits_of_double(double_of(scale->step) / double_of(scale->divisor)) >> 48;
    Merit merit = {0};
    for (size_t at = 0; at < samples.count; at++) {
        uint64_t bits = sample_bits(&samples, at);
        int64_t multiple, saved = -16 * 8 * (int64_t)width;
        if (nearest_multiple(scale, &samples, bits, &multiple)) {
            int64_t exponent = bits_of_double(float_value(bits, width)) >> 52 & 2047;
            uint64_t expected = scaled_bits(scale, (uint64_t)multiple - scale->base, width);
            uint64_t error = (MAX(bits, expected) - MIN(bits, expected)) >> unused;
            saved = (int64_t)step - 16 * (exponent + 1 - digits);
            if (error) saved = MAX(saved - 16 * (66 - __builtin_clzll(error)), MIN(saved, 0) - 48);
            merit.inexact += error != 0;
        }
        merit.saved += saved;
    }
    return merit;
}

/* ---- The origin of a scale with an offset ---- */

/* Given the origin, the sample nearest to zero tells the offset to its last bit. */
double probe_origin(Scale scale, Samples samples) {
    uint64_t bits[MOST_POINTS];
    int64_t multiples[MOST_POINTS], nearest = 0;
    size_t count = 0, fewest = SIZE_MAX;
    double least = FAR, best = double_of(scale.offset);
    for (size_t at = 0; at < MIN(samples.count, MOST_POINTS); at++) {
        double value = float_value(bits[count] = sample_bits(&samples, at), samples.width);
        if (!nearest_multiple(&scale, &samples, bits[count], multiples + count)) continue;
        if (__builtin_fabs(value) < __builtin_fabs(least))
            least = value, nearest = multiples[count];
        count++;
    }
    for (int64_t turn = 0; turn <= 2 * FURTHEST_ORIGIN && count && fewest; turn++) {
        int64_t origin = turn & 1 ? -turn / 2 - 1 : turn / 2;
        double product = (double)(nearest - origin) * double_of(scale.step);
        double offset = least - round_to_digits(product, scale.product_digits);
        scale.offset = bits_of_double(round_to_digits(offset, scale.product_digits));
        size_t at = 0, misses = 0;
        for (; at < count && misses < fewest && misses <= 1 + at / 16; at++) {
            uint64_t integer = (uint64_t)(multiples[at] - origin) - scale.base;
            misses += scaled_bits(&scale, integer, samples.width) != bits[at];
        }
        if (at == count && misses < fewest) best = double_of(scale.offset), fewest = misses;
    }
    return best;
}

/* What the bytes at each offset of a binary record would cost as a number of each width. */
#include "format/scaled/scale.h"
#include "planner/planner.h"

/* 16 log2(value), to within one. */
INLINE uint32_t logarithm(uint32_t value) {
    uint64_t bits = bits_of_double(value);
    uint32_t fraction = bits >> 44 & 255;
    return (uint32_t)((bits >> 52) - DOUBLE_BIAS) * 16 +
           (fraction + fraction * (256 - fraction) / 745 + 8) / 16;
}

/* An adaptive Elias gamma code for the residuals of a polynomial prediction of some order. Low bits
 * that are always 0 are not free: the bytes of a constant would join the number above them. */
static uint32_t residual_cost(const uint64_t *values, size_t rows, uint32_t width, uint32_t order) {
    uint32_t counts[65] = {0}, cost = 0;
    for (size_t row = 2; row < rows; row++) {
        uint64_t last = values[row - 1];
        uint64_t expected = order == 2 ? 2 * last - values[row - 2] : order ? last : values[0];
        uint64_t residual = (values[row] - expected) & all_ones(width);
        uint64_t size = MIN(residual, -residual & all_ones(width));
        counts[size ? 64 - __builtin_clzll(size) : 0]++;
    }
    for (uint32_t length = 0; length <= 64; length++)
        if (counts[length])
            cost += counts[length] *
                    (16 * length + logarithm((uint32_t)rows - 2) - logarithm(counts[length]));
    return cost;
}

/* Divide the values' distances from the first by their greatest common odd divisor. */
static void take_out_unit(uint64_t *values, size_t rows, uint32_t width) {
    uint32_t unused = 64 - 8 * width;
    uint64_t unit = 0;
    for (size_t row = 1; row < rows && unit != 1; row++) {
        int64_t distance = (int64_t)((values[row] - values[0]) << unused) >> unused;
        for (uint64_t rest = distance < 0 ? -(uint64_t)distance : (uint64_t)distance; rest;) {
            uint64_t next = unit % rest;
            unit = rest, rest = next;
        }
        unit >>= unit ? __builtin_ctzll(unit) : 0;
    }
    for (size_t row = rows; unit > 1 && row--;)
        values[row] = (uint64_t)(((int64_t)((values[row] - values[0]) << unused) >> unused) /
                                 (int64_t)unit);
}

void probe_fields(const uint8_t *data, size_t width, size_t rows, uint32_t *costs) {
    uint64_t values[MOST_FIELD_ROWS];
    for (size_t offset = 0; offset < width; offset++)
        for (uint32_t shape = 0; shape < FIELD_SHAPES; shape++) {
            uint32_t size = 1u << shape % 4, least = UINT32_MAX;
            for (size_t row = 0; row < rows; row++)
                values[row] = load_number(data + row * width + offset, size, shape >= 4);
            take_out_unit(values, rows, size);
            for (uint32_t order = 0; order < 3; order++) {
                uint32_t cost = residual_cost(values, rows, size, order);
                least = MIN(least, cost);
            }
            *costs++ = least / (uint32_t)(MAX(rows, 3) - 2);
        }
}

/* PNG's five row filters, both ways. A filter of any other number counts as none. */
#include <stdlib.h>

#include "format/deflate/deflate.h"

enum { NONE, LEFT, ABOVE, AVERAGE, PAETH };

INLINE uint8_t predicted(uint8_t filter, const uint8_t *row, size_t index, Raster raster) {
    const uint8_t *upper = row - raster.width;
    bool inner = index >= raster.step;
    int left = inner ? row[index - raster.step] : 0, above = upper[index];
    int corner = inner ? upper[index - raster.step] : 0;
    if (filter == LEFT) return (uint8_t)left;
    if (filter == ABOVE) return (uint8_t)above;
    if (filter == AVERAGE) return (uint8_t)((left + above) / 2);
    if (filter != PAETH) return 0;
    int from_left = abs(above - corner), from_above = abs(left - corner);
    int from_corner = abs(left + above - 2 * corner);
    int upper_best = from_above <= from_corner ? above : corner;
    return (uint8_t)(from_left <= MIN(from_above, from_corner) ? left : upper_best);
}

void png_unfilter(Raster raster, const uint8_t *filtered, uint8_t *pixels, uint8_t *filters) {
    for (size_t row = 0; row < raster.rows; row++) {
        uint8_t filter = filters[row] = *filtered++;
        pixels += raster.width;
        for (size_t index = 0; index < raster.width; index++)
            pixels[index] = (uint8_t)(*filtered++ + predicted(filter, pixels, index, raster));
    }
}

void png_filter(Raster raster, const uint8_t *pixels, const uint8_t *filters, uint8_t *filtered) {
    for (size_t row = 0; row < raster.rows; row++) {
        uint8_t filter = *filtered++ = filters[row];
        pixels += raster.width;
        for (size_t index = 0; index < raster.width; index++)
            *filtered++ = (uint8_t)(pixels[index] - predicted(filter, pixels, index, raster));
    }
}

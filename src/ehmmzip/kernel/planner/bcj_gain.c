/* Whether the x86 branch filter (BCJ) would pay. It does if calls share their targets more often
 * than their distances, which two small hash tables of recent values tell. */
#include "format/filters/bcj.h"
#include "planner/planner.h"

#define SEEN_BITS 14

INLINE int repeats(uint32_t *seen, uint32_t value) {
    uint32_t *entry = &seen[value * 0x2F0B4C47u >> (32 - SEEN_BITS)], before = *entry;
    *entry = value;
    return before == value;
}

int64_t bcj_gain(const uint8_t *data, size_t length) {
    uint32_t *seen = allocate(2 * sizeof(uint32_t) << SEEN_BITS);
    if (!seen) return INT64_MIN;
    int64_t gain = 0;
    for (size_t position = 0; position + 5 <= length; position += 5) {
        const uint8_t *call = memchr(data + position, CALL, length - 4 - position);
        if (!call) break;
        position = (size_t)(call - data);
        if (!is_near(call)) continue;
        gain += repeats(seen, distance_of(call) + (uint32_t)position);
        gain -= repeats(seen + (1 << SEEN_BITS), distance_of(call));
    }
    release(seen);
    return gain;
}

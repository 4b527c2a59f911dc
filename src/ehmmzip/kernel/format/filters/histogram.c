/* A histogram of bytes, which the inverse BWT and the planner both need. It counts in eight tables,
 * since a run of one byte would otherwise wait on one counter. */
#include "format/filters/filters.h"

/* `run_heads` is a constant in each copy. */
INLINE void count_words(const uint8_t *data, size_t length, bool run_heads, uint32_t counts[256]) {
    uint32_t parts[8][256 + 16] = {{0}}; /* so that a run does not wait on one counter */
    size_t index = 1;
    if (length) parts[0][data[0]]++;
    for (; index + 8 <= length; index += 8) {
        uint64_t bytes = load_u64(data + index);
        uint64_t heads = nonzero_bytes(bytes ^ load_u64(data + index - 1)) >> 7;
        for (int part = 0; part < 8; part++, bytes >>= 8, heads >>= 8)
            parts[part][(uint8_t)bytes] += run_heads ? (uint8_t)heads : 1;
    }
    for (; index < length; index++)
        parts[0][data[index]] += !run_heads || data[index] != data[index - 1];
    for (int part = 1; part < 8; part++)
        for (int byte = 0; byte < 256; byte++) parts[0][byte] += parts[part][byte];
    memcpy(counts, parts[0], 256 * sizeof *counts);
}

void count_bytes(const uint8_t *data, size_t length, bool run_heads, uint32_t counts[256]) {
    if (run_heads)
        count_words(data, length, true, counts);
    else
        count_words(data, length, false, counts);
}

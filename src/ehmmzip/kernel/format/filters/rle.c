/* Run-length encoding (RLE) of the BWT's output: four equal bytes are followed by a count of
 * further ones. Time goes by rounds, and a long run then takes few. */
#include "format/filters/filters.h"

/* Copy until LONG_RUN equal bytes are copied, and return how many that took: over `length` if
 * there are none. Words are copied whole, so `output` must have room for `length`. */
INLINE size_t copy_to_run(const uint8_t *data, size_t length, uint8_t *output) {
    size_t at = 0;
    for (; at + 8 + LONG_RUN <= length; at += 8) {
        uint64_t bytes = load_u64(data + at), differ = 0;
        for (size_t step = 1; step < LONG_RUN; step++) differ |= bytes ^ load_u64(data + at + step);
        memcpy(output + at, data + at, 8 + LONG_RUN);
        uint64_t runs = nonzero_bytes(differ) ^ TOP_BITS;
        if (runs) return at + (size_t)__builtin_ctzll(runs) / 8 + LONG_RUN;
    }
    memcpy(output + at, data + at, length - at);
    for (; at + LONG_RUN <= length; at++)
        if (!memcmp(data + at, data + at + 1, LONG_RUN - 1)) return at + LONG_RUN;
    return length + 1;
}

size_t rle_encode(const uint8_t *data, size_t length, uint8_t *output) {
    for (size_t size = 0;;) {
        size_t plain = copy_to_run(data, length, output + size);
        if (plain > length) return size + length;
        size_t more = common_length(data + plain - 1, data + plain, length - plain);
        size += plain, data += plain + more, length -= plain + more;
        for (; more >= FULL_COUNT; more -= FULL_COUNT) output[size++] = FULL_COUNT;
        output[size++] = (uint8_t)more;
    }
}

Status rle_decode(const uint8_t *data, size_t size, uint8_t *output, size_t length) {
    while (size && length) {
        size_t most = MIN(size, length), plain = copy_to_run(data, most, output);
        if (plain > most) break;
        uint8_t byte = data[plain - 1], more = FULL_COUNT;
        data += plain, size -= plain, output += plain, length -= plain;
        while (size && more == FULL_COUNT) {
            size--;
            if ((more = *data++) > length) return BAD_DATA;
            memset(output, byte, more);
            output += more, length -= more;
        }
    }
    return size == length ? OK : BAD_DATA;
}

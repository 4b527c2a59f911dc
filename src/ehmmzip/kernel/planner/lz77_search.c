/* The search for the long repeats of format/filters/lz77.c: greedy, through a rolling hash that is
 * looked up at content-defined positions only, since short matches are of no use. */
#include "planner/planner.h"

#define WINDOW 32 /* bytes that the rolling hash covers */
#define TABLE_BITS 20
#define LONGEST_TOKEN 11

static uint8_t *put_number(uint8_t *output, size_t number) {
    for (; number >= 128; number >>= 7) *output++ = (uint8_t)(number | 128);
    *output++ = (uint8_t)number;
    return output;
}

/* NULL if they do not fit before `end`, with room for a token to spare. */
static uint8_t *put_literals(uint8_t *output, const uint8_t *end, const uint8_t *data, size_t count,
                             uint8_t escape) {
    for (;;) {
        const uint8_t *found = memchr(data, escape, count);
        size_t plain = found ? (size_t)(found - data) + 1 : count;
        if (plain + 1 + LONGEST_TOKEN > (size_t)(end - output)) return NULL;
        memcpy(output, data, plain);
        output += plain, data += plain, count -= plain;
        if (!found) return output;
        *output++ = 0;
    }
}

/* About four positions in `minimum` are looked up, chosen by their hash so that a repeat has the
 * same ones. Short periods may have none such, so after `minimum` bytes any position will do, and
 * so will the next one with its hash. */
Status lz77_encode(const uint8_t *data, size_t length, uint8_t escape, uint32_t minimum,
                    uint8_t *output, size_t *size) {
    uint32_t spacing = MAX(minimum / 4, 8);
    uint32_t bits = MIN(MAX(bit_length((uint32_t)(length / spacing)), 8), TABLE_BITS);
    uint64_t *table = allocate(sizeof(uint64_t) << bits), hash = 0, chosen = UINT64_MAX / spacing;
    if (!table) return NO_MEMORY;
    uint8_t *next = output, *end = output + *size;
    size_t written = 0, looked = 0;
    uint64_t awaited = 0;
    for (size_t position = 0; next && position < length;) {
        size_t due = MIN(looked + minimum, length);
        do hash = (hash << 64 / WINDOW) + (data[position++] + 1u) * GOLDEN;
        while (hash > chosen && hash != awaited && position < due);
        if (hash > chosen && hash != awaited && position - looked < minimum) break;
        awaited = position - looked < minimum ? 0 : hash;
        looked = position;
        uint64_t mixed = (hash ^ hash >> 32) * GOLDEN, *entry = &table[mixed >> (64 - bits)];
        size_t source = *entry ^ mixed << 32;
        *entry = mixed << 32 | position;
        if (!source || source >= position) continue;
        size_t back = 0, limit = MIN(source, position - written);
        while (back < limit && data[source - 1 - back] == data[position - 1 - back]) back++;
        size_t total = back + common_length(data + source, data + position, length - position);
        if (total < minimum) continue;
        next = put_literals(next, end, data + written, position - back - written, escape);
        if (!next) break;
        *next++ = escape;
        next = put_number(put_number(next, total - minimum + 1), position - source);
        position = written = position - back + total;
    }
    if (next) next = put_literals(next, end, data + written, length - written, escape);
    release(table);
    if (!next) return BAD_DATA;
    *size = (size_t)(next - output);
    return OK;
}

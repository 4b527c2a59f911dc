/* Quick statistics for the planner: byte classes, the marks of headers, the period of an array, and
 * a table's cells. They are here because Python is too slow for a loop over bytes. */
#include "planner/planner.h"

#include "format/features/numerals.h"
#include "format/features/delimiters.h"

#define PROBES 48

void probe_chunks(const uint8_t *data, size_t length, size_t chunk, uint32_t *figures) {
    for (size_t start = 0; start < length; start += chunk, figures += CHUNK_FIGURES) {
        const uint8_t *bytes = data + start;
        size_t size = MIN(length - start, chunk);
        uint32_t parts[4][256] = {{0}}, *counts = parts[0], controls = 0, keys = 0;
        uint64_t squares = 0;
        for (size_t at = 0; at < size; at++) parts[at & 3][bytes[at]]++;
        for (size_t byte = 0; byte < 256; byte++) {
            counts[byte] += parts[1][byte] + parts[2][byte] + parts[3][byte];
            squares += (uint64_t)counts[byte] * counts[byte];
            controls += byte < 9 || (byte > 13 && byte < 27) ? counts[byte] : 0;
        }
        for (size_t at = 1; counts['"'] && counts[':'] && at < size; at++)
            keys += (bytes[at - 1] == '"') & (bytes[at] == ':');
        uint32_t found[CHUNK_FIGURES] = {controls, keys, (uint32_t)(squares * 256 / size - size)};
        memcpy(figures, found, sizeof found);
    }
}

typedef uint8_t Sixteen __attribute__((vector_size(16), aligned(1), may_alias));
typedef uint16_t Eight __attribute__((vector_size(16)));
typedef uint64_t Two __attribute__((vector_size(16)));

/* Sixteen positions at a time are passed over if none has the mark's first and last byte. */
size_t probe_marks(const uint8_t *data, size_t length, const uint8_t *mark, size_t size,
                   uint32_t *places, size_t most) {
    size_t found = 0, starts = size && size <= length ? length - size + 1 : 0;
    for (size_t first = 0; first < starts; first += sizeof(Sixteen)) {
        if (first + sizeof(Sixteen) <= starts) {
            const Sixteen *heads = (const Sixteen *)(data + first);
            const Sixteen *tails = (const Sixteen *)(data + first + size - 1);
            Two alike = (Two)((*heads == mark[0]) & (*tails == mark[size - 1]));
            if (!(alike[0] | alike[1])) continue;
        }
        for (size_t at = first; at < MIN(first + sizeof(Sixteen), starts); at++) {
            if (data[at] != mark[0] || common_length(data + at, mark, size) < size) continue;
            if (found == most) return found;
            places[found++] = (uint32_t)at;
        }
    }
    return found;
}

/* A difference counts by its logarithm, roughly. */
void probe_distances(const uint8_t *data, size_t length, uint32_t *dissimilarity, size_t furthest) {
    size_t spacing = (length - furthest - PROBE_BYTES) / PROBES;
    const uint8_t *probes[PROBES];
    for (size_t probe = 0; probe < PROBES; probe++)
        probes[probe] = data + furthest + probe * spacing + 37 * probe * probe % (spacing + 1);
    for (size_t distance = 1; distance <= furthest; distance++) {
        Eight sums = {0};
        for (size_t probe = 0; probe < PROBES; probe++) {
            Sixteen sum = {0};
            for (size_t at = 0; at < PROBE_BYTES; at += sizeof sum) {
                const uint8_t *here = probes[probe] + at;
                Sixteen gap = *(const Sixteen *)here - *(const Sixteen *)(here - distance);
                sum -= (Sixteen)(gap != 0) + (Sixteen)(gap + 1 > 2) + (Sixteen)(gap + 4 > 8) +
                       (Sixteen)(gap + 12 > 24) + (Sixteen)(gap + 36 > 72);
            }
            sums += ((Eight)sum & 255) + ((Eight)sum >> 8);
        }
        dissimilarity[distance - 1] = 0;
        for (size_t lane = 0; lane < 8; lane++) dissimilarity[distance - 1] += sums[lane];
    }
}

uint32_t probe_shift(const uint8_t *data, size_t length, uint32_t width, bool big_endian) {
    uint32_t shift = 0;
    for (size_t place = 0; place < width && shift == 8 * place; place++) {
        uint32_t seen = 256;
        size_t at = big_endian ? width - 1 - place : place;
        for (; at < length && !(seen & 1); at += width) seen |= data[at];
        shift += (uint32_t)__builtin_ctz(seen);
    }
    return shift;
}

Status probe_cells(Reader config, const uint8_t *data, size_t length, uint64_t *cells,
                   size_t *count) {
    Syntax syntax;
    Parser parser = {0};
    if (!read_syntax(&syntax, &config) || !read_exactly(&config)) return BAD_CONFIG;
    size_t found = 0;
    for (size_t position = 0, start = 0; position < length && found < *count; position++) {
        uint64_t column = parser.column, key = short_key(parser.key);
        if (!parse(&parser, &syntax, data[position])) continue;
        Numeral numeral = read_numeral(data + start, position - start);
        start = position + 1;
        uint64_t cell[CELL_FIGURES] = {column, start, key, numeral.value, numeral.digits};
        memcpy(cells + CELL_FIGURES * found++, cell, sizeof cell);
    }
    *count = found;
    return OK;
}

uint64_t probe_estimate(const uint64_t *target, const uint64_t *a, const uint64_t *b,
                        const uint64_t *c, size_t rows, uint64_t unit) {
    uint64_t cost = 0, free = 63 - (uint64_t)__builtin_clzll(unit | 1);
    for (size_t row = 0; row < rows; row++) {
        uint64_t gap = target[row] - (a[row] + b[row] - c[row]);
        gap = gap >> 63 ? -gap : gap;
        if (gap) cost += MAX(64 - (uint64_t)__builtin_clzll(gap), free) - free + 3;
    }
    return cost;
}

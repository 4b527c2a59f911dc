/* The inverse of the LZ77 filter, which takes out long repeats: they are slow to model and cheap to
 * name. It does the job of libbsc's LZP, but stores distances, so that the decoder needs no hash
 * table.
 *
 * A repeat is `escape`, then two numbers of seven bits a byte, low first: its length less the
 * minimum plus one, and its distance. `escape` and a zero stand for that byte itself. */
#include "format/filters/filters.h"

static size_t get_number(Reader *reader) {
    size_t number = 0;
    uint8_t byte = 128;
    for (int shift = 0; byte & 128 && shift < 35; shift += 7) {
        read_bytes(reader, &byte, 1);
        number |= (size_t)(byte & 127) << shift;
    }
    return number;
}

Status lz77_decode(const uint8_t *data, size_t size, uint8_t escape, uint32_t minimum,
                      uint8_t *output, size_t length) {
    Reader reader = {data, size, false};
    size_t position = 0;
    while (reader.left) {
        const uint8_t *found = memchr(reader.next, escape, reader.left);
        size_t plain = found ? (size_t)(found - reader.next) + 1 : reader.left;
        if (plain > length - position) return BAD_DATA;
        read_bytes(&reader, output + position, plain);
        position += plain;
        size_t count = found ? get_number(&reader) : 0;
        if (reader.overrun) return BAD_DATA;
        if (!count) continue;
        size_t distance = get_number(&reader);
        position--; /* the escape was copied too */
        count += (size_t)minimum - 1;
        if (reader.overrun || !distance || distance > position || count > length - position)
            return BAD_DATA;
        for (size_t source = position - distance; count;) {
            size_t piece = MIN(count, position - source);
            memcpy(output + position, output + source, piece);
            position += piece, count -= piece;
        }
    }
    return position == length ? OK : BAD_DATA;
}

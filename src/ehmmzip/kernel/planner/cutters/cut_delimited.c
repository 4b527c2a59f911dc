/* Cutting CSV and its kin.
 *
 * Settings: where the rows start; the separator, the end of a line and the quote; how many cells a
 * row has at most; and for each of those its field. The last cell takes the rest of a longer row.
 * The fields for lists of numbers follow all those, with LONGEST_TUPLE for each. A lone field is
 * a dictionary's lines, which stay whole.
 */
#include "planner/cutters/lists.h"
#include "planner/records/cutters.h"

#define LONGEST_QUOTED (1 << 16) /* a quote that is not closed by then was a stray one */

/* Just after the quoted text that starts at `at`; or `at`, if it has no end. */
static size_t skip_quoted(const uint8_t *text, size_t at, size_t size, size_t *no_quote_before) {
    size_t limit = MIN(size, at + LONGEST_QUOTED);
    for (size_t next = MAX(at + 1, *no_quote_before); next < limit; next++) {
        const uint8_t *quote = memchr(text + next, text[at], limit - next);
        if (!quote) break;
        next = (size_t)(quote - text) + 1;
        if (next == size || text[next] != text[at]) return next;
    }
    *no_quote_before = limit;
    return at;
}

INLINE void put_cell(Split *split, uint32_t field, uint32_t fields, size_t start, size_t end) {
    uint32_t first = fields + LONGEST_TUPLE * field;
    List list;
    bool has_room = fields > 1 && first + LONGEST_TUPLE <= MAX_FIELDS;
    if (!has_room || !open_list(&list, split->text, start, end)) {
        split_cell(split, field, start, end);
        return;
    }
    /* Each tuple starts a record, or there would be a template for each length of list. */
    for (bool later = false; next_number(&list); later = true) {
        if (later && !list.place) split_break(split, split->done);
        split_cell(split, first + (uint32_t)list.place, list.start, list.end);
    }
}

void cut_delimited(Split *split, Reader *settings) {
    const uint8_t *text = split->text;
    size_t size = split->size, at = (size_t)read_varint(settings, size), no_quote_before = 0;
    uint8_t separator = (uint8_t)read_varint(settings, 255);
    uint8_t line_end = (uint8_t)read_varint(settings, 255);
    uint8_t quote = (uint8_t)read_varint(settings, 255);
    size_t columns = (size_t)read_varint(settings, settings->left);
    uint16_t *fields = malloc(columns * sizeof *fields + 1);
    if (!fields) split->status = NO_MEMORY;
    uint32_t count = 0;
    for (size_t column = 0; fields && column < columns; column++) {
        fields[column] = (uint16_t)read_varint(settings, MAX_FIELDS - 1);
        count = MAX(count, fields[column] + 1u);
    }
    if (at) split_break(split, at);

    while (at < size && columns && split->status == OK) {
        for (size_t column = 0;; column++, at++) {
            size_t start = at;
            uint8_t stop = column + 1 < columns ? separator : line_end;
            if (at < size && text[at] == quote) at = skip_quoted(text, at, size, &no_quote_before);
            while (at < size && text[at] != stop && text[at] != line_end) at++;
            bool last = at == size || text[at] == line_end;
            size_t end = at - (last && at > start && text[at - 1] == '\r');
            if (column || !last || end > start) put_cell(split, fields[column], count, start, end);
            if (last) break;
        }
        split_break(split, at += at < size);
    }
    free(fields);
}

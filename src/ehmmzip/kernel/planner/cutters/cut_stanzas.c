/* Cutting records of several lines. A line such as `Version: 1.2` or `year = 2001` has its key as
 * its path, and takes the indented lines after it along. Any other line goes by how far it is below
 * a blank one, and has cells between its tabs. */
#include "planner/records/cutters.h"

#define LONGEST_KEY 48
#define MOST_LINES 16
#define MOST_CELLS 16

/* Where the value starts, or 0 if the line has no key. `*key_end` is where that ends. */
static size_t after_key(const uint8_t *text, size_t start, size_t end, size_t *key_end) {
    size_t at = start, limit = MIN(end, start + LONGEST_KEY);
    while (at < limit && (is_alphanumeric(text[at]) || memchr("-_.", text[at], 3))) at++;
    *key_end = at;
    at = skip_spaces(text, at, limit);
    if (*key_end == start || is_digit(text[start]) || at == limit) return 0;
    return text[at] == ':' || text[at] == '=' ? skip_spaces(text, at + 1, end) : 0;
}

static size_t end_of_line(const uint8_t *text, size_t at, size_t size, size_t *next) {
    size_t end = find_byte(text, at, size, '\n');
    *next = end + 1;
    return end - (end > at && text[end - 1] == '\r');
}

static void walk_cells(Outline *outline, size_t line, size_t at, size_t end) {
    const uint8_t *text = outline->split->text;
    for (size_t cell = 0, stop; at < end; cell++, at = skip_spaces(text, stop, end)) {
        stop = cell + 1 < MOST_CELLS ? find_byte(text, at, end, '\t') : end;
        size_t index = MIN(line, MOST_LINES) * MOST_CELLS + cell;
        outline_cell(outline, step_by_index(outline, ROOT, VARIABLE, index), at, stop);
    }
}

static void walk_stanzas(Outline *outline, Reader settings) {
    (void)settings;
    const uint8_t *text = outline->split->text;
    size_t size = outline->split->size;
    for (size_t at = 0, line = 0, next; at < size && !outline->split->status; at = next, line++) {
        size_t end = end_of_line(text, at, size, &next), start = skip_spaces(text, at, end);
        if (end - start > 2 && text[start] == '-' && text[start + 1] == ' ') start += 2;
        size_t key_end, value = after_key(text, start, end, &key_end);
        if (start == end) line = SIZE_MAX;
        if (!value) {
            walk_cells(outline, line, start, end);
            continue;
        }
        uint32_t node = step_by_label(outline, ROOT, KEY, start, key_end);
        while (start == at && end > value && next + 1 < size && text[next] == ' ')
            end = end_of_line(text, next, size, &next);
        outline_cell(outline, node, value, end);
    }
}

void cut_stanzas(Split *split, Reader *settings) { cut_by_outline(split, settings, walk_stanzas); }

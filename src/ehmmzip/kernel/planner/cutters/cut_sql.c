/* Cutting the rows of SQL's INSERT. A cell's path is its table and its position. All else is
 * literal. The setting says whether a backslash escapes a quote. */
#include "planner/records/cutters.h"

#define LONGEST_TABLE 128

static bool has_word(const uint8_t *text, size_t at, size_t size, const char *word) {
    for (; *word; word++, at++)
        if (at >= size || (text[at] | 32) != (*word | 32)) return false;
    return true;
}

/* The comma or bracket that ends the value at `at`; or else where it turns out to be none. */
static size_t end_of_value(const uint8_t *text, size_t at, size_t size, bool backslashes) {
    for (size_t depth = 0; at < size && text[at] != ';'; at++) {
        if (!depth && (text[at] == ',' || text[at] == ')')) break;
        depth += (size_t)(text[at] == '(') - (text[at] == ')');
        if (text[at] != '\'') continue;
        for (at++; at < size && text[at] != '\''; at++) at += backslashes && text[at] == '\\';
        if (at + 1 < size && is_alphanumeric(text[at + 1])) return at; /* it opens a string */
    }
    return MIN(at, size);
}

/* From its bracket to the byte that ends it. */
static size_t walk_row(Outline *outline, uint32_t table, size_t at, bool backslashes) {
    const uint8_t *text = outline->split->text;
    size_t size = outline->split->size, column = 0;
    do {
        size_t start = skip_spaces(text, at + 1, size);
        at = end_of_value(text, start, size, backslashes);
        outline_cell(outline, step_by_index(outline, table, POSITION, column++), start, at);
    } while (at < size && text[at] == ',');
    return at;
}

static size_t skip_comments(const uint8_t *text, size_t at, size_t size) {
    while (has_word(text, at = skip_spaces(text, at, size), size, "--"))
        at = find_byte(text, at, size, '\n');
    return at;
}

static void walk_sql(Outline *outline, Reader settings) {
    const uint8_t *text = outline->split->text;
    size_t size = outline->split->size;
    bool backslashes = read_varint(&settings, 1);
    uint32_t table = ROOT;
    for (size_t at = 0; at < size && !outline->split->status;) {
        size_t next = size;
        if (text[at] == ')' && at + 1 < size && text[at + 1] == ',') next = at + 2;
        else if (has_word(text, at, size, "values")) next = at + 6;
        else if (has_word(text, at, size, "into ")) {
            size_t start = at += 5;
            while (at < MIN(size, start + LONGEST_TABLE) && !is_space(text[at]) && text[at] != '(')
                at++;
            table = step_by_label(outline, ROOT, KEY, start, at);
            continue;
        }
        if (next == size) at++;
        else if ((at = skip_comments(text, next, size)) < size && text[at] == '(')
            at = walk_row(outline, table, at, backslashes);
    }
}

void cut_sql(Split *split, Reader *settings) { cut_by_outline(split, settings, walk_sql); }

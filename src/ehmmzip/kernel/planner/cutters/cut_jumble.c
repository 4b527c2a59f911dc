/* Cutting many small tables at once, wherever one ends and the next starts. A cell's path is its
 * line's separator and number of cells, and then its position. */
#include "planner/records/cutters.h"

static const uint8_t SEPARATORS[] = "\t,;|";
static const uint8_t MARKS[256] = {['\t'] = 1, [','] = 2, [';'] = 3, ['|'] = 4, ['"'] = 5};

static void walk_line(Outline *outline, size_t at, size_t end) {
    const uint8_t *text = outline->split->text;
    size_t counts[6] = {0}, best = 0;
    for (size_t each = at; each < end; each++)
        if (MARKS[text[each]] == 5 || (MARKS[text[each]] && counts[5] % 2 == 0))
            counts[MARKS[text[each]]]++;
    /* Cells between tabs often have other separators inside. */
    for (size_t other = 1; other < 4 && counts[1] < 2; other++)
        best = counts[other + 1] > counts[best + 1] ? other : best;
    uint32_t table = step_by_index(outline, ROOT, ITEM, 4 * counts[best + 1] + best);
    for (size_t column = 0; at <= end; column++, at++) {
        size_t start = at;
        for (bool quoted = false; at < end && (quoted || text[at] != SEPARATORS[best]); at++)
            quoted ^= text[at] == '"';
        outline_cell(outline, step_by_index(outline, table, ITEM, column), start, at);
    }
}

static void walk_jumble(Outline *outline, Reader settings) {
    (void)settings;
    const uint8_t *text = outline->split->text;
    size_t size = outline->split->size;
    for (size_t at = 0, end; at < size && !outline->split->status; at = end + 1) {
        end = find_byte(text, at, size, '\n');
        if (end > at) walk_line(outline, at, end - (text[end - 1] == '\r'));
        if (!outline->surveying) split_break(outline->split, end + (end < size));
    }
}

void cut_jumble(Split *split, Reader *settings) {
    split->has_breaks = true;
    cut_by_outline(split, settings, walk_jumble);
}

/* Cutting tab-separated lines whose cells have fields inside, as VCF, GTF and SAM do.
 *
 * The settings are the form of each column. The last one stands for all further columns too. A line
 * that starts with # or @ is literal. */
#include "planner/records/cutters.h"

typedef enum {
    WHOLE,
    PAIRS, /* DP=73;DB  or  gene "A"; level 2;  or  NM:i:1 */
    PARTS, /* 0|1:35, named by the last whole cell: GT:DP */
} Form;

#define MOST_FORMS 256

static void walk_pairs(Outline *outline, uint32_t column, size_t at, size_t end) {
    const uint8_t *text = outline->split->text;
    for (size_t stop; (at = skip_spaces(text, at, end)) < end; at = stop + 1) {
        stop = find_byte(text, at, end, ';');
        size_t mark = at;
        if (stop - at > 4 && text[at + 2] == ':' && text[at + 4] == ':') mark += 4, stop = end;
        else
            while (mark < stop && text[mark] != '=' && text[mark] != ' ') mark++;
        uint32_t node = step_by_label(outline, column, KEY, at, mark);
        if (mark < stop) outline_cell(outline, node, mark + 1, stop);
    }
}

/* The nodes of the parts, which all such cells of a line have in common. */
static size_t name_parts(Outline *outline, uint32_t column, Entry names, uint32_t *nodes) {
    size_t count = 0, end = names.start + names.size;
    for (size_t at = names.start, stop; at <= end && count < MOST_FORMS; at = stop + 1) {
        stop = find_byte(outline->split->text, at, end, ':');
        nodes[count++] = step_by_name(outline, column, at, stop);
    }
    return count;
}

static void walk_line(Outline *outline, const uint8_t *forms, size_t count, size_t at, size_t end) {
    const uint8_t *text = outline->split->text;
    uint32_t nodes[MOST_FORMS];
    size_t parts = 0;
    Entry names = {0};
    for (size_t index = 0, stop; at <= end; at = stop + 1, index += index + 1 < count) {
        stop = find_byte(text, at, end, '\t');
        uint32_t column = step_by_index(outline, ROOT, VARIABLE, index);
        if (forms[index] == PAIRS) walk_pairs(outline, column, at, stop);
        else if (forms[index] == WHOLE) {
            names = entry_of(at, stop);
            outline_cell(outline, step_by_index(outline, column, ITEM, 0), at, stop);
        } else {
            if (!parts) parts = name_parts(outline, column, names, nodes);
            for (size_t part = 0; at <= stop; part++, at++) {
                size_t start = at;
                while (at < stop && (text[at] != ':' || part + 1 == parts)) at++;
                outline_cell(outline, nodes[part], start, at);
            }
        }
    }
}

static void walk_compound(Outline *outline, Reader settings) {
    const uint8_t *text = outline->split->text;
    uint8_t forms[MOST_FORMS] = {WHOLE};
    size_t size = outline->split->size, count = 0;
    while (settings.left && count < MOST_FORMS)
        forms[count++] = (uint8_t)read_varint(&settings, PARTS);
    for (size_t at = 0, end; at < size && !outline->split->status; at = end + 1) {
        end = find_byte(text, at, size, '\n');
        if (end > at && text[at] != '#' && text[at] != '@')
            walk_line(outline, forms, count, at, end - (text[end - 1] == '\r'));
    }
}

void cut_compound(Split *split, Reader *settings) {
    cut_by_outline(split, settings, walk_compound);
}

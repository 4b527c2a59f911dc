/* Cutting XML. The cells are attributes, and text less the white space around it. Their path is the
 * elements that they are in. The text may start anywhere, and need not be well formed. */
#include "planner/records/cutters.h"

enum { TEXT, COMMENT }; /* the index of an ITEM */

static size_t end_of_name(const uint8_t *text, size_t at, size_t size) {
    while (at < size && !is_space(text[at]) && text[at] != '/' && (uint8_t)(text[at] - '<') > 2)
        at++; /* up to one of < = > */
    return at;
}

static void put_text(Outline *outline, size_t index, size_t start, size_t end) {
    const uint8_t *text = outline->split->text;
    start = skip_spaces(text, start, end);
    while (end > start && is_space(text[end - 1])) end--;
    if (start < end)
        outline_cell(outline, step_by_index(outline, innermost(outline)->node, ITEM, index), start,
                     end);
}

/* From just after the `<` of a comment or of CDATA, which two of `mark` and a `>` end. */
static size_t walk_section(Outline *outline, size_t start, uint8_t mark) {
    const uint8_t *text = outline->split->text;
    size_t size = outline->split->size, at = start + 2;
    do at = find_byte(text, at + 1, size, '>');
    while (at < size && (text[at - 1] != mark || text[at - 2] != mark));
    put_text(outline, mark == '-' ? COMMENT : TEXT, start, at);
    return at;
}

static size_t walk_start_tag(Outline *outline, size_t start) {
    const uint8_t *text = outline->split->text;
    size_t size = outline->split->size, at = end_of_name(text, start, size);
    Level element = {entry_of(start, at), step_inward(outline, start, at), NO_ENTRY};
    for (;;) {
        size_t name = skip_spaces(text, at, size);
        at = end_of_name(text, name, size);
        if (at + 1 >= size || text[at] != '=' || (text[at + 1] != '"' && text[at + 1] != '\''))
            break;
        size_t end = find_byte(text, at + 2, size, text[at + 1]);
        outline_cell(outline, step_by_label(outline, element.node, ATTRIBUTE, name, at), at + 2,
                     end);
        at = end + (end < size);
    }
    if (at < size && text[at] == '/') return at + 1;
    descend(outline, element);
    return at;
}

/* It closes the innermost element of its name, and all in that; or nothing, if there is none. */
static size_t walk_end_tag(Outline *outline, size_t start) {
    size_t end = end_of_name(outline->split->text, start, outline->split->size);
    Entry label = entry_of(start, end);
    size_t depth = outline->depth;
    while (depth && depth < MAX_NESTING &&
           !is_entry(outline->split->text, outline->levels[depth].label, label))
        depth--;
    if (depth) outline->depth = depth - 1;
    return end;
}

static void walk_xml(Outline *outline, Reader settings) {
    (void)settings;
    const uint8_t *text = outline->split->text;
    size_t size = outline->split->size;
    for (size_t at = 0; at < size && !outline->split->status;) {
        size_t start = at;
        at = find_byte(text, at, size, '<');
        put_text(outline, TEXT, start, at++);
        if (at + 1 >= size) break;
        if (text[at] == '/') at = walk_end_tag(outline, at + 1);
        else if (text[at] == '!' && text[at + 1] == '-') at = walk_section(outline, at, '-');
        else if (text[at] == '!' && text[at + 1] == '[') at = walk_section(outline, at, ']');
        else if (text[at] >= 'A') at = walk_start_tag(outline, at);
        at += at < size && text[at] == '>';
    }
}

void cut_xml(Split *split, Reader *settings) { cut_by_outline(split, settings, walk_xml); }

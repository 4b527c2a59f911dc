/* Cutting JSON and JSON Lines. A value's path is its keys. Arrays add no step, but a value that
 * stands directly in one has its position. The text may start anywhere, and need not be valid. */
#include "planner/records/cutters.h"

static const bool ENDS_VALUE[256] = {
    [','] = 1, [':'] = 1, ['"'] = 1,  ['{'] = 1,  ['}'] = 1,  ['['] = 1,
    [']'] = 1, [' '] = 1, ['\t'] = 1, ['\r'] = 1, ['\n'] = 1,
};

/* Just after the next quote that no backslash escapes, or `size`. */
static size_t end_of_string(const uint8_t *text, size_t start, size_t size) {
    for (size_t at = start; (at = find_byte(text, at + 1, size, '"')) < size;) {
        size_t slashes = 0;
        while (text[at - 1 - slashes] == '\\') slashes++;
        if (slashes % 2 == 0) return at + 1;
    }
    return size;
}

static void put_value(Outline *outline, uint32_t node, size_t start, size_t end) {
    Level *level = innermost(outline);
    if (node == NO_ENTRY)
        node = level->items == NO_ENTRY ? step_by_index(outline, level->node, ITEM, 0)
                                        : step_by_index(outline, level->node, POSITION,
                                                        level->items++);
    outline_cell(outline, node, start, end);
}

static void walk_json(Outline *outline, Reader settings) {
    (void)settings;
    const uint8_t *text = outline->split->text;
    size_t size = outline->split->size;
    Level key = {.node = NO_ENTRY}; /* whose value comes next */
    uint8_t last = 0;
    for (size_t at = 0; (at = skip_spaces(text, at, size)) < size && !outline->split->status;) {
        size_t start = at++;
        uint8_t byte = text[start], before = last;
        last = byte;
        if (byte == ',' || byte == ':') continue;
        if (byte == '{' || byte == '[') {
            /* A document that starts a line ends any that was cut short. */
            if (start && text[start - 1] == '\n' && !memchr(",:[", before, 3)) outline->depth = 0;
            if (key.node == NO_ENTRY) key = (Level){.node = innermost(outline)->node};
            key.items = byte == '[' ? 0 : NO_ENTRY;
            descend(outline, key);
        } else if (byte == '}' || byte == ']') {
            const Level *level = innermost(outline);
            if (level->items != NO_ENTRY) outline_row(outline, level->node, level->items);
            outline->depth -= outline->depth > 0;
        } else if (byte != '"') {
            while (at < size && !ENDS_VALUE[text[at]]) at++;
            put_value(outline, key.node, start, at);
        } else {
            size_t end = end_of_string(text, start, size), next = skip_spaces(text, end, size);
            if (next < size && text[next] == ':') {
                at = skip_spaces(text, next + 1, size);
                last = ':';
                key.label = entry_of(start + 1, end - 1);
                key.node = at < size && (text[at] == '{' || text[at] == '[')
                               ? step_inward(outline, start + 1, end - 1)
                               : step_by_label(outline, innermost(outline)->node, KEY, start + 1,
                                               end - 1);
                continue;
            }
            /* If no value can end there, that quote opens a string, and this one closed one. */
            bool ends = next == size || memchr(",]}", text[next], 3) || text[end] == '\n';
            put_value(outline, key.node, start, at = ends ? end : end - 1);
        }
        key.node = NO_ENTRY;
    }
}

void cut_json(Split *split, Reader *settings) { cut_by_outline(split, settings, walk_json); }

/* Cutting logs, and other lines of words. A line is a record, and its words are a path: a tree of
 * prefixes, as in Drain (He et al., 2017). Whatever has a digit, is in quotes or brackets, or
 * follows a `=` is a variable from the start. The outline makes rare words variables too. */
#include "planner/records/cutters.h"

#define MOST_WORDS 1024      /* of a line; the rest is one cell */
#define LONGEST_BRACKETS 48  /* bytes */
#define LONGEST_DATE 32      /* bytes before the clock */

enum { BETWEEN = 1, OPENS = 2, DIGIT = 4, NUMERIC = 8 };

static const uint8_t CLASSES[256] = {
    [' '] = BETWEEN, ['\t'] = BETWEEN, ['\r'] = BETWEEN, [','] = BETWEEN, [';'] = BETWEEN,
    ['|'] = BETWEEN, ['('] = BETWEEN,  [')'] = BETWEEN,  ['['] = OPENS,   ['='] = OPENS,
    ['.'] = NUMERIC, ['-'] = NUMERIC,  ['+'] = NUMERIC,  ['0'] = 12,      ['1'] = 12,
    ['2'] = 12,      ['3'] = 12,       ['4'] = 12,       ['5'] = 12,      ['6'] = 12,
    ['7'] = 12,      ['8'] = 12,       ['9'] = 12,
};

static bool is_name_in_date(const uint8_t *at) {
    static const char DAYS[] = "MonTueWedThuFriSatSun";
    for (size_t name = 0; name < 12; name++)
        if (!memcmp(at, MONTHS + 3 * name, 3) || (name < 7 && !memcmp(at, DAYS + 3 * name, 3)))
            return true;
    return false;
}

/* The end of a clock such as 7:05:59.25, with any date before it; or `start` if there is none.
 * `*shape` is a hash of its punctuation. */
static size_t end_of_time(const uint8_t *text, size_t start, size_t end, uint32_t *shape) {
    size_t at = start, digits = 0;
    bool dated = false; /* a number alone before a clock is something else */
    for (*shape = 0; at + 3 < end && at < start + LONGEST_DATE; at++) {
        uint8_t byte = text[at];
        if (is_digit(byte)) {
            if (++digits > 8) return start;
            continue;
        }
        if (byte == ':' && digits - 1 < 2 && is_digit(text[at + 1]) && is_digit(text[at + 2]) &&
            text[at + 3] == ':')
            break;
        if (byte == 'T' && digits) dated = true;
        else if (byte >= 'A' && byte <= 'W' && is_name_in_date(text + at)) at += 2, dated = true;
        else if (at == start || !memchr(" -/.:", byte, 5)) return start;
        else if (byte != ' ') dated = true;
        else if (!dated || digits > 4) return start;
        if (byte != ' ') *shape = *shape * 31 + (byte < 'A' ? byte : 1) + (uint32_t)(digits > 2);
        digits = 0;
    }
    if (at + 3 >= end || at >= start + LONGEST_DATE) return start;
    for (; at < end; at++) {
        bool fraction = text[at] == ',' && at + 1 < end && is_digit(text[at + 1]);
        if (CLASSES[text[at]] & (BETWEEN | OPENS) && !fraction) break;
        if (!is_digit(text[at])) *shape = *shape * 31 + text[at];
    }
    return at;
}

/* The end of the word at `start`. `*kind` is its index as a variable, or NO_ENTRY. */
static size_t end_of_word(const uint8_t *text, size_t start, size_t end, uint32_t *kind) {
    if (text[start] == '"' || text[start] == '[') {
        bool quoted = text[start] == '"';
        size_t limit = quoted ? end : MIN(end, start + LONGEST_BRACKETS);
        size_t close = find_byte(text, start + 1, limit, quoted ? '"' : ']');
        *kind = quoted ? QUOTED : BRACKETED;
        if (close < limit) return close + 1;
    }
    size_t at = start;
    uint32_t any = 0, all = NUMERIC;
    do any |= CLASSES[text[at]], all &= CLASSES[text[at]];
    while (++at < end && !(CLASSES[text[at]] & (BETWEEN | OPENS)));
    if (at < end && text[at] == '=') {
        *kind = any & DIGIT && at - start > 24 ? OTHER : NO_ENTRY;
        return at + 1;
    }
    size_t point = find_byte(text, start, at, '.');
    all = all && find_byte(text, point + 1, at, '.') == at; /* an address is no number */
    *kind = any & DIGIT ? (all ? NUMBER : OTHER) : NO_ENTRY;
    return at;
}

static void walk_line(Outline *outline, size_t at, size_t end) {
    const uint8_t *text = outline->split->text;
    uint32_t node = ROOT, times = 0;
    for (size_t words = 0, first = at;; words++) {
        size_t gap = at;
        while (at < end && CLASSES[text[at]] & BETWEEN) at++;
        if (at == end) break;
        size_t start = at;
        uint32_t kind = NO_ENTRY, shape, parent = node;
        bool rest = words == MOST_WORDS, bracket = text[at] == '[';
        if (!rest && (at = end_of_time(text, start + bracket, end, &shape)) > start + bracket) {
            if (bracket) at = end_of_word(text, start, end, &kind);
            node = step_by_index(outline, node, TIME, (shape + times++) % MAX_INDEX);
            if (node != NOWHERE) outline_cell(outline, node, start, at);
        } else if (!rest) {
            at = end_of_word(text, start, end, &kind);
            if (start > first && text[start - 1] == '=' && (kind == NO_ENTRY || kind == NUMBER))
                kind = OTHER;
            /* The padding of a number is part of it. */
            while (kind == NUMBER && start > gap + (gap > first) && text[start - 1] == ' ') start--;
            if (kind == NO_ENTRY) node = step_by_word(outline, node, start, at, &rest);
            else if ((node = step_by_index(outline, node, VARIABLE, kind)) != NOWHERE)
                outline_cell(outline, node, start, at);
        }
        if (!rest && node != NOWHERE) continue;
        outline_cell(outline, node == parent ? NOWHERE : node, start, end);
        return;
    }
    if (outline->surveying) step_by_index(outline, node, ITEM, 0); /* so that an end is counted */
}

static void walk_words(Outline *outline, Reader settings) {
    (void)settings;
    Split *split = outline->split;
    for (size_t at = 0, end; at < split->size && !split->status; at = end) {
        end = find_byte(split->text, at, split->size, '\n');
        walk_line(outline, at, end - (end > at && split->text[end - 1] == '\r'));
        end += end < split->size;
        if (outline->surveying) outline->tree.nodes[ROOT].uses++;
        else split_break(split, end);
    }
}

void cut_words(Split *split, Reader *settings) {
    split->has_breaks = true;
    cut_by_outline(split, settings, walk_words);
}

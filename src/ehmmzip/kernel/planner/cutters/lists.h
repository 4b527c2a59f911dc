/* Long lists of numbers within one cell, such as a shape's points in KML or WKT. Each number
 * becomes a cell, and its field goes by its place in its tuple: x, y or z. */
#pragma once

#include "planner/records/split.h"

#define LONGEST_TUPLE 3  /* cuttings.py has the same */
#define SHORTEST_LIST 96 /* bytes */

typedef struct {
    const uint8_t *text;
    size_t start, end, limit; /* of the present number, and the end of the list */
    size_t place, tuple;
    Entry within; /* what stands between the numbers of a tuple */
} List;

INLINE bool is_in_number(uint8_t byte) {
    return is_digit(byte) || byte == '.' || byte == '-' || byte == '+' || (byte | 32) == 'e';
}

/* Returns false at the end of the list. */
static inline bool next_number(List *list) {
    const uint8_t *text = list->text;
    size_t gap = list->end, at = gap;
    while (at < list->limit && !is_digit(text[at])) at++;
    if (at == list->limit) return false;
    for (list->end = at; list->end < list->limit && is_in_number(text[list->end]);) list->end++;
    at -= at > gap && text[at - 1] == '.';
    list->start = at -= at > gap && text[at - 1] == '-';
    bool goes_on = list->place + 1 < list->tuple && is_entry(text, list->within, entry_of(gap, at));
    list->place = goes_on ? list->place + 1 : 0;
    return true;
}

INLINE bool is_separator(uint8_t byte) { return byte <= ' ' || memchr(",;|()", byte, 5); }

/* Whether it has more numbers than a template can hold, and seldom more than separators between. */
static inline bool has_list(const uint8_t *text, size_t start, size_t end) {
    size_t digits = 0, numbers = 0, others = 0;
    for (size_t at = start; at < end; at++) digits += is_digit(text[at]);
    if (4 * digits < end - start) return false;
    List list = {text, .end = start, .limit = end};
    for (size_t at = start; next_number(&list); at = list.end, numbers++) {
        while (at < list.start && is_separator(text[at])) at++;
        others += at < list.start;
    }
    return numbers > MAX_NUMERALS && 8 * others < numbers;
}

/* Whether the cell is a list. If so, `next_number` gives its first number. */
INLINE bool open_list(List *list, const uint8_t *text, size_t start, size_t end) {
    if (end - start < SHORTEST_LIST || !has_list(text, start, end)) return false;
    List ahead = *list = (List){text, .end = start, .limit = end, .tuple = LONGEST_TUPLE + 1};
    next_number(&ahead);
    size_t gap = ahead.end;
    next_number(&ahead);
    list->within = ahead.within = entry_of(gap, ahead.start);
    ahead.place = 1;
    size_t tuple = 2;
    while (tuple <= LONGEST_TUPLE && next_number(&ahead) && ahead.place) tuple++;
    list->place = list->tuple = tuple > LONGEST_TUPLE ? 1 : tuple; /* with one separator, 1 */
    return true;
}

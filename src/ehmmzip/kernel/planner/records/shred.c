/* A split's records and fields as columns of templates. numerals.c has the columns of numbers. */
#include "planner/records/split.h"

void free_shredded(Shredded *shredded) {
    free(shredded->text.bytes);
    free(shredded->values.values);
    for (size_t slot = 0; slot < 2 * MAX_NUMERALS; slot++)
        free(shredded->numbers[slot].series.values);
}

uint32_t *count_uses(const Field *field) {
    uint32_t *uses = calloc(field->distinct.count + 1, sizeof *uses);
    for (size_t cell = 0; uses && cell < field->cells.count; cell++)
        uses[series_at(&field->cells, cell)]++;
    return uses;
}

static bool copy_series(const Series *series, size_t count, Series *result) {
    if (!series_create(result, series->count, count - 1)) return false;
    if (result->width) memcpy(result->values, series->values, series->count * series->width);
    return true;
}

bool map_cells(const Field *field, const uint32_t *map, size_t count, Series *result) {
    if (!series_create(result, field->cells.count, count - 1)) return false;
    for (size_t cell = 0; result->width && cell < result->count; cell++)
        store_value(result->values, result->width, cell, map[series_at(&field->cells, cell)]);
    return true;
}

INLINE Status outcome(const Shredded *result, bool allocated) {
    return allocated && !result->text.failed ? OK : NO_MEMORY;
}

Status split_root(const Split *split, Shredded *result) {
    for (size_t template = 0; template < split->templates.count; template++) {
        Entry run = split->templates.entries[template];
        for (size_t at = run.start / 2; at < (run.start + run.size) / 2; at++) {
            Entry item = split->kinds.entries[split->items[at]];
            put_literal(&result->text, split->text + item.start, item.size);
            if (item.tag != BREAK) put_hole(&result->text, NESTED, item.tag);
        }
        put_byte(&result->text, '\n');
    }
    result->templates = split->templates.count;
    return outcome(result, copy_series(&split->records, result->templates, &result->values));
}

typedef struct {
    double value;
    const uint8_t *text;
    uint32_t size, entry;
} Ranked;

/* The first number in a cell, roughly, or below all numbers if it starts with a letter. */
static double leading_number(const uint8_t *at, const uint8_t *end) {
    while (at < end && (*at == ' ' || *at == '"' || *at == '+' || *at == '$')) at++;
    double sign = at < end && *at == '-' ? at++, -1 : 1, value = 0, place = 0;
    const uint8_t *first = at;
    for (end = end - at > 30 ? at + 30 : end; at < end; at++) {
        if (!place && (*at == '.' || *at == ',')) place = 1;
        else if (*at < '0' || *at > '9') break;
        else if (place) value += (*at - '0') * (place /= 10);
        else value = 10 * value + (*at - '0');
    }
    return at == first ? -DBL_MAX : sign * value;
}

static int compare_ranked(const void *left, const void *right) {
    const Ranked *one = left, *other = right;
    if (one->value != other->value) return one->value < other->value ? -1 : 1;
    int order = memcmp(one->text, other->text, MIN(one->size, other->size));
    return order ? order : (one->size > other->size) - (one->size < other->size);
}

static void put_entry(const Split *split, Entry entry, Buffer *text) {
    put_literal(text, split->text + entry.start, entry.size);
    put_byte(text, '\n');
}

Status field_dictionary(const Split *split, const Field *field, bool sorted, Shredded *result) {
    size_t count = result->templates = field->distinct.count;
    const Entry *entries = field->distinct.entries;
    if (!sorted) {
        for (size_t entry = 0; entry < count; entry++)
            put_entry(split, entries[entry], &result->text);
        return outcome(result, copy_series(&field->cells, count, &result->values));
    }
    Ranked *order = malloc(count * sizeof *order);
    uint32_t *ranks = malloc(count * sizeof *ranks);
    bool allocated = order && ranks;
    if (allocated) {
        for (uint32_t entry = 0; entry < count; entry++) {
            const uint8_t *text = split->text + entries[entry].start;
            uint32_t size = entries[entry].size;
            order[entry] = (Ranked){leading_number(text, text + size), text, size, entry};
        }
        qsort(order, count, sizeof *order, compare_ranked);
        for (uint32_t rank = 0; rank < count; rank++) {
            ranks[order[rank].entry] = rank;
            put_entry(split, entries[order[rank].entry], &result->text);
        }
        allocated = map_cells(field, ranks, count, &result->values);
    }
    free(order);
    free(ranks);
    return outcome(result, allocated);
}

/* Find what all the strings start and end with, such as quotes. Returns one of them. */
static Entry find_common_ends(const Split *split, Field *field, uint32_t *controls) {
    Entry model = {0};
    bool any = false;
    field->prefix = field->suffix = 0;
    uint32_t shortest = UINT32_MAX;
    for (size_t number = 0; number < field->distinct.count; number++) {
        if (field->uses[number] >= field->rare) continue;
        Entry entry = field->distinct.entries[number];
        if (!any) field->prefix = field->suffix = (model = entry).size;
        any = true;
        shortest = MIN(shortest, entry.size);
        const uint8_t *text = split->text + entry.start, *other = split->text + model.start;
        field->prefix = (uint32_t)common_length(text, other, MIN(field->prefix, entry.size));
        uint32_t suffix = 0;
        while (suffix < MIN(field->suffix, entry.size) &&
               text[entry.size - 1 - suffix] == other[model.size - 1 - suffix])
            suffix++;
        field->suffix = suffix;
        for (size_t at = 0; at < entry.size; at++)
            if (text[at] < 32) *controls |= 1u << text[at];
    }
    field->suffix = MIN(field->suffix, shortest - field->prefix);
    return model;
}

Status field_strings(const Split *split, Field *field, uint32_t rare, Shredded *result) {
    if (!field->uses && !(field->uses = count_uses(field))) return NO_MEMORY;
    uint32_t *map = malloc(field->distinct.count * sizeof *map);
    if (!map) return NO_MEMORY;
    field->rare = rare;
    Entry model = find_common_ends(split, field, &result->controls);
    put_literal(&result->text, split->text + model.start, field->prefix);
    put_hole(&result->text, NESTED, 0);
    put_entry(split, (Entry){model.start + model.size - field->suffix, field->suffix, 0},
              &result->text);
    result->templates = 1;
    for (size_t entry = 0; entry < field->distinct.count; entry++) {
        map[entry] = field->uses[entry] < rare ? 0 : (uint32_t)result->templates++;
        if (map[entry]) put_entry(split, field->distinct.entries[entry], &result->text);
    }
    bool allocated = map_cells(field, map, result->templates, &result->values);
    free(map);
    return outcome(result, allocated);
}

void split_strings(const Split *split, const uint8_t *terminators, Buffer *result) {
    uint32_t positions[MAX_FIELDS] = {0};
    for (size_t item = 0; item < split->count; item++) {
        uint32_t number = split->kinds.entries[split->items[item]].tag;
        if (number == BREAK || terminators[number] >= 32) continue;
        const Field *field = &split->fields[number];
        size_t cell = series_at(&field->cells, positions[number]++);
        if (!field->uses || field->uses[cell] >= field->rare) continue;
        Entry entry = field->distinct.entries[cell];
        put_bytes(result, split->text + entry.start + field->prefix,
                  entry.size - field->prefix - field->suffix);
        put_byte(result, terminators[number]);
    }
}

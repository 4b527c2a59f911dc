/* The one learner of templates.
 *
 * A record is a run of items, and its template is the kinds of those. If the cutter's records have
 * few templates, they stand. Otherwise they are also cut wherever the next item is hard to guess,
 * such as before a key that comes and goes, so that the choices do not multiply. */
#include "planner/cutters/outline.h"

#define TEMPLATE_SHARE 100 /* whole records may have one item in so many in their templates */
#define SURPRISE_SHARE 64  /* a kind that surprises once in so many ends a record */

static bool widen(Series *series, size_t width) {
    void *values = malloc(series->room * width + 1);
    if (!values) return false;
    for (size_t index = 0; index < series->count; index++)
        store_value(values, width, index, series_at(series, index));
    free(series->values);
    series->values = values;
    series->width = width;
    return true;
}

INLINE bool append(Series *series, uint32_t value) {
    if (UNLIKELY((uint64_t)value >> 8 * series->width))
        if (value == NO_ENTRY || !widen(series, width_for(value))) return false;
    if (UNLIKELY(series->count == series->room) &&
        !reserve(&series->values, &series->room, series->count + 1, MAX(series->width, 1)))
        return false;
    store_value(series->values, series->width, series->count++, value);
    return true;
}

static uint32_t unexpected_kind(Split *split, Entry literal) {
    size_t known = split->kinds.count;
    uint32_t kind = intern(&split->kinds, split->text, literal);
    if (kind == NO_ENTRY || !reserve(&split->uses, &split->use_room, known + 1, sizeof(ItemUse)))
        split->status = NO_MEMORY;
    else if (kind == MAX_ITEMS)
        split->status = BAD_DATA;
    else if (kind == known)
        split->uses[kind] = (ItemUse){.successor = NO_ENTRY};
    return kind;
}

INLINE bool add_item(Split *split, uint32_t field, size_t start) {
    if (UNLIKELY(start < split->done || start > split->size)) split->status = BAD_CONFIG;
    if (UNLIKELY(split->status != OK)) return false;
    Entry literal = {(uint32_t)split->done, (uint32_t)(start - split->done), field};
    uint32_t before = split->count ? split->items[split->count - 1] : NO_ENTRY;
    uint32_t expected = split->count ? split->uses[before].successor : NO_ENTRY, kind = expected;
    if (kind == NO_ENTRY || !is_entry(split->text, split->kinds.entries[kind], literal)) {
        kind = unexpected_kind(split, literal);
        if (split->status != OK) return false;
        if (split->count) {
            split->uses[before].surprises += expected != NO_ENTRY;
            split->uses[before].successor = kind;
        }
    }
    if (!reserve(&split->items, &split->room, split->count + 1, sizeof(uint16_t))) {
        split->status = NO_MEMORY;
        return false;
    }
    split->uses[kind].uses++;
    split->items[split->count++] = (uint16_t)kind;
    return true;
}

static bool add_fields(Split *split, size_t count) {
    if (!reserve(&split->fields, &split->field_room, count, sizeof(Field))) return false;
    while (split->field_count < count) split->fields[split->field_count++] = (Field){0};
    return true;
}

void split_cell(Split *split, uint32_t number, size_t start, size_t end) {
    if (UNLIKELY(number >= MAX_FIELDS || end < start || end > split->size))
        split->status = BAD_CONFIG;
    if (!add_item(split, number, start)) return;
    split->done = end;
    if (UNLIKELY(number >= split->field_count) && !add_fields(split, (size_t)number + 1)) {
        split->status = NO_MEMORY;
        return;
    }
    Field *field = &split->fields[number];
    Entry cell = {(uint32_t)start, (uint32_t)(end - start), 0};
    if (!field->cells.count || !is_entry(split->text, field->distinct.entries[field->last], cell))
        field->last = intern(&field->distinct, split->text, cell);
    if (!append(&field->cells, field->last)) split->status = NO_MEMORY;
}

void split_break(Split *split, size_t end) {
    if (add_item(split, BREAK, end)) split->done = end;
}

/* Put each field after the one that it first follows. Pools are met anywhere, so they go last. */
static bool order_fields(Split *split) {
    size_t count = MAX(split->field_count, split->pools);
    uint16_t next[MAX_FIELDS + 1], *ranks = split->ranks = calloc(MAX_FIELDS, sizeof *ranks);
    Field *fields = add_fields(split, count) ? calloc(count, sizeof *fields) : NULL;
    if (!ranks || !fields) {
        free(fields);
        return false;
    }
    bool placed[MAX_FIELDS + 1] = {[BREAK] = true};
    next[BREAK] = BREAK;
    for (size_t at = 0, before = BREAK; at < split->count; at++) {
        uint32_t field = split->kinds.entries[split->items[at]].tag;
        if (field < split->pools) continue;
        if (!placed[field]) next[field] = next[before], next[before] = (uint16_t)field;
        placed[before = field] = true;
    }
    uint16_t rank = 0;
    for (size_t field = next[BREAK]; field != BREAK; field = next[field]) ranks[field] = rank++;
    for (size_t field = count; field-- > split->pools;)
        if (!placed[field]) ranks[field] = rank++;
    for (size_t field = 0; field < split->pools; field++) ranks[field] = rank++;
    for (size_t field = 0; field < count; field++) fields[ranks[field]] = split->fields[field];
    free(split->fields);
    split->fields = fields;
    split->field_room = count;
    while (split->field_count && !fields[split->field_count - 1].cells.count) split->field_count--;
    for (Entry *kind = split->kinds.entries; kind < split->kinds.entries + split->kinds.count;
         kind++)
        if (kind->tag != BREAK) kind->tag = ranks[kind->tag];
    return true;
}

/* Whether a record must end between two items, so that no cell is coded before an earlier one. */
INLINE bool goes_back(const Split *split, size_t at) {
    if (!split->outline || split->has_breaks) return false;
    uint32_t field = split->kinds.entries[split->items[at]].tag;
    return split->kinds.entries[split->items[at + 1]].tag <= field;
}

/* `ends` says which kinds end a record. Gives up once the templates have over `most` items. */
static Status learn(Split *split, const bool *ends, size_t most) {
    free_interner(&split->templates);
    split->templates = (Interner){0};
    free(split->records.values);
    split->records = (Series){0};
    size_t items = 0;
    for (size_t first = 0, at = 0; at < split->count; at++) {
        if (!ends[split->items[at]] && !goes_back(split, at)) continue;
        size_t known = split->templates.count;
        Entry run = {(uint32_t)(2 * first), (uint32_t)(2 * (at + 1 - first)), 0};
        if (!append(&split->records, intern(&split->templates, (uint8_t *)split->items, run)))
            return NO_MEMORY;
        if (split->templates.count > known && (items += at + 1 - first) > most) return BAD_DATA;
        first = at + 1;
    }
    close_interner(&split->templates);
    return OK;
}

Status split_finish(Split *split) {
    bool ended = split->count && split->kinds.entries[split->items[split->count - 1]].tag == BREAK;
    if (!ended || split->done < split->size) split_break(split, split->size);
    if (split->count > MAX_BLOCK) split->status = BAD_DATA;
    if (split->status != OK) return split->status;
    for (size_t field = 0; field < split->field_count; field++)
        close_interner(&split->fields[field].distinct);
    close_interner(&split->kinds);
    if (split->outline && !order_fields(split)) return NO_MEMORY;

    bool *ends = malloc(split->kinds.count);
    if (!ends) return NO_MEMORY;
    for (size_t kind = 0; kind < split->kinds.count; kind++)
        ends[kind] = split->kinds.entries[kind].tag == BREAK;
    Status status = learn(split, ends, split->count / TEMPLATE_SHARE + 4 * split->kinds.count);
    if (status == BAD_DATA) {
        for (size_t kind = 0; kind < split->kinds.count; kind++) {
            ItemUse use = split->uses[kind];
            ends[kind] |= use.surprises > 1 && use.surprises >= use.uses / SURPRISE_SHARE;
        }
        status = learn(split, ends, SIZE_MAX);
    }
    free(ends);
    return status;
}

void split_destroy(Split *split) {
    for (size_t field = 0; field < split->field_count; field++) {
        free_interner(&split->fields[field].distinct);
        free(split->fields[field].cells.values);
        free(split->fields[field].uses);
    }
    free(split->fields);
    free_interner(&split->kinds);
    free(split->uses);
    free(split->items);
    free_interner(&split->templates);
    free(split->records.values);
    free(split->ranks);
    outline_destroy(split->outline);
}

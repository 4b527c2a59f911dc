/* Walking a split or a table in the order of the text. See owners.h. */
#include "planner/records/owners.h"

INLINE uint16_t *repeat(uint16_t *at, size_t owner, size_t count) {
    while (count--) *at++ = (uint16_t)owner;
    return at;
}

void split_owners(const Split *split, bool trailing, uint16_t *owners, uint32_t *starts) {
    uint32_t positions[MAX_FIELDS] = {0};
    const uint16_t *item = split->items;
    uint16_t *at = owners;
    for (size_t record = 0; record < split->records.count; record++) {
        starts[record] = (uint32_t)(at - owners);
        size_t items = split->templates.entries[series_at(&split->records, record)].size / 2;
        for (uint32_t before = BREAK; items--; item++) {
            Entry literal = split->kinds.entries[*item];
            bool back = literal.tag == BREAK || (trailing && before != BREAK);
            at = repeat(at, LITERAL + (back ? before : literal.tag), literal.size);
            if ((before = literal.tag) == BREAK) continue;
            const Field *field = &split->fields[before];
            size_t cell = series_at(&field->cells, positions[before]++);
            at = repeat(at, before, field->distinct.entries[cell].size);
        }
    }
    assert(at == owners + split->size);
}

typedef struct {
    size_t number;
    Reader strings;
    uint16_t *owners;
} Walk;

static void take_string(Walk *walk, const Column *column) {
    Reader *text = &walk->strings;
    const uint8_t *stop = text->left ? memchr(text->next, column->terminator, text->left) : NULL;
    size_t size = stop ? (size_t)(stop - text->next) + 1 : 0;
    walk->owners = repeat(walk->owners, column->index, size);
    *text = (Reader){text->next + size, text->left - size, text->overrun || !stop};
}

static void take_template(Walk *walk, Column *column) {
    size_t template = (size_t)next_value(column);
    for (const Piece *piece = first_piece(&column->dictionary, template); !piece->last; piece++) {
        Column *child = piece->hole == NESTED ? column->slots[piece->slot].child : NULL;
        if (!child) continue;
        if (child->kind != STRINGS) take_template(walk, child);
        else if (child->text == walk->number) take_string(walk, child);
    }
}

Status string_owners(Table *table, size_t number, Reader strings, uint16_t *owners) {
    for (size_t index = 0; index < table->count; index++) {
        Column *column = table->columns[index];
        if (column->kind != STRINGS && !column->filled) return BAD_CONFIG;
        column->next = column->values;
    }
    Walk walk = {number, strings, owners};
    for (size_t record = 0; table->count && record < table->records; record++)
        take_template(&walk, table->columns[0]);
    return read_exactly(&walk.strings) ? OK : BAD_DATA;
}

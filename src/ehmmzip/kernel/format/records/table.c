/* Building the tree of columns, within limits that follow from the stream's length.
 *
 * A child has one value for each hole of its slot in its parent's values. So its length, and the
 * record of each value, are worked out here and never stored. */
#include "format/records/table.h"

#include <stdlib.h>

Status table_allocate(Table *table, void *pointer, uint64_t count, size_t size) {
    if (size && count > table->memory / size) return BAD_DATA;
    uint64_t bytes = count * size;
    table->memory -= bytes;
    void *memory = bytes < SIZE_MAX - 8 ? calloc((size_t)bytes + 8, 1) : NULL;
    memcpy(pointer, &memory, sizeof memory);
    return memory ? OK : NO_MEMORY;
}

Status table_create(Table *table, size_t length, size_t records) {
    *table = (Table){.length = length,
                     .records = records,
                     .memory = MEMORY_PER_BYTE * (uint64_t)length + ALLOWANCE,
                     .work = VALUES_PER_BYTE * (uint64_t)length};
    if (length > MAX_BLOCK || !records || records > length) return BAD_DATA;
    Status status = table_allocate(table, &table->identity, records, sizeof(uint32_t));
    for (size_t record = 0; status == OK && record < records; record++)
        table->identity[record] = (uint32_t)record;
    return status;
}

void table_drop(Table *table, size_t count) {
    while (table->count > count) {
        Column *column = table->columns[--table->count];
        for (size_t slot = 0; column->slots && slot < column->dictionary.slots; slot++)
            if (!column->slots[slot].borrowed) free(column->slots[slot].records);
        if (column->parent_slot) column->parent_slot->child = NULL;
        table->memory = column->memory_before;
        table->work = column->work_before;
        free_dictionary(&column->dictionary);
        free(column->slots);
        free(column->values);
        free(column->symbols);
        free(column);
    }
}

void table_destroy(Table *table) {
    table_drop(table, 0);
    free(table->columns);
    free(table->identity);
}

static Status attach(Table *table, Column *column, size_t parent, size_t slot) {
    if (table->count == 1) {
        column->count = table->records;
        column->records = table->identity;
        return column->kind == TEMPLATES && !parent && !slot ? OK : BAD_DATA;
    }
    if (parent >= table->count - 1) return BAD_DATA;
    const Column *above = table->columns[parent];
    if (!above->filled || slot >= above->dictionary.slots || above->depth == MAX_DEPTH)
        return BAD_DATA;
    Slot *holes = &above->slots[slot];
    if (holes->child || !holes->count || (column->kind == NUMBERS ? holes->others : holes->numbers))
        return BAD_DATA;
    assert(holes->count < 1u << 31); /* or its records would not have fitted in the memory */
    holes->child = column;
    column->parent_slot = holes;
    column->count = (size_t)holes->count;
    column->records = holes->records;
    column->depth = above->depth + 1;
    return OK;
}

static Status equip(Table *table, Column *column, Reader *text) {
    if (column->kind == STRINGS) return OK;
    if (column->kind == NUMBERS && column->most && !column->unit) return BAD_DATA;
    column->width = width_for(column->most);
    column->mask = column->width ? UINT64_MAX >> (64 - 8 * column->width) : 0;
    Status status = table_allocate(table, &column->values, column->count, column->width);
    if (status == OK)
        status = table_allocate(table, &column->symbols, column->count, column->width > 0);
    if (status != OK || column->kind == NUMBERS) return status;
    if (column->most >= text->left) return BAD_DATA;
    return read_dictionary(table, &column->dictionary, text, (size_t)column->most + 1);
}

Status table_add(Table *table, size_t parent, size_t slot, const Column *shape, Reader *text) {
    size_t count = table->count;
    if (count == MAX_TABLE_COLUMNS || shape->kind >= COLUMN_KINDS || table->memory < COLUMN_BYTES)
        return BAD_DATA;
    if (!(count & (count - 1))) {
        Column **columns = realloc(table->columns, (2 * count + 1) * sizeof *columns);
        if (!columns) return NO_MEMORY;
        table->columns = columns;
    }
    Column *column = malloc(sizeof *column);
    if (!column) return NO_MEMORY;
    *column = *shape;
    column->index = count;
    column->memory_before = table->memory;
    column->work_before = table->work;
    table->memory -= COLUMN_BYTES;
    table->columns[table->count++] = column;
    Status status = attach(table, column, parent, slot);
    if (status == OK) status = equip(table, column, text);
    if (status != OK) table_drop(table, count);
    return status;
}

/* A slot's holes in the dictionary, whatever the values are. */
typedef struct {
    size_t holes;
    size_t following; /* those that come straight after a hole of the slot before */
    size_t in_step;   /* those that are the n-th of their slot, and in the n-th template */
    size_t templates; /* up to the last that has one */
    bool repeated;    /* some template has several */
    size_t located;   /* how many of the slot's `records` have been written */
} Census;

static Status count_holes(Table *table, Column *column, const uint32_t *uses, Census *census) {
    const Dictionary *dictionary = &column->dictionary;
    for (size_t template = 0; template < dictionary->templates; template++) {
        size_t next_slot = 0;
        if (uses[template] > uses[column->usual]) column->usual = template;
        EACH_HOLE(dictionary, template) {
            Slot *slot = &column->slots[piece->slot];
            if (uses[template] > table->work) return BAD_DATA;
            table->work -= uses[template];
            slot->count += uses[template];
            slot->numbers |= piece->hole != NESTED;
            slot->others |= piece->hole == NESTED;
            Census *own = &census[piece->slot];
            own->repeated |= own->templates > template;
            own->templates = template + 1;
            own->in_step += own->holes++ == template;
            own->following += piece->slot == next_slot;
            next_slot = (size_t)piece->slot + 1;
        }
    }
    return OK;
}

/* Give each slot the records of its holes. The columns of a plain table all borrow one array. */
static Status locate_holes(Table *table, Column *column, Census *census) {
    const Dictionary *dictionary = &column->dictionary;
    bool all_borrowed = true, repeated = false;
    for (size_t index = 0; index < dictionary->slots; index++) {
        Slot *slot = &column->slots[index];
        const Census *own = &census[index];
        if (own->holes == dictionary->templates && own->in_step == own->holes)
            slot->records = column->records;
        else if (index && own->holes == own[-1].holes && own->following == own->holes)
            slot->records = slot[-1].records;
        if ((slot->borrowed = slot->records != NULL)) continue;
        Status status = table_allocate(table, &slot->records, slot->count, sizeof(uint32_t));
        if (status != OK) return status;
        all_borrowed = false;
        repeated |= own->repeated;
    }
    /* A run of one template is located at once, unless that would leave records out of order. */
    for (size_t index = 0, end; !all_borrowed && index < column->count; index = end) {
        end = repeated ? index + 1 : end_of_run(column, index, column->count);
        EACH_HOLE(dictionary, (size_t)value_at(column, index)) {
            Slot *slot = &column->slots[piece->slot];
            size_t *located = &census[piece->slot].located;
            assert(slot->borrowed || *located + end - index <= slot->count);
            for (size_t at = index; !slot->borrowed && at < end; at++)
                slot->records[(*located)++] = column->records[at];
        }
    }
    return OK;
}

Status table_fill(Table *table, Column *column) {
    if (column->filled) return BAD_DATA;
    size_t slots = column->dictionary.slots;
    if (!slots) {
        column->filled = true;
        return OK;
    }
    if (column->slots) return BAD_DATA;
    Status status = table_allocate(table, &column->slots, slots, SLOT_BYTES);
    if (status != OK) return status;
    uint32_t *uses = calloc(column->dictionary.templates, sizeof *uses);
    Census *census = calloc(slots, sizeof *census);
    if (!uses || !census) status = NO_MEMORY;
    if (status == OK) {
        for (size_t index = 0, end; index < column->count; index = end) {
            end = end_of_run(column, index, column->count);
            uses[value_at(column, index)] += (uint32_t)(end - index);
        }
        status = count_holes(table, column, uses, census);
    }
    if (status == OK) status = locate_holes(table, column, census);
    free(uses);
    free(census);
    column->filled = status == OK;
    return status;
}

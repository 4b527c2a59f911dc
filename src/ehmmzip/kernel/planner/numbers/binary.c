/* Binary records: cutting them into cells of fixed widths, and reading such cells as numbers. */
#include "planner/records/cutters.h"
#include "planner/numbers/samples.h"

#define MOST_FILLS 4

/* Settings: where the records start; how many cells one has; and each cell's field and width. */
void cut_binary(Split *split, Reader *settings) {
    size_t at = (size_t)read_varint(settings, split->size), width = 0;
    size_t cells = (size_t)read_varint(settings, settings->left);
    Reader first = *settings;
    for (size_t cell = 0; cell < cells; cell++) {
        read_varint(settings, MAX_FIELDS - 1);
        width += (size_t)read_varint(settings, UINT16_MAX);
    }
    if (at) split_break(split, at);
    while (width && !settings->overrun && width <= split->size - at && split->status == OK) {
        Reader next = first;
        for (size_t cell = 0; cell < cells; cell++) {
            uint32_t field = (uint32_t)read_varint(&next, MAX_FIELDS - 1);
            size_t end = at + (size_t)read_varint(&next, UINT16_MAX);
            split_cell(split, field, at, end);
            at = end;
        }
        split_break(split, at);
    }
}

/* A cell's form is one of these, or a fill value. The first two are also their holes' slots. */
enum { PLAIN, MULTIPLE, FIRST_FILL, FORMS = FIRST_FILL + MOST_FILLS };

typedef struct {
    Scale scale;
    Samples samples;
    Reader fills;
} Reading;

static uint32_t read_cell(const Reading *how, const uint8_t *cell, int64_t *number) {
    uint32_t width = how->samples.width, unused = 64 - 8 * width;
    uint64_t bits = load_number(cell, width, how->samples.big_endian);
    for (uint32_t fill = 0; fill < MIN(how->fills.left / 8, MOST_FILLS); fill++)
        if (bits == load_u64(how->fills.next + 8 * fill)) return FIRST_FILL + fill;
    if (how->scale.product_digits && nearest_multiple(&how->scale, &how->samples, bits, number) &&
        scaled_bits(&how->scale, (uint64_t)*number, width) == bits)
        return MULTIPLE;
    if (how->samples.kind == FLOATS && bits > all_ones(width) / 2) bits ^= all_ones(width) / 2;
    bool is_signed = how->samples.kind != UNSIGNED_INTEGERS;
    *number = is_signed ? (int64_t)(bits << unused) >> unused : (int64_t)bits;
    return PLAIN;
}

static void put_template(Buffer *text, const Reading *how, uint32_t form, const uint8_t *cell) {
    uint8_t width = (uint8_t)how->samples.width, order = how->samples.big_endian ? HIGH_FIRST : 0;
    if (form == PLAIN) {
        put_hole(text, BINARY, PLAIN);
        put_bytes(text, (uint8_t[]){width, order | FLOATING * (how->samples.kind == FLOATS)}, 2);
    } else if (form == MULTIPLE) {
        put_hole(text, SCALED, MULTIPLE);
        put_bytes(text, (uint8_t[]){width, order, (uint8_t)how->scale.sum_digits}, 3);
        put_varint(text, how->scale.step);
        put_varint(text, how->scale.divisor);
    } else {
        put_literal(text, cell, width);
    }
    put_byte(text, '\n');
}

static Status shred(const Split *split, const Field *field, const Reading *how, uint32_t *map,
                    uint64_t *numbers, uint8_t *slots, Shredded *result) {
    uint32_t templates[FORMS] = {0}; /* plus one */
    for (size_t index = 0; index < field->distinct.count; index++) {
        Entry entry = field->distinct.entries[index];
        if (entry.size != how->samples.width) return BAD_CONFIG;
        int64_t number = 0;
        uint32_t form = read_cell(how, split->text + entry.start, &number);
        if (!templates[form]) {
            templates[form] = (uint32_t)++result->templates;
            put_template(&result->text, how, form, split->text + entry.start);
        }
        map[index] = templates[form] - 1, slots[index] = (uint8_t)form;
        numbers[index] = (uint64_t)number;
    }
    normalise(numbers, slots, field->distinct.count, result->numbers);
    size_t counts[FORMS] = {0}, dealt[FORMS] = {0};
    for (size_t cell = 0; cell < field->cells.count; cell++)
        counts[slots[series_at(&field->cells, cell)]]++;
    for (size_t slot = 0; slot < FIRST_FILL; slot++) {
        NumberColumn *column = &result->numbers[slot];
        if (counts[slot] && !series_create(&column->series, counts[slot], column->most))
            return NO_MEMORY;
    }
    for (size_t cell = 0; cell < field->cells.count; cell++) {
        size_t entry = series_at(&field->cells, cell), slot = slots[entry];
        Series *series = &result->numbers[slot].series;
        if (slot < FIRST_FILL)
            store_value(series->values, series->width, dealt[slot]++, numbers[entry]);
    }
    bool mapped = map_cells(field, map, result->templates, &result->values);
    return mapped && !result->text.failed ? OK : NO_MEMORY;
}

Status field_binary(const Split *split, const Field *field, Reader scaling, uint32_t kind,
                    Reader fills, Shredded *result) {
    Scaling read;
    if (!read_scaling(&read, &scaling)) return BAD_CONFIG;
    Reading how = {{0}, {.width = read.width, .big_endian = read.big_endian, .kind = kind}, fills};
    if (kind == FLOATS && read.scales->product_digits) /* a hole has no offset */
        how.scale = (Scale){DOUBLE_DIGITS, read.scales->sum_digits, .step = read.scales->step,
                            .divisor = read.scales->divisor};
    size_t count = field->distinct.count;
    uint32_t *map = malloc(count * sizeof *map);
    uint64_t *numbers = malloc(count * sizeof *numbers);
    uint8_t *slots = malloc(count);
    Status status = NO_MEMORY;
    if (map && numbers && slots) status = shred(split, field, &how, map, numbers, slots, result);
    free(map), free(numbers), free(slots);
    return status;
}

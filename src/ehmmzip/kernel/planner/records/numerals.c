/* Cutting the numbers out of a field's cells. What is left of a cell is its template.
 *
 * The n-th numeral of a cell goes to slot 2n, at a scale that the whole slot shares. Decimals
 * beyond that scale go to slot 2n + 1, as do the last digits where most numerals end in zeros.
 * A spelling is the slot's usual one wherever that writes
 * the numeral, so that 5, -12.5 and 0.25 have one template, which says nothing of their values. */
#include "planner/records/spellings.h"

#define SAMPLED 1024 /* cells, from which a slot's usual spelling is chosen */

typedef struct {
    Scanner scanner;
    Spelling usual[MAX_NUMERALS];
    uint8_t zeros[MAX_NUMERALS]; /* that most of the slot's numerals end in */
    Buffer template, numbers, slots; /* the template at hand; all entries' numbers, and slots */
} Parser;

INLINE void put_number(Parser *parser, size_t slot, uint64_t number) {
    put_bytes(&parser->numbers, &number, sizeof number);
    put_byte(&parser->slots, (uint8_t)slot);
}

INLINE void put_decimal_hole(Buffer *template, size_t slot, Spelling how) {
    uint8_t hole[] = {ESCAPE,       DECIMAL,    (uint8_t)slot, how.scale,
                      how.decimals, how.digits, how.width,     how.style};
    put_bytes(template, hole, sizeof hole);
}

static void put_part_hole(Buffer *template, size_t slot, const Spelling *how) {
    put_hole(template, PART, slot);
    put_byte(template, how->again);
    put_varint(template, how->divisor);
    put_varint(template, how->modulus);
    put_bytes(template, (uint8_t[]){how->addend, how->digits, how->style}, 3);
}

INLINE uint64_t digits_value(const uint8_t *at, size_t count) {
    uint64_t value = 0;
    while (count--) value = 10 * value + (*at++ - '0');
    return value;
}

INLINE uint8_t digits_to_show(const Numeral *numeral, uint32_t usual) {
    uint32_t digits = digits_of(numeral);
    return (uint8_t)(has_leading_zero(numeral) ? digits : usual <= digits ? usual : digits > 0);
}

/* Put the text from `from` up to the end of a decimal numeral. */
INLINE void put_decimal(Parser *parser, size_t place, const uint8_t *from, const Numeral *numeral) {
    Spelling how = parser->usual[place];
    uint32_t decimals = decimals_of(numeral), kept = MIN(decimals, how.scale);
    if (numeral->whole >= INT64_MAX / POWERS_OF_TEN[how.scale] || decimals - kept > 18) {
        put_literal(&parser->template, from, (size_t)(numeral->end - from));
        return;
    }
    uint64_t size = numeral->whole * POWERS_OF_TEN[how.scale];
    if (kept) size += digits_value(numeral->point + 1, kept) * POWERS_OF_TEN[how.scale - kept];
    how.digits = digits_to_show(numeral, how.digits);
    if (decimals > kept || has_trailing_zero(numeral)) how.decimals = (uint8_t)kept;
    else if (how.decimals > kept) how.decimals = 0;
    if (how.style & BASE_60 && size % 100 < 60) size -= size / 100 * 40;
    else how.style &= (uint8_t)~BASE_60;

    /* The minus of a zero is literal. So is padding that is too short. */
    const uint8_t *start = *numeral->start == '-' && !size ? numeral->first : numeral->start;
    if (*start != '-') how.style &= (uint8_t)(*start == '+' ? 0xFF : ~PLUS);
    if (*start == '+') how.style |= PLUS;
    size_t length = (size_t)(numeral->end - start), padding = how.width - MIN(how.width, length);
    if (decimals > kept) how.width -= (uint8_t)MIN(how.width, decimals - kept + !kept);
    if (start != numeral->start || padding > numeral->spaces)
        padding = how.width = 0;
    put_literal(&parser->template, from, (size_t)(start - from) - padding);
    put_decimal_hole(&parser->template, 2 * place, how);
    put_number(parser, 2 * place, *start == '-' ? -size : size);
    if (decimals == kept) return;
    if (!kept) put_byte(&parser->template, *numeral->point);
    if (significant_decimals(numeral) <= kept) {
        put_bytes(&parser->template, numeral->point + 1 + kept, decimals - kept);
        return;
    }
    put_decimal_hole(&parser->template, 2 * place + 1, (Spelling){.digits = decimals - kept});
    put_number(parser, 2 * place + 1, digits_value(numeral->point + 1 + kept, decimals - kept));
}

/* The same for a slot of round numbers. One that is too short or not whole goes to 2n + 1. */
static void put_round(Parser *parser, size_t place, const uint8_t *from, const Numeral *numeral) {
    uint32_t zeros = parser->zeros[place], digits = digits_of(numeral);
    uint64_t tail = numeral->whole % POWERS_OF_TEN[zeros];
    const uint8_t *rest = numeral->first;
    put_literal(&parser->template, from, (size_t)(rest - from));
    if (digits > zeros) {
        Numeral head = *numeral;
        rest = head.point -= zeros;
        Spelling how = {.digits = digits_to_show(&head, 1)};
        put_decimal_hole(&parser->template, 2 * place, how);
        put_number(parser, 2 * place, numeral->whole / POWERS_OF_TEN[zeros]);
    }
    if (tail) {
        Spelling how = {.digits = (uint8_t)(numeral->point - rest)};
        put_decimal_hole(&parser->template, 2 * place + 1, how);
        put_number(parser, 2 * place + 1, tail);
        rest = numeral->point;
    }
    put_bytes(&parser->template, rest, (size_t)(numeral->end - rest));
}

static void put_parts(Parser *parser, size_t place, const uint8_t *from, const Numeral *numeral) {
    put_literal(&parser->template, from, (size_t)(numeral->start - from));
    put_number(parser, 2 * place, numeral->whole);
    if (!numeral->timed) {
        Spelling how = {1, .digits = digits_to_show(numeral, parser->usual[place].digits),
                        .style = (uint8_t)parser->scanner.notation.style};
        put_part_hole(&parser->template, 2 * place, &how);
        return;
    }
    for (const Piece *piece = parser->scanner.pattern.pieces;; piece++) {
        put_bytes(&parser->template, parser->scanner.pattern.text + piece->start, piece->size);
        if (piece->last) return;
        put_part_hole(&parser->template, 2 * place,
                      &parser->scanner.pattern.spellings[piece->spelling]);
    }
}

static void parse_cell(Parser *parser, const uint8_t *cell, const uint8_t *end) {
    const uint8_t *at = cell;
    Numeral numeral;
    for (size_t place = 0;
         place < MAX_NUMERALS && next_numeral(&parser->scanner, cell, at, end, &numeral);
         place++, at = numeral.end) {
        if (numeral.timed || parser->scanner.notation.style != ZEROS)
            put_parts(parser, place, at, &numeral);
        else if (parser->zeros[place]) put_round(parser, place, at, &numeral);
        else put_decimal(parser, place, at, &numeral);
    }
    put_literal(&parser->template, at, (size_t)(end - at));
    put_byte(&parser->template, '\n');
}

static bool choose_spellings(Parser *parser, const Split *split, const Field *field) {
    Usage *usages = calloc(MAX_NUMERALS, sizeof *usages);
    if (!usages) return false;
    size_t count = field->cells.count, places = 0;
    for (size_t taken = 0; taken < MIN(count, SAMPLED); taken++) {
        size_t index = count <= SAMPLED ? taken : (size_t)((taken * GOLDEN >> 32) * count >> 32);
        Entry entry = field->distinct.entries[series_at(&field->cells, index)];
        const uint8_t *cell = split->text + entry.start, *at = cell;
        Numeral numeral;
        for (size_t place = 0; place < MAX_NUMERALS && next_numeral(&parser->scanner, cell, at,
                                                                    cell + entry.size, &numeral);
             at = numeral.end) {
            count_numeral(&usages[place++], &numeral);
            places = MAX(places, place);
        }
    }
    for (size_t place = 0; place < MAX_NUMERALS; place++)
        parser->usual[place] =
            place < places ? usual_spelling(&usages[place], parser->scanner.notation.flags)
                           : (Spelling){.digits = 1, .style = parser->scanner.notation.flags};
    for (size_t place = 0; place < places; place++) {
        Spelling usual = parser->usual[place];
        bool plain = !usual.scale && !usual.width && !usual.style && !usages[place].minus;
        parser->zeros[place] = plain ? usual_zeros(&usages[place]) : 0;
    }
    free(usages);
    return true;
}

static uint64_t gcd(uint64_t one, uint64_t other) {
    while (other) {
        uint64_t rest = one % other;
        one = other;
        other = rest;
    }
    return one;
}

void normalise(uint64_t *numbers, const uint8_t *slots, size_t count, NumberColumn *columns) {
    for (size_t slot = 0; slot < 2 * MAX_NUMERALS; slot++) columns[slot].origin = INT64_MAX;
    for (size_t at = 0; at < count; at++)
        if ((int64_t)numbers[at] < (int64_t)columns[slots[at]].origin)
            columns[slots[at]].origin = numbers[at];
    for (size_t at = 0; at < count; at++) {
        NumberColumn *column = &columns[slots[at]];
        numbers[at] -= column->origin;
        if (column->unit != 1) column->unit = gcd(numbers[at], column->unit);
    }
    for (size_t at = 0; at < count; at++) {
        NumberColumn *column = &columns[slots[at]];
        if (column->unit > 1) numbers[at] /= column->unit;
        column->most = MAX(column->most, numbers[at]);
    }
}

/* Deal the numbers of each cell's entry, which start at `firsts[entry]`, to their columns. */
static bool deal_numbers(Parser *parser, const Field *field, const uint32_t *firsts,
                         NumberColumn *columns) {
    uint64_t *numbers = (uint64_t *)parser->numbers.bytes;
    const uint8_t *slots = parser->slots.bytes;
    normalise(numbers, slots, parser->slots.size, columns);
    uint32_t *uses = count_uses(field);
    if (!uses) return false;
    size_t counts[2 * MAX_NUMERALS] = {0}, dealt[2 * MAX_NUMERALS] = {0};
    for (size_t entry = 0; entry < field->distinct.count; entry++)
        for (size_t at = firsts[entry]; at < firsts[entry + 1]; at++)
            counts[slots[at]] += uses[entry];
    free(uses);
    for (size_t slot = 0; slot < 2 * MAX_NUMERALS; slot++)
        if (counts[slot] && !series_create(&columns[slot].series, counts[slot], columns[slot].most))
            return false;
    for (size_t cell = 0; cell < field->cells.count; cell++) {
        size_t entry = series_at(&field->cells, cell);
        for (size_t at = firsts[entry]; at < firsts[entry + 1]; at++) {
            Series *series = &columns[slots[at]].series;
            store_value(series->values, series->width, dealt[slots[at]]++, numbers[at]);
        }
    }
    return true;
}

static Status parse_entries(Parser *parser, const Split *split, const Field *field,
                            uint32_t *firsts, Shredded *result) {
    uint32_t *map = malloc(field->distinct.count * sizeof *map);
    if (!map) return NO_MEMORY;
    /* Growing by steps would leave the smaller arrays behind in the heap. */
    Buffer *numbers = &parser->numbers;
    reserve(&numbers->bytes, &numbers->room, field->distinct.count * sizeof(uint64_t), 1);
    Interner templates = {0};
    Buffer *text = &parser->template;
    size_t entry = 0, count = field->distinct.count;
    bool failed = false;
    for (; !failed && entry < count && templates.count <= parser->scanner.notation.most_templates;
         entry++) {
        const uint8_t *cell = split->text + field->distinct.entries[entry].start;
        size_t start = text->size, known = templates.count;
        parse_cell(parser, cell, cell + field->distinct.entries[entry].size);
        firsts[entry + 1] = (uint32_t)parser->slots.size;
        if ((failed = text->failed || parser->numbers.failed || parser->slots.failed)) break;
        Entry template = {(uint32_t)start, (uint32_t)(text->size - start), 0};
        bool same = entry && is_entry(text->bytes, templates.entries[map[entry - 1]], template);
        map[entry] = same ? map[entry - 1] : intern(&templates, text->bytes, template);
        failed = map[entry] == NO_ENTRY;
        if (templates.count == known) text->size = start;
        if (text->size > MAX_BLOCK) break;
    }
    result->text = *text;
    result->templates = entry == count ? templates.count : 0;
    free_interner(&templates);
    if (!failed && result->templates)
        failed = !map_cells(field, map, result->templates, &result->values);
    free(map);
    if (!failed && result->templates)
        failed = !deal_numbers(parser, field, firsts, result->numbers);
    return failed ? NO_MEMORY : OK;
}

Status field_numbers(const Split *split, const Field *field, Notation notation, Shredded *result) {
    Parser parser = {.scanner.notation = notation};
    Table limits = {.memory = ALLOWANCE};
    uint32_t *firsts = calloc(field->distinct.count + 1, sizeof *firsts);
    Status status = firsts ? OK : NO_MEMORY;
    if (status == OK && notation.pattern.left)
        status = read_dictionary(&limits, &parser.scanner.pattern, &notation.pattern, 1);
    if (status == OK)
        status = choose_spellings(&parser, split, field)
                     ? parse_entries(&parser, split, field, firsts, result)
                     : NO_MEMORY;
    free_dictionary(&parser.scanner.pattern);
    free(parser.numbers.bytes);
    free(parser.slots.bytes);
    free(firsts);
    return status;
}

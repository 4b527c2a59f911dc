/* Cutting the numbers out of a field's cells. What is left of a cell is its template.
 *
 * The n-th numeral of a cell goes to slot 2n, at a scale that the whole slot shares. Decimals
 * beyond that scale go to slot 2n + 1, as do the last digits where most numerals end in zeros.
 * A spelling is the slot's usual one wherever that writes
 * the numeral, so that 5, -12.5 and 0.25 have one template, which says nothing of their values. */
#include "format/switcher/switcher.h"
#include "planner/records/split.h"

#define SURVEYED 1024 /* entries, from which a slot's usual spelling is chosen */
#define LONGEST 40    /* decimals, spaces or characters that are counted */
#define ROUND_FROM 256 /* numerals, from which their last zeros are looked at */
#define HEX_DIGITS 15

typedef struct {
    const uint8_t *start, *first, *point, *end; /* from its sign; its digits; and the decimals */
    uint32_t spaces;                            /* before it */
    bool timed;
    uint64_t whole;
} Numeral;

/* For each count of digits or decimals, how many numerals need just so many, or allow fewer. */
typedef struct {
    uint64_t exactly[LONGEST + 1], at_most[LONGEST + 1];
} Needs;

typedef struct {
    Needs digits, decimals;
    uint64_t significant[LONGEST + 1], widths[LONGEST + 1], spaces[LONGEST + 1], plus, minus;
    uint64_t zeros[LONGEST + 1]; /* at the end of whole numbers other than 0 */
    uint32_t most_digits;
} Survey;

typedef struct {
    Notation notation;
    Dictionary pattern;
    Spelling usual[MAX_NUMERALS];
    uint8_t zeros[MAX_NUMERALS]; /* that most of the slot's numerals end in */
    Buffer template, numbers, slots; /* the template at hand; all entries' numbers, and slots */
} Parser;

INLINE bool digit_at(const uint8_t *at, const uint8_t *end) { return at < end && is_digit(*at); }

/* One part of a time, which must be spelt just as the decoder would. Returns its end, or NULL. */
static const uint8_t *match_part(const Spelling *how, const uint8_t *at, const uint8_t *end,
                                 uint64_t *part) {
    if (how->style == MONTH) {
        for (*part = 0; end - at >= 3 && *part < 12; ++*part)
            if (!memcmp(at, MONTHS + 3 * *part, 3)) return at + 3;
        return NULL;
    }
    const uint8_t *start = at;
    uint32_t longest = MAX(how->digits, 2), spaces = how->style == SPACES && at < end && *at == ' ';
    for (at += spaces, *part = 0; at < start + longest && digit_at(at, end); at++)
        *part = 10 * *part + (*at - '0');
    size_t size = (size_t)(at - start);
    if (size == spaces || size < how->digits || (spaces && size > how->digits)) return NULL;
    if (*start == '0' && size > (how->style == SPACES ? 1 : MAX(how->digits, 1))) return NULL;
    *part -= how->addend;
    return *part < (how->modulus ? how->modulus : 10000) ? at : NULL;
}

static const uint8_t *match_time(const Dictionary *pattern, const uint8_t *at, const uint8_t *end,
                                 uint64_t *time) {
    *time = 0;
    for (const Piece *piece = pattern->pieces; at; piece++) {
        if ((size_t)(end - at) < piece->size ||
            !same_text(at, pattern->text + piece->start, piece->size))
            return NULL;
        at += piece->size;
        if (piece->last) break;
        if (piece->hole != PART) return NULL;
        uint64_t part = 0;
        at = match_part(&pattern->spellings[piece->spelling], at, end, &part);
        *time += part * pattern->spellings[piece->spelling].divisor;
    }
    return at;
}

INLINE int hex_digit(uint8_t byte, uint32_t style) {
    uint8_t letter = (uint8_t)(byte - (style == LOWER_HEX ? 'a' : 'A'));
    return is_digit(byte) ? byte - '0' : letter < 6 ? letter + 10 : -1;
}

/* A word of hexadecimal digits alone, or as much of one as a numeral takes. */
static bool match_hex(Numeral *numeral, uint32_t style, const uint8_t *at, const uint8_t *end) {
    const uint8_t *stop = at;
    for (; stop < end && stop < at + HEX_DIGITS && hex_digit(*stop, style) >= 0; stop++)
        numeral->whole = numeral->whole << 4 | (uint64_t)hex_digit(*stop, style);
    numeral->point = numeral->end = stop;
    return stop > at && (stop == at + HEX_DIGITS || stop == end || !is_alphanumeric(*stop));
}

INLINE void match_decimal(Numeral *numeral, uint8_t point, bool dotted, const uint8_t *end) {
    const uint8_t *at = numeral->first;
    for (; digit_at(at, end) && at < numeral->first + 19 && numeral->whole < INT64_MAX / 10; at++)
        numeral->whole = 10 * numeral->whole + (*at - '0');
    numeral->point = numeral->end = at;
    if (dotted || at == end || *at != point || !digit_at(at + 1, end)) return;
    for (at++; digit_at(at, end) && at < numeral->point + 31;) at++;
    /* The parts of an address or a version are whole numbers. */
    bool more = at < end && *at == point && digit_at(at + 1, end);
    if (!more || numeral->point == numeral->first) numeral->end = at;
}

/* The next numeral from `from` on, in the cell that starts at `cell`. */
INLINE bool next_numeral(const Parser *parser, const uint8_t *cell, const uint8_t *from,
                         const uint8_t *end, Numeral *numeral) {
    uint8_t point = parser->notation.flags & COMMA ? ',' : '.';
    for (const uint8_t *at = from; at < end; at++) {
        bool within_word = at > from && is_alphanumeric(at[-1]);
        if (parser->pattern.pieces && !(at > from && is_digit(at[-1]))) {
            *numeral = (Numeral){at, .timed = true};
            if ((numeral->end = match_time(&parser->pattern, at, end, &numeral->whole)))
                return true;
        }
        if (parser->notation.style != ZEROS) {
            *numeral = (Numeral){at, at};
            bool starts = !within_word || (at[-1] == 'x' && at - 1 > cell && at[-2] == '0');
            if (starts && match_hex(numeral, parser->notation.style, at, end)) return true;
            continue;
        }
        if (!is_digit(*at) &&
            (*at != point || !digit_at(at + 1, end) || (at > cell && is_alphanumeric(at[-1]))))
            continue;
        *numeral = (Numeral){at, at};
        match_decimal(numeral, point, at > cell && at[-1] == point && is_digit(*at), end);
        if (at > from && (at[-1] == '-' || at[-1] == '+')) {
            bool exponent = at - 2 > cell && (at[-2] | 32) == 'e' && is_digit(at[-3]);
            numeral->start -= at - 1 == cell || !is_alphanumeric(at[-2]) || exponent;
        }
        for (at = numeral->start; at > from && at[-1] == ' ' && numeral->spaces < LONGEST; at--)
            numeral->spaces++;
        return true;
    }
    return false;
}

INLINE uint32_t digits_of(const Numeral *numeral) {
    return (uint32_t)(numeral->point - numeral->first);
}
INLINE uint32_t decimals_of(const Numeral *numeral) {
    return numeral->end > numeral->point ? (uint32_t)(numeral->end - numeral->point) - 1 : 0;
}
INLINE bool has_leading_zero(const Numeral *numeral) {
    return digits_of(numeral) && *numeral->first == '0';
}
INLINE bool has_trailing_zero(const Numeral *numeral) {
    return decimals_of(numeral) && numeral->end[-1] == '0';
}

/* Its decimals, less the zeros at their end. */
INLINE uint32_t significant_decimals(const Numeral *numeral) {
    uint32_t decimals = decimals_of(numeral);
    while (decimals && numeral->point[decimals] == '0') decimals--;
    return decimals;
}

static void survey_numeral(Survey *survey, const Numeral *numeral, uint32_t uses) {
    if (numeral->timed) return;
    uint32_t digits = digits_of(numeral), decimals = decimals_of(numeral);
    (has_leading_zero(numeral) ? survey->digits.exactly : survey->digits.at_most)[digits] += uses;
    (has_trailing_zero(numeral) ? survey->decimals.exactly : survey->decimals.at_most)[decimals] +=
        uses;
    survey->widths[MIN(numeral->spaces + (numeral->end - numeral->start), LONGEST)] += uses;
    survey->spaces[numeral->spaces] += uses;
    survey->significant[significant_decimals(numeral)] += uses;
    uint32_t zeros = 0;
    while (numeral->whole && numeral->point[-1 - (ptrdiff_t)zeros] == '0') zeros++;
    if (numeral->whole) survey->zeros[decimals ? 0 : zeros] += uses;
    survey->minus += *numeral->start == '-';
    survey->plus += *numeral->start == '+';
    survey->most_digits = MAX(survey->most_digits, digits);
}

/* The count up to `most` that most numerals can be written with. In a tie, the nearest to 1. */
static uint8_t usual_count(const Needs *needs, uint32_t most) {
    uint64_t allowed = 0, best = 0;
    uint32_t usual = 0;
    for (uint32_t count = LONGEST + 1; count--;) {
        allowed += needs->at_most[count];
        if (count > most || allowed + needs->exactly[count] < best + !count) continue;
        best = allowed + needs->exactly[count];
        usual = count;
    }
    return (uint8_t)usual;
}

/* A scale costs the zeros that it appends, and the templates of the numerals that exceed it. */
static uint8_t cheapest_scale(const Survey *survey) {
    double counts[LONGEST + 1], total = 0, least = DBL_MAX;
    for (uint32_t decimals = 0; decimals <= LONGEST; decimals++)
        total += counts[decimals] = (double)survey->significant[decimals];
    uint32_t best = 0;
    double within = 0, zeros = 0;
    for (uint32_t scale = 0; scale <= 18; scale++) {
        zeros += within;
        within += counts[scale];
        if (!counts[scale]) continue;
        double bits = 3.32 * zeros + within * codelength(within / total);
        for (uint32_t more = scale + 1; more <= LONGEST; more++)
            if (counts[more]) bits += counts[more] * (codelength(counts[more] / total) + 0.5);
        if (bits >= least) continue;
        least = bits;
        best = scale;
    }
    /* An estimate multiplies a number, and must stay within 64 bits. */
    uint32_t digits = survey->most_digits;
    return (uint8_t)(digits + best > 13 ? MIN(best, 10 - MIN(digits, 10)) : best);
}

/* Zeros that all numerals end in go into the unit. These are worth a template for the others. */
static uint8_t usual_zeros(const Survey *survey) {
    double total = 0, round = 0, most = 0.5;
    for (uint32_t zeros = 0; zeros <= LONGEST; zeros++) total += (double)survey->zeros[zeros];
    uint32_t best = 0;
    for (uint32_t zeros = 18; zeros && total >= ROUND_FROM; zeros--) {
        double share = (round += (double)survey->zeros[zeros]) / total;
        if (share < 0.5) continue;
        double saved = 3.32 * zeros * share - share * codelength(share) -
                       (share < 1 ? (1 - share) * codelength(1 - share) : 0);
        if (saved > most) most = saved, best = zeros;
    }
    return (uint8_t)best;
}

static size_t commonest(const uint64_t *counts) {
    size_t best = 0;
    for (size_t at = 1; at < LONGEST; at++) best = counts[at] > counts[best] ? at : best;
    return best;
}

static Spelling usual_spelling(const Survey *survey, uint32_t flags) {
    Spelling usual = {.scale = cheapest_scale(survey), .digits = usual_count(&survey->digits, 19)};
    usual.decimals = MIN(usual_count(&survey->decimals, LONGEST), usual.scale);
    size_t width = commonest(survey->widths);
    if (survey->widths[width] > survey->spaces[commonest(survey->spaces)])
        usual.width = (uint8_t)width;
    usual.style = (uint8_t)(flags | (survey->plus ? PLUS : 0));
    return usual;
}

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
                        .style = (uint8_t)parser->notation.style};
        put_part_hole(&parser->template, 2 * place, &how);
        return;
    }
    for (const Piece *piece = parser->pattern.pieces;; piece++) {
        put_bytes(&parser->template, parser->pattern.text + piece->start, piece->size);
        if (piece->last) return;
        put_part_hole(&parser->template, 2 * place, &parser->pattern.spellings[piece->spelling]);
    }
}

static void parse_cell(Parser *parser, const uint8_t *cell, const uint8_t *end) {
    const uint8_t *at = cell;
    Numeral numeral;
    for (size_t place = 0; place < MAX_NUMERALS && next_numeral(parser, cell, at, end, &numeral);
         place++, at = numeral.end) {
        if (numeral.timed || parser->notation.style != ZEROS)
            put_parts(parser, place, at, &numeral);
        else if (parser->zeros[place]) put_round(parser, place, at, &numeral);
        else put_decimal(parser, place, at, &numeral);
    }
    put_literal(&parser->template, at, (size_t)(end - at));
    put_byte(&parser->template, '\n');
}

static bool choose_spellings(Parser *parser, const Split *split, const Field *field) {
    Survey *surveys = calloc(MAX_NUMERALS, sizeof *surveys);
    if (!surveys) return false;
    size_t count = field->cells.count, places = 0;
    for (size_t taken = 0; taken < MIN(count, SURVEYED); taken++) {
        size_t index = count <= SURVEYED ? taken : (size_t)((taken * GOLDEN >> 32) * count >> 32);
        Entry entry = field->distinct.entries[series_at(&field->cells, index)];
        const uint8_t *cell = split->text + entry.start, *at = cell;
        Numeral numeral;
        for (size_t place = 0;
             place < MAX_NUMERALS && next_numeral(parser, cell, at, cell + entry.size, &numeral);
             at = numeral.end) {
            survey_numeral(&surveys[place++], &numeral, 1);
            places = MAX(places, place);
        }
    }
    for (size_t place = 0; place < MAX_NUMERALS; place++)
        parser->usual[place] = place < places
                                   ? usual_spelling(&surveys[place], parser->notation.flags)
                                   : (Spelling){.digits = 1, .style = parser->notation.flags};
    for (size_t place = 0; place < places; place++) {
        Spelling usual = parser->usual[place];
        bool plain = !usual.scale && !usual.width && !usual.style && !surveys[place].minus;
        parser->zeros[place] = plain ? usual_zeros(&surveys[place]) : 0;
    }
    free(surveys);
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

static Status parse_entries(Parser *parser, const Split *split, const Field *field, uint32_t *map,
                            uint32_t *firsts, Shredded *result) {
    Interner templates = {0};
    Buffer *text = &parser->template;
    size_t entry = 0, count = field->distinct.count;
    bool failed = false;
    for (; !failed && entry < count && templates.count <= parser->notation.most_templates;
         entry++) {
        const uint8_t *cell = split->text + field->distinct.entries[entry].start;
        size_t start = text->size, known = templates.count;
        parse_cell(parser, cell, cell + field->distinct.entries[entry].size);
        firsts[entry + 1] = (uint32_t)parser->slots.size;
        if ((failed = text->failed || parser->numbers.failed || parser->slots.failed)) break;
        Entry template = {(uint32_t)start, (uint32_t)(text->size - start)};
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
        failed = !map_cells(field, map, result->templates, &result->values) ||
                 !deal_numbers(parser, field, firsts, result->numbers);
    return failed ? NO_MEMORY : OK;
}

Status field_numbers(const Split *split, const Field *field, Notation notation, Shredded *result) {
    Parser parser = {notation};
    Table limits = {.memory = ALLOWANCE};
    uint32_t *map = malloc(field->distinct.count * sizeof *map);
    uint32_t *firsts = calloc(field->distinct.count + 1, sizeof *firsts);
    Status status = map && firsts ? OK : NO_MEMORY;
    if (status == OK && notation.pattern.left)
        status = read_dictionary(&limits, &parser.pattern, &notation.pattern, 1);
    if (status == OK)
        status = choose_spellings(&parser, split, field)
                     ? parse_entries(&parser, split, field, map, firsts, result)
                     : NO_MEMORY;
    free_dictionary(&parser.pattern);
    free(parser.numbers.bytes);
    free(parser.slots.bytes);
    free(map);
    free(firsts);
    return status;
}

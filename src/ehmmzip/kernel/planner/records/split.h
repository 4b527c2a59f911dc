/* The splitter: text to templates and fields.
 *
 * A cutter knows one syntax. It walks the text and names each cell and its field, in order. All
 * that lies between cells is literal, so no cutter can lose a byte. The rest is common to all
 * syntaxes: numbering each field's distinct cells, and learning the records' templates. */
#pragma once

#include "planner/records/interner.h"

#define MAX_FIELDS 4096
#define MAX_ITEMS 65535
#define BREAK MAX_FIELDS /* in place of a field: the item ends its record */

/* Small numbers in as few bytes each as the greatest needs. */
typedef struct {
    void *values;
    size_t count, room, width;
} Series;

typedef struct {
    Interner distinct;
    Series cells; /* the number of each one's entry */
    uint32_t last;

    /* Set by `field_strings`: entries with fewer uses are strings, less these ends. */
    uint32_t *uses, rare, prefix, suffix;
} Field;

/* An item is a literal and then a cell of some field. This is what is known of one kind. */
typedef struct {
    uint32_t uses, surprises; /* how often it came, and was followed by another kind than before */
    uint32_t successor;
} ItemUse;

typedef struct Outline Outline;

typedef struct {
    const uint8_t *text;
    size_t size, done; /* `done`: where the last cell ended */
    Status status;     /* BAD_DATA: there are too many kinds of item */

    Field *fields;
    size_t field_count, field_room;
    Interner kinds; /* the literal, with the field as its tag */
    ItemUse *uses;
    size_t use_room;
    uint16_t *items;
    size_t count, room;

    Interner templates; /* runs of `items` */
    Series records;     /* the template of each */

    /* With an outline, the fields are numbered anew in the order of the text, after the first
     * `pools`. Unless the cutter `has_breaks`, a record then ends before each lower field. */
    Outline *outline;
    uint32_t pools;
    bool has_breaks;
    uint16_t *ranks; /* each field's new number */
} Split;

/* For cutters. Neither may go back before `done`. A cutter stops once `status` is not OK. */
void split_cell(Split *split, uint32_t field, size_t start, size_t end);
void split_break(Split *split, size_t end); /* a record ends here */

/* Learn the templates, after the cutter has run. */
Status split_finish(Split *split);
void split_destroy(Split *split);

/* A column of templates, and the columns of numbers that fill its holes. */
#define MAX_NUMERALS 12
typedef struct {
    Series series;
    uint64_t origin, unit, most;
} NumberColumn;

typedef struct {
    Buffer text;
    size_t templates;
    Series values;
    NumberColumn numbers[2 * MAX_NUMERALS];
    uint32_t controls; /* a bit for each byte under 32 that the strings have */
} Shredded;

/* How the numbers in a field's cells are spelt. */
typedef struct {
    uint32_t style;   /* ZEROS for decimal, LOWER_HEX or UPPER_HEX */
    uint32_t flags;   /* COMMA, BASE_60 */
    Reader pattern;   /* a template of PART holes, for times; may be empty */
    size_t most_templates; /* past which it gives up, and the result has none */
} Notation;

/* The ways to turn a split into columns. */
Status split_root(const Split *split, Shredded *result);
Status field_dictionary(const Split *split, const Field *field, bool sorted, Shredded *result);
Status field_strings(const Split *split, Field *field, uint32_t rare, Shredded *result);
Status field_numbers(const Split *split, const Field *field, Notation notation, Shredded *result);
/* For binary numbers of a `kind`, with one scale, and with fill values as 64-bit words. */
Status field_binary(const Split *split, const Field *field, Reader scaling, uint32_t kind,
                    Reader fills, Shredded *result);
void free_shredded(Shredded *shredded);

/* The strings of the fields that have a `terminators[field]` under 32, in the text's order. */
void split_strings(const Split *split, const uint8_t *terminators, Buffer *result);

/* For those: how often each entry comes; and each cell as `map[its entry]`, below `count`. */
uint32_t *count_uses(const Field *field);
bool map_cells(const Field *field, const uint32_t *map, size_t count, Series *result);

/* Turn each slot's numbers into values from 0, in units of their greatest common divisor. */
void normalise(uint64_t *numbers, const uint8_t *slots, size_t count, NumberColumn *columns);
INLINE bool is_digit(uint8_t byte) { return (uint8_t)(byte - '0') < 10; }
INLINE bool is_alphanumeric(uint8_t byte) {
    return is_digit(byte) || (uint8_t)((byte | 32) - 'a') < 26;
}

INLINE bool series_create(Series *series, size_t count, uint64_t most) {
    *series = (Series){malloc(count * width_for(most) + 1), count, count, width_for(most)};
    return series->values;
}

INLINE size_t series_at(const Series *series, size_t index) {
    return (size_t)load_value(series->values, series->width, index);
}

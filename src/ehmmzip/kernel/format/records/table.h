/* Records as a tree of columns. docs/format/records.md is the specification.
 *
 * A column of templates holds indexes into its dictionary. A template is literal text with holes,
 * and each hole takes the next value of a child column. The root has one value for each record.
 * Writing the root's templates, depth first, gives the original bytes: no syntax is known here. */
#pragma once

#include "format/scaled/scale.h"

#define MAX_TABLE_COLUMNS 65535
#define MAX_DEPTH 3        /* of a column below the root */
#define MAX_FIELD_WIDTH 40 /* of one formatted number */
#define JOIN_SLACK 64      /* bytes that a join may write past its end */

/* What a stream may ask for, for each of its bytes. Only memory has an allowance on top: one of
 * time would add up over many short streams. */
#define MEMORY_PER_BYTE 6
#define VALUES_PER_BYTE 4
#define ALLOWANCE (1 << 16)

/* What things count against that memory. These are constants so that every CPU refuses alike. */
#define COLUMN_BYTES 256
#define SLOT_BYTES 32
#define SPELLING_BYTES 24
#define PIECE_BYTES 16

typedef enum { TEMPLATES, NUMBERS, STRINGS, COLUMN_KINDS } ColumnKind;

/* In a dictionary's text, a template ends at a newline. ESCAPE is followed by itself or a newline,
 * which is then literal, or by one of the holes. */
#define ESCAPE 1
typedef enum {
    NO_HOLE = 0,
    NESTED = 'h',
    DECIMAL = 'd',
    PART = 'p',
    BINARY = 'b',
    SCALED = 's'
} Hole;

enum { COMMA = 1, PLUS = 2, BASE_60 = 4, DECIMAL_FLAGS = 7 };
enum { ZEROS, SPACES, LOWER_HEX, UPPER_HEX, MONTH, PART_STYLES };
enum { HIGH_FIRST = 1, FLOATING = 2, BINARY_FLAGS = 3 };

/* How a hole writes a number. A PART is one digit of a mixed radix, such as a time's minutes. */
typedef struct {
    uint64_t divisor, modulus; /* PART. SCALED: the bits of two doubles, its divisor and step */
    uint8_t addend, again;     /* PART; `again` takes the number of the hole before */
    uint8_t scale, decimals;   /* DECIMAL: the decimals that it has, and the fewest shown */
    uint8_t digits;            /* DECIMAL, PART: the fewest shown before the point. SCALED:
                                * the binary digits that it is rounded to */
    uint8_t width;             /* DECIMAL: spaces pad it to this. BINARY, SCALED: its bytes */
    uint8_t style;             /* flags, or the style of a PART */
} Spelling;

INLINE Scale scale_of_hole(const Spelling *how) {
    return (Scale){DOUBLE_DIGITS, how->digits, .step = how->modulus, .divisor = how->divisor};
}

/* Literal text, and the hole that follows it. */
typedef struct {
    uint32_t start, size, spelling;
    uint16_t slot;
    uint8_t hole, last;
} Piece;

typedef struct {
    uint8_t *text; /* with JOIN_SLACK bytes to spare */
    Piece *pieces;
    uint32_t *first; /* each template's first piece; NULL if each is one piece */
    Spelling *spellings;
    size_t templates, slots;
} Dictionary;

typedef struct Column Column;

/* The holes of a column's values that one child fills. */
typedef struct {
    uint64_t count;
    uint32_t *records;
    bool borrowed;        /* `records` is the parent's array, or that of the slot before */
    bool numbers, others; /* which kinds of hole it has */
    Column *child;
} Slot;

typedef struct Memo Memo;

struct Column {
    /* What joining needs for most values is together, so that a wide table stays in the cache. */
    const uint8_t *next; /* value */
    size_t width;        /* bytes in a value: 0 if `most` is, else 1, 2, 4 or 8 */
    uint64_t mask;       /* of those bytes */
    uint64_t usual;      /* the commonest template */
    Column *number;      /* the child that it takes one number from, if it takes nothing else */
    Memo *memos;
    size_t memo_count;

    ColumnKind kind;
    size_t index, count, depth;
    uint32_t *records; /* of each value, never falling; owned by a Slot or the Table */
    uint64_t most;     /* no value is greater */
    uint8_t *values;
    uint8_t *symbols; /* the first symbol that each value was coded with */
    bool filled;

    Dictionary dictionary; /* TEMPLATES */
    Slot *slots;
    uint64_t origin, unit; /* NUMBERS: a value stands for origin + unit * value */
    size_t text;           /* STRINGS: which text they are taken from */
    uint8_t terminator;

    Slot *parent_slot;                   /* NULL for the root */
    uint64_t memory_before, work_before; /* the table's, to drop it again */
};

typedef struct {
    size_t length, records, count;
    uint32_t *identity; /* the root's `records` */
    Column **columns;
    uint64_t memory, work; /* bytes and values that may still be asked for */
} Table;

_Static_assert(sizeof(Column) <= COLUMN_BYTES && sizeof(Slot) <= SLOT_BYTES &&
                   sizeof(Spelling) <= SPELLING_BYTES && sizeof(Piece) <= PIECE_BYTES,
               "nothing takes more memory than it counts for");

Status table_create(Table *table, size_t length, size_t records);
void table_destroy(Table *table);

/* Add a column, which `*shape` describes by its kind, `most` and the fields of that kind. The
 * first is the root. A dictionary is read from `text`. */
Status table_add(Table *table, size_t parent, size_t slot, const Column *shape, Reader *text);
/* Once a column's values are in place: check them, and work out where its children's values are. */
Status table_fill(Table *table, Column *column);
/* Keep only the first `count` columns. */
void table_drop(Table *table, size_t count);

/* Zeroed memory that counts against the table's limit. It has eight bytes to spare. */
Status table_allocate(Table *table, void *pointer, uint64_t count, size_t size);

Status read_dictionary(Table *table, Dictionary *dictionary, Reader *text, size_t templates);
void free_dictionary(Dictionary *dictionary);

/* Write the table's `length` bytes. `output` has JOIN_SLACK more. Every text must be used up. */
Status table_join(Table *table, Reader *texts, size_t count, uint8_t *output);

extern const uint64_t POWERS_OF_TEN[20];
extern const char MONTHS[37];

INLINE size_t width_for(uint64_t most) {
    return most >> 32 ? 8 : most >> 16 ? 4 : most >> 8 ? 2 : most > 0;
}

INLINE uint64_t load_value(const void *values, size_t width, size_t index) {
    if (width == 1) return ((const uint8_t *)values)[index];
    if (width == 2) return ((const uint16_t *)values)[index];
    if (width == 4) return ((const uint32_t *)values)[index];
    return width ? ((const uint64_t *)values)[index] : 0;
}

INLINE void store_value(void *values, size_t width, size_t index, uint64_t value) {
    if (width == 1) ((uint8_t *)values)[index] = (uint8_t)value;
    else if (width == 2) ((uint16_t *)values)[index] = (uint16_t)value;
    else if (width == 4) ((uint32_t *)values)[index] = (uint32_t)value;
    else if (width) ((uint64_t *)values)[index] = value;
}

/* These three take eight bytes whatever the width, which spares them a branch. */
INLINE uint64_t value_at(const Column *column, size_t index) {
    assert(index < column->count);
    return load_u64(column->values + index * column->width) & column->mask;
}

/* It spoils the values after `index`. */
INLINE void append_value(const Column *column, size_t index, uint64_t value) {
    assert(index < column->count);
    memcpy(column->values + index * column->width, &value, sizeof value);
}

INLINE uint64_t next_value(Column *column) {
    const uint8_t *next = column->next;
    assert(!column->width || next < column->values + column->count * column->width);
    column->next = next + column->width;
    return load_u64(next) & column->mask;
}

/* Where the run of equal values ends that `index` lies in, or `end` if that is sooner. */
INLINE size_t end_of_run(const Column *column, size_t index, size_t end) {
    if (!column->width) return end;
    const uint8_t *value = column->values + index * column->width;
    size_t same = common_length(value, value + column->width, (end - index - 1) * column->width);
    return index + 1 + (same >> __builtin_ctzll(column->width));
}

INLINE const Piece *first_piece(const Dictionary *dictionary, size_t template) {
    assert(template < dictionary->templates);
    return dictionary->pieces + (dictionary->first ? dictionary->first[template] : template);
}

/* A PART that is written `again` takes no value. */
INLINE bool takes_value(const Dictionary *dictionary, const Piece *piece) {
    return piece->hole && !(piece->hole == PART && dictionary->spellings[piece->spelling].again);
}

#define EACH_HOLE(dictionary, template) \
    for (const Piece *piece = first_piece(dictionary, template); !piece->last; piece++) \
        if (takes_value(dictionary, piece))

/* Seven bits a byte, the lowest first. One that is above `most`, or has more bytes than it needs,
 * counts as an overrun. */
INLINE uint64_t read_varint(Reader *reader, uint64_t most) {
    uint64_t value = 0;
    uint8_t byte = 0x80;
    for (uint32_t shift = 0; byte & 0x80 && shift < 64; shift += 7) {
        read_bytes(reader, &byte, 1);
        value |= (uint64_t)(byte & 0x7F) << shift;
        reader->overrun |= shift && (!byte || (shift == 63 && byte > 1));
    }
    reader->overrun |= value > most;
    return reader->overrun ? 0 : value;
}

/* Columns back to bytes: a depth-first walk over the templates, which formats the numbers.
 *
 * Short pieces are copied 16 or 32 bytes at a time, into the slack that every buffer has. A column
 * with few values keeps the text of each (memoisation), so most cells are just one such copy. */
#include "format/records/table.h"

const uint64_t POWERS_OF_TEN[20] = {
    1, 10, 100, 1000, 10000, 100000, 1000000, 10000000, 100000000, 1000000000, 10000000000,
    100000000000, 1000000000000, 10000000000000, 100000000000000, 1000000000000000,
    10000000000000000, 100000000000000000, 1000000000000000000, 10000000000000000000u};
const char MONTHS[37] = "JanFebMarAprMayJunJulAugSepOctNovDec";

#define EIGHT_DIGITS 100000000
#define EIGHT_ZEROS 0x3030303030303030u
#define NUMERAL 48 /* digits that a number is formatted to, with zeros in front */

/* A number under 10^8 as a digit in each byte. The lanes of one word are halved three times. */
INLINE uint64_t eight_digits(uint64_t number) {
    assert(number < EIGHT_DIGITS);
    uint64_t fours = number / 10000 | number % 10000 << 32;
    uint64_t high = (fours * 10486 >> 20) & 0x0000007F0000007F;
    uint64_t twos = high | (fours - 100 * high) << 16;
    uint64_t tens = (twos * 103 >> 10) & 0x000F000F000F000F;
    return tens | (twos - 10 * tens) << 8;
}

INLINE void put_eight(uint8_t *at, uint64_t digits) {
    digits += EIGHT_ZEROS;
    memcpy(at, &digits, 8);
}

/* Fill NUMERAL characters, and return how many are not leading zeros. */
INLINE size_t format_digits(uint8_t *numeral, uint64_t number) {
    memset(numeral, '0', NUMERAL);
    size_t guess = (size_t)(64 - __builtin_clzll(number | 1)) * 1233 >> 12; /* 1233/4096: log 2 */
    size_t count = guess + (number >= POWERS_OF_TEN[guess]);
    uint8_t *at = numeral + NUMERAL - 8;
    for (; number >= EIGHT_DIGITS; number /= EIGHT_DIGITS, at -= 8)
        put_eight(at, eight_digits(number % EIGHT_DIGITS));
    put_eight(at, eight_digits(number));
    return count;
}

/* Any decimal, whose absolute value is `size`. */
static uint8_t *write_any_decimal(uint8_t *at, bool negative, uint64_t size, const Spelling *how) {
    uint8_t numeral[NUMERAL + 24];
    size_t count = format_digits(numeral, size), scale = how->scale, decimals = scale;
    size_t whole = MAX(count > scale ? count - scale : 0, how->digits);
    const uint8_t *point = numeral + NUMERAL - scale;
    while (decimals > how->decimals && point[decimals - 1] == '0') decimals--;
    size_t sign = negative | (how->style & PLUS) / PLUS, fraction = decimals + (decimals > 0);
    if (UNLIKELY(how->width > sign + whole + fraction)) {
        memset(at, ' ', MAX_FIELD_WIDTH);
        at += how->width - (sign + whole + fraction);
    }
    *at = negative ? '-' : '+';
    at += sign;
    if (whole <= 8) memcpy(at, point - whole, 8);
    else memcpy(at, point - whole, 20);
    at += whole;
    if (!scale) return at;
    *at = how->style & COMMA ? ',' : '.';
    memcpy(at + 1, point, 20);
    return at + fraction;
}

/* Most decimals fit one register, and are written with no branch on their digits. */
INLINE uint8_t *write_decimal(uint8_t *at, uint64_t number, const Spelling *how) {
    bool negative = (int64_t)number < 0;
    uint64_t size = negative ? -number : number;
    if (UNLIKELY(how->style & BASE_60)) size += size / 60 * 40;
    uint32_t scale = how->scale, point = 8 - scale;
    if (size >= EIGHT_DIGITS || how->width || how->style & (COMMA | PLUS) || !how->digits ||
        how->digits + scale > 8)
        return write_any_decimal(at, negative, size, how);
    uint64_t digits = eight_digits(size);
    uint32_t first =
        (uint32_t)__builtin_ctzll(digits | (uint64_t)1 << 8 * (point - how->digits)) / 8;
    *at = '-';
    put_eight(at += negative, digits >> 8 * first);
    at += point - first;
    if (!scale) return at;
    uint64_t fraction = digits >> 8 * point;
    uint32_t decimals = MAX((uint32_t)(70 - __builtin_clzll(2 * fraction + 1)) / 8, how->decimals);
    *at = '.';
    put_eight(at + 1, fraction);
    return at + decimals + (decimals > 0);
}

static uint8_t *write_part(uint8_t *at, uint64_t number, const Spelling *how) {
    uint64_t part = number / how->divisor;
    part = (how->modulus ? part % how->modulus : part) + how->addend;
    if (how->style == MONTH) return (uint8_t *)memcpy(at, MONTHS + 3 * (part % 12), 3) + 3;
    if (how->style >= LOWER_HEX) {
        const char *digits = how->style == LOWER_HEX ? "0123456789abcdef" : "0123456789ABCDEF";
        size_t count = MAX((size_t)(67 - __builtin_clzll(part | 1)) / 4, how->digits);
        for (size_t left = count; left; part >>= 4) at[--left] = (uint8_t)digits[part & 15];
        return at + count;
    }
    if (part < 100 && how->digits == 2) { /* most parts of a time */
        at[0] = (uint8_t)(part < 10 && how->style == SPACES ? ' ' : '0' + part / 10);
        at[1] = (uint8_t)('0' + part % 10);
        return at + 2;
    }
    uint8_t numeral[NUMERAL + 24];
    size_t count = format_digits(numeral, part), shown = MAX(MAX(count, 1), how->digits);
    memcpy(at, numeral + NUMERAL - shown, 20);
    if (how->style == SPACES) memset(at, ' ', shown - MAX(count, 1));
    return at + shown;
}

static uint8_t *write_binary(uint8_t *at, uint64_t number, const Spelling *how) {
    uint32_t unused = 64 - 8 * (uint32_t)how->width;
    uint64_t bits = number << unused; /* the sign is now the top bit */
    if (how->style & FLOATING && bits >> 63) bits ^= UINT64_MAX >> 1;
    bits = how->style & HIGH_FIRST ? __builtin_bswap64(bits) : bits >> unused;
    memcpy(at, &bits, 8);
    return at + how->width;
}

static uint8_t *write_scaled(uint8_t *at, uint64_t number, const Spelling *how) {
    Scale scale = scale_of_hole(how);
    store_number(at, how->width, how->style, scaled_bits(&scale, number, how->width));
    return at + how->width;
}

#define MOST_MEMOS 2048     /* of one column */
#define ALL_MEMOS (1 << 15) /* of a table */
#define USES_OF_A_MEMO 4    /* on average, that make it worth keeping */
#define UNKNOWN UINT8_MAX

struct Memo {
    uint8_t text[31], size;
};

typedef struct {
    const uint8_t *end;
    Reader *texts;
} Join;

/* These return where the next byte goes, or NULL if the output is too long or a text too short.
 * A number is written unchecked, into the slack at worst. A literal always follows, and checks. */

static uint8_t *write_string(const Join *join, const Column *column, uint8_t *at) {
    Reader *text = &join->texts[column->text];
    const uint8_t *stop = text->left ? memchr(text->next, column->terminator, text->left) : NULL;
    if (!stop || stop - text->next > join->end - at) return NULL;
    size_t size = (size_t)(stop - text->next);
    memcpy(at, text->next, size);
    *text = (Reader){stop + 1, text->left - size - 1, false};
    return at + size;
}

INLINE uint8_t *write_literal(const uint8_t *end, const uint8_t *text, const Piece *piece,
                              uint8_t *at) {
    size_t size = piece->size;
    if (UNLIKELY((ptrdiff_t)size > end - at)) return NULL;
    text += piece->start;
    memcpy(at, text, 16);
    for (size_t done = 16; done < size; done += 32) memcpy(at + done, text + done, 32);
    return at + size;
}

/* The number is the value that its column gave last. */
INLINE uint8_t *write_number(const Column *column, const Piece *piece, const Column *child,
                             uint8_t *at) {
    assert(child->kind == NUMBERS);
    uint64_t value = load_u64(child->next - child->width) & child->mask;
    uint64_t number = child->origin + child->unit * value;
    const Spelling *how = &column->dictionary.spellings[piece->spelling];
    return piece->hole == DECIMAL  ? write_decimal(at, number, how)
           : piece->hole == PART   ? write_part(at, number, how)
           : piece->hole == BINARY ? write_binary(at, number, how)
                                   : write_scaled(at, number, how);
}

static uint8_t *write_template(const Join *join, const Column *column, size_t template,
                               uint8_t *at);

/* A template that has no hole, or just the one number that `child` gave last. */
static __attribute__((noinline)) uint8_t *write_cell(const Join *join, const Column *column,
                                                     const Piece *piece, const Column *child,
                                                     uint8_t *at) {
    if (piece->hole && piece[1].last && !(piece[0].size | piece[1].size)) /* a bare number */
        return write_number(column, piece, child, at);
    for (;; piece++) {
        at = write_literal(join->end, column->dictionary.text, piece, at);
        if (!at || piece->last) return at;
        if (piece->hole) at = write_number(column, piece, child, at);
    }
}

INLINE uint8_t *write_nested(const Join *join, Column *column, uint8_t *at) {
    uint64_t template = next_value(column), key = template;
    Column *keeper = column;
    if (column->number && template == column->usual) key = next_value(keeper = column->number);
    Memo *memo = NULL;
    if (key < keeper->memo_count && (memo = keeper->memos + key)->size != UNKNOWN) {
        size_t size = memo->size;
        memcpy(at, memo, sizeof *memo);
        return at + size;
    }
    if (column->kind == STRINGS) return write_string(join, column, at);
    const Piece *piece = first_piece(&column->dictionary, (size_t)template);
    if (keeper == column && !piece->last) return write_template(join, column, (size_t)template, at);
    uint8_t *end = write_cell(join, column, piece, keeper, at);
    if (memo && end && end - at <= (ptrdiff_t)sizeof memo->text) {
        memcpy(memo, at, sizeof *memo);
        memo->size = (uint8_t)(end - at);
    }
    return end;
}

static uint8_t *write_template(const Join *join, const Column *column, size_t template,
                               uint8_t *at) {
    const Slot *slots = column->slots;
    const uint8_t *end = join->end, *text = column->dictionary.text;
    for (const Piece *piece = first_piece(&column->dictionary, template);; piece++) {
        if (!(at = write_literal(end, text, piece, at))) return NULL;
        if (piece->hole == NESTED) {
            if (!(at = write_nested(join, slots[piece->slot].child, at))) return NULL;
        } else if (piece->hole) {
            Column *child = slots[piece->slot].child;
            if (takes_value(&column->dictionary, piece)) next_value(child);
            at = write_number(column, piece, child, at);
        } else if (piece->last) {
            return at;
        }
    }
}

/* Returns how many memos the column wants, of the `left`. */
static size_t start_column(Column *column, size_t left) {
    static const uint8_t no_values[8];
    column->next = column->kind == STRINGS ? no_values : column->values;
    if (column->kind == STRINGS) return 0;
    if (column->kind == TEMPLATES) {
        size_t holes = 0;
        EACH_HOLE(&column->dictionary, (size_t)column->usual) {
            bool lone_number = !holes++ && piece->hole != NESTED;
            column->number = lone_number ? column->slots[piece->slot].child : NULL;
        }
    }
    bool few = column->most < MIN(MIN(left, MOST_MEMOS), column->count / USES_OF_A_MEMO);
    return column->memo_count = few ? (size_t)column->most + 1 : 0;
}

static bool is_complete(const Column *column, size_t texts) {
    bool complete = column->kind == STRINGS ? column->text < texts : column->filled;
    for (size_t slot = 0; complete && slot < column->dictionary.slots; slot++)
        complete = column->slots[slot].child || !column->slots[slot].count;
    return complete;
}

Status table_join(Table *table, Reader *texts, size_t count, uint8_t *output) {
    if (!table->count) return BAD_DATA;
    size_t room = 0;
    for (size_t index = 0; index < table->count; index++) {
        if (!is_complete(table->columns[index], count)) return BAD_DATA;
        room += start_column(table->columns[index], ALL_MEMOS - room);
    }
    Memo *memos = allocate(room * sizeof *memos), *next = memos;
    if (!memos) return NO_MEMORY;
    memset(memos, UNKNOWN, room * sizeof *memos);
    for (size_t index = 0; index < table->count; next += table->columns[index++]->memo_count)
        table->columns[index]->memos = next;
    const Join join = {.end = output + table->length, .texts = texts};
    Column *root = table->columns[0];
    for (size_t record = 0; output && record < table->records; record++)
        output = write_template(&join, root, (size_t)next_value(root), output);
    release(memos);
    for (size_t index = 0; index < count; index++)
        if (texts[index].left) return BAD_DATA;
    return output == join.end ? OK : BAD_DATA;
}

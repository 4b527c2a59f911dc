/* A state machine that finds where the cells of delimited text or JSON end, and which column comes
 * next. It accepts any bytes: a stray quote or a ragged row only puts cells in the wrong column for
 * a while. */
#pragma once

#include "format/features/features.h"

#define LONGEST_QUOTE 4096 /* bytes, after which the end of a line closes a quote */
#define MAX_NESTED 32

typedef struct {
    uint32_t columns; /* the last takes the rest of a longer row */
    /* Delimited text. A quote of 0 is none. If the separator ends rows too, they have `columns`. */
    uint32_t separator, row_end, quote, backslash;
    /* JSON, if `keyed`. Column 0 is what stands between values. The listed keys follow, and other
     * keys share the remaining columns. */
    uint32_t keyed, keys;
    uint16_t key[MAX_COLUMNS];
} Syntax;

typedef struct {
    uint32_t column;
    uint32_t quoted; /* bytes since the open quote, itself included; 0 outside */
    uint32_t last;   /* the byte before */
    bool escaped, begun;
    uint32_t name, key; /* hashes: of the last string, and of the key of the value at hand */
    uint32_t depth;
    struct { uint32_t key; bool array; } nested[MAX_NESTED];
} Parser;

static bool read_syntax(Syntax *self, Reader *config) {
    read_bytes(config, self, offsetof(Syntax, key));
    if (!self->columns || self->columns > MAX_COLUMNS) return false;
    if (self->keyed ? self->columns < 2 || self->keys > self->columns - 2 : self->keys)
        return false; /* not decoding: a refusal */
    read_bytes(config, self->key, self->keys * sizeof *self->key);
    return true;
}

/* Take a byte inside a quote. Returns false if the quote was a stray one, and has been given up. */
INLINE bool follow_quote(Parser *self, uint32_t byte, uint32_t quote, bool backslash,
                         uint32_t longest) {
    bool stray = byte == '\n' && self->quoted > longest;
    self->quoted = stray || (byte == quote && !self->escaped) ? 0 : self->quoted + 1;
    self->escaped = backslash && byte == '\\' && !self->escaped;
    return !stray;
}

INLINE bool parse_delimited(Parser *self, const Syntax *syntax, uint32_t byte) {
    if (self->quoted && follow_quote(self, byte, syntax->quote, syntax->backslash, LONGEST_QUOTE))
        return false;
    bool more = self->column + 1 < syntax->columns;
    if (byte == syntax->separator && more && (byte != ' ' || self->begun)) {
        self->column++;
    } else if (byte == syntax->row_end) {
        self->column = 0;
    } else {
        self->quoted = byte == syntax->quote && byte && (!self->begun || self->last == byte);
        self->begun = byte != syntax->separator && (self->begun || byte != ' ');
        return false;
    }
    self->begun = false;
    return true;
}

INLINE uint16_t short_key(uint32_t key) { return (uint16_t)(key >> 16); }

static uint32_t column_of_key(const Syntax *syntax, uint32_t key) {
    for (uint32_t index = 0; index < syntax->keys; index++)
        if (syntax->key[index] == short_key(key)) return 1 + index;
    return 1 + syntax->keys + key % (syntax->columns - 1 - syntax->keys);
}

INLINE bool parse_keyed(Parser *self, const Syntax *syntax, uint32_t byte) {
    if (self->quoted && follow_quote(self, byte, '"', true, 0)) {
        if (self->quoted) self->name = hash_step(self->name, byte);
        return false;
    }
    bool value;
    switch (byte) {
    case '"': /* After a letter or digit it closes a string that began before the data did. */
        self->quoted = (self->last | 32) - 'a' >= 26 && !is_digit(self->last);
        self->name = 0;
        return false;
    case ':':
        self->key = self->name;
        value = true;
        break;
    case '[':
    case '{':
        self->depth = (self->depth + 1) % MAX_NESTED;
        self->nested[self->depth].key = self->key;
        value = self->nested[self->depth].array = byte == '[';
        break;
    case ']':
    case '}':
        self->key = self->nested[self->depth].key;
        self->nested[self->depth].array = false;
        self->depth = (self->depth - 1) % MAX_NESTED;
        value = false;
        break;
    case ',':
        value = self->nested[self->depth].array;
        break;
    default:
        return false;
    }
    if (!value && !self->column) return false;
    self->column = value ? column_of_key(syntax, self->key) : 0;
    return true;
}

/* Take a byte, and return whether it ends a cell. `column` is then the next cell's. */
INLINE bool parse(Parser *self, const Syntax *syntax, uint32_t byte) {
    bool ends =
        syntax->keyed ? parse_keyed(self, syntax, byte) : parse_delimited(self, syntax, byte);
    self->last = byte;
    return ends;
}

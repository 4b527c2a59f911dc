/* The features of a table: the cell so far, the cells before it, and two reference texts. One is
 * the cell above. The other is an estimate, a + b - c of three earlier cells as numbers, formatted
 * like the cell above. So arithmetic between columns helps, with no change to the bytes. */
#pragma once

#include "format/features/numerals.h"
#include "format/features/delimiters.h"

typedef struct {
    uint32_t start, length; /* with the byte that ends it */
    Numeral numeral;
} Cell;

typedef struct {
    Syntax syntax;
    Parser parser;
    bool estimates; /* whether any column has one */
    uint32_t start, up, up_end, formatted_at;
    uint8_t formatted[FORMATTED_BYTES];
    Cell last[MAX_COLUMNS];
    uint64_t number[FEATURES]; /* of the features that are cells */
} Cells;

INLINE void move_cell(Cells *self, uint32_t *value, Feature to, Feature from) {
    value[to] = value[from];
    self->number[to] = self->number[from];
}

static void end_cell(Cells *self, uint32_t *value, const uint8_t *data, size_t position) {
    uint32_t column = value[PLACE];
    Cell *cell = &self->last[column];
    cell->start = self->start;
    cell->length = (uint32_t)position - self->start;
    if (self->estimates) cell->numeral = read_numeral(data + cell->start, cell->length - 1);
    move_cell(self, value, EARLIER + column, CELL + column);
    value[CELL + column] = value[TEXT];
    self->number[CELL + column] = cell->numeral.value;
    if (self->syntax.keyed && !column) return;
    value[AGREED] = (value[AGREED] << 1 | (value[TEXT] == value[UP_CELL])) & 7;
    move_cell(self, value, LEFT_2, LEFT);
    move_cell(self, value, LEFT, CELL + column);
}

/* `terms` are the new column's a, b and c. */
static void begin_cell(Cells *self, uint32_t *value, const uint8_t *data, size_t position,
                       const uint32_t terms[3]) {
    uint32_t column = value[PLACE] = self->parser.column;
    const Cell *above = &self->last[column];
    self->start = (uint32_t)position;
    self->up = above->start;
    self->up_end = above->start + above->length;
    self->formatted_at = value[TEXT] = value[OFFSET] = value[UP_STATE] = value[ESTIMATED_STATE] = 0;
    value[KEY] = self->parser.key;
    move_cell(self, value, UP_CELL, CELL + column);
    move_cell(self, value, UP_CELL_2, EARLIER + column);
    uint64_t estimate = self->number[terms[0]] + self->number[terms[1]] - self->number[terms[2]];
    value[ESTIMATE] = (uint32_t)(estimate * GOLDEN >> 32);
    if (terms[0])
        format_numeral(estimate, data + above->start, above->length, above->numeral,
                       self->formatted);
    else
        self->formatted_at = FORMATTED_BYTES - 2;
}

/* Take in data[position - 1]. If that ends a cell, `begin_cell` must follow. */
INLINE bool cells_advance(Cells *self, uint32_t *value, const uint8_t *data, size_t position) {
    uint32_t byte = data[position - 1];
    if (parse(&self->parser, &self->syntax, byte)) {
        end_cell(self, value, data, position);
        return true;
    }
    value[TEXT] = hash_step(value[TEXT], byte);
    value[OFFSET] += value[OFFSET] < 255;
    value[UP_STATE] = reference_state(value[UP_STATE], value[UP] & 255, byte);
    value[ESTIMATED_STATE] = reference_state(value[ESTIMATED_STATE], value[ESTIMATED] & 255, byte);
    self->up++;
    self->formatted_at += self->formatted_at < FORMATTED_BYTES - 2;
    return false;
}

INLINE void cells_show(const Cells *self, uint32_t *value, const uint8_t *data) {
    uint32_t up = self->up;
    assert(self->formatted_at + 2 <= FORMATTED_BYTES);
    const uint8_t *formatted = self->formatted + self->formatted_at;
    show_reference(value + UP, value[UP_STATE], up < self->up_end ? data[up] : 0,
               up + 1 < self->up_end ? data[up + 1] : 0);
    show_reference(value + ESTIMATED, value[ESTIMATED_STATE], formatted[0], formatted[1]);
}

/* Searches in hindsight over a table of losses. Reports use them; nothing here feeds the coder. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Row by row, what each expert lost in each cell: finite or plus infinity. Neither count is 0. */
typedef struct {
    const double *losses;
    size_t cells, experts;
} Table;

typedef struct {
    double regret;
    size_t start, end, expert;
} Stretch;

/* These two write an expert for each cell to `path`. They return false if memory ran out. */
bool best_priced_path(Table table, double price, int32_t *path);
bool best_limited_path(Table table, size_t segments, int32_t *path);

/* The cells over which the model, which lost `bits`, fell furthest behind one expert. */
bool find_worst_stretch(Table table, const double *bits, Stretch *worst);

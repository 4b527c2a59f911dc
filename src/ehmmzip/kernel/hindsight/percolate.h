/* The forward algorithm for any EHMM over a table of losses. Nothing here feeds the coder. */
#pragma once

#include "hindsight/search.h"

/* mantissa * 2^(-256 depth), so that a weight can fall behind without limit and come back.
   The mantissa stays near [2^-128, 2^128). Zero has an infinite depth. */
typedef struct {
    double mantissa, depth;
} Weight;

typedef struct {
    int32_t from, to;
    double chance;
} Edge;

typedef struct {
    int32_t node, expert;
} Target;

/* One round of a graph, as network.py's Layer has it. */
typedef struct {
    size_t nodes, sources, edge_count, target_count;
    const Edge *edges;
    const Target *targets;
} Layer;

/* Run `layer` once for each row of `table`, whose losses are not negative. `mass` comes with the
   sources' weights and leaves with the targets'. `bits` gets each round's codelength, and `weights`
   its distribution on experts.

   Return the rounds done, which are fewer if all weight was dropped, or -1 if memory ran out. */
ptrdiff_t percolate(Layer layer, Table table, Weight *mass, double *bits, double *weights);

/* Viterbi's algorithm for the best sequence of experts, with a price on switches or a limit on
 * them. The back pointers are segments, so memory does not grow with the number of experts. */
#include "hindsight/search.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The last segment of a best path. The path before it is the best one to the cell before `start`,
   so one of these a cell replaces Viterbi's back pointer for each cell and expert. */
typedef struct {
    int32_t start, expert;
} Segment;

/* A cell in which every expert lost infinitely much says nothing about who leads. */
static bool is_hopeless(const double *losses, size_t experts) {
    for (size_t expert = 0; expert < experts; expert++)
        if (isfinite(losses[expert])) return false;
    return true;
}

/* Extend each expert's path by one cell, or start it anew at the cost `entry` if that is less.
   Return the cheapest expert. A tie does not switch. */
static size_t extend(double *restrict costs, int32_t *restrict starts,
                     const double *restrict losses, size_t experts, double entry, int32_t cell) {
    size_t leader = 0;
    double least = INFINITY;
    for (size_t expert = 0; expert < experts; expert++) {
        double cost = costs[expert];
        int32_t switches = -(int32_t)(entry < cost); /* a mask: the branch would be a coin toss */
        starts[expert] = (cell & switches) | (starts[expert] & ~switches);
        costs[expert] = cost = (entry < cost ? entry : cost) + losses[expert];
        leader = cost < least ? expert : leader;
        least = cost < least ? cost : least;
    }
    return leader;
}

/* Keep `layers` sets of paths. With one, a switch costs `price` and stays in the layer. With
   more, layer i holds paths of at most i + 1 segments, and a switch comes from the layer below. */
static bool search(Table table, size_t layers, double price, int32_t *path) {
    size_t experts = table.experts;
    double *costs = calloc(layers * experts, sizeof *costs);
    int32_t *starts = calloc(layers * experts, sizeof *starts);
    double *least = calloc(layers, sizeof *least);
    Segment *last = calloc(table.cells, layers * sizeof *last);
    bool allocated = costs && starts && least && last;

    for (size_t cell = 0; allocated && cell < table.cells; cell++) {
        const double *losses = table.losses + cell * experts;
        Segment *here = last + cell * layers;
        if (is_hopeless(losses, experts)) {
            if (cell) memcpy(here, here - layers, layers * sizeof *here);
            continue;
        }
        for (size_t layer = layers; layer--;) {
            size_t first = layer * experts;
            double entry = layer ? least[layer - 1] : least[0] + price;
            size_t leader =
                extend(costs + first, starts + first, losses, experts, entry, (int32_t)cell);
            least[layer] = costs[first + leader];
            here[layer] = (Segment){starts[first + leader], (int32_t)leader};
        }
    }

    size_t layer = layers - 1;
    for (size_t end = table.cells; allocated && end; layer -= layer > 0) {
        Segment segment = last[(end - 1) * layers + layer];
        while (end > (size_t)segment.start) path[--end] = segment.expert;
    }
    free(costs), free(starts), free(least), free(last);
    return allocated;
}

bool best_priced_path(Table table, double price, int32_t *path) {
    return search(table, 1, price, path);
}

bool best_limited_path(Table table, size_t segments, int32_t *path) {
    return search(table, segments, INFINITY, path);
}

/* Kadane's maximum subarray, for all experts at once. */
bool find_worst_stretch(Table table, const double *bits, Stretch *worst) {
    Stretch *open = calloc(table.experts, sizeof *open);
    if (!open) return false;
    *worst = (Stretch){0};
    for (size_t cell = 0; cell < table.cells; cell++) {
        const double *losses = table.losses + cell * table.experts;
        for (size_t expert = 0; expert < table.experts; expert++) {
            Stretch *stretch = open + expert;
            double regret = stretch->regret + (bits[cell] - losses[expert]);
            bool behind = regret > 0; /* false too for infinity minus infinity */
            stretch->regret = behind ? regret : 0;
            stretch->start = behind ? stretch->start : cell + 1;
            if (regret > worst->regret)
                *worst = (Stretch){regret, stretch->start, cell + 1, expert};
        }
    }
    free(open);
    return true;
}

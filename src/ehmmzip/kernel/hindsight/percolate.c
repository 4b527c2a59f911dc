/* The forward algorithm on an EHMM's graph, as the paper gives it: weight flows through the silent
 * states in topological order. It serves any model, where the switcher serves only bands. It uses
 * libm, so it must never feed the coder. */
#include "hindsight/percolate.h"

#include <math.h>
#include <stdlib.h>

#define DEPTH_BITS 256
#define DEPTH_STEP 0x1p-256

static const Weight ZERO = {0, INFINITY};

static inline Weight settled(Weight weight) {
    if (weight.mantissa < 0x1p-128) return (Weight){weight.mantissa / DEPTH_STEP, weight.depth + 1};
    if (weight.mantissa >= 0x1p128) return (Weight){weight.mantissa * DEPTH_STEP, weight.depth - 1};
    return weight;
}

static inline Weight times(Weight a, Weight b) {
    return settled((Weight){a.mantissa * b.mantissa, a.depth + b.depth});
}

static inline Weight plus(Weight a, Weight b) {
    if (a.depth == b.depth) return (Weight){a.mantissa + b.mantissa, a.depth};
    Weight high = a.depth < b.depth ? a : b, low = a.depth < b.depth ? b : a;
    if (low.depth == high.depth + 1) high.mantissa += low.mantissa * DEPTH_STEP;
    return high;
}

static Weight inverse(Weight weight) { return (Weight){1 / weight.mantissa, -weight.depth}; }

static Weight from_bits(double bits) {
    if (isinf(bits)) return ZERO;
    double depth = floor(bits / DEPTH_BITS + 0.5);
    return (Weight){exp2(DEPTH_BITS * depth - bits), depth};
}

/* For a weight of at most one. */
static double plain(Weight weight) {
    return weight.mantissa * (weight.depth == 0 ? 1 : weight.depth == 1 ? DEPTH_STEP : 0);
}

/* Pass `mass` through the silent states, and leave the targets' weights in it. */
static void flow(Layer layer, const Weight *chances, Weight *nodes, Weight *mass) {
    for (size_t node = 0; node < layer.nodes; node++)
        nodes[node] = node < layer.sources ? mass[node] : ZERO;
    for (size_t index = 0; index < layer.edge_count; index++) {
        Edge edge = layer.edges[index];
        nodes[edge.to] = plus(nodes[edge.to], times(nodes[edge.from], chances[index]));
    }
    for (size_t index = 0; index < layer.target_count; index++)
        mass[index] = nodes[layer.targets[index].node];
}

/* Bayes' rule for one row of losses. `factors` has room for each expert.
   Return false if there is no weight to apply it to. */
static bool weigh(Layer layer, Table row, Weight *factors, Weight *mass, double *bits,
                  double *weights) {
    Weight total = ZERO, evidence = ZERO;
    for (size_t expert = 0; expert < row.experts; expert++) factors[expert] = ZERO;
    for (size_t index = 0; index < layer.target_count; index++) {
        Weight *sum = factors + layer.targets[index].expert;
        *sum = plus(*sum, mass[index]);
    }
    for (size_t expert = 0; expert < row.experts; expert++) total = plus(total, factors[expert]);
    if (!total.mantissa) return false;

    Weight scale = inverse(total);
    for (size_t expert = 0; expert < row.experts; expert++) {
        Weight weight = times(factors[expert], scale), likelihood = from_bits(row.losses[expert]);
        weights[expert] = plain(weight);
        evidence = plus(evidence, times(weight, likelihood));
        factors[expert] = times(likelihood, scale);
    }
    *bits = DEPTH_BITS * evidence.depth - log2(evidence.mantissa);

    /* A round that the model holds impossible teaches it nothing. */
    for (size_t expert = 0; expert < row.experts; expert++)
        factors[expert] = evidence.mantissa ? times(factors[expert], inverse(evidence)) : scale;
    for (size_t index = 0; index < layer.target_count; index++)
        mass[index] = times(mass[index], factors[layer.targets[index].expert]);
    return true;
}

ptrdiff_t percolate(Layer layer, Table table, Weight *mass, double *bits, double *weights) {
    Weight *chances = malloc((layer.edge_count + layer.nodes + table.experts) * sizeof *chances);
    if (!chances) return -1;
    Weight *nodes = chances + layer.edge_count, *factors = nodes + layer.nodes;
    for (size_t index = 0; index < layer.edge_count; index++)
        chances[index] = from_bits(-log2(layer.edges[index].chance));

    size_t round = 0;
    for (; round < table.cells; round++, weights += table.experts) {
        Table row = {table.losses + round * table.experts, 1, table.experts};
        flow(layer, chances, nodes, mass);
        if (!weigh(layer, row, factors, mass, bits + round, weights)) break;
    }
    free(chances);
    return (ptrdiff_t)round;
}

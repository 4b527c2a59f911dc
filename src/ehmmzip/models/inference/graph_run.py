"""The forward algorithm for any graph over a table, in C. The coder has `graph_forward`."""

import numpy as np

from ehmmzip.kernel import _native
from ehmmzip.models.inference.forward import check_weight_left
from ehmmzip.models.inference.network import Layer, Network
from ehmmzip.models.inference.table_runs import Run
from ehmmzip.models.inference.wide_floats import MAX_LOSS, Floats

_EDGE = np.dtype([("from", np.int32), ("to", np.int32), ("chance", np.float64)])


class GraphRun(Run):
    """Quick once the graph repeats itself. Until then each round's layer is built in Python."""

    def __init__(self, graph: Network, experts: int) -> None:
        self._layers = graph.layers()
        self._experts = experts
        self._layer: Layer | None = None
        self._mass = np.array([[1.0, 0.0]])
        self._round = 0

    def _advance(self, gaps: Floats, weights: Floats | None) -> Floats:
        losses = np.ascontiguousarray(np.where(gaps < MAX_LOSS, gaps, np.inf))
        bits, before = np.empty(len(gaps)), np.empty(gaps.shape) if weights is None else weights
        row = 0
        while row < len(gaps):
            layer = next(self._layers)
            rows = slice(row, len(gaps) if layer is self._layer else row + 1)
            self._percolate(layer, losses[rows], bits[rows], before[rows])
            self._layer, row = layer, rows.stop
        return bits

    def _percolate(self, layer: Layer, losses: Floats, bits: Floats, weights: Floats) -> None:
        layer.check_labels(self._experts)
        edges = np.array(layer.edges, _EDGE)
        targets = np.array(list(zip(layer.targets, layer.labels, strict=True)), np.int32)
        sources = len(self._mass)
        mass = np.resize(self._mass, (max(sources, len(targets)), 2))
        shape = len(layer.states), sources
        done = _native.percolate(shape, edges, targets, mass, losses, bits, weights)
        self._round += done
        check_weight_left(done == len(losses), self._round)
        self._mass = mass[: len(targets)]

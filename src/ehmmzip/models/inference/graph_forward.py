"""The forward algorithm for any graph, at a constant cost for each edge.

Weights are decimal floats, whose arithmetic is the same everywhere and has room for any exponent.
"""

import decimal
import math
from decimal import Decimal

import numpy as np

from ehmmzip.models.bounds import Reference
from ehmmzip.models.inference.forward import check_weight_left
from ehmmzip.models.inference.network import Layer, Network
from ehmmzip.models.inference.wide_floats import NEGLIGIBLE, Floats, Wide

_CONTEXT = decimal.Context(
    prec=19,
    rounding=decimal.ROUND_HALF_EVEN,
    Emin=decimal.MIN_EMIN,
    Emax=decimal.MAX_EMAX,
    clamp=0,
    traps=[],
)
_ZERO = Decimal(0)


def _decimal(mantissa: float, exponent: int) -> Decimal:
    if not mantissa or abs(exponent) < 900:  # a coder's likelihoods, which must convert exactly
        return Decimal(math.ldexp(mantissa, exponent))
    return Decimal(mantissa) * Decimal(2) ** exponent  # not decoding: for reports and track


def _bits(probability: Decimal) -> float:
    if not probability:
        return math.inf
    digits = probability.adjusted()
    return -math.log2(probability.scaleb(-digits)) - digits * math.log2(10)


class GraphForward:
    def __init__(self, graph: Network, experts: int) -> None:
        self._layers = graph.layers()
        self._experts = experts
        self._round = 0
        self._layer: Layer | None = None
        self._edges: list[tuple[int, int, Decimal]] = []
        self._labels: list[int] = []
        self._mass = [Decimal(1)]
        self._weights: list[Decimal] | None = None
        self.dropped_bits = 0.0
        """What renormalising has given back."""

    def _percolate(self) -> list[Decimal]:
        """Pass the weights through the silent states to the next round's, if not yet done."""
        if self._weights is None:
            layer = next(self._layers)
            if layer is not self._layer:
                layer.check_labels(self._experts)
                self._layer, self._labels = layer, layer.labels
                self._edges = [(old, new, Decimal(chance)) for old, new, chance in layer.edges]
            mass = self._mass + [_ZERO] * (len(layer.states) - len(self._mass))
            for old, new, chance in self._edges:
                mass[new] += mass[old] * chance
            total = sum((mass[node] for node in layer.targets), _ZERO)
            check_weight_left(bool(total), self._round)
            self.dropped_bits += _bits(total)
            self._mass = [mass[node] / total for node in layer.targets]
            self._weights = [_ZERO] * self._experts
            for label, weight in zip(layer.labels, self._mass, strict=True):
                self._weights[label] += weight
        return self._weights

    def weights(self) -> Floats:
        with decimal.localcontext(_CONTEXT):
            weights = np.array(self._percolate(), np.float64)
        return weights * (weights >= NEGLIGIBLE)

    def update(self, likelihoods: Wide) -> float:
        with decimal.localcontext(_CONTEXT):
            self._percolate()
            row = likelihoods.mantissa[0].tolist(), likelihoods.exponent[0].tolist()
            given = list(map(_decimal, *row))
            joint = [w * given[label] for w, label in zip(self._mass, self._labels, strict=True)]
            if evidence := sum(joint, _ZERO):
                self._mass = [weight / evidence for weight in joint]
            self._weights = None
            self._round += 1
            return _bits(evidence)


def sequence_bits(graph: Network, experts: int, reference: Reference) -> float:
    """-log2 of the prior probability of `reference`, which bounds the regret against it."""
    forward = GraphForward(graph, experts)
    total = 0.0
    for expert, length in zip(reference.experts, reference.lengths, strict=True):
        only = Wide.of(np.arange(experts) == expert)
        for _ in range(length):
            total += forward.update(only)
            if total == math.inf:
                return total
    return total + forward.dropped_bits

"""Parameter drift (section IV-G): every round the expert may move along the line, seldom far.

In a bound, d is the distance that the reference covers, from where the model starts. Dropping the
weight that leaves the line and renormalising only adds to what stays, so the theorems still hold.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import ClassVar

from ehmmzip.kernel.format.switching import Redraw, Schedule, Switching
from ehmmzip.models.bounds import Reference, bits, geometric_bits
from ehmmzip.models.families.diagrams import drift_graph
from ehmmzip.models.families.switches import equal_bands
from ehmmzip.models.model import EHMM, Model, Prior
from ehmmzip.models.parameters import real, reals

MIN_DRIFT, MAX_DRIFT = 1e-12, 0.999


class Drifting(Model):
    """Starts from the first expert, whatever the pool's prior, unless it has its own `prior`."""

    _schedule: ClassVar[Schedule] = Schedule.CONSTANT

    def _rates(self) -> Sequence[float]:
        raise NotImplementedError

    def _drift_bits(self, drift: int, rounds: int) -> float:
        """The parameter drift theorem for the best of the rates, plus the cost of naming it."""
        best = min(geometric_bits(alpha, drift, rounds) for alpha in self._rates())
        return math.log2(len(self._rates())) + best

    def _config(self, prior: Prior) -> Switching:
        origin = prior if self.prior else (1.0,) + (0.0,) * (len(prior) - 1)
        return Switching(origin, tuple(equal_bands(self._rates())), self._schedule, Redraw.DRIFT)

    def _bound(self, prior: Prior, reference: Reference) -> float:
        first = reference.experts[0]
        later = sum(abs(new - old) for old, new in pairwise(reference.experts))
        return min(
            bits(weight) + self._drift_bits(abs(first - origin) + later, reference.rounds)
            for origin, weight in enumerate(self._config(prior).prior)
            if weight
        )

    def _runs_as_graph(self, experts: int) -> bool:
        return len(self._rates()) == 1 and self._schedule == Schedule.CONSTANT

    def _work(self, rounds: int, experts: int) -> int:
        return len(self._rates()) * experts

    def graph(self, prior: Sequence[float]) -> EHMM:
        # not decoding: a refusal
        if len(self._rates()) > 1:  # each rate is renormalised apart, by a factor that data decide
            return super().graph(prior)
        return drift_graph(self._config(self.expert_prior(prior)))


class Drift(Drifting):
    """Move by a distance d with probability proportional to alpha ** |d|."""

    alpha: float = real("the kernel's ratio", default=0.02, low=MIN_DRIFT, high=MAX_DRIFT)

    _family = "drift"
    _bound_text = "t log((1+alpha)/(1-alpha)) - d log alpha"

    def _rates(self) -> Sequence[float]:
        return (self.alpha,)


class DriftDecay(Drifting):
    """Drift into round i with alpha = 1 / (i + 1)."""

    _family = "drift-decay"
    _bound_text = "(d+2) log(t+1)"
    _schedule = Schedule.HARMONIC

    def _rates(self) -> Sequence[float]:
        return (1.0,)

    def _drift_bits(self, drift: int, rounds: int) -> float:
        return (drift + 2) * math.log2(rounds + 1)


class LearnedDrift(Drifting):
    """A Bayesian mixture of drift at several rates."""

    alphas: Sequence[float] = reals(
        "the G ratios",
        default=(0.00001, 0.0001, 0.001, 0.01, 0.03, 0.1, 0.25, 0.5),
        low=MIN_DRIFT,
        high=MAX_DRIFT,
    )

    _family = "learned-drift"
    _cost_text = "k G"
    _bound_text = "log G + that of drift at the best of the ratios"

    def _rates(self) -> Sequence[float]:
        return self.alphas

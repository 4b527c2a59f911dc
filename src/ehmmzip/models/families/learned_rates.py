"""Ways to learn the switching rate (section IV-D) that the kernel does not have."""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence

import numpy as np

from ehmmzip.kernel.format.switching import Switching
from ehmmzip.models.bounds import (
    Reference,
    bernoulli_bits,
    entropy_bits,
    geometric_bits,
    jeffreys_bound,
)
from ehmmzip.models.families.banded import rate_grid
from ehmmzip.models.families.diagrams import band_interpolator
from ehmmzip.models.families.drift import MAX_DRIFT, MIN_DRIFT
from ehmmzip.models.families.switches import Switches, equal_bands
from ehmmzip.models.inference.forward import Step, chances, switching_step
from ehmmzip.models.inference.redraws import Move, geometric
from ehmmzip.models.inference.wide_floats import Wide
from ehmmzip.models.model import EHMM, QUADRATIC_ROUNDS
from ehmmzip.models.parameters import real, reals
from ehmmzip.models.portable import power


def jeffreys_graph() -> EHMM:
    """Labels 0 and 1 from a coin with Jeffreys' prior on its bias. A band counts the ones."""
    return band_interpolator(
        (1.0,), lambda ones, i: (ones + 0.5) / i, lambda ones, i, label: {ones + label: 1.0}
    )


def jeffreys_chances(i: int) -> tuple[Wide, Wide]:
    """The probabilities (i, 1) that toss i is a 1, and a 0, by the number of ones before it."""
    one = Wide.column((np.arange(i) + 0.5) / i)
    return one, one[::-1]


def counted(zeros: Wide, ones: Wide) -> Wide:
    """The bands after a toss: those that tossed a one move up."""
    return Wide.join([zeros[:1], zeros[1:] + ones[:-1], ones[-1:]])


class SwitchingMethod(Switches):
    """Learn the rate exactly, under Jeffreys' prior (Volf and Willems)."""

    max_rounds = QUADRATIC_ROUNDS
    _family = "switching-method"
    _cost_text = "k t"
    _bound_text = "W + (t-1) H((m-1)/(t-1)) + 1 + log(t)/2"
    _alternative = "learned-rate"

    def interpolator(self) -> EHMM:
        return jeffreys_graph()

    def best_rate_bound(self, low: float, high: float, lengths: Sequence[int]) -> float | None:
        return sum(map(jeffreys_bound, lengths)) if self._shares_like_fixed_share else None

    def _when_bits(self, reference: Reference, again: Sequence[float]) -> float:
        best_rate = entropy_bits(len(reference.switches), reference.rounds - 1)
        return best_rate + jeffreys_bound(reference.rounds)

    def _step(self, move: Move) -> Step:
        def step(mass: Wide, i: int) -> Wide:
            switch, stay = jeffreys_chances(i)
            return counted(mass * stay, move(mass * switch))

        return step

    def _band_count(self, rounds: int) -> int:
        return rounds


class RefinedRate(Switches):
    """Learn the rate on a grid that doubles whenever t has quadrupled, so t need not be known.

    After rounds 4, 16, 64 and so on, each rate hands half of its weights to the new rate on
    either side of it.
    """

    max_rounds = 1 << 18
    _family = "refined-rate"
    _cost_text = "k sqrt(t)"
    _bound_text = "1 + log(t)/2 + that of fixed-share along the best chain of rates"
    _alternative = "learned-rate"

    def _band_count(self, rounds: int) -> int:
        """The size of the grid that decides on a switch after this round."""
        return 1 << max(((rounds - 1).bit_length() + 1) // 2, 1)

    def _shares(self) -> Sequence[float]:
        return (0.5, 0.5)

    def interpolator(self) -> EHMM:
        def after(band: int, i: int, switched: int) -> Mapping[int, float]:
            if self._band_count(i + 1) == self._band_count(i):
                return {band: 1.0}
            return {2 * band: 0.5, 2 * band + 1: 0.5}

        return band_interpolator(
            self._shares(), lambda band, i: rate_grid(self._band_count(i))[band], after
        )

    def _when_bits(self, reference: Reference, again: Sequence[float]) -> float:
        costs, done = [0.0], 0
        while done < reference.rounds - 1:
            end = min(4 * max(done, 1), reference.rounds - 1)
            hits = bisect_left(reference.switches, end + 1) - bisect_left(
                reference.switches, done + 1
            )
            costs = [
                costs[band // 2] + 1 + bernoulli_bits(rate, hits, end - done)
                for band, rate in enumerate(rate_grid(2 * len(costs)))
            ]
            done = end
        return min(costs)

    def _step(self, move: Move) -> Step:
        switch, stay = chances(rate_grid(2))

        def step(mass: Wide, i: int) -> Wide:
            nonlocal switch, stay
            mass = mass * stay + move(mass * switch)
            if (points := self._band_count(i + 1)) > len(mass):
                switch, stay = chances(rate_grid(points))
                return mass[np.arange(points) // 2]
            return mass

        return step


class DriftingRate(Switches):
    """Fixed Share whose rate drifts along a list of rates."""

    alphas: Sequence[float] = reals(
        "the G rates, in order", default=(0.00001, 0.0001, 0.001, 0.01, 0.03, 0.1, 0.25, 0.5)
    )
    drift: float = real(
        "the ratio of the kernel on the rates", default=0.001, low=MIN_DRIFT, high=MAX_DRIFT
    )

    _family = "drifting-rate"
    _cost_text = "k G log G"
    _bound_text = "that of learned-rate + t log((1+drift)/(1-drift))"
    _repeats = True
    _alternative = "learned-rate"

    def _shares(self) -> Sequence[float]:
        return [band.share for band in equal_bands(self.alphas)]

    def interpolator(self) -> EHMM:
        def after(band: int, i: int, switched: int) -> Mapping[int, float]:
            bands, peak = range(len(self.alphas)), (1 - self.drift) / (1 + self.drift)
            return {new: peak * power(self.drift, abs(new - band)) for new in bands}

        return band_interpolator(
            self._shares(), lambda band, i: self.alphas[band], after, timed=False
        )

    def _when_bits(self, reference: Reference, again: Sequence[float]) -> float:
        hits, trials = len(reference.switches), reference.rounds - 1
        best = min(bernoulli_bits(alpha, hits, trials) for alpha in self.alphas)
        return math.log2(len(self.alphas)) + best + geometric_bits(self.drift, 0, trials)

    def _step(self, move: Move) -> Step:
        share = switching_step(Switching((), tuple(equal_bands(self.alphas))), move)
        ratio = Wide.of(self.drift)

        def step(mass: Wide, i: int) -> Wide:
            return share(geometric(mass.transposed(), ratio).transposed() if i > 1 else mass, i)

        return step

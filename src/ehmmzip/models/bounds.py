"""What regret bounds are made of, and those that compare with the best parameter. All in bits.

A model's bound against a sequence of experts stands beside the model.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ehmmzip.errors import OptionError

Segments = Iterable[tuple[int, int, int]]
"""A sequence of experts as (start, end, expert), which cover the rounds from 0 in order."""


class Segment(NamedTuple):
    """Rounds `start` to `end`, counted from 0 and without `end`, given to one expert."""

    start: int
    end: int
    expert: int


class Reference(NamedTuple):
    """A sequence of experts as m >= 1 blocks, in which neighbours differ."""

    experts: list[int]
    lengths: list[int]
    switches: list[int]
    """The m - 1 rounds, from 1, after which the expert changes: the paper's t_2 to t_m."""
    rounds: int

    @classmethod
    def of(cls, segments: Segments, pool: int) -> "Reference":
        experts: list[int] = []
        starts: list[int] = []
        rounds = 0
        for start, end, expert in segments:
            if start != rounds or end < start or not 0 <= expert < pool:
                raise OptionError(
                    f"segment ({start}, {end}, {expert}) must start at {rounds}, end no earlier "
                    f"and name an expert from 0 to {pool - 1}"
                )
            if end > start and (not experts or expert != experts[-1]):
                experts.append(int(expert))
                starts.append(rounds)
            rounds = int(end)
        lengths = [end - start for start, end in zip(starts, [*starts[1:], rounds], strict=False)]
        return cls(experts, lengths, starts[1:], rounds)

    @property
    def last_switch(self) -> int:
        return self.rounds - self.lengths[-1]

    def usage(self, pool: int) -> list[int]:
        """How many rounds each expert gets."""
        counts = [0] * pool
        for expert, length in zip(self.experts, self.lengths, strict=True):
            counts[expert] += length
        return counts


def summed(bounds: Iterable[float | None]) -> float | None:
    """The bound for independent runs together: None if any of them has none."""
    total = math.fsum(math.inf if bound is None else bound for bound in bounds)
    return total if total < math.inf else None


def bits(probability: float, times: float = 1) -> float:  # not decoding: for bounds
    """The codelength of an event that happens `times` times. Never happening is free."""
    if times == 0:
        return 0.0
    return -times * math.log2(probability) if probability > 0 else math.inf


def bernoulli_bits(rate: float, hits: float, trials: float) -> float:
    """The codelength of `hits` in `trials` at `rate`: trials times the cross entropy."""
    misses = trials - hits
    if misses and rate < 1:  # 1 - rate would lose a small rate
        return bits(rate, hits) - misses * math.log1p(-rate) / math.log(2)
    return bits(rate, hits) + bits(1 - rate, misses)


def entropy_bits(hits: int, trials: int) -> float:
    """The codelength of `hits` in `trials` at the rate that suits them best."""
    return bernoulli_bits(hits / trials, hits, trials) if trials else 0.0


def geometric_bits(alpha: float, drift: float, rounds: int) -> float:
    """The codelength of `rounds` steps of the geometric kernel that cover `drift` in all."""
    return bits((1 - alpha) / (1 + alpha), rounds) + bits(alpha, drift)


def mixture_bound(weights: Sequence[float], best: Sequence[float], rounds: int) -> float:
    """Regret of the elementwise mixture `weights` against the maximum-likelihood one, `best`."""
    pairs = zip(weights, best, strict=True)
    return rounds * math.fsum(bits(used, ideal) - bits(ideal, ideal) for used, ideal in pairs)


def rate_bound(alpha: float, best: float, rounds: int) -> float:
    """Regret of Fixed Share at `alpha` against the maximum-likelihood rate, `best`."""
    return mixture_bound((alpha, 1 - alpha), (best, 1 - best), rounds - 1) if rounds > 1 else 0.0


def drift_bound(alpha: float, best: float, rounds: int) -> float:
    """Regret of drift at `alpha` against the maximum-likelihood drift, `best`.

    As in the paper, the line of experts is taken to be so long that no weight reaches an end.
    """
    drift = rounds * 2 * best / (1 - best * best)
    return geometric_bits(alpha, drift, rounds) - geometric_bits(best, drift, rounds)


def jeffreys_bound(rounds: int) -> float:
    """Regret of the switching method against Fixed Share at any rate.

    Also that of the universal portfolio against any fixed mixture of its two experts.
    """
    return 1 + math.log2(max(rounds, 1)) / 2


def portfolio_bound(rounds: int, experts: int) -> float:
    """Regret of the universal portfolio against any fixed mixture (Cover and Ordentlich).

    It is reached where one expert alone is ever right, and is under 1 + (k-1)/2 log(t+1).
    """
    whole = math.lgamma(rounds + experts / 2) - math.lgamma(experts / 2)
    return (whole - math.lgamma(rounds + 0.5) + math.lgamma(0.5)) / math.log(2)

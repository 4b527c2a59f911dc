"""The models that are a few bands of weights, which the kernel runs, each with its bound.

In a bound, t counts rounds and m blocks, t_j is the round after which block j starts, and W is
the codelength of the blocks' experts under the prior: m log k if that is uniform.
"""

import math
from collections.abc import Sequence
from functools import cache, lru_cache

from ehmmzip.kernel.floats import default_floats
from ehmmzip.kernel.format.switching import Band, Redraw, Schedule, Switching
from ehmmzip.models import portable
from ehmmzip.models.bounds import Reference, bernoulli_bits, bits
from ehmmzip.models.families.switches import Banded, anchored, equal_bands
from ehmmzip.models.model import Model, Prior
from ehmmzip.models.parameters import real, reals, whole

_NAT = 1 / math.log(2)
_ANCHOR = "the share of an extra band that never switches"


class Bayes(Banded):
    """Never switch: the Bayesian mixture."""

    _family = "bayes"
    _bound_text = "W if m = 1"

    def _bands(self) -> list[Band]:
        return [Band(1.0, 0.0)]


class Elementwise(Banded):
    """Always switch: a mixture with fixed weights."""

    _family = "elementwise"
    _bound_text = "t log k"

    def _bands(self) -> list[Band]:
        return [Band(1.0, 1.0)]


class FixedShare(Banded):
    """Switch at a constant rate."""

    alpha: float = real("the probability of a switch after each round", default=0.02)
    anchor: float = real(_ANCHOR, default=0.0, kw_only=True)

    _family = "fixed-share"
    _bound_text = "W - (m-1) log alpha - (t-m) log(1-alpha)"

    def _bands(self) -> list[Band]:
        return anchored(self.alpha, self.anchor)


class SlowDecay(Banded):
    """Switch after round i with probability 1 - exp(-c / i)."""

    c: float = real("the scale of the rate", default=1.0, low=1e-9, high=1e6)

    _family = "slow-decay"
    _bound_text = "W + c log e - (m-1) log c + (m-1+c) log(t-1)"
    _schedule = Schedule.SLOW

    def _bands(self) -> list[Band]:
        return [Band(1.0, self.c)]

    def _when_bits(self, reference: Reference, again: Sequence[float]) -> float:
        switches, log_t = len(reference.switches), math.log2(max(reference.rounds - 1, 1))
        return self.c * _NAT + bits(self.c, switches) + (switches + self.c) * log_t


class FastDecay(Banded):
    """Switch after round i with probability 1 - exp(-c tau(i)), so finitely often."""

    c: float = real("about how many switches are expected", default=1.0, low=1e-9, high=1e6)

    _family = "fast-decay"
    _bound_text = "W + c log e - (m-1) log(c tau(t_m))"
    _schedule = Schedule.FAST

    def _bands(self) -> list[Band]:
        return [Band(1.0, self.c)]

    def _when_bits(self, reference: Reference, again: Sequence[float]) -> float:
        rarest = self.c * portable.tau(max(reference.last_switch, 1))
        return self.c * _NAT + bits(rarest, len(reference.switches))


class SwitchDistribution(Banded):
    """Switch after round i with probability 1 / (i + 1), until a switch is the last."""

    theta: float = real("the probability that a block is the last", default=0.5)

    _family = "switch-distribution"
    _bound_text = "W - log theta - (m-1) log(1-theta) + log(t_m+1) + sum of log t_j"
    _schedule = Schedule.HARMONIC
    _pooled = True

    def _bands(self) -> list[Band]:
        return anchored(1.0, self.theta)

    def _when_bits(self, reference: Reference, again: Sequence[float]) -> float:
        # Not switching up to round n has probability 1 / (n + 1). A switch after round i takes a
        # further 1 / i. The last block either stops switching or happens not to switch.
        stops = bits(self.theta) + math.log2(reference.last_switch + 1)
        goes_on = bits(1 - self.theta) + math.log2(reference.rounds)
        switches = math.fsum(map(math.log2, reference.switches))
        return bits(1 - self.theta, len(reference.switches)) + switches + min(stops, goes_on)


class LearnedRate(Banded):
    """A Bayesian mixture of Fixed Share at several rates."""

    alphas: Sequence[float] = reals(
        "the G rates", default=(0.0, 0.0001, 0.001, 0.01, 0.03, 0.1, 0.25, 0.5)
    )

    _family = "learned-rate"
    _cost_text = "k G"
    _bound_text = "log G + that of fixed-share at the best of the rates"

    def _bands(self) -> list[Band]:
        return equal_bands(self.alphas)


@lru_cache(maxsize=16)
@default_floats
def rate_grid(points: int) -> tuple[float, ...]:
    """Rates that crowd towards 0 and 1, where a small error costs most.

    Even steps in arcsin(sqrt(rate)) are ideal. These are within a factor of two of even, and need
    no sine. Doubling `points` puts rates 2j and 2j + 1 on either side of rate j.
    """
    odds = [(2 * j + 1, 2 * (points - j) - 1) for j in range(points)]
    return tuple(a * a / (a * a + b * b) for a, b in odds)


class RateGrid(Banded):
    """Learn the rate on a grid of sqrt(t) points, for a known number of rounds t."""

    rounds: int = whole("the number of rounds to expect", default=1 << 14, low=1, high=1 << 20)

    _family = "rate-grid"
    _cost_text = "k sqrt(rounds)"
    _bound_text = "log(rounds)/2 + that of fixed-share at the best of the rates"

    def _bands(self) -> list[Band]:
        return equal_bands(rate_grid(math.isqrt(self.rounds - 1) + 1))


@cache
@default_floats
def _geometric_parts() -> tuple[Band, ...]:
    """Geometric distributions whose mixture is within 0.7% of tau up to lengths of 2**26.

    tau's tail 1 / ln(d + e) is the integral of exp(-s d) g(s) over ln s, where by an identity of
    Ramanujan's g(s) = exp(-e s) (s exp(s) + the integral of exp(v - exp(v)) / (pi**2 +
    (v - ln s)**2) over v). Both are taken by the trapezoid rule, with s from 3 down to 3**-22.
    """
    spacing = portable.log(3.0)
    bell = [(v, portable.exp(v - portable.exp(v)) / 2) for v in (i / 2 for i in range(-40, 8))]
    parts = []
    for power in range(1, -23, -1):
        s = 3 / 3 ** (1 - power)
        gaps = [(height, v - power * spacing) for v, height in bell]
        integral = math.fsum(height / (math.pi * math.pi + gap * gap) for height, gap in gaps)
        density = portable.exp(-math.e * s) * (s * portable.exp(s) + integral)
        parts.append(Band(spacing * density, portable.one_minus_exp(s)))
    return tuple(parts)


class RunLength(Banded):
    """Fat-tailed block lengths, for switches that come in clusters, as a mixture of geometrics."""

    theta: float = real("the probability that a block never ends", default=0.1)

    _family = "run-length"
    _cost_text = "25 k"
    _bound_text = "that of run-length-exact, with the mixture in place of tau"
    _pooled = True

    def _bands(self) -> list[Band]:
        ending = [Band((1 - self.theta) * share, rate) for share, rate in _geometric_parts()]
        # The mass of still slower rates is as good as endless.
        return [*ending, Band(1 - math.fsum(band.share for band in ending), 0.0)]

    def _when_bits(self, reference: Reference, again: Sequence[float]) -> float:
        """The run-length theorem, which applies as any mixture of geometrics is log-convex."""
        *ending, endless = self._bands()
        switches = len(reference.switches)
        mean = reference.last_switch / switches if switches else 1
        mass = math.fsum(share * 2 ** -bernoulli_bits(rate, 1, mean) for share, rate in ending)
        return bits(endless.share) + bits(mass, switches)


class PastPosteriors(Model):
    """Switch to the mean of past posteriors, so that an expert seen before is cheap to recall."""

    alpha: float = real("the share of the past in each round", default=0.02)
    forget: float = real("the least weight of a new posterior in the mean", default=0.0)
    anchor: float = real(_ANCHOR, default=0.0, kw_only=True)

    _family = "past-posteriors"
    _bound_text = "that of fixed-share + sum of log t_j, but W counts each expert once"

    def _config(self, prior: Prior) -> Switching:
        bands = tuple(band for band in anchored(self.alpha, self.anchor) if band.share)
        return Switching(prior, bands, redraw=Redraw.PAST, forget=self.forget)

    def _bound(self, prior: Prior, reference: Reference) -> float:
        """Bousquet and Warmuth's argument: a block starts from the prior, or from the posterior
        that its expert had when it was last used, whichever is cheaper."""
        first = bits(prior[reference.experts[0]])
        total = first + bernoulli_bits(self.alpha, len(reference.switches), reference.rounds - 1)
        last_used: dict[int, int] = {}
        experts = reference.experts
        for now, old, new in zip(reference.switches, experts, experts[1:], strict=False):
            last_used[old] = now
            recalled = self._recall_bits(last_used[new], now) if new in last_used else math.inf
            total += min(bits(prior[new] / now), recalled)
        never = math.inf if reference.switches else first
        return min(bits(1 - self.anchor) + total, bits(self.anchor) + never)

    def _recall_bits(self, then: int, now: int) -> float:
        """The codelength of posterior `then`'s weight in the mean that follows round `now`."""
        # Up to round `even` the mean is a plain one. After it, old weights decay.
        even = min(now - 1, max(then, int(1 / self.forget))) if self.forget else now - 1
        weight = (1 - 1 / now) * max(1 / then, self.forget) * then / even
        return bits(weight) + bits(1 - self.forget, now - 1 - even)


class SoftBayes(Model):
    """Go only part of the way to the posterior, so as to settle on a mixture of the experts."""

    eta: float = real("the posterior's part in the next weights", default=2.0**-6, low=1e-9)
    alpha: float = real("the share of the prior in each round", default=2.0**-14, low=1e-30)

    _family = "soft-bayes"
    _bound_text = "that of fixed-share, divided by eta"

    def _config(self, prior: Prior) -> Switching:
        return Switching(prior, (Band(1.0, self.alpha),), redraw=Redraw.SOFT, forget=self.eta)

    def _bound(self, prior: Prior, reference: Reference) -> float:
        first, *later = (prior[expert] for expert in reference.experts)
        weights = first, *(self.alpha * each for each in later)
        return math.fsum(map(self._block_bits, weights, reference.lengths))

    def _adaptive_bits(self, prior: Prior, start: int, end: int, expert: int) -> float:
        return self._block_bits(prior[expert] * (self.alpha if start else 1), end - start)

    def _block_bits(self, weight: float, rounds: int) -> float:
        """The most regret against an expert who has at least this weight at first.

        Let r be its likelihood over the model's, so that a round's regret is log r. Its weight is
        multiplied by 1 - eta + eta r, which is at least r^eta by concavity, and then by at least
        1 - alpha. As it stays under 1, eta times the regret is at most what Fixed Share would pay.

        Over a few rounds it is better to say that r is at most 1 / weight, and that the weight
        falls by no more than (1 - eta) (1 - alpha) in a round.
        """
        if weight == 1:
            return 0.0
        sharing = bits(weight) + bernoulli_bits(self.alpha, 0, rounds - 1)
        steps = rounds * (rounds - 1) / 2
        falling = bernoulli_bits(self.eta, 0, steps) + bernoulli_bits(self.alpha, 0, steps)
        return min(sharing / self.eta, bits(weight, rounds) + falling)

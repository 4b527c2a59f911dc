"""Two experts, swapped by how far one has gained on the other (section V-A).

This is the mixture of Koolen and de Rooij's *Switching Investments* with an exponential prior, in
whole rounds. docs/development/paper.md states the version and proves its bound.
"""

import math
from array import array
from collections.abc import Sequence

import numpy as np

from ehmmzip.errors import OptionError
from ehmmzip.models.bounds import Reference, Segments, bits
from ehmmzip.models.inference.forward import Forward
from ehmmzip.models.inference.wide_floats import NEGLIGIBLE, Floats, Wide
from ehmmzip.models.model import Model, Prior
from ehmmzip.models.parameters import real
from ehmmzip.models.portable import LN2, exp, log, one_minus_exp


class Fluctuation(Model):
    """Hold one of two experts until it has gained a random threshold on the other, then swap."""

    rate: float = real(
        "a threshold is over x bits with probability 2^(-rate x)", default=0.05, low=1e-9, high=0.49
    )
    theta: float = real("the probability that a block is the last", default=0.1, high=0.999)

    _family = "fluctuation"
    _cost_text = "1 on average"
    _bound_text = (
        "W - log theta if m = 1; else about m log(e/rate) + rate V, where V is the bits that the "
        "sequence gains on its opposite"
    )

    def expert_prior(self, prior: Sequence[float]) -> Prior:
        if len(prior) != 2:
            raise OptionError(
                f"{self._family} needs two experts, not {len(prior)}; name two with --experts"
            )
        return super().expert_prior(prior)

    def gain_bound(self, prior: Sequence[float], segments: Segments, gain: float) -> float | None:
        """`bound`, for a sequence that takes `gain` bits less than the opposite sequence."""
        return self.summed_bound(prior, [segments], 0.0, gain)

    def summed_bound(
        self, prior: Sequence[float], runs: Sequence[Segments], own: float, pool: float
    ) -> float | None:
        references = [each for run in runs if (each := Reference.of(run, 2)).rounds]
        prior = self.expert_prior(prior)
        # A rule may swap so many bits short of a peak. This width makes the bound least.
        missed = math.log1p(-self.rate / (1 - self.rate)) / -LN2
        short = missed / self.rate
        swap = bits((1 - self.theta) * self.rate / (1 - self.rate)) + short - 2 * missed
        start = bits(min(prior)) + bits(self.theta) + missed
        general = sum(start + swap * len(each.switches) for each in references)
        general += self.rate * (pool - 2 * own)
        plain = sum(self._bound(prior, each) for each in references)
        return min((bound for bound in (plain, general) if math.isfinite(bound)), default=None)

    def _bound(self, prior: Prior, reference: Reference) -> float:
        first = bits(prior[reference.experts[0]])
        return math.inf if reference.switches else first + bits(self.theta)

    def _forward(self, prior: Prior, portable: bool) -> Forward:
        return _Swapping(prior, self.rate, self.theta)


# Archives depend on every operation below. Weights are natural logarithms.


def _log(value: float) -> float:
    return log(value) if value else -math.inf


def _add(a: float, b: float) -> float:
    low, high = (a, b) if a < b else (b, a)
    return high if low == -math.inf or high - low > 40 else high + log(1 + exp(low - high))


class _Holders:
    """The rules that hold one expert, in groups by its highest lead since they swapped.

    The prior has no memory, so that record is all that matters of a rule's past. No record is
    below the present lead, and a rise merges the lowest ones: the groups form a stack.
    """

    def __init__(self) -> None:
        self.settled = -math.inf
        """The weight of the rules that will never swap again."""
        self._records, self._weights, self._sums = array("d"), array("d"), array("d")

    @property
    def waiting(self) -> float:
        return self._sums[-1] if self._sums else -math.inf

    def push(self, record: float, weight: float) -> None:
        if weight > -math.inf:
            self._sums.append(_add(self.waiting, weight))
            self._records.append(record)
            self._weights.append(weight)

    def rise(self, lead: float, rate: float) -> float:
        """Take out the weight whose threshold `lead` has reached, and return it."""
        staying = leaving = -math.inf
        while self._records and self._records[-1] < lead:
            hazard, weight = rate * (lead - self._records.pop()), self._weights.pop()
            self._sums.pop()
            staying = _add(staying, weight - hazard)
            leaving = _add(leaving, weight + _log(one_minus_exp(hazard)))
        self.push(lead, staying)
        return leaving


class _Swapping:
    """The forward algorithm. A holder's true weight is its own plus half of its expert's lead."""

    def __init__(self, prior: Prior, rate: float, theta: float) -> None:
        self._rate = rate
        self._settles, self._waits = _log(theta), _log(1 - theta)
        self._lead = 0.0  # of the second expert, in nats
        self._holders = [_Holders(), _Holders()]
        for expert, share in enumerate(prior):
            self._enter(expert, _log(share))
        self._shares = self._normalised()

    def _lead_of(self, expert: int) -> float:
        return self._lead if expert else -self._lead

    def _enter(self, expert: int, weight: float) -> None:
        holders = self._holders[expert]
        holders.settled = _add(holders.settled, weight + self._settles)
        holders.push(self._lead_of(expert), weight + self._waits)

    def _normalised(self) -> tuple[float, float]:
        first, second = (_add(each.settled, each.waiting) for each in self._holders)
        odds = second + self._lead - first
        return -_add(0.0, odds), -_add(0.0, -odds)

    def weights(self) -> Floats:
        shares = [exp(share) for share in self._shares]
        return np.array([share if share >= NEGLIGIBLE else 0.0 for share in shares])

    def update(self, likelihoods: Wide) -> float:
        row = zip(likelihoods.mantissa[0].tolist(), likelihoods.exponent[0].tolist(), strict=True)
        first, second = (_log(mantissa) + exponent * LN2 for mantissa, exponent in row)
        evidence = _add(self._shares[0] + first, self._shares[1] + second)
        if evidence == -math.inf:
            return math.inf
        winner = int(second > first)
        if min(first, second) == -math.inf:  # an endless gain, which passes every threshold
            self._holders[1 - winner] = _Holders()
            reached = math.inf
        else:
            self._lead += second - first
            reached = self._lead_of(winner)
        leaving = self._holders[winner].rise(reached, self._rate)
        self._enter(1 - winner, leaving + self._lead_of(winner))
        self._shares = self._normalised()
        return -evidence / LN2

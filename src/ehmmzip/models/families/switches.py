"""Interpolations (section IV-B): a model says when to switch, and `redraw` says where to."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, ClassVar

from ehmmzip.errors import OptionError
from ehmmzip.kernel.format.switching import Band, Schedule, Switching
from ehmmzip.models.bounds import Reference, bernoulli_bits, bits, mixture_bound, rate_bound, summed
from ehmmzip.models.families.diagrams import bayes_graph, config_interpolator, matrix_graph
from ehmmzip.models.interpolation import interpolate
from ehmmzip.models.model import EHMM, MAX_EXPERTS, Model, Prior
from ehmmzip.models.parameters import choice, weights
from ehmmzip.models.portable import normalised, scheduled

if TYPE_CHECKING:
    from ehmmzip.models.inference.forward import Forward, Step
    from ehmmzip.models.inference.redraws import Move

_MAX_GRAPH_EDGES = 1 << 15
_EXACT_ROUNDS = 1 << 10


class Switches(Model):
    """Keep the expert until a switch, then draw another.

    By `redraw`, a switch draws from the "prior"; from the prior without the present expert
    ("other"); or moves by a distance drawn from `kernel`, along the "line" of experts or around
    their "ring". Weight that leaves the line is dropped and the rest renormalised. The first
    expert always comes from the prior.
    """

    redraw: str = choice(
        "where a switch leads: by the prior, by the prior to another expert, or by the kernel",
        default="prior",
        choices=("prior", "other", "line", "ring"),
        kw_only=True,
    )
    kernel: Sequence[float] = weights(
        "weights of the distances -n to n, for a line or a ring",
        default=(),
        most=2 * MAX_EXPERTS - 1,
        kw_only=True,
    )

    def _check(self) -> None:
        if self.redraw in ("line", "ring") and len(self.kernel) % 2 == 0:
            raise OptionError(
                f"{self._family}: redraw={self.redraw} needs a kernel of odd length, such as 1/2/1"
            )
        if self.redraw in ("prior", "other") and self.kernel:
            raise OptionError(f"{self._family}: a kernel needs redraw=line or redraw=ring")

    @property
    def _shares_like_fixed_share(self) -> bool:
        """Whether a switch draws from the pool's own prior."""
        return self.redraw == "prior" and not self.prior

    def interpolator(self) -> EHMM:
        """The EHMM that says when: its label is 1 for a switch and 0 for none."""
        raise NotImplementedError

    def graph(self, prior: Sequence[float]) -> EHMM:
        prior = self.expert_prior(prior)
        normal = bayes_graph(prior)
        if self.redraw == "prior":
            return interpolate(normal, normal.restarted(), self.interpolator())
        return interpolate(normal, matrix_graph(prior, self._moves(prior)), self.interpolator())

    def _distances(self, experts: int) -> dict[int, float]:
        """The kernel by distance. On a ring the distances are 0 to `experts` - 1."""
        found: dict[int, float] = {}
        for distance, weight in enumerate(normalised(self.kernel), -(len(self.kernel) // 2)):
            if self.redraw == "ring":
                distance %= experts
            if weight and abs(distance) < experts:
                found[distance] = found.get(distance, 0.0) + weight
        return found

    def _moves(self, prior: Prior) -> Callable[[int, int], float]:
        """The probability that a switch leads from one expert to another."""
        if self.redraw == "prior":
            return lambda old, new: prior[new]  # not decoding: for bounds
        if self.redraw == "other":
            rest = others(prior)
            # An expert that has the whole prior has nowhere else to go.
            return lambda old, new: (
                prior[new] * (new != old) / rest[old] if rest[old] else prior[new]
            )
        distances = self._distances(len(prior))
        if self.redraw == "ring":
            return lambda old, new: distances.get((new - old) % len(prior), 0.0)
        return lambda old, new: distances.get(new - old, 0.0)

    def _bound(self, prior: Prior, reference: Reference) -> float:
        """The interpolation corollaries: the cost of when, plus the cost of where to."""
        move = self._moves(prior)
        jumps = Counter(pairwise(reference.experts))
        where = math.fsum(bits(move(*jump), count) for jump, count in jumps.items())
        again = [move(expert, expert) for expert in range(len(prior))]
        return bits(prior[reference.experts[0]]) + where + self._when_bits(reference, again)

    def _forward(self, prior: Prior, portable: bool) -> Forward:
        from ehmmzip.models.inference import forward, redraws

        if self.redraw == "prior":
            move = redraws.to_prior(prior)
        elif self.redraw == "other":
            move = redraws.to_other(prior, others(prior))
        else:
            distances = self._distances(len(prior))
            move = redraws.Convolution(distances, len(prior), self.redraw == "ring", portable)
        return forward.BandForward(forward.outer(self._shares(), prior), self._step(move))

    def _runs_as_graph(self, experts: int) -> bool:
        """If the graph repeats itself, and its edges between bands and between experts are few."""
        bands = self._band_count(_MAX_GRAPH_EDGES)
        moves = 1 if self.redraw == "prior" else experts
        return self._repeats and bands * experts * (bands + moves) <= _MAX_GRAPH_EDGES

    def _work(self, rounds: int, experts: int) -> int:
        width = min(len(self.kernel), 2 * experts, 32) or 1  # a wider kernel goes through the FFT
        return self._band_count(rounds) * experts * width

    # The interpolator's states in one round are called bands. Each holds a weight for each expert.

    @property
    def _repeats(self) -> bool:
        """Whether the interpolator has finitely many states."""
        return False

    def _when_bits(self, reference: Reference, again: Sequence[float]) -> float:
        """At least the interpolator's codelength for the switches of `reference`.

        A switch within a block must draw the same expert again, at the probability `again`.
        """
        raise NotImplementedError

    def _shares(self) -> Sequence[float]:
        """The bands' weights in the first round."""
        return (1.0,)

    def _step(self, move: Move) -> Step:
        raise NotImplementedError

    def _band_count(self, rounds: int) -> int:
        return len(self._shares())


def others(prior: Prior) -> list[float]:
    """For each expert the prior of all the others, without the cancellation of 1 - prior."""
    total = math.fsum(prior)
    return [total - weight if weight < 0.5 else math.fsum([*prior, -weight]) for weight in prior]


def anchored(alpha: float, anchor: float) -> list[Band]:
    """One band at rate `alpha`, and one with the share `anchor` that never switches."""
    return [Band(1 - anchor, alpha), Band(anchor, 0.0)]


def equal_bands(rates: Sequence[float]) -> list[Band]:
    return [Band(1 / len(rates), rate) for rate in rates]


class Banded(Switches):
    """Switches that the kernel can run. A model gives its bands and, if it has its own, a bound."""

    _schedule: ClassVar[Schedule] = Schedule.CONSTANT
    _pooled: ClassVar[bool] = False

    def _bands(self) -> list[Band]:
        raise NotImplementedError

    def _timing(self, prior: Prior = ()) -> Switching:
        bands = tuple(band for band in self._bands() if band.share)
        pooled = self._pooled and any(band.rate for band in bands)
        return Switching(prior, bands, self._schedule, pooled=pooled)

    @property
    def _repeats(self) -> bool:
        return self._schedule == Schedule.CONSTANT

    def _config(self, prior: Prior) -> Switching | None:
        return self._timing(prior) if self.redraw == "prior" else None

    def _when_bits(self, reference: Reference, again: Sequence[float]) -> float:
        """The Fixed Share theorem for the band that suits `reference` best, plus its share."""

        def band_bits(rate: float) -> float:
            if rate < 1:
                return bernoulli_bits(rate, len(reference.switches), reference.rounds - 1)
            blocks = zip(reference.experts, reference.lengths, strict=True)
            return math.fsum(bits(again[expert], length - 1) for expert, length in blocks)

        return min(bits(share) + band_bits(rate) for share, rate in self._bands())

    def _adaptive_bits(self, prior: Prior, start: int, end: int, expert: int) -> float:
        """Section V-B: the least weight that `expert` can have at `start`, and then keep.

        The past may have given all weight to any band, so the worst of them counts.
        """
        timing, move = self._timing(), self._moves(prior)
        if timing.pooled and len(timing.bands) > 1:
            return math.inf
        again = move(expert, expert)
        arrival = min((move(old, expert) for old in range(len(prior)) if old != expert), default=1)

        def band_bits(rate: float) -> float:
            total = bits(prior[expert])
            if start and len(prior) > 1:
                alpha = scheduled(self._schedule, rate, start)
                total = bits(min(alpha * arrival, 1 - alpha * (1 - again)))
            i = start + 1
            while i < end:  # Rates only fall, so a late one may stand for the next few.
                rounds = min(max(i // _EXACT_ROUNDS, 1) if self._schedule else end, end - i)
                alpha = scheduled(self._schedule, rate, i)
                total += bernoulli_bits(alpha * (1 - again), 0, rounds)
                i += rounds
            return total

        return max(band_bits(band.rate) for band in timing.bands)

    def best_rate_bound(self, low: float, high: float, lengths: Sequence[int]) -> float | None:
        """Monteleoni and Jaakkola's theorem for the best band. It is convex in the peak's rate."""
        if self._schedule or self._pooled or not self._shares_like_fixed_share:
            return None
        rounds = 1 + sum(lengths) - len(lengths)  # one more than the chances to switch

        def against(peak: float) -> float:
            bands = self._timing().bands
            return min(bits(w, len(lengths)) + rate_bound(rate, peak, rounds) for w, rate in bands)

        return summed([max(against(low), against(high))])

    def best_mixture_bound(
        self, prior: Sequence[float], best: Sequence[float], lengths: Sequence[int]
    ) -> float | None:
        """A band that always switches is the elementwise mixture."""
        share = math.fsum(band.share for band in self._timing().bands if band.rate == 1)
        if self._schedule or self._pooled or self.redraw != "prior":
            return None
        mixture = mixture_bound(self.expert_prior(prior), best, sum(lengths))
        return summed([bits(share, len(lengths)) + mixture])

    def interpolator(self) -> EHMM:
        return config_interpolator(self._timing())

    def _shares(self) -> Sequence[float]:
        return [band.share for band in self._timing().bands]

    def _step(self, move: Move) -> Step:
        from ehmmzip.models.inference.forward import switching_step

        return switching_step(self._timing(), move)

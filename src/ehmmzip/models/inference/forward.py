"""The forward algorithm over bands of weights: the fast form of every built-in model."""

from collections.abc import Callable, Sequence
from typing import Protocol

from ehmmzip.errors import DataError
from ehmmzip.kernel.format.switching import Redraw, Switching
from ehmmzip.models.inference import redraws
from ehmmzip.models.inference.wide_floats import Floats, Wide
from ehmmzip.models.portable import scheduled

Step = Callable[[Wide, int], Wide]
"""From the posterior (bands, k) of round i, and i (from 1), to the next round's weights.

The number of bands may change, and the result need not sum to one.
"""


class Forward(Protocol):
    def weights(self) -> Floats:
        """The distribution (k,) of the next round's expert."""

    def update(self, likelihoods: Wide) -> float:
        """Learn a round's `likelihoods` (1, k), and return its codelength in bits.

        A round that the model holds impossible costs infinity and teaches it nothing.
        """


class BandForward:
    def __init__(self, mass: Wide, step: Step) -> None:
        self._step = step
        self._round = 0
        self._enter(mass)

    def _enter(self, mass: Wide) -> None:
        by_expert = mass.sum(0)
        self._mass = mass
        self._total = by_expert.sum(1)
        self._weights = by_expert / self._total

    def weights(self) -> Floats:
        check_weight_left(bool(self._total.mantissa.item()), self._round)
        return self._weights.floats().ravel()

    def update(self, likelihoods: Wide) -> float:
        check_weight_left(bool(self._total.mantissa.item()), self._round)
        evidence = (self._weights * likelihoods).sum(1)
        if evidence.mantissa.item():
            posterior = self._mass * (likelihoods / (evidence * self._total))
        else:
            posterior = self._mass / self._total
        self._round += 1
        self._enter(self._step(posterior.tidy(), self._round))
        return evidence.bits()


def check_weight_left(left: bool, rounds: int) -> None:
    if not left:
        raise DataError(f"the model has dropped all of its weight after {rounds} rounds")


def outer(shares: Sequence[float], prior: Sequence[float]) -> Wide:
    return Wide.column(shares) * Wide.of(prior)


def chances(rates: Sequence[float]) -> tuple[Wide, Wide]:
    """The probabilities (bands, 1) of a switch and of none."""
    return Wide.column(rates), Wide.column([1 - rate for rate in rates])


def _schedule(config: Switching) -> Callable[[int], tuple[Wide, Wide]]:
    """The bands' `chances` after each round."""
    if not config.schedule:
        constant = chances([band.rate for band in config.bands])
        return lambda i: constant
    return lambda i: chances([scheduled(config.schedule, band.rate, i) for band in config.bands])


def switching_step(config: Switching, move: redraws.Move) -> Step:
    schedule = _schedule(config)
    shares = Wide.column([band.share for band in config.bands])

    def step(mass: Wide, i: int) -> Wide:
        switch, stay = schedule(i)
        leaving = mass * switch
        return mass * stay + (shares * move(leaving.sum(0)) if config.pooled else move(leaving))

    return step


def _past_step(config: Switching) -> Step:
    switch, stay = _schedule(config)(1)
    prior = Wide.of(config.prior)
    average = prior.zeros()

    def step(mass: Wide, i: int) -> Wide:
        nonlocal average
        totals = mass.sum(1)
        mean = prior * Wide.of(1 / i) + average * Wide.of(1 - 1 / i)
        newest = max(1 / i, config.forget)
        average = (average * Wide.of(1 - newest) + mass / totals * Wide.of(newest)).tidy()
        return mass * stay + totals * switch * mean

    return step


def _soft_step(config: Switching, mass: Wide) -> Step:
    """Of one band, which starts as `mass`."""
    eta, alpha = config.forget, config.bands[0].rate
    keep, learn = Wide.of((1 - alpha) * (1 - eta)), Wide.of((1 - alpha) * eta)
    fresh = mass * Wide.of(alpha)

    def step(posterior: Wide, i: int) -> Wide:
        nonlocal mass
        mass = (mass * keep + posterior * learn + fresh).tidy()
        return mass

    return step


def _drift_step(config: Switching) -> Step:
    schedule = _schedule(config)

    def step(mass: Wide, i: int) -> Wide:
        moved = redraws.geometric(mass, schedule(i + 1)[0])
        return moved * (mass.sum(1) / moved.sum(1))

    return step


def band_forward(config: Switching) -> BandForward:
    """What the kernel does with `config`."""
    mass = outer([band.share for band in config.bands], config.prior)
    if config.redraw == Redraw.DRIFT:
        step = _drift_step(config)
        return BandForward(step(mass, 0), step)
    if config.redraw == Redraw.SOFT:
        return BandForward(mass, _soft_step(config, mass))
    if config.redraw == Redraw.PAST:
        return BandForward(mass, _past_step(config))
    # not decoding: such models have a forward of their own
    return BandForward(mass, switching_step(config, redraws.to_prior(config.prior)))

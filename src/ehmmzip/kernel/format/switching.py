"""The config of the kernel's switcher: bands of weights over the experts."""

import struct
from enum import IntEnum
from typing import NamedTuple

MAX_BANDS = 4096
MIN_PROBABILITY = 1e-30
"""Rates, shares and prior weights are zero or at least this, so that no product underflows."""


class Schedule(IntEnum):
    """How a band's `rate` r gives the probability of a switch after round i, from 1."""

    CONSTANT = 0  # r
    SLOW = 1  # 1 - exp(-r / i)
    FAST = 2  # 1 - exp(-r tau(i))
    HARMONIC = 3  # r / (i + 1)


class Redraw(IntEnum):
    """Where the weight that switches goes."""

    PRIOR = 0
    PAST = 1
    """To the mean of the prior and the band's earlier posteriors.

    After round i the prior has 1/i of that mean. The rest is a running average of posteriors
    1 to i - 1, into which posterior j came with the step max(1/j, `forget`).
    """
    DRIFT = 2
    """All weight moves through the geometric kernel, with the schedule's value as its alpha.

    Round i's expert is drawn with the value for i; the first round starts from `prior`. What
    passes either end is dropped, and the band's weights are renormalised.
    """
    SOFT = 3
    """To the prior. But before that, the weights go only the part `forget` of the way to their
    posterior: Soft-Bayes."""


class Band(NamedTuple):
    """One weight for each expert, and a switching rate. A band of rate 0 never switches."""

    share: float
    rate: float


class Switching(NamedTuple):
    """An EHMM that the kernel can run. `prior` and the bands' shares each sum to one."""

    prior: tuple[float, ...]
    bands: tuple[Band, ...]
    schedule: Schedule = Schedule.CONSTANT
    redraw: Redraw = Redraw.PRIOR
    pooled: bool = False
    """A switch redraws the band too, by the shares. Needs `Redraw.PRIOR` and a band that
    switches. Otherwise the bands never trade mass, and are mixed by Bayes' rule."""
    forget: float = 0.0

    def pack(self) -> bytes:
        """Lay the config out as `switcher_create` reads it."""
        numbers = [self.forget, *self.prior, *(value for band in self.bands for value in band)]
        counts = len(self.prior), len(self.bands), self.schedule, self.redraw, self.pooled
        return struct.pack(f"<5I{len(numbers)}d", *counts, *numbers)

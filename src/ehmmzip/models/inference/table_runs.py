"""Run any model over a table of likelihoods, in the kernel wherever that is exact."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ehmmzip.errors import DataError
from ehmmzip.kernel._native import Switcher
from ehmmzip.kernel.format.switching import Band, Redraw, Switching
from ehmmzip.models.inference.forward import Forward
from ehmmzip.models.inference.wide_floats import MAX_LOSS, Floats, Wide

_KERNEL_RANGE = 299.0  # in bits, within one round


class Trace(NamedTuple):
    """What a model did on a table."""

    bits: Floats
    """(rounds,): the codelength of each round; infinite if the model held it impossible."""
    weights: Floats
    """(rounds, experts): the distribution on the experts before each round."""

    @property
    def codelength(self) -> float:
        return float(self.bits.sum())


def as_losses(table: ArrayLike, losses: bool = False) -> Floats:
    """A user's table (rounds, experts), checked, as log losses in bits."""
    try:
        values = np.asarray(table, np.float64)
    except (TypeError, ValueError):
        raise DataError("the table must hold numbers, equally many in each row") from None
    if values.ndim != 2 or values.shape[1] == 0:
        raise DataError(f"the table must have the shape (rounds, experts), not {values.shape}")
    with np.errstate(divide="ignore", invalid="ignore"):
        result = values if losses else -np.log2(values)
    if not (good := result > -np.inf).all():
        row, column = np.argwhere(~good)[0]
        kind = "a log loss" if losses else "a likelihood"
        raise DataError(f"table[{row}, {column}] is {values[row, column]}, which is not {kind}")
    return result


def relative(losses: Floats) -> tuple[Floats, Floats]:
    """`losses` (n, k) less each round's least, and those (n,): zero where all are infinite."""
    least = losses.min(axis=1)
    least[np.isinf(least)] = 0
    with np.errstate(over="ignore"):
        return losses - least[:, None], least


def is_wide(losses: Floats) -> bool:
    """Whether a run over `losses` (n, k) must be started with `wide`."""
    gaps = relative(losses)[0]
    return bool(((gaps > _KERNEL_RANGE) & (gaps < np.inf)).any())


class Run:
    """A model part of the way through a table."""

    _chunk = 4096  # rounds for one call of `_advance`

    def advance(self, likelihoods: ArrayLike, weights: Floats | None = None) -> Floats:
        """Go on through `likelihoods` (n, k), and return each round's bits (n,).

        `weights`, a C-contiguous float64 array (n, k), gets the weights before each round.
        """
        return self.advance_losses(as_losses(likelihoods), weights)

    def advance_losses(self, losses: ArrayLike, weights: Floats | None = None) -> Floats:
        """As `advance`, from log losses in bits."""
        gaps, least = relative(np.asarray(losses, np.float64))
        bits = np.empty(len(gaps))
        for start in range(0, len(gaps), self._chunk):
            rows = slice(start, start + self._chunk)
            bits[rows] = self._advance(gaps[rows], None if weights is None else weights[rows])
        return bits + least

    def trace(self, losses: Floats) -> Trace:
        """As `advance_losses`, and keep the weights."""
        weights = np.empty(losses.shape)
        return Trace(self.advance_losses(losses, weights), weights)

    def _advance(self, gaps: Floats, weights: Floats | None) -> Floats:
        """Go on through losses of which the least in each round is zero or infinite."""
        raise NotImplementedError


class _KernelRun(Run):
    def __init__(self, config: Switching, wide: bool) -> None:
        self._switcher = Switcher(config.pack())
        self._wide = wide

    def advance(self, likelihoods: ArrayLike, weights: Floats | None = None) -> Floats:
        if self._wide:
            return super().advance(likelihoods, weights)
        return self._run(np.ascontiguousarray(likelihoods, np.float64), weights)

    def _advance(self, gaps: Floats, weights: Floats | None) -> Floats:
        likelihoods = np.exp2(-np.minimum(gaps, _KERNEL_RANGE)) * (gaps < MAX_LOSS)
        return self._run(np.ascontiguousarray(likelihoods), weights)

    def _run(self, likelihoods: Floats, weights: Floats | None) -> Floats:
        bits = np.empty(len(likelihoods))
        if len(bits):
            self._switcher.run(likelihoods, bits, weights)
        return bits


class PythonRun(Run):
    def __init__(self, forward: Forward) -> None:
        self._forward = forward

    def _advance(self, gaps: Floats, weights: Floats | None) -> Floats:
        likelihoods, bits = Wide.of_losses(gaps), np.empty(len(gaps))
        for row in range(len(gaps)):
            if weights is not None:
                weights[row] = self._forward.weights()
            bits[row] = self._forward.update(likelihoods[row : row + 1])
        return bits


class BayesRun(Run):
    """The Bayesian mixture by running sums of losses, for which no round is too wide."""

    def __init__(self, prior: Sequence[float]) -> None:
        self._behind = as_losses([prior])[0]

    def _advance(self, gaps: Floats, weights: Floats | None) -> Floats:
        ruled_out = gaps >= MAX_LOSS
        alive, impossible = self._behind < np.inf, np.zeros(len(gaps), bool)
        for row in np.flatnonzero(ruled_out.any(axis=1)):
            if (left := alive & ~ruled_out[row]).any():
                alive = left
            else:
                impossible[row] = True
        taught = np.where(impossible[:, None], 0, np.where(ruled_out, np.inf, gaps))
        behind, least = relative(np.cumsum(np.vstack([self._behind, taught]), axis=0))
        mass = np.exp2(-behind)
        totals = mass.sum(axis=1)
        if weights is not None:
            weights[:] = (mass / totals[:, None])[:-1]
        self._behind = behind[-1]
        return np.where(impossible, np.inf, np.diff(least - np.log2(totals)))


class _MixtureRun(Run):
    """The Bayesian mixture of several runs."""

    def __init__(self, runs: Sequence[Run], shares: Sequence[float]) -> None:
        self._runs = runs
        self._mixer = BayesRun(shares)

    def _advance(self, gaps: Floats, weights: Floats | None) -> Floats:
        inner = np.empty((len(self._runs), *gaps.shape))
        outer = np.empty((len(gaps), len(self._runs)))
        losses = [run._advance(gaps, own) for run, own in zip(self._runs, inner, strict=True)]
        bits = self._mixer.advance_losses(np.stack(losses, axis=1), outer)
        if weights is not None:
            np.einsum("nr,rnk->nk", outer, inner, out=weights)
        return bits


def _wide_run(config: Switching) -> Run | None:
    """A quick and exact way to run `config` over rounds too wide for the kernel, if there is one.

    Where switching away for a round and back costs far less than the kernel's range, no path
    through an expert outside that range matters, so its loss may be cut down to fit. That leaves
    the bands that are on their own and never switch, which are Bayesian mixtures.
    """
    if config.redraw == Redraw.DRIFT:
        return None
    moving = [band for band in config.bands if band.rate or config.pooled]
    if not moving:
        return BayesRun(config.prior)
    slowest = min(band.rate for band in moving if band.rate)
    if slowest * min(band.share for band in moving) * min(config.prior) < 2.0**-80:
        return None
    if len(moving) == len(config.bands):
        return _KernelRun(config, wide=True)
    share = math.fsum(band.share for band in moving)
    anchor = math.fsum(band.share for band in config.bands if not band.rate)
    rest = config._replace(bands=tuple(Band(band.share / share, band.rate) for band in moving))
    return _MixtureRun([_KernelRun(rest, wide=True), BayesRun(config.prior)], [share, anchor])


def kernel_run(config: Switching, wide: bool) -> Run | None:
    """A run of `config` in the kernel, unless that would not be exact."""
    return _wide_run(config) if wide else _KernelRun(config, wide=False)


def prior_for(table: Floats, prior: Sequence[float] | None) -> Sequence[float]:
    """`prior` if it suits `table` (n, k), and the uniform one for None."""
    experts = table.shape[1]
    if prior is not None and len(prior) != experts:
        raise DataError(f"the table has {experts} experts but the prior {len(prior)}")
    return [1.0] * experts if prior is None else prior

"""Whom a model believes once it has seen all the data (section V-C), for the page."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ehmmzip.errors import Error
from ehmmzip.kernel.format.switching import Band, Schedule, Switching
from ehmmzip.models import hindsight
from ehmmzip.models.inference.table_runs import is_wide, kernel_run, relative
from ehmmzip.models.model import Model, Prior
from ehmmzip.reporting.bins import Floats, Indices
from ehmmzip.reporting.results import Smoothed, Timeline

# These two go round by round, in Python.
_MOST_LOSSES_BY_GRAPH = 1 << 12
_MOST_ROUNDS_FOR_MAP = 1 << 16
_STAND_IN_RATE = 0.01
_COLUMNS = 1 << 10


class Rounds(NamedTuple):
    """Those of one chain, which each have a bin to themselves."""

    prior: Prior
    bins: Indices
    losses: Floats


def smooth(model: Model, prior: Prior, losses: Timeline, chains: Sequence[Rounds]) -> Smoothed:
    """Without `chains`, each bin counts as one round of a single chain."""
    rate = _rate(model.switching(prior))
    posterior = sequence = None
    if chains:
        with suppress(Error):  # the model has no such method, or held the data impossible
            posterior = _drawn(losses, chains, [_posterior(model, *chain) for chain in chains])
        if sum(len(chain.bins) for chain in chains) <= _MOST_ROUNDS_FOR_MAP:
            with suppress(Error):
                sequence = _drawn(losses, chains, [_map(model, *chain) for chain in chains])
    if posterior:
        return Smoothed(posterior, None, sequence)
    if not chains:
        bins = np.flatnonzero(relative(losses.sums)[0].any(axis=1))
        chains = [Rounds(prior, bins, losses.sums[bins])]
    shares = [_fixed_share(model.expert_prior(each), rate, own)[0] for each, _, own in chains]
    return Smoothed(_drawn(losses, chains, shares), rate, sequence)


def _rate(plan: Switching | None) -> float:
    rates = [band.rate for band in plan.bands if band.rate] if plan and not plan.schedule else []
    return max(rates[0], 1e-9) if len(rates) == 1 else _STAND_IN_RATE


def _drawn(losses: Timeline, chains: Sequence[Rounds], shares: Sequence[Floats]) -> Timeline:
    table = np.zeros(losses.sums.shape)
    for chain, own in zip(chains, shares, strict=True):
        table[chain.bins, : own.shape[1]] = own
    return Timeline(losses.width, *losses._replace(sums=table).regrouped(_COLUMNS))


def _posterior(model: Model, prior: Prior, _: Indices, losses: Floats) -> Floats:
    plan = model.switching(prior)
    if plan and plan.schedule == Schedule.CONSTANT and not (plan.redraw or plan.pooled):
        # Each band is a Fixed Share of its own, and they are mixed by Bayes' rule.
        total, least, mass = np.zeros(losses.shape), np.inf, 0.0
        for share, rate in plan.bands:
            own, bits = _fixed_share(plan.prior, rate, losses)
            if np.isfinite(bits := bits - np.log2(share)):
                old, new = np.exp2(min(least, bits) - np.array([least, bits]))
                total, least, mass = old * total + new * own, min(least, bits), old * mass + new
        return total / (mass or 1)
    if model.max_rounds or losses.size > _MOST_LOSSES_BY_GRAPH:
        raise Error("too slow")
    return hindsight.posteriors(model, losses, prior, losses=True)


def _fixed_share(prior: Prior, rate: float, losses: Floats) -> tuple[Floats, float]:
    """Its posterior and codelength. It looks the same backwards, so one pass serves both ways."""
    plan, wide = Switching(prior, (Band(1.0, rate),)), is_wide(losses)
    forwards, backwards = kernel_run(plan, wide), kernel_run(plan, wide)
    if not (forwards and backwards):
        raise Error("the rate is too low for such losses")
    before = forwards.trace(losses)
    with np.errstate(divide="ignore", invalid="ignore"):
        if rate:
            after = backwards.trace(losses[::-1]).weights[::-1]
            bits = losses - np.log2(before.weights * after / prior)
        else:
            bits = np.broadcast_to(losses.sum(axis=0) - np.log2(prior), losses.shape)
        mass = np.exp2(-relative(np.where(np.isnan(bits), np.inf, bits))[0])
        return np.nan_to_num(mass / mass.sum(axis=1, keepdims=True)), before.codelength


def _map(model: Model, prior: Prior, _: Indices, losses: Floats) -> Floats:
    chosen = np.zeros(losses.shape)
    for start, end, expert in hindsight.map_sequence(model, losses, prior, losses=True).segments:
        chosen[start:end, expert] = 1
    return chosen

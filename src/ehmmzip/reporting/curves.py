"""Cumulative codelengths and bounds along the input."""

from collections.abc import Iterable, Sequence

import numpy as np

from ehmmzip.models.model import Model
from ehmmzip.reporting.bins import Floats, Indices
from ehmmzip.reporting.results import Curves, Segment, Timeline
from ehmmzip.reporting.tally import MOST_POINTS, Chain, summed_bound

_MOST_BOUNDS = 1 << 13  # for one model; each chain has its own at each point


def per_chain_bound(
    model: Model, chains: Sequence[Chain], rounds: Iterable[int], own: float, pool: float
) -> float | None:
    """The bound against each chain's best expert, after so many `rounds` of each chain.

    Those experts have taken `own` bits by then, and all experts together `pool`.
    """
    pairs = zip(chains, rounds, strict=True)
    runs = ((chain, [(0, count, chain.best)]) for chain, count in pairs if count)
    return summed_bound(model, runs, own, pool)


def cumulative(
    models: Sequence[Model],
    coarse: Timeline,
    losses: Timeline,
    best: int,
    chains: Sequence[Chain],
    segments: Sequence[Segment],
) -> Curves:
    """`coarse` has a column for each model, and a last one for the best expert of each chain.

    Its edges are among those of `losses`, where `best` is the column of the best single expert.
    """
    offsets, sums = coarse.regrouped(MOST_POINTS) if segments else (coarse.edges, coarse.sums)
    totals, experts = _running(sums), _running(losses.between(offsets))
    bounds = np.full((len(offsets), len(models)), np.nan)
    step = max(-(-len(offsets) * len(chains) // _MOST_BOUNDS), 1)
    points = np.unique(np.append(np.arange(0, len(offsets), step), len(offsets) - 1))
    reached = np.array([_reached(chain, offsets[points]) for chain in chains], np.intp)
    for point, rounds in zip(points, reached.reshape(-1, len(points)).T.tolist(), strict=True):
        own, pool = float(totals[point, -1]), float(experts[point].sum())
        found = (per_chain_bound(model, chains, rounds, own, pool) for model in models)
        bounds[point] = [np.nan if bound is None else bound for bound in found]

    middles = (offsets[:-1] + offsets[1:]) // 2
    places = np.searchsorted([segment.end for segment in segments], middles, "right")
    leaders = [segments[place].expert for place in places]
    return Curves(offsets, totals[:, :-1], experts[:, best], totals[:, -1], bounds, leaders)


def _running(sums: Floats) -> Floats:
    return np.vstack([np.zeros(sums.shape[1]), sums]).cumsum(axis=0)


def _reached(chain: Chain, offsets: Indices) -> Indices:
    rounds: Indices = np.append(0, np.cumsum(chain.counts))
    return rounds[np.searchsorted(chain.starts, offsets)]

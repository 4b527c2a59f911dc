"""One pass over the rounds of a block: every model is run, and only sums are kept."""

import shlex
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ehmmzip.errors import OptionError
from ehmmzip.models.bounds import Segments, summed
from ehmmzip.models.catalogue import parse_model
from ehmmzip.models.chains import ChainedRun, members
from ehmmzip.models.families.banded import SoftBayes
from ehmmzip.models.model import Model, Prior
from ehmmzip.reporting import best_rate as rates
from ehmmzip.reporting.bins import Bins, ChainLosses, Floats, Indices, Visits, bin_width

COMPARED = (
    "bayes",
    "elementwise",
    "fixed-share",
    "slow-decay",
    "fast-decay",
    "switch-distribution",
    "learned-rate",
    "run-length",
    "drift",
    "drift-decay",
    "past-posteriors",
)
ORDERED = ("drift", "drift-decay")
"""Those of `COMPARED` for which the order of the experts matters."""

# A table of losses takes at most 128 MiB. Up to there a bin is one byte, and all is exact.
MOST_BINS = 1 << 20
MOST_LOSSES = 1 << 24
_MOST_VISITS = 1 << 21
_FEWEST_BINS = 1 << 12
# Weights are only ever drawn, and this is several to each column of the picture.
_MOST_WEIGHT_BINS = 1 << 13
MOST_POINTS = 1 << 9
"""Of a curve along the input."""
SAMPLED_WIDTH = 1 << 12
"""In bins this wide, weights come from a run over the first quarter of each batch of rounds."""
ON_VALUES = SoftBayes()
"""What a level's own model is on a column of values."""


class Entrant(NamedTuple):
    """A model, under the name by which it was asked for."""

    name: str
    model: Model


def model_flag(entrant: Entrant) -> str | None:
    """The option that selects a model, if one does."""
    return None if entrant.model.spec is None else f"--model {shlex.quote(entrant.name)}"


def entrants(
    models: Sequence[str | Model], compare: bool, ordered: bool = True
) -> tuple[Entrant, ...]:
    """The models given, and with `compare` the linear-time models that are not among them."""
    given = [
        Entrant(model, parse_model(model)) if isinstance(model, str) else Entrant(model.name, model)
        for model in models
    ]
    known = [entrant.model for entrant in given]
    names = [name for name in COMPARED if ordered or name not in ORDERED]
    further = entrants(names, False) if compare else ()
    return (*given, *(entrant for entrant in further if entrant.model not in known))


@dataclass(frozen=True)
class Study:
    """What to find out. The first entrant is the one that the report describes."""

    entrants: tuple[Entrant, ...]
    prior: tuple[float, ...]
    segments: int | None = None
    posterior: bool = False
    chains: int = 1
    """The chains of one pool are numbered below this."""
    bins: int | None = None
    """The most bins, if fewer than usual will do."""
    curves: bool = False
    """Whether to find the cumulative regrets. The `posterior` brings them too."""

    def __post_init__(self) -> None:
        if not self.entrants:
            raise OptionError("a report needs at least one model")
        if self.segments is not None and not (isinstance(self.segments, int) and self.segments > 0):
            raise OptionError(f"segments must be a whole number from 1, not {self.segments!r}")
        for entrant in self.entrants:
            entrant.model.expert_prior(self.prior)  # refuses a prior of the wrong length

    @cached_property
    def models(self) -> list[Model]:
        """All that run: the entrants, and beside several of them the grid of rates."""
        grid = rates.GRID if len(self.entrants) > 1 else ()
        return [*(entrant.model for entrant in self.entrants), *map(rates.fixed_share, grid)]

    @property
    def _most_bins(self) -> int:
        return min(self.bins or MOST_BINS, MOST_BINS, MOST_LOSSES // len(self.prior))

    @property
    def _most_visits(self) -> int:
        return min(self.chains, 4) * self.bins if self.bins else _MOST_VISITS

    def width(self, length: int) -> int:
        """The bytes or rows in a bin of losses, when there are so many in all."""
        most = self._most_bins
        if length > most:  # a bin may then hold a visit of every chain
            most = min(most, self._most_visits // self.chains)
        return bin_width(length, most)

    def width_for_columns(self, length: int, columns: int, rounds: int) -> int:
        """The least at which so many columns of values do not visit too many bins."""
        if rounds <= self._most_visits:
            return 1
        return bin_width(length, max(self._most_visits // (2 * columns), MOST_POINTS))

    def coarse_width(self, length: int) -> int:
        """Between two points of a curve. It is a multiple of `width`."""
        return max(bin_width(length, MOST_POINTS), self.width(length))

    def weight_width(self, length: int) -> int:
        return bin_width(length, min(_MOST_WEIGHT_BINS, MOST_LOSSES // len(self.prior)))

    def memory(self) -> int:
        """Bytes for the tables, and the copies of them that the analysis makes."""
        visits = min(self._most_bins * self.chains, self._most_visits)
        return 8 * (3 * self._most_bins * (len(self.prior) + 2) + 6 * visits)

    def within(self, memory: int) -> "Study":
        """With few enough bins to keep to `memory`, if a picture can still be drawn from them."""
        study = self
        while study.memory() > memory and study._most_bins > _FEWEST_BINS:
            study = replace(study, bins=study._most_bins // 2)
        return study


class Chain(NamedTuple):
    """One independent run of each model."""

    prior: Prior
    """Of its experts. They take the study's first seats, and the last of them all that are left."""
    best: int
    """The expert that lost least in it."""
    starts: Indices
    """Of the bins in which it has rounds, in order."""
    counts: Indices
    """Its rounds in each."""
    replaced: Model | None = None
    """The level's own model, if the chain is of values."""

    def runs(self, model: Model) -> Model:
        """What runs in it when `model` is asked for."""
        return _in_place_of(model, self.replaced)

    def follow(self, starts: Indices, experts: Indices) -> Segments:
        """A sequence of the study's `experts`, who take over at `starts`, as it sees it."""
        if len(starts) == 1 or len(self.prior) == 1:
            return [(0, int(self.counts.sum()), min(int(experts[0]), len(self.prior) - 1))]
        own = experts[np.searchsorted(starts, self.starts, "right") - 1]
        own = np.minimum(own, len(self.prior) - 1)
        last = np.append(np.flatnonzero(own[1:] != own[:-1]), len(own) - 1)
        ends = np.cumsum(self.counts)[last].tolist()
        return list(zip([0, *ends], ends, own[last].tolist(), strict=False))

    def reached(self, edge: int) -> int:
        """The rounds that it has had before a bin."""
        return int(self.counts[: np.searchsorted(self.starts, edge)].sum())


def _in_place_of(model: Model, replaced: Model | None) -> Model:
    return ON_VALUES if replaced and model == replaced else model


def summed_bound(
    model: Model, runs: Iterable[tuple[Chain, Segments]], own: float, pool: float
) -> float | None:
    """Against a sequence for each chain. Those take `own` bits in all, and the experts `pool`."""
    alike: dict[tuple[Prior, bool], tuple[Chain, list[Segments]]] = {}
    for chain, run in runs:
        alike.setdefault((chain.prior, not chain.replaced), (chain, []))[1].append(run)
    # The few bounds that go by codelengths are of models that need one fixed pool.
    return summed(
        chain.runs(model).summed_bound(chain.prior, each, own, pool)
        for chain, each in alike.values()
    )


class Tally:
    """Sums over `length` positions: bytes or rows. A position may have any number of rounds.

    In each chain every model starts afresh.
    `total` is the length up to their end, earlier blocks included. It sets the width of the bins.
    `wide` is that of `Model.start`. Rounds come in batches, with the number of each one's chain in
    `chains` (n,).
    """

    def __init__(self, study: Study, length: int, total: int, *, wide: bool = False) -> None:
        experts, width = len(study.prior), study.width(total)
        self.length = length
        self.losses = Bins(length, experts, width)
        self.bits = Bins(length, 1, width)
        self.shared = Bins(length, 1, width)  # paid by all alike, and not in the other sums
        # The bits of each entrant, and last of each chain's best expert.
        self.coarse = Bins(length, len(study.entrants) + 1, study.coarse_width(total))
        self.weights = Bins(length, experts, study.weight_width(total)) if study.posterior else None
        self.visits = Visits(width)
        self.codelengths = np.zeros(len(study.models))
        self.priors: list[Prior] = []  # of each pool of experts
        self._study = study
        self._wide = wide
        self._runs: list[ChainedRun] = []
        self._by_chain = ChainLosses(0, 1)
        self._ended: dict[int, tuple[Prior, int, Model | None]] = {}  # by chain: as in `Chain`
        self._replaced: Model | None = None
        self._first = 0  # the number that chain 0 of this pool has among all
        self._position = 0

    def begin(self, prior: Prior, rounds: int, replaced: Model | None = None) -> None:
        """Turn to new chains, of other experts, which have so many rounds at most.

        `replaced` is that of `Chain`.
        """
        models = [_in_place_of(model, replaced) for model in self._study.models]
        self._replaced = replaced
        for model in models:
            model.check_rounds(rounds, len(prior))
        self.priors.append(prior)
        self._runs = [ChainedRun(model, prior, self._wide) for model in models]
        self._by_chain = ChainLosses(len(prior), self.coarse.width)

    def end(self) -> dict[int, Floats]:
        """End the chains that `begin` began. Returns their experts' losses, by their numbers."""
        chains, totals = self._by_chain.totals()
        if len(chains):
            best = totals.argmin(axis=1)
            positions, losses = self._by_chain.of(chains, best)
            self.coarse.add(positions, np.pad(losses, ((0, 0), (len(self._study.entrants), 0))))
            for chain, expert in zip(chains.tolist(), best.tolist(), strict=True):
                self._ended[self._first + chain] = self.priors[-1], expert, self._replaced
            self._first += int(chains[-1]) + 1
        # A file may have many blocks, and a model may be large.
        self._runs, self._by_chain = [], ChainLosses(0, 1)
        return dict(zip(chains.tolist(), totals, strict=True))

    def add_coded(
        self, positions: Indices, likelihoods: Floats, bits: Floats | None, chains: Indices
    ) -> Floats:
        """Count `likelihoods` (n, k), for which the compressor's own model took `bits` (n,).

        `positions` (n,) must be in order, but a later batch may go back to an earlier one.
        Without `bits`, the model runs again. Returns its bits.
        """
        first, *others = self._runs
        weights = np.empty_like(likelihoods) if self.weights else None
        if bits is None:
            bits = first.advance(likelihoods, chains, weights)
        elif self.weights:
            # The compressor does not hand out its weights, so its model runs once more.
            share = 4 if self.weights.width >= SAMPLED_WIDTH else 1
            sample = likelihoods[: -(-len(likelihoods) // share)]
            first.advance(sample, chains[: len(sample)], weights := np.empty_like(sample))
            weights = np.repeat(weights, share, axis=0)[: len(likelihoods)]
        if self.weights and weights is not None:
            missing = self.weights.sums.shape[1] - weights.shape[1]
            self.weights.add(
                positions, np.pad(weights, ((0, 0), (0, missing))) if missing else weights
            )
        with np.errstate(divide="ignore"):
            losses = np.log2(likelihoods)
        np.negative(losses, out=losses)
        further = (run.advance(likelihoods, chains) for run in others)
        self._add(positions, losses, [bits, *further], chains)
        return bits

    def add_losses(
        self, losses: Floats, bits: Floats, weights: Floats, chains: Indices | None = None
    ) -> None:
        """Count the next `losses` (n, k), on which the first model had `bits` and `weights`."""
        if not self.priors:  # several chains check their lengths as they grow
            self.begin(self._study.prior, self.length if self._study.chains == 1 else 0)
        positions = np.arange(self._position, self._position + len(losses))
        self._position += len(losses)
        further = [run.advance(losses, chains, losses=True) for run in self._runs[1:]]
        self._add(positions, losses, [bits, *further], 0 * positions if chains is None else chains)
        if self.weights:
            self.weights.add(positions, weights)

    def widen(self, total: int, least: int = 1) -> None:
        """Make the bins as wide as a length of `total` calls for, and at `least` so wide."""
        for table in self.losses, self.bits, self.shared, self.visits:
            table.widen(max(self._study.width(total), least))
        self.coarse.widen(max(self._study.coarse_width(total), least))
        if self.weights:
            self.weights.widen(self._study.weight_width(total))

    def chains(self, offset: int) -> Iterator[Chain]:
        """Each chain that has had a round, if the tally starts at `offset`."""
        starts, chains, counts = self.visits.pieces()
        starts += offset
        for chain, own in members(chains):
            prior, best, replaced = self._ended[chain]
            yield Chain(prior, best, starts[own], counts[own], replaced)

    def _add(self, positions: Indices, losses: Floats, bits: list[Floats], chains: Indices) -> None:
        self.losses.add(positions, losses)
        self.bits.add(positions, bits[0][:, None])
        self.visits.add(positions, self._first + chains)
        self._by_chain.add(positions, chains, losses)
        if self._study.curves or self._study.posterior:
            entered = bits[: len(self._study.entrants)]
            self.coarse.add(positions, np.column_stack([*entered, np.zeros(len(positions))]))
        self.codelengths += [each.sum() for each in bits]

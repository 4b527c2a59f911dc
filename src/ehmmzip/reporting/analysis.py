"""From the tallies of all blocks to the figures of a report."""

import copy
import math
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ehmmzip.errors import OptionError
from ehmmzip.kernel import _native
from ehmmzip.models.bounds import Segments, summed
from ehmmzip.models.inference.table_runs import is_wide
from ehmmzip.models.model import Model, Prior
from ehmmzip.reporting import best_rate as rates
from ehmmzip.reporting import curves, segmentation
from ehmmzip.reporting.bins import Bins, Floats
from ehmmzip.reporting.results import (
    NOISE,
    BestRate,
    Curves,
    ExpertResult,
    ModelResult,
    Report,
    Segment,
    Segmentation,
    Smoothed,
    Stretch,
    Timeline,
)
from ehmmzip.reporting.smoothing import Rounds, smooth
from ehmmzip.reporting.tally import Chain, Entrant, Study, Tally, summed_bound

_Runs = list[tuple[Chain, Segments]]


class Scores(NamedTuple):
    """What the models' forecasts really lose, counted in bits. It is never above the codelength."""

    first: Floats
    """(rounds,), of the first model."""
    rounds: Callable[[Model], Floats]
    total: Callable[[Model], float]


class Analysis:
    """The figures of `tallies`, which follow each other and have bins of one width."""

    def __init__(self, study: Study, tallies: Sequence[Tally]) -> None:
        self._study = study
        self._tallies = tallies
        self._noise = NOISE
        self._scorer: Callable[[Model], float] | None = None
        self._paths: dict[int | None, tuple[segmentation.Path, bool]] = {}
        # The widest pool stands for all.
        priors = [prior for tally in tallies for prior in tally.priors]
        self._prior = max(priors, key=len, default=study.prior)
        self._boundaries = [0, *accumulate(tally.length for tally in tallies)]
        placed = zip(tallies, self._boundaries, strict=False)
        self._chains = [chain for tally, start in placed for chain in tally.chains(start)]
        self._shared = self._join([tally.shared for tally in tallies], 1).sums
        self._losses = self._join([tally.losses for tally in tallies], len(self._prior))
        self._bits = self._join([tally.bits for tally in tallies], 1)
        self._coarse = self._join([tally.coarse for tally in tallies], len(study.entrants) + 1)
        for sums in self._losses.sums, self._bits.sums:
            sums += self._shared
        self._coarse.sums[:] += self._bits._replace(sums=self._shared).between(self._coarse.edges)
        weights = [tally.weights for tally in tallies if tally.weights]
        self._weights = self._join(weights, len(self._prior)) if weights else None
        start = np.full(len(study.models), self._shared.sum())
        self._codelengths: list[float] = sum((each.codelengths for each in tallies), start).tolist()
        self._totals: list[float] = self._losses.sums.sum(axis=0).tolist()
        self._best = self._totals.index(min(self._totals))
        # The two sums are taken in different orders, and must not part by rounding alone.
        self._per_chain = self._totals[self._best]
        if len(self._chains) > 1:
            self._per_chain = min(float(self._coarse.sums[:, -1].sum()), self._per_chain)
        self._best_runs = self._cut([Segment(0, self._length, self._best, 0.0)])

    def rescored(self, scores: Scores) -> "Analysis":
        """The analysis of one tally, with a round at each position, by another loss."""
        other, bins = copy.copy(self), Bins(self._length, 1, self._bits.width)
        bins.add(np.arange(len(scores.first)), scores.first[:, None])
        other._bits, other._scorer = self._bits._replace(sums=bins.sums), scores.total
        other._codelengths = [float(scores.first.sum()), *map(scores.total, self._study.models[1:])]
        if self._wants_curves:
            other._coarse = self._coarse._replace(sums=self._coarse.sums.copy())
            for column, (_, model) in enumerate(self._study.entrants):
                bits = scores.rounds(model) if column else scores.first
                other._coarse.sums[:, column] = np.add.reduceat(bits, self._coarse.edges[:-1])
        # A wide range makes a bit so large that no fixed part of one can be called noise.
        # Sums round in proportion to themselves, and each forecast in proportion to the range.
        least = min(filter(math.isfinite, other._codelengths), default=0)
        slip = 2e-15 * math.sqrt(self._length)
        other._noise = 1e-11 * least + slip * (math.sqrt(least) + slip)
        return other

    def report(
        self,
        name: str,
        experts: Sequence[tuple[str, str]],
        flags: Callable[[Entrant], str | None],
        most_segments: int | None,
    ) -> Report:
        """`experts` are names and descriptions. `most_segments` holds where the study has none."""
        entrants = self._study.entrants
        prior = entrants[0].model.expert_prior(self._prior)
        found = self._segmentation(most_segments)
        return Report(
            name=name,
            experts=[
                ExpertResult(*expert, share, total)
                for expert, share, total in zip(experts, prior, self._totals, strict=True)
            ],
            best=self._best,
            best_per_chain=self._per_chain,
            chains=len(self._chains),
            models=[
                self._against_best(entrant, codelength, flags(entrant))
                for entrant, codelength in zip(entrants, self._codelengths, strict=False)
            ],
            best_rate=self._best_rate(flags),
            segmentation=found,
            worst=self._worst_stretch(),
            losses=self._losses,
            bits=self._bits,
            weights=self._weights,
            curves=self._curves(found.segments),
            smoothed=self._smoothed,
            noise=self._noise,
        )

    @property
    def experts(self) -> int:
        return len(self._prior)

    def segments_among(self, experts: Sequence[int], most: int) -> list[Segment]:
        """The best segments if only these experts may lead."""
        path, _ = self._best_path(self._losses.sums.take(experts, axis=1), most)
        return self._segments(path._replace(experts=np.take(experts, path.experts)))

    @property
    def _length(self) -> int:
        return self._boundaries[-1]

    @property
    def _wants_curves(self) -> bool:
        return self._study.curves or self._study.posterior

    def _has_stand_in(self, model: Model) -> bool:
        """Whether another model runs in its place in some chain."""
        chain = next((chain for chain in self._chains if chain.replaced), None)
        return bool(chain and chain.runs(model) is not model)

    def _curves(self, segments: Sequence[Segment]) -> Curves | None:
        if not self._wants_curves:
            return None
        models = [entrant.model for entrant in self._study.entrants]
        return curves.cumulative(
            models, self._coarse, self._losses, self._best, self._chains, segments
        )

    @cached_property
    def _smoothed(self) -> Smoothed | None:
        if not (self._study.posterior and self._length):
            return None
        model = self._study.models[0]
        chains = self._own if self._has_single_rounds and not self._has_stand_in(model) else []
        return smooth(model, self._prior, self._losses, chains)

    @cached_property
    def _has_single_rounds(self) -> bool:
        """Whether each bin is one position, in which at most one chain has had one round."""
        if self._losses.width > 1:
            return False
        bins = [np.repeat(chain.starts, chain.counts) for chain in self._chains]
        return not bins or bool(np.bincount(np.concatenate(bins)).max() == 1)

    def _join(self, blocks: Sequence[Bins], columns: int) -> Timeline:
        if not blocks:
            return Timeline(1, np.zeros(1, np.intp), np.zeros((0, columns)))
        starts = [
            start + block.starts for start, block in zip(self._boundaries, blocks, strict=False)
        ]
        sums = np.vstack([block.sums[:, :columns] for block in blocks])
        return Timeline(blocks[0].width, np.concatenate([*starts, [self._length]]), sums)

    def _against_best(self, entrant: Entrant, codelength: float, flags: str | None) -> ModelResult:
        model, best, gain = entrant.model, self._totals[self._best], self._per_chain - codelength
        rounds = (int(chain.counts.sum()) for chain in self._chains)
        return ModelResult(
            entrant.name,
            codelength,
            regret=codelength - best,
            bound=self._bound(model, self._best_runs, best),
            gain=0.0 if abs(gain) <= self._noise else gain,
            per_chain_bound=curves.per_chain_bound(
                model, self._chains, rounds, self._per_chain, sum(self._totals)
            ),
            switches=_switches(model, self._prior),
            flags=flags,
            stand_in=self._has_stand_in(model),
        )

    def _cut(self, segments: Sequence[Segment]) -> _Runs:
        """`segments` as each chain sees them."""
        starts = np.array([segment.start for segment in segments])
        experts = np.array([segment.expert for segment in segments])
        return [(chain, chain.follow(starts, experts)) for chain in self._chains]

    def _bound(self, model: Model, runs: _Runs, codelength: float) -> float | None:
        return summed_bound(model, runs, codelength, sum(self._totals))

    def _segmentation(self, most: int | None) -> Segmentation:
        if not self._length:
            return Segmentation([], 0.0, 0.0, 0.0, exact=True)
        if most not in self._paths:
            self._paths[most] = self._best_path(self._losses.sums, most)
        path, exact = self._paths[most]
        segments = self._segments(path)
        bound = self._bound(self._study.models[0], self._cut(segments), path.codelength)
        regret = self._codelengths[0] - path.codelength
        exact = exact and self._losses.width == 1
        return Segmentation(segments, path.codelength, regret, bound, exact)

    def _best_path(self, losses: Floats, most: int | None) -> tuple[segmentation.Path, bool]:
        if self._study.segments is not None:
            return segmentation.limited(losses, self._study.segments)
        # A switch must save what it takes to say where it is and who takes over.
        path = segmentation.priced(losses, math.log2(self._length * losses.shape[1]))
        return path if most is None else segmentation.thinned(losses, path, most), True

    def _segments(self, path: segmentation.Path) -> list[Segment]:
        starts = self._losses.edges[path.starts].tolist()
        ends = [*starts[1:], self._length]
        return list(map(Segment, starts, ends, path.experts.tolist(), path.codelengths.tolist()))

    def _worst_stretch(self) -> Stretch | None:
        if not self._length:
            return None
        start, end, expert, regret = _native.worst_stretch(self._losses.sums, self._bits.sums)
        if regret <= self._noise:  # as with one expert, or equal ones
            return None
        start, end = self._losses.edges[[start, end]].tolist()
        bound = summed(
            each.runs(self._study.models[0]).adaptive_bound(
                each.prior, each.reached(start), each.reached(end), min(expert, len(each.prior) - 1)
            )
            for each in self._chains
            if each.starts[0] < end and each.starts[-1] >= start
        )
        return Stretch(start, end, expert, regret, bound)

    def _best_rate(self, flags: Callable[[Entrant], str | None]) -> BestRate | None:
        grid = self._codelengths[len(self._study.entrants) :]
        if not grid or not self._length:
            return None
        rerun = self._scorer or (self._rerun if self._has_single_rounds else None)
        alpha, codelength, low, high = rates.best_rate(grid, rerun, self._noise)
        entrant = Entrant(rates.spec(alpha), rates.fixed_share(alpha))
        figures = self._against_best(entrant, codelength, flags(entrant))
        bound = None
        # The theorems compare codelengths, and are of one model.
        if not (self._scorer or self._has_stand_in(self._study.models[0])) and math.isfinite(
            codelength
        ):
            lengths = [chain.reached(self._length) for chain in self._chains]
            bound = self._study.models[0].best_rate_bound(low, high, lengths)
        return BestRate(alpha, figures, bool(rerun), self._codelengths[0] - codelength, bound)

    def _rerun(self, model: Model) -> float:
        """Any model's codelength, from bins that are single rounds."""
        runs = (
            model.start(prior, wide=self._wide).advance_losses(losses)
            for prior, _, losses in self._own
        )
        return float(self._shared.sum() + sum(bits.sum() for bits in runs))

    @cached_property
    def _own(self) -> list[Rounds]:
        return [
            Rounds(prior, bins, self._losses.sums[bins, : len(prior)] - self._shared[bins])
            for prior, _, bins, *_ in self._chains
        ]

    @cached_property
    def _wide(self) -> bool:
        return any(is_wide(chain.losses) for chain in self._own)


def _switches(model: Model, prior: Prior) -> bool:
    try:
        config = model.switching(prior)
    except OptionError:  # the kernel cannot run it on this pool
        return True
    return not config or any(band.rate for band in config.bands)

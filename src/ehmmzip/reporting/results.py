"""What a report knows. Lengths are bits, and may be infinite; a bound may not exist (None)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ehmmzip.reporting.bins import Floats, Indices
from ehmmzip.reporting.tally import SAMPLED_WIDTH
from ehmmzip.reporting.units import BITS, Unit

NOISE = 1e-6
"""Far below this many bits, a difference is the rounding of two large sums."""


class ExpertResult(NamedTuple):
    name: str
    description: str
    prior: float
    codelength: float


class ModelResult(NamedTuple):
    """`regret` and `bound` are against one expert for all chains: the best single expert."""

    name: str
    codelength: float
    regret: float
    bound: float | None
    gain: float
    """On the fair rival, in which each chain keeps to its own best expert."""
    per_chain_bound: float | None
    """The most that it can lose to that rival."""
    switches: bool
    flags: str | None
    """The options that select it; None for a model of the user's own."""
    real: float | None = None
    """The loss of its forecasts, counted in bits, where `codelength` only bounds that."""
    stand_in: bool = False
    """It is a level's own, and Soft-Bayes ran in its place on columns of values."""

    @property
    def title(self) -> str:
        return "the level's own: soft-bayes on columns" if self.stand_in else self.name

    @property
    def loss(self) -> float:
        return self.codelength if self.real is None else self.real


class Segment(NamedTuple):
    start: int
    end: int
    expert: int
    codelength: float

    @property
    def length(self) -> int:
        return self.end - self.start


class Segmentation(NamedTuple):
    segments: list[Segment]
    codelength: float
    regret: float
    bound: float | None
    exact: bool
    """No sequence with as few segments has a smaller codelength."""


class Stretch(NamedTuple):
    """The rounds with the largest adaptive regret, and the expert that it is against."""

    start: int
    end: int
    expert: int
    regret: float
    bound: float | None


class BestRate(NamedTuple):
    """The best Fixed Share in hindsight."""

    alpha: float
    model: ModelResult
    exact: bool
    """Searched to two significant digits, and not on a coarse grid alone."""
    regret: float
    bound: float | None
    """Both of the report's first model, against this rate."""


class BlockResult(NamedTuple):
    original: int
    rounds: int
    filters: tuple[str, ...]
    stored: bool
    codelength: float
    """Of all its streams. Those that were stored count as if they had been coded."""
    stored_codelength: float
    coded_bytes: int
    """The range coders' words for the others, and the extra bits of their numbers."""
    stored_bytes: int
    chains: int
    unpacked: int
    """Its length with its deflate streams inflated."""
    copied: int
    """Those of these bytes that are copies of earlier ones, and so no rounds."""


class Part(NamedTuple):
    """Some of a file's bytes that belong together, and what the archive spends on them."""

    name: str
    kind: str
    input_bytes: int
    compressed_bytes: int
    note: str = ""
    input_estimated: bool = False
    cost_estimated: bool = False
    unpacked_bytes: int = 0

    @property
    def remark(self) -> str:
        """The note, after a word on whichever figure is not measured."""
        which = ["input"] * self.input_estimated + ["cost"] * self.cost_estimated
        estimated = f"{' and '.join(which)} estimated" if which else ""
        return "; ".join(filter(None, (estimated, self.note)))


class Advice(NamedTuple):
    text: str
    flags: tuple[str, ...]
    saves_bytes: int


class Archive(NamedTuple):
    level: int
    original: int
    size: int
    codelength: float
    blocks: list[BlockResult]
    parts: Sequence[Part] = ()
    """The costliest first."""
    advice: Sequence[Advice] = ()
    no_advice: str = ""
    """Why there is none."""
    planned: bool = False
    """The planner chose the experts, so their names are not those of `--experts`."""
    studied: bool = False
    """The user chose the experts or the segments, and so wants to hear of them most."""

    @property
    def rounds(self) -> int:
        return sum(block.rounds for block in self.blocks)

    @property
    def has_bwt(self) -> bool:
        return any("sort" in block.filters for block in self.blocks)

    @property
    def coded_bits(self) -> float:
        """The codelength of what was not stored."""
        if not any(block.coded_bytes for block in self.blocks):
            return 0.0
        return self.codelength - sum(block.stored_codelength for block in self.blocks)

    @property
    def coder_bits(self) -> float:
        """What the range coder wrote beyond the codelength."""
        return 8 * sum(block.coded_bytes for block in self.blocks) - self.coded_bits

    @property
    def stored_bits(self) -> int:
        return 8 * sum(block.stored_bytes for block in self.blocks)

    @property
    def container_bits(self) -> int:
        """Headers, plans, and the lists of copies."""
        return 8 * (self.size - sum(each.coded_bytes + each.stored_bytes for each in self.blocks))


class Timeline(NamedTuple):
    """Sums over bins of `width` bytes or rows. Bin i is from `edges[i]` to `edges[i + 1]`."""

    width: int
    edges: Indices
    sums: Floats

    def regrouped(self, columns: int) -> tuple[Indices, Floats]:
        """Edges and sums of at most `columns` bins of nearly equal length."""
        targets = np.linspace(0, self.edges[-1], columns, endpoint=False)
        firsts = np.unique(np.searchsorted(self.edges, targets, "right") - 1)
        return np.append(self.edges[firsts], self.edges[-1]), np.add.reduceat(self.sums, firsts)

    def between(self, edges: Indices) -> Floats:
        """The sums between `edges`, which are some of its own, with the first and the last."""
        return np.add.reduceat(self.sums, np.searchsorted(self.edges, edges[:-1]))


class Curves(NamedTuple):
    """Codelengths from the start of the input to each of n + 1 `offsets`."""

    offsets: Indices
    codelengths: Floats
    """A column for each model."""
    best: Floats
    """Of the expert that is best over the whole input."""
    per_chain: Floats
    """Of the experts that are best over the whole of each chain."""
    bounds: Floats
    """A column for each model, against `per_chain`. NaN if there is none, or it was skipped."""
    leaders: Sequence[int]
    """(n,), the expert of the segment that lies midway to the next offset."""


class Smoothed(NamedTuple):
    """What is believed of each round's expert, given all the data. A column for each expert."""

    posterior: Timeline
    stand_in: float | None
    """The rate of the Fixed Share whose posterior it is, if it cannot be the first model's."""
    sequence: Timeline | None
    """The rounds that each expert has in the first model's MAP sequence."""


class Spending(NamedTuple):
    rows: Sequence[Part]
    bits: Timeline
    """A column for each row, and one for all else."""


@dataclass(frozen=True)
class Report:
    name: str
    experts: list[ExpertResult]
    best: int
    best_per_chain: float
    """The codelength if each chain kept to its own best expert."""
    chains: int
    models: list[ModelResult]
    """In the order given. Segmentation and worst stretch are measured against the first."""
    best_rate: BestRate | None
    segmentation: Segmentation
    worst: Stretch | None
    losses: Timeline
    """A column for each expert."""
    bits: Timeline
    """One column, for the first model."""
    weights: Timeline | None
    """The first model's weight on each expert before each round, if it was asked for."""
    curves: Curves | None = None
    chain_kind: str = "chain"
    """What has a chain to itself, such as a column."""
    smoothed: Smoothed | None = None
    spending: Spending | None = None
    """These two come with the weights."""
    plain_segments: Sequence[Segment] = ()
    """The best segments without the blends, if the pool has any. A blend learns nearly any data,
    so these say more about where the data changes."""
    previews: Mapping[int, str] = field(default_factory=dict)
    """What stands at the start of a segment, by its offset."""
    archive: Archive | None = None
    """None for a table."""
    unit: Unit = BITS
    headline: tuple[str, ...] = ()
    """What must be read before any figure."""
    remarks: tuple[str, ...] = ()
    """Further notes."""
    extra: Mapping[str, Any] = field(default_factory=dict)
    noise: float = NOISE
    real: "Report | None" = None
    """For forecasts, the same report with each model's real loss in place of its codelength."""

    @property
    def shown(self) -> "Report":
        """The report to put in words and pictures."""
        return self.real or self

    @property
    def model(self) -> ModelResult:
        return self.models[0]

    @property
    def stand_in(self) -> bool:
        return any(model.stand_in for model in self.models)

    @property
    def best_expert(self) -> ExpertResult:
        return self.experts[self.best]

    @property
    def length(self) -> int:
        """Bytes of the file, or rows of the table."""
        return int(self.losses.edges[-1])

    @property
    def was_modelled(self) -> bool:
        """Whether the experts had any bearing on the result, or the user asked about them."""
        archive = self.archive
        return bool(self.chains and (not archive or archive.coded_bits or archive.studied))

    @property
    def round_name(self) -> str:
        return "byte" if self.archive else "row"

    @property
    def weights_are_sampled(self) -> bool:
        return bool(self.archive and self.weights and self.weights.width >= SAMPLED_WIDTH)

    def ranked_experts(self) -> list[int]:
        """The experts' indices, best first."""
        return sorted(range(len(self.experts)), key=lambda index: self.experts[index].codelength)

    def ranked_models(self) -> list[ModelResult]:
        """The models, and the best rate if it is not one of them, best first."""
        models = list(self.models)
        if self.best_rate and all(self.best_rate.model.name != model.name for model in models):
            models.append(self.best_rate.model)
        return sorted(models, key=lambda model: self.rank(model, models))

    def rank(self, model: ModelResult, among: Sequence[ModelResult]) -> int:
        """From 1. Models that only rounding sets apart share a rank."""
        return 1 + sum(other.loss < model.loss - self.noise for other in among)

    def leaders(self) -> dict[int, int]:
        """For each expert that has a segment, the rounds that it leads; most first."""
        led: dict[int, int] = {}
        for segment in self.segmentation.segments:
            led[segment.expert] = led.get(segment.expert, 0) + segment.end - segment.start
        return dict(sorted(led.items(), key=lambda item: -item[1]))


def longest(segments: Sequence[Segment], most: int) -> list[Segment]:
    """At most `most` of the segments, in their order."""
    return sorted(sorted(segments, key=lambda part: -part.length)[:most])

"""The observer of one block: it puts each round at its offset, in its chain and in its part."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ehmmzip.codec.format.copies.listing import Copies
from ehmmzip.codec.format.engine import NO_CHAIN, Bytes, Progress
from ehmmzip.codec.format.filters import Filtered
from ehmmzip.codec.format.recipe import Recipe
from ehmmzip.codec.format.regions import Span
from ehmmzip.codec.observing import Stream
from ehmmzip.codec.planner import trees
from ehmmzip.codec.planner.codings import Coding
from ehmmzip.codec.planner.deflate.contents import Cut
from ehmmzip.codec.planner.records.builder import PlannedColumn
from ehmmzip.codec.planner.records.tracing import Trace
from ehmmzip.experts.plans import Plan
from ehmmzip.models.model import Prior
from ehmmzip.reporting.bins import Floats, Indices
from ehmmzip.reporting.offsets import BlockOffsets, StreamOffsets
from ehmmzip.reporting.parts.columns import Table
from ehmmzip.reporting.parts.fields import NO_FIELD, Fields
from ehmmzip.reporting.parts.labels import Label, Labels
from ehmmzip.reporting.parts.members import Members
from ehmmzip.reporting.parts.spending import Spending
from ehmmzip.reporting.probabilities import ProbabilityWriter
from ehmmzip.reporting.tally import Study, Tally
from ehmmzip.reporting.texts import DEFLATED_SAMPLE, Records, Text, deflation

_Found = TypeVar("_Found")

_NOISE_STEP = 1 << 16
_PREVIEW_BYTES = 64
_NEARLY_ALL = 0.98

# After each token, as in kernel/format/features/numbers.h. They only place the cost.
_EXTRA_BITS = np.array([0] * 64 + [*np.arange(16, 120) // 4, *np.arange(62, 126) // 2] + [0] * 24)

ROUND = np.dtype(  # of kernel/format/records/value_coder.h
    [
        *((name, np.uint32) for name in ("index", "record")),
        ("probability", np.float32),
        *((name, np.uint8) for name in ("chain", "symbol")),
        ("raw_bits", np.uint16),
        ("likelihoods", np.uint16, 6),
    ]
)
_ALL_SHARES = 1 << 15


@dataclass
class StreamResult:
    spans: tuple[Span, ...]
    experts: Plan | Recipe | None
    table: Table | None
    """As its plan reads it."""
    labelled: Table | Fields | None
    """As its parts do."""
    continued: bool
    """It starts with its block, which is not the file's first."""
    length: int
    rounds: int
    losses: dict[int, Floats] = field(default_factory=dict)
    """By chain, each expert's, over the rounds in which the experts ran. Records have
    them by column."""
    chains: int = 0
    codelength: float = 0.0
    coded_bytes: int = 0
    size: int = 0
    """With its head."""
    stored: bool = False
    coding: Coding | None = None
    columns: Sequence[PlannedColumn] = ()
    texts: list["StreamResult"] = field(default_factory=list)
    """Of a stream of records, whose own figures include theirs."""

    @property
    def kept(self) -> int:
        return self.length if self.stored else self.coded_bytes


class Block(NamedTuple):
    """One that has just been coded."""

    data: memoryview
    """Unpacked."""
    literals: Bytes
    offsets: BlockOffsets
    streams: list[StreamResult]
    tally: Tally
    pulse: Progress | None


class Watcher(Generic[_Found]):
    """Once it is `done`, it holds only sums, and what `examine` has `found`."""

    def __init__(
        self,
        study: Study,
        offset: int,
        copies: Copies,
        cut: Cut,
        members: Members,
        saver: ProbabilityWriter | None,
        examine: Callable[[Block], _Found],
    ) -> None:
        self.offset = offset
        self.tally = Tally(study, len(cut.original), offset + len(cut.original))
        self.unpacked = cut.contents.size
        self.literals = cut.contents.size - copies.copied
        self.filters = ["deflate"] * bool(cut.contents.streams) + ["repeats"] * bool(copies.packed)
        self.streams: list[StreamResult] = []
        self.parts: dict[Label, Floats] = {}
        self.done = False
        self.found: _Found | None = None
        self._study, self._saver, self._examine = study, saver, examine
        self._text: Text | None = None  # that the stream at hand is, unless it is of the block
        self._results = self.streams  # that it joins
        self._offsets = BlockOffsets(cut, copies)
        pieces = members.pieces(cut, self._offsets)
        self._labels = Labels(cut, self._offsets, members.kind, pieces)
        self._costs = np.zeros((0, 3))  # of each label: STORED, COST and ESTIMATED_COST
        self.heads = self.spending = None
        if study.posterior:
            self.spending = Spending(len(cut.original), offset + len(cut.original))
            self.heads = Heads(cut.unpacked, self._offsets.unpacked(self.tally.losses.starts))

    def begin(self, stream: Stream, rounds: Bytes) -> None:
        self.filters += () if self._text else stream.filtered.names
        self._stream, self._positions, self._position = stream, StreamOffsets(stream, rounds), 0
        self._tokens = np.frombuffer(rounds, np.uint8)
        if stream.extra:
            counts = np.array(trees.counts(rounds))
            extra = _EXTRA_BITS + 1e-9
            self._extra = extra * (8 * stream.extra / (counts * extra).sum())
        prior = _prior(stream.experts)
        self.tally.begin(prior, len(rounds) if stream.experts else 0)
        tables = (None, None) if self._text else self._labels.add_stream(stream)
        figures = StreamResult(
            stream.spans,
            stream.experts,
            *tables,
            self._continues(stream.spans),
            self._positions.length,
            len(rounds),
            coding=stream.coding,
        )
        self._bits = np.zeros(len(self._labels.labels))  # of this stream
        self._results.append(figures)

    def rounds(self, likelihoods: memoryview, bits: memoryview, chains: bytes) -> None:
        figures, count = self._results[-1], len(chains)
        table, costs = np.frombuffer(likelihoods).reshape(count, -1), np.frombuffer(bits)
        numbers = np.frombuffer(chains, np.uint8)
        positions, labels = self._locate(self._positions.literals(self._position, count))
        asleep = numbers == NO_CHAIN
        awake = np.flatnonzero(~asleep) if asleep.any() else slice(None)
        if len(own := numbers[awake].astype(np.intp)):
            self.tally.add_coded(positions[awake], table[awake], costs[awake], own)
        shared = costs * asleep
        if self._stream.extra:
            extra = self._extra[self._tokens[self._position : self._position + count]]
            shared, costs = shared + extra, costs + extra
            table = table * np.exp2(-extra)[:, None] if self._saver else table
        if shared.any():
            self.tally.shared.add(positions, shared[:, None])
        figures.codelength += self._charge(positions, labels, costs)
        self._position += count
        if self._saver:
            self._saver.add(table)

    def end(self, coded_bytes: int, size: int, stored: bool) -> None:
        figures, stream = self._results[-1], self._stream
        if stream.experts is None and not self._position:
            self._add_noise(figures)
        figures.coded_bytes, figures.size, figures.stored = coded_bytes + stream.extra, size, stored
        estimated = False
        if stored or not self._bits.sum() > 0:
            self._bits = self._literals_by_label()
        elif "sort" in stream.filtered.names:  # a round of the BWT is of no one part
            self._bits = self._literals_by_label(deflated=True)
            estimated = self._bits.max() < _NEARLY_ALL * self._bits.sum()
        self._share_out(figures.kept, stored, estimated)
        figures.losses = self.tally.end()
        figures.chains = len(figures.losses)
        del self._stream, self._positions, self._tokens, self._bits

    def records(self, trace: Trace) -> None:
        length = sum(end - start for start, end in trace.spans)
        total, columns = self.offset + self.tally.length, sum(bool(c.plan) for c in trace.columns)
        rounds = trace.head.rounds * total // self.tally.length  # if all blocks are like this one
        self.widen(total, self._study.width_for_columns(total, columns, rounds))
        table, records = self._place(trace, length)
        continued = self._continues(trace.spans)
        figures = StreamResult(trace.spans, None, None, table, continued, length, trace.head.rounds)
        figures.coding, figures.columns, figures.size = trace.coding, trace.columns, trace.size
        self._results.append(figures)
        self._add_columns(trace, records, figures)
        outer = self._text, self._results
        for number, text in enumerate(trace.texts):
            if number and text:  # the first one has the plans
                self._text, self._results = Text(trace, number, records), figures.texts
                trace.show_text(number, self)
        self._text, self._results = outer
        for each in figures.texts:
            figures.rounds += each.rounds
            figures.chains += each.chains
            figures.codelength += each.codelength
            figures.coded_bytes += each.kept

    def finish(self, literals: Bytes, pulse: Progress | None) -> None:
        block = Block(self._labels.data, literals, self._offsets, self.streams, self.tally, pulse)
        self.found = self._examine(block)
        figures = self._labels.figures(self._costs)
        self.parts = dict(zip(self._labels.labels, figures, strict=True))
        del self._labels, self._offsets, self._costs
        self.done = True

    def widen(self, total: int, least: int) -> None:
        width = self.tally.losses.width
        self.tally.widen(total, least)
        if self.spending:
            self.spending.widen(total)
        if self.heads:
            self.heads = self.heads.thinned(self.tally.losses.width // width)

    def _continues(self, spans: Sequence[Span]) -> bool:
        return bool(self.offset) and not spans[0][0]

    def _locate(self, literals: Indices) -> tuple[Indices, Indices]:
        """The positions in the block of some literals, or bytes of a text, and their labels."""
        if self._text:
            return self._text.locate(literals)
        unpacked = self._offsets.copied.restore(literals)
        return self._offsets.original(unpacked), self._labels.numbers[unpacked].astype(np.intp)

    def _charge(self, positions: Indices, labels: Indices, bits: Floats) -> float:
        self._bits += np.bincount(labels, bits, len(self._bits))
        if self.spending:
            self.spending.add(positions, labels, bits)
        return float(bits.sum())

    def _share_out(self, size: int, stored: bool, estimated: bool) -> None:
        """So many bytes of the archive, as the labels have been charged."""
        estimated |= bool(self._text and self._text.estimated)
        costs = np.outer(self._bits * (size / (self._bits.sum() or 1)), (stored, True, estimated))
        self._costs = costs + np.pad(self._costs, ((0, len(costs) - len(self._costs)), (0, 0)))

    def _place(self, trace: Trace, length: int) -> tuple[Fields | None, Records]:
        """Find the records, and label their fields. Those of a text keep that text's labels."""
        if self._text:
            count = trace.head.records
            places = self._locate(np.arange(count) * length // count)
            return None, Records(*places, np.zeros(len(trace.columns), np.intp))
        offsets = StreamOffsets(Stream(trace.spans, trace.coding, None, Filtered(length, length)))
        wrapper = self._labels.wrapper(trace.spans[0]) if length == len(trace.text) else 0
        table = Fields(trace.cutting, trace.text, wrapper)
        owners, starts = table.cut(trace.cutting, trace.text)
        starts = np.minimum(starts * length // len(trace.text), length - 1)
        positions, _ = self._locate(offsets.among_literals(starts))
        # A member's header is taken for the start of its first record.
        _, members = self._locate(offsets.among_literals(np.append(starts[1:], length).clip(1) - 1))
        labels = self._labels.add_records(offsets, table, owners)
        fields = [NO_FIELD if each.field is None else each.field for each in trace.columns]
        return table, Records(positions, members, labels[fields].astype(np.intp))

    def _add_columns(self, trace: Trace, records: Records, figures: StreamResult) -> None:
        """Each is a pool of its own. Raw bits are paid by all experts alike."""
        self._bits, rounds = np.zeros(len(self._labels.labels)), trace.rounds()
        for number, column in enumerate(trace.columns):
            if not column.plan:
                continue
            experts = len(column.plan.experts)
            self.tally.begin((1.0,) * experts, 0, trace.recipe.plain.model)
            for batch in (np.frombuffer(each, ROUND) for each in rounds(number)):
                places, raw = batch["record"].astype(np.intp), batch["raw_bits"].astype(float)
                positions = records.positions[places]
                table = batch["likelihoods"][:, :experts] / _ALL_SHARES
                # Other models' bounds can be tight, so they need more digits than the trace has.
                own = trace.recipe.value_model is None
                bits = -np.log2(batch["probability"], dtype=float) if own else None
                bits = self.tally.add_coded(positions, table, bits, batch["chain"].astype(np.intp))
                if raw.any():
                    self.tally.shared.add(positions, raw[:, None])
                labels = records.labels(places, number)
                figures.codelength += self._charge(positions, labels, bits + raw)
                if self._saver:
                    self._saver.add(table * np.exp2(-raw)[:, None])
            chains = self.tally.end()
            figures.losses[number] = np.sum(list(chains.values()), axis=0)
            figures.chains += len(chains)
        figures.coded_bytes = len(trace.head.words)
        self._share_out(figures.coded_bytes, stored=False, estimated=False)

    def _bytes_between(self, edges: Indices) -> Floats:
        """The stream's bytes between positions in the unpacked block."""
        literals = edges - self._offsets.copied.taken_before(edges)
        return np.diff(self._positions.before(literals)).astype(float)

    def _add_noise(self, figures: StreamResult) -> None:
        """It is stored, which is to give each byte one chance in 256."""
        figures.codelength = 8.0 * figures.length
        if not self._text:
            edges = np.append(self._offsets.unpacked(self.tally.shared.starts), self.unpacked)
            self.tally.shared.sums[:, 0] += 8 * self._bytes_between(edges)
        bytewise = self._saver or self.spending or self._text
        for start in range(0, figures.length if bytewise else 0, _NOISE_STEP):
            count = min(_NOISE_STEP, figures.length - start)
            if self._saver:
                self._saver.add(np.full((count, 1), 1 / 256))
            positions, labels = self._locate(self._positions.literals(start, count))
            self._charge(positions, labels, np.full(count, 8.0))
            if self._text:
                self.tally.shared.add(positions, np.full((count, 1), 8.0))

    def _literals_by_label(self, deflated: bool = False) -> Floats:
        """The stream's bytes of each label, or an estimate of what deflate would make of them."""
        if self._text:
            return self._text.by_label(len(self._labels.labels), deflated)
        counts, spans = np.zeros(len(self._labels.labels)), self._stream.spans
        samples: dict[int, bytearray] = {}
        for edges, numbers in self._labels.runs(*self._offsets.extent((spans[0][0], spans[-1][1]))):
            own = self._bytes_between(edges)
            counts += np.bincount(numbers, own, len(counts))
            for run in np.flatnonzero(own).tolist() if deflated else ():
                sample = samples.setdefault(int(numbers[run]), bytearray())
                if len(sample) < DEFLATED_SAMPLE:
                    sample += self._labels.data[edges[run] : edges[run + 1]]
        for label, sample in samples.items() if len(samples) > 1 else ():
            counts[label] *= deflation(sample)
        return counts


class Heads:
    """The first bytes of each bin, since a segment starts where a bin does."""

    def __init__(self, data: Bytes, starts: Indices) -> None:
        self._data, self._starts = data, starts
        if len(data) > _PREVIEW_BYTES * len(starts):
            self._data = b"".join(self[index].ljust(_PREVIEW_BYTES) for index in range(len(starts)))
            self._starts = np.arange(len(starts)) * _PREVIEW_BYTES

    def __getitem__(self, index: int) -> bytes:
        start = self._starts[index]
        return bytes(self._data[start : start + _PREVIEW_BYTES])

    def thinned(self, step: int) -> "Heads":
        return Heads(self._data, self._starts[::step].copy())


def _prior(experts: Plan | Recipe | None) -> Prior:
    if experts is None:
        return (1.0,)
    # A model with a prior of its own has put it in the recipe, but the others take the pool's.
    return experts.prior if isinstance(experts, Plan) else experts.plain.prior

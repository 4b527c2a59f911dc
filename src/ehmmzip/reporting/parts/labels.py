"""A label on each byte of an unpacked block, which says what part it belongs to."""

import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ehmmzip.codec.format.regions import Span
from ehmmzip.codec.observing import Stream
from ehmmzip.codec.planner.deflate import contents
from ehmmzip.codec.planner.deflate.contents import Cut
from ehmmzip.experts.plans import Cells, Numbers
from ehmmzip.kernel import _native
from ehmmzip.reporting.bins import Floats, Indices
from ehmmzip.reporting.offsets import BlockOffsets, StreamOffsets
from ehmmzip.reporting.parts.columns import Table, reading_of
from ehmmzip.reporting.parts.fields import NO_FIELD, Fields
from ehmmzip.reporting.parts.members import Piece
from ehmmzip.reporting.parts.naming import numbers_name

_MOST_LABELS = 60_000
_CHUNK = 1 << 10  # bytes that are text, binary data or noise together
_LONG_COPY = 1 << 12  # a shorter one in a table still belongs to its columns
_STEP = 1 << 18
_LONGEST_WRAPPER = 1 << 10
_NOT_TEXT = re.compile("[\0-\b\ufffd]")


class Named(NamedTuple):
    kind: str
    name: str


class Field(NamedTuple):
    """A column or a key, whose name may be known only from an earlier block."""

    table: Table | Fields
    field: int


Label = Named | Field
_Numbers = NDArray[np.uint16]

COPIED = Named("copied", "copies of earlier bytes")
OTHER_MEMBERS = Named("members", "other members")
_NOISE = Named("noise", "noise")
_CONTENT_TYPES = Named("text", "text"), Named("binary", "binary data"), _NOISE

# What is known of each label. All are bytes: of the file (two), of the unpacked block (two), and
# of the archive (three). What is estimated is also counted in the whole.
INPUT, ESTIMATED_INPUT, UNPACKED, COPIES, STORED, COST, ESTIMATED_COST = range(FIGURES := 7)


class Labels:
    """Members are labelled from the start. Other bytes count as copied until a stream has them."""

    def __init__(
        self, cut: Cut, offsets: BlockOffsets, container: str | None, members: Sequence[Piece]
    ) -> None:
        self.data = memoryview(cut.unpacked)
        self.numbers = np.zeros(len(cut.unpacked), np.uint16)
        self.labels: dict[Label, int] = {COPIED: 0, OTHER_MEMBERS: 1}
        self._offsets = offsets
        self._deflated = [stream.unpacked for stream in cut.contents.streams]
        named = (start for start, _, name in members if name is not None)
        self._contents = sorted({*named, *_starts(cut.contents.streams)})
        headers = Named("headers", f"{container} headers")
        for start, end, name in members:
            label = headers if name is None else Named("member", name)
            self.numbers[start:end] = self._number(label)
        if record := cut.contents.side:
            self.numbers[-record:] = self._number(Named("unpacked", "deflate's own choices"))

    def add_stream(self, stream: Stream) -> tuple[Table | None, Table | None]:
        """Label what it has outside of members. Returns its plan's table, and the labels'."""
        schema = stream.coding.schema
        extents = list(map(self._offsets.extent, stream.spans))
        first = self._unwrapped(*extents[0])
        planned = table = None
        if isinstance(schema, Cells):
            planned = Table(schema)
            planned.read_header(first)
            if schema.keyed:
                next(planned.cells(first))  # which finds the names
        extents = [each for span in extents if (each := self._unlabelled(*span))]
        # What sorted bytes cost is not known column by column.
        in_order = stream.experts and "sort" not in stream.filtered.names
        if extents and in_order and not isinstance(schema, Numbers):
            longest = self.data[slice(*max(extents, key=lambda span: span[1] - span[0]))]
            cells = reading_of(longest, planned.schema if planned else None)
            if planned and cells == planned.schema:
                table = planned
            elif cells and (planned or len(extents) == 1):
                table = Table(cells)
                table.read_header(self.data[slice(*extents[0])])
        for start, end in extents:
            data, own = self.data[start:end], self.numbers[start:end]
            found: _Numbers | np.uint16
            if table:
                found = self._fields(table, data)
            elif isinstance(schema, Numbers):
                found = np.uint16(self._number(Named("numbers", numbers_name(schema))))
            else:
                found = (
                    self._content_types(data) if stream.experts else np.uint16(self._number(_NOISE))
                )
            np.copyto(own, found, where=own == 0)
        return planned, table

    def wrapper(self, span: Span) -> int:
        """The length of a member's or deflate stream's header at the start of some literals."""
        start, end = self._offsets.extent(span)
        return end - start - len(self._unwrapped(start, end))

    def add_records(self, offsets: StreamOffsets, table: Fields, owners: _Numbers) -> _Numbers:
        """Label what a stream has outside of members. Returns the label of each field.

        `owners` has the field of each byte of its text, which is spread evenly if that is shorter.
        """
        numbers = np.zeros(NO_FIELD + 1, np.uint16)
        for field in table.numbers:
            numbers[field] = self._number(Field(table, field))
        for start in range(0, offsets.length, _STEP):
            at = np.arange(start, min(start + _STEP, offsets.length))
            places = self._offsets.copied.restore(offsets.among_literals(at))
            same = len(owners) == offsets.length
            fields = (
                owners[start : start + _STEP]
                if same
                else owners[at * len(owners) // offsets.length]
            )
            whole = slice(places[0], places[-1] + 1)
            where = whole if whole.stop - whole.start == len(at) else places
            known = self.numbers[where]
            self.numbers[where] = np.where(known, known, numbers.take(fields))
        return numbers

    def runs(self, start: int, end: int) -> Iterator[tuple[Indices, Indices]]:
        """The edges (n + 1,) and the labels (n,) of runs of one label, some at a time."""
        for at in range(start, end, _STEP):
            numbers = self.numbers[at : min(at + _STEP, end)]
            firsts = np.append(0, np.flatnonzero(numbers[1:] != numbers[:-1]) + 1)
            yield at + np.append(firsts, len(numbers)), numbers[firsts].astype(np.intp)

    def figures(self, costs: Floats) -> Floats:
        """A row for each label, given the last three columns."""
        positions, totals = self._offsets.copied
        starts, ends = positions + totals[:-1], positions + totals[1:]
        self._mark_copies(starts, ends)
        found = np.zeros((len(self.labels), FIGURES))
        for edges, numbers in self.runs(0, len(self.numbers)):
            copied = self._offsets.copied.taken_before(edges)
            before = {INPUT: self._offsets.shares(edges), UNPACKED: edges, COPIES: copied}
            for column, sums in before.items():
                found[:, column] += np.bincount(numbers, np.diff(sums), len(found))
        # The input of labels that share a deflate stream goes by their unpacked size.
        for start, end in ((span.start, span.stop) for span in self._deflated if span):
            own = self.numbers[start:end]
            if np.count_nonzero(own == own[len(own) // 2]) < 0.9 * len(own):
                for edges, numbers in self.runs(start, end):
                    shares = np.diff(self._offsets.shares(edges))
                    found[:, ESTIMATED_INPUT] += np.bincount(numbers, shares, len(found))
        found[: len(costs), STORED:] = costs
        return found

    def _unwrapped(self, start: int, end: int) -> memoryview:
        """These bytes, without the header of a member or deflate stream that they start in."""
        for content in self._contents[bisect_right(self._contents, start) :][:2]:
            if content >= min(end, start + _LONGEST_WRAPPER):
                break
            if _NOT_TEXT.search(bytes(self.data[start:content]).decode(errors="replace")):
                start = content
        return self.data[start:end]

    def _unlabelled(self, start: int, end: int) -> Span | None:
        """From the first to the last of these bytes that has no label yet."""
        free = self.numbers[start:end] == 0
        if not free.any():
            return None
        return start + int(free.argmax()), end - int(free[::-1].argmax())

    def _mark_copies(self, starts: Indices, ends: Indices) -> None:
        """Take copies away from the regions that they lie in, and long ones from columns too."""
        kept = [
            _LONG_COPY
            if isinstance(label, Field)
            else len(self.numbers) + 1
            if label.kind in ("member", "members", "headers", "unpacked")
            else 0
            for label in self.labels
        ]
        taken = ends - starts >= np.array(kept)[self.numbers[starts]]
        for start, end in zip(starts[taken].tolist(), ends[taken].tolist(), strict=True):
            self.numbers[start:end] = 0

    def _number(self, label: Label) -> int:
        if label not in self.labels and len(self.labels) >= _MOST_LABELS:
            label = OTHER_MEMBERS
        return self.labels.setdefault(label, len(self.labels))

    def _fields(self, table: Table, data: memoryview) -> _Numbers:
        found = []
        for fields, lengths in table.cells(data):
            numbers = np.bincount(fields).astype(bool).astype(np.uint16)
            for field in np.flatnonzero(numbers).tolist():
                numbers[field] = self._number(Field(table, field))
            found.append(np.repeat(numbers[fields], lengths))
        return np.concatenate(found)

    def _content_types(self, data: memoryview) -> _Numbers:
        probed = np.frombuffer(_native.probe_chunks(data, _CHUNK), np.uint32).reshape(-1, 3)
        controls, _, unevenness = probed.T
        sizes = np.diff(np.arange(0, len(data), _CHUNK), append=len(data))
        types = np.where(100 * controls > sizes, 1 + ((unevenness < 400) & (sizes >= 256)), 0)
        numbers = np.array([self._number(each) for each in _CONTENT_TYPES], np.uint16)
        return np.repeat(numbers[types], sizes)


def _starts(streams: Sequence[contents.Stream], origin: int = 0) -> Iterator[int]:
    """Where the contents of deflate streams start, at any depth."""
    for stream in streams:
        yield origin + stream.unpacked.start
        yield from _starts(stream.inner, origin + stream.unpacked.start)

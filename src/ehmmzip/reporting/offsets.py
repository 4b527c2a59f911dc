"""From a stream's rounds back to the file's offsets, by the way that the encoder came:

a round -> the stream's bytes -> the block's literals -> the unpacked block -> the block
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ehmmzip.codec.format.copies.listing import Copies
from ehmmzip.codec.format.engine import Bytes
from ehmmzip.codec.format.recipe import Recipe
from ehmmzip.codec.format.regions import Span
from ehmmzip.codec.observing import Stream
from ehmmzip.codec.planner.deflate.contents import Cut
from ehmmzip.reporting.bins import Floats, Indices

_NUMBER = rb"[\x80-\xff]*[\x00-\x7f]"


class Gaps(NamedTuple):
    """Stretches that were taken out of some bytes."""

    positions: Indices
    """Among what is left: where each stretch was."""
    totals: Indices
    """The length of none of them, of the first, of the first two, and so on."""

    @classmethod
    def of(cls, starts: Sequence[int], lengths: Sequence[int]) -> "Gaps":
        totals = np.cumsum([0, *lengths], dtype=np.intp)
        return cls(np.array(starts, np.intp) - totals[:-1], totals)

    @classmethod
    def around(cls, spans: Sequence[Span]) -> "Gaps":
        ends = [0, *(end for _, end in spans[:-1])]
        return cls.of(ends, [start - end for (start, _), end in zip(spans, ends, strict=True)])

    def restore(self, positions: Indices) -> Indices:
        """Where `positions`, which are in order, were before."""
        first, last = np.searchsorted(self.positions, positions[[0, -1]], "right")
        if first == last:
            return positions + int(self.totals[first])
        passed: Indices = first + self.positions[first:last].searchsorted(positions, "right")
        return positions + self.totals[passed]

    def taken_before(self, positions: Indices) -> Indices:
        """The bytes of the stretches that lie before `positions`, which count them too."""
        starts = np.append(0, self.positions + self.totals[:-1])
        last = np.searchsorted(starts, positions, "right") - 1
        within = np.append(0, self.totals[:-1])[last] + positions - starts[last]
        taken: Indices = np.minimum(within, self.totals[last])
        return taken


class BlockOffsets:
    def __init__(self, cut: Cut, copies: Copies) -> None:
        self.copied = Gaps.of(copies.places, copies.lengths)
        self.length = len(cut.original)
        edges = [(0, 0)]
        for _, _, original, unpacked, *_ in cut.contents.streams:
            edges += (unpacked.start, original.start), (unpacked.stop, original.stop)
        edges.append((cut.contents.size - cut.contents.side, self.length))
        self._unpacked, self._original = np.array(edges, float).T.copy()

    def shares(self, positions: Indices) -> Floats:
        """The original bytes before `positions` in the unpacked block; pro rata in a stream."""
        return np.interp(positions, self._unpacked, self._original)

    def original(self, positions: Indices) -> Indices:
        """The bytes that unpacked `positions` stand for. Side information has the last."""
        if len(self._original) == 2:
            return positions
        return np.minimum(self.shares(positions).astype(np.intp), self.length - 1)

    def unpacked(self, positions: Indices) -> Indices:
        """The inverse of `shares`."""
        return np.interp(positions, self._original, self._unpacked).round().astype(np.intp)

    def extent(self, span: Span) -> Span:
        """In the unpacked block, from a span's first literal to its last."""
        first, last = self.copied.restore(np.array([span[0], span[1] - 1])).tolist()
        return first, last + 1


class StreamOffsets:
    def __init__(self, stream: Stream, rounds: Bytes = b"") -> None:
        self.length = sum(end - start for start, end in stream.spans)
        self._rounds = len(rounds)
        self._regions = Gaps.around(stream.spans)
        self._repeats = None
        experts, escape = stream.experts, stream.filtered.escape
        if isinstance(experts, Recipe) and escape is not None and not experts.has_bwt:
            self._repeats = _repeats(rounds, escape, experts.settings.shortest_repeat)

    def before(self, literals: Indices) -> Indices:
        """The stream's bytes before some positions among the block's literals."""
        own: Indices = literals - self._regions.taken_before(literals)
        return own.clip(max=self.length)

    def literals(self, start: int, count: int) -> Indices:
        """Where some rounds are among the block's literals. Sorted ones are spread evenly."""
        positions = np.arange(start, start + count)
        if self._repeats:
            positions = self._repeats.restore(positions)
        elif self._rounds != self.length:
            positions = positions * self.length // self._rounds
        return self.among_literals(positions)

    def among_literals(self, positions: Indices) -> Indices:
        """Where some of the stream's bytes are, which are in order."""
        return self._regions.restore(positions)


def _repeats(packed: Bytes, escape: int, shortest: int) -> Gaps:
    """What repeats.c took out. All rounds of a short escape stand for its one byte.

    A repeat's escape stands for its first byte, and its two numbers for its last ones.
    """
    token = re.escape(bytes([escape])) + rb"(?:\x00|(%b)%b)" % (_NUMBER, _NUMBER)
    steps, growth = [], [0]
    for found in re.finditer(token, packed):
        length = _read_number(found[1]) + shortest - 1 if found[1] else 1
        steps.append(found.start() + 1)
        growth.append(growth[-1] + length - len(found[0]))
    return Gaps(np.array(steps, np.intp), np.array(growth, np.intp))


def _read_number(digits: bytes) -> int:
    return sum((digit & 127) << 7 * position for position, digit in enumerate(digits))

"""Putting a block together from its literals and its copies."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

from ehmmzip.codec.format.container.headers import FARTHEST_SOURCE, Header
from ehmmzip.codec.format.copies.listing import Copies, combine
from ehmmzip.codec.window import Bytes, Window
from ehmmzip.errors import DataError

Span = tuple[int, int]
"""From and up to."""

_TIDY_EVERY = 256  # blocks
_LOST = re.compile(rb"\x01+")


class _Filler:
    """One block, while its copies are made."""

    def __init__(
        self,
        length: int,
        offset: int,
        window: Window,
        dictionary: bytes,
        known: list[Span],
        strict: bool,
    ) -> None:
        self.block = bytearray(length)
        self.target = memoryview(self.block)
        self.lost: bytearray | None = None  # a 1 for each such byte, once there is one
        self._offset, self._window, self._dictionary = offset, window, memoryview(dictionary)
        self._strict = strict
        self._known, self._ends = known, [end for _, end in known]

    def copy(self, destination: int, end: int, source: int) -> None:
        target, offset, before = self.target, self._offset, self._dictionary
        if source < len(before):
            if source + end - destination > len(before):
                raise DataError("damaged: a copy runs past the end of the dictionary")
            target[destination:end] = before[source : source + end - destination]
            return
        source -= len(before)
        if source < offset - self._window.size:
            raise DataError("damaged: a copy comes from beyond the window")
        while source < offset and destination < end:
            index = bisect_right(self._ends, source)
            first, stop = self._known[index] if index < len(self._known) else (offset, offset)
            piece = min(end - destination, (stop if first <= source else first) - source)
            if first <= source:
                self._window.copy(source, piece, target, destination)
            else:
                # not decoding: only recovery loses bytes
                self.lose(destination, destination + piece)
            source, destination = source + piece, destination + piece
        source -= offset
        while destination < end:
            # Where a copy overlaps itself, each piece is twice as long as the one before.
            piece = min(end - destination, destination - source)
            target[destination : destination + piece] = target[source : source + piece]
            if self.lost:  # not decoding: only recovery loses bytes
                self.lost[destination : destination + piece] = self.lost[source : source + piece]
            destination += piece

    def add(self, destination: int, end: int, difference: Bytes) -> None:
        self.target[destination:end] = combine(self.target[destination:end], difference, 1)
        # A carry may reach any later byte.
        # not decoding: only recovery loses bytes
        if self.lost and (first := self.lost.find(1, destination, end)) >= 0:
            self.lose(first, end)

    def lose(self, destination: int, end: int) -> None:  # not decoding: only recovery loses bytes
        if self._strict:
            raise DataError("damaged: a copy comes from no block that it names")
        self.lost = self.lost or bytearray(len(self.block))
        self.lost[destination:end] = b"\1" * (end - destination)


def fill(
    copies: Copies,
    literals: Bytes,
    length: int,
    *,
    offset: int,
    window: Window,
    dictionary: bytes,
    known: list[Span],
    strict: bool = True,
) -> tuple[bytearray, list[Span]]:
    """The block at `offset`, and the spans of it whose source is not `known`, unless `strict`.

    `known` is the spans of the window that may be used: in order, and not overlapping.
    """
    filler, rest = _Filler(length, offset, window, dictionary, known, strict), memoryview(literals)
    end = 0
    for destination, count, source, delta in copies.each():
        filler.target[end:destination], rest = rest[: destination - end], rest[destination - end :]
        end = destination + count
        filler.copy(destination, end, source)
        if delta:
            filler.add(destination, end, rest[:count])
            rest = rest[count:]
    filler.target[end:] = rest
    # A run can repeat one lost byte without end. Past so many spans, the rest counts as lost.
    most = length // 64 + 64
    lost = [found.span() for found in islice(_LOST.finditer(filler.lost or b""), most + 1)]
    if len(lost) > most:  # not decoding: only recovery loses bytes
        lost[-1] = lost[-1][0], length
    return filler.block, lost


def without(span: Span, gaps: Iterable[Span]) -> list[Span]:
    """What is left of a span, given the gaps in it in order."""
    edges = [span[0], *(edge for gap in gaps for edge in gap), span[1]]
    return [(start, end) for start, end in zip(edges[::2], edges[1::2], strict=True) if start < end]


class _Kept(NamedTuple):
    checksum: int
    end: int
    sound: list[Span]


class History:
    """The blocks of one archive that are in the window, for a decoder that may have missed some."""

    def __init__(self, window: Window) -> None:
        self.window = window
        self.blocks: dict[int, _Kept] = {}  # by number
        self._end = 0  # of the furthest block

    def serves(self, header: Header) -> bool:
        """False if the ring has turned past bytes that this block might copy."""
        size = self.window.size
        return header.window == size and self._end <= max(size, header.unpacked_offset)

    def known(self, header: Header) -> list[Span]:
        """The sound bytes of the blocks that `header` names as its sources."""
        spans: list[Span] = []
        for back, checksum in reversed(header.sources):
            kept = self.blocks.get(header.number - back)
            # not decoding: only recovery loses bytes
            if kept is None or kept.checksum != checksum or kept.end > header.unpacked_offset:
                continue
            for start, end in kept.sound:
                if not spans or spans[-1][1] < start:
                    spans.append((start, end))
                elif spans[-1][1] == start:
                    spans[-1] = spans[-1][0], end
        return spans

    def keep(self, header: Header, data: Bytes, lost: list[Span]) -> None:
        start, end = header.unpacked_offset, header.unpacked_offset + len(data)
        self._end = max(self._end, end)
        self.window.put(start, data)
        sound = [(start + first, start + last) for first, last in without((0, len(data)), lost)]
        self.blocks[header.number] = _Kept(header.data_checksum, end, sound)
        if header.number % _TIDY_EVERY == 0:
            self.blocks = {
                number: kept
                for number, kept in self.blocks.items()
                if kept.end > self._end - self.window.size
                and number > header.number - FARTHEST_SOURCE
            }

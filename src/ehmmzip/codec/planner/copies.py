"""Choosing the copies of each block in turn. None of this is part of the format."""

from __future__ import annotations

import re
from array import array
from bisect import bisect_right
from collections import defaultdict
from typing import TYPE_CHECKING

from ehmmzip.codec.format.container.headers import FARTHEST_SOURCE, MOST_SOURCES
from ehmmzip.codec.format.copies.listing import NO_COPIES, Copies, Copy, combine
from ehmmzip.codec.window import Bytes, Window, explained
from ehmmzip.experts.plans import Numbers
from ehmmzip.kernel import _native

if TYPE_CHECKING:
    from ehmmzip.codec.dictionary import Dictionary
    from ehmmzip.codec.format.recipe import Recipe


_MOST_INDEX_BITS = 21
_LONG_ENOUGH = 2048  # bytes of a repeat that is taken for speed alone
_SPARSER = 8  # the anchors in a block that has nothing before it
_LONG_IN_A_HURRY = 256  # the same in an input of several blocks, where time counts for more
_REVISED_SHARE = 8  # copies of one part in so many of a block show that it is a revision
_RECORDS_FROM, _PEEK = 1 << 17, 1 << 14  # bytes
_FLUSHED = 1 << 15  # a block so short gains more from whole copies than from whole rows
_MANY_MEMBERS = 64  # of a tar file, in a block
_COPY_BITS = 32  # about what a copy costs in the list
_SOURCE_BITS = 48  # what naming a source costs in the header
_DICTIONARY = -1  # in place of a block's number
_STRIDE = 24  # a multiple of the width of every common number and pixel
_LONGEST_FILL_RUN = 1 << 15  # bytes. A longer one spans rows, and saves much time
_MOST_ARRAYS = 16
_LONGEST_LINE = 1024
_NOT_TEXT = re.compile(rb"[\x00-\x08\x0e-\x1a]")


def index_memory(window: int, length: int) -> int:
    """Bytes that the search needs beside the window, for blocks of that length."""
    return min(2 * (window + length), 12 << _MOST_INDEX_BITS) + length


class Finder:
    """Give it every block in order: `find`, and then `keep` unless it is the last."""

    def __init__(
        self, window: Window, dictionary: Dictionary | None, block_size: int, recipe: Recipe
    ) -> None:
        self._level = recipe.level
        self._spares_records = recipe.planned and recipe.level < 9  # which may code them as bytes
        self._primed = len(dictionary._primer.data) if dictionary and recipe.planned else 0
        self._window = window
        self._dictionary = dictionary
        self._block_size = block_size
        self._index: _native.CopyIndex | None = None
        self._before = b"" if dictionary is None else dictionary._data
        self._starts = array("Q", [len(self._before)])  # the position of each block so far

    @property
    def start(self) -> int:
        """The position of the present block."""
        return self._starts[-1]

    @property
    def offset(self) -> int:
        return self.start - len(self._before)

    def spans(self, sources: list[int]) -> list[tuple[int, int]]:
        """The offsets at which those blocks start and end, in order."""
        starts, before = self._starts, len(self._before)
        return [(starts[each] - before, starts[each + 1] - before) for each in sorted(sources)]

    def find(self, block: bytes | bytearray, *, last: bool) -> tuple[Copies, list[int]]:
        """The block's copies, and the numbers of the earlier blocks that they come from."""
        window, dictionary = self._window, self._dictionary
        unprimed = dictionary is not None and len(self._before) > self._primed
        only = last and not self.offset
        if self._index is None:
            span = len(block) if last or not window.size else window.size + self._block_size
            if span <= _LONG_ENOUGH and span == len(block) and not unprimed:
                return NO_COPIES, []
            if only and dictionary is None:
                span //= _SPARSER
            self._index = _native.copy_index(span, _MOST_INDEX_BITS, b"")
        sniffed = self._spares_records and len(block) >= _RECORDS_FROM and (dictionary or not only)
        records = sniffed and _looks_like_records(block)
        with explained():
            fields, worths = _native.find_copies(
                self._index,
                block,
                self.offset,
                0 if only else window.size,
                window.kept(),
                self._before,
                None if dictionary is None else dictionary._index(),
                self._primed,
                _LONG_ENOUGH if only or records else self._long_enough(block),
            )
        if last or not window.size:
            self._index = None  # before the block's coding needs memory
        found, gains = Copies(array("Q", fields), b""), array("Q", worths)
        if records:
            found, gains = _for_records(found, gains, len(block))
        copies, sources = self._choose(found, gains, len(block))
        copied = _copied(copies)
        if copied == len(block):
            # One byte is left, so that every block has rounds to report on.
            destination, length, source, delta = copies.pop()
            copies.append((destination, length - 1, source, delta))
        elif copied < len(block) * 75 // 100 and not (sources and len(block) <= _FLUSHED):
            copies = _without_fill_runs(copies, block)
            copies = [each for copy in copies if (each := _trimmed(copy, block))[1] > 0]
        return Copies.of(copies, self.start), sorted(sources, reverse=True) if copies else []

    def _long_enough(self, block: bytes | bytearray) -> int:
        """Copies cost the BWT little, and small files: they have no rows to break."""
        hurry = self._level == 1 or (self._level <= 6 and block.count(b"ustar") >= _MANY_MEMBERS)
        return _LONG_IN_A_HURRY if hurry else _LONG_ENOUGH

    def literals(self, block: bytes | bytearray, copies: Copies) -> bytes | bytearray:
        """What is left of the block once the copies are out."""
        if not copies.number:
            return block
        view, pieces, end = memoryview(block), list[Bytes](), 0
        for destination, length, source, delta in copies.each():
            pieces.append(view[end:destination])
            end = destination + length
            if delta:
                pieces.append(combine(view[destination:end], self._earlier(source, length), -1))
        return b"".join([*pieces, view[end:]])

    def _earlier(self, source: int, length: int) -> Bytes:
        """Bytes from before the present block."""
        if source < len(self._before):
            return self._before[source : source + length]
        earlier = memoryview(bytearray(length))
        self._window.copy(source - len(self._before), length, earlier, 0)
        return earlier

    def keep(self, block: bytes | bytearray) -> None:
        self._window.put(self.offset, block)
        self._starts.append(self.start + len(block))

    def _choose(
        self, found: Copies, worths: array[int], length: int
    ) -> tuple[list[Copy], set[int]]:
        """Keep the copies from each block that saves enough bytes or time.

        Every source is one more block that a seek must decode, and whose damage spreads.
        """
        starts, own = self._starts, len(self._starts) - 1
        groups: dict[int, list[Copy]] = defaultdict(list)
        gains: dict[int, int] = defaultdict(int)
        for copy, worth in zip(found.each(), worths, strict=True):
            copy = _self_contained(copy, self.start)
            number = bisect_right(starts, copy[2]) - 1
            groups[number].append(copy)
            gains[number] += max(worth - _COPY_BITS, 0)
        left = length - found.copied
        chosen: list[Copy] = []
        sources: set[int] = set()
        for number in sorted(groups, key=lambda number: (-gains[number], -number)):
            group = groups[number]
            saves_bytes = gains[number] > _SOURCE_BITS + left // 128
            # A copy may cost bytes, so it must save much of the time, or a good part of a long one.
            enough = max(_LONG_ENOUGH, left // 5, min(left // 2, 1 << 20))
            saves_time = _copied(group) >= enough
            if not (saves_bytes or saves_time):
                continue
            if number != _DICTIONARY:
                end = max(source + size for _, size, source, _ in group)
                needed = range(number, min(bisect_right(starts, end - 1), own))
                if own - number > FARTHEST_SOURCE or len(sources) + len(needed) > MOST_SOURCES:
                    continue
                sources.update(needed)
            chosen += group
        return sorted(chosen), sources


def _looks_like_records(block: bytes | bytearray) -> bool:
    """In two places. In a tar file, the longest text between headers is looked at."""
    from ehmmzip.codec.planner.regions import Plain, content_of  # which a small job does without

    windows = (block[at : at + _PEEK] for at in (len(block) // 3, 2 * len(block) // 3))
    texts = (max(re.split(rb"\0+", window, maxsplit=64), key=len) for window in windows)
    return all(text and not isinstance(content_of(text, whitespace=False), Plain) for text in texts)


def _for_records(found: Copies, worths: array[int], length: int) -> tuple[Copies, array[int]]:
    """A short copy saves records little and breaks a template, so only a revision keeps them."""
    if _REVISED_SHARE * found.copied >= length:
        return found, worths
    kept = [pair for pair in zip(found.each(), worths, strict=True) if pair[0][1] >= _LONG_ENOUGH]
    fields = array("Q", (number for copy, _ in kept for number in copy))
    return Copies(fields, b""), array("Q", (worth for _, worth in kept))


def _copied(copies: list[Copy]) -> int:
    return sum(length for _, length, _, delta in copies if not delta)


def _self_contained(copy: Copy, start: int) -> Copy:
    """Start a run that goes on from the block before anew, so that it does not need that block."""
    destination, length, source, delta = copy
    if 0 < (head := start - source) <= min(_LONG_ENOUGH, length // 16):
        return destination + head, length - head, start, delta
    return copy


def _without_fill_runs(copies: list[Copy], block: bytes | bytearray) -> list[Copy]:
    """A patch of missing samples repeats one value. A hole there would shift every row below.

    Zeros and padded text are common elsewhere, so those count only where a header gives rows.
    """
    runs = {}
    for copy in copies:
        inside = block[copy[0] + _STRIDE : copy[0] + min(copy[1], _LONGEST_FILL_RUN) - _STRIDE]
        if copy[1] < _LONGEST_FILL_RUN and not copy[3] and inside[8:] == inside[:-8] != b"":
            runs[copy] = not inside[:8].isascii()
    if not all(runs.values()):
        from ehmmzip.codec.planner import hints

        for start, end, numbers in hints.arrays(block)[:_MOST_ARRAYS]:
            if isinstance(numbers, Numbers) and numbers.row:
                runs |= {copy: True for copy in runs if start <= copy[0] < end}
    return [copy for copy in copies if not runs.get(copy)]


def _trimmed(copy: Copy, block: bytes | bytearray) -> Copy:
    """Trim a copy to keep the rows of a table whole, or the numbers of an array in step."""
    destination, length, source, delta = copy
    if delta:
        return copy
    end = destination + length
    if not _NOT_TEXT.search(block, destination, min(end, destination + _LONGEST_LINE)):
        first = (
            block.find(b"\n", max(destination - 1, 0), min(end, destination + _LONGEST_LINE)) + 1
        )
        final = block.rfind(b"\n", max(destination, end - _LONGEST_LINE), end) + 1
        if first and final:
            return first, final - first, source + first - destination, delta
    return destination, length - length % _STRIDE, source, delta

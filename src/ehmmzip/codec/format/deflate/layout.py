"""The side information of an unpacked block: which of its bytes were packed, and how."""

import struct
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from ehmmzip.codec.format import cursor
from ehmmzip.codec.format.cursor import Cursor

MAX_DEPTH = 3
"""Pieces within pieces: a PNG in a docx in a tar.gz, or in base64 in a gzipped notebook."""
MAX_INNER_GROWTH = 2
"""A piece's plain bytes, for each byte of the content that holds its inner pieces."""
SHORTEST_CONTENT = 64
"""Bytes. It keeps the work for each piece small beside that for its bytes."""

_MOST_MATCHERS = 1 << 14
_LONGEST_LINE_END = 64
_CHECKSUMS = 7
_RESUMED, _INNER, _IMAGE, _CHUNKS, _RADIX = 8, 16, 32, 64, 128
_SIZE = struct.Struct("<I")


def most_packed(unpacked: int) -> int:
    """The most bytes of a deflate stream that so many plain ones may stand for."""
    return unpacked + unpacked // 8


class Matcher(NamedTuple):
    """The settings of kernel/format/deflate/matcher.h, which describe a compressor."""

    style: int
    quirks: int
    window_bits: int
    hash_bits: int
    block_bits: int
    shortest: int
    good: int
    limit: int
    nice: int
    chain: int

    def pack(self) -> bytes:
        return struct.pack("<10I", *self)


class Lines(NamedTuple):
    """How bytes are written as text. kernel/format/deflate/radix.h has the alphabets."""

    alphabet: int
    width: int  # digits in a line, or 0 if there is only one line
    left: int  # digits before the first line end
    line_end: bytes


class Image(NamedTuple):
    """Rows under PNG's filters that stand as pixels."""

    label: int  # bytes before the pixels, which are there for the planner alone
    rows: int
    width: int  # of a row, in bytes
    step: int  # bytes in a pixel


class Chunks(NamedTuple):
    """The seams between a PNG's chunks that interrupt a piece."""

    first: int  # packed bytes before the first seam
    seams: int


class Entry(NamedTuple):
    """One piece of a deflate stream, or of a run of digits."""

    skip: int  # ordinary bytes between the piece before and this one
    size: int  # its content: the bytes that stand in its place
    packing: Matcher | Lines
    corrections: bytes = b""
    checksums: int = 0  # which of its wrapper's fields were taken out
    history: int = 0
    inner: Iterable["Entry"] = ()
    image: Image | None = None
    chunks: Chunks | None = None


def write_layout(entries: Sequence[Entry]) -> bytes:
    """What follows the body of an unpacked block."""
    matchers: dict[Matcher, int] = {}
    corrections: list[bytes] = []

    def numbers(entries: Sequence[Entry]) -> Iterator[int]:
        yield len(entries)
        for entry in entries:
            packing = entry.packing
            flags = entry.checksums | _RESUMED * bool(entry.history) | _INNER * bool(entry.inner)
            if isinstance(packing, Lines):
                yield from (flags | _RADIX, packing.alphabet, packing.width)
                if packing.width:
                    yield from (packing.left, len(packing.line_end), *packing.line_end)
            else:
                yield flags | _IMAGE * bool(entry.image) | _CHUNKS * bool(entry.chunks)
                yield matchers.get(packing, len(matchers))
                if packing not in matchers:
                    matchers[packing] = len(matchers)
                    yield from packing
                yield len(entry.corrections)
                corrections.extend(filter(None, [entry.corrections]))
            yield from (entry.skip, entry.size)
            yield from [entry.history] if entry.history else ()
            yield from entry.image or ()
            yield from entry.chunks or ()
            yield from numbers(list(entry.inner)) if entry.inner else ()

    layout = cursor.numbers(numbers(entries))
    return b"".join([*reversed(corrections), layout, _SIZE.pack(len(layout))])


class Reader:
    """Reads entries only as they are used, to take no memory. Raises ValueError or DataError."""

    def __init__(self, block: memoryview) -> None:
        self._rest = block
        self._layout = Cursor(self._cut(*_SIZE.unpack(self._cut(_SIZE.size))))
        self._matchers: list[Matcher] = []

    def after(self, start: int) -> memoryview:
        """The body from `start` on, once all entries have been read."""
        if self._layout.rest or start > len(self._rest):
            raise ValueError
        return self._rest[start:]

    def _cut(self, size: int) -> memoryview:
        if size > len(self._rest):
            raise ValueError
        start = len(self._rest) - size
        self._rest, end = self._rest[:start], self._rest[start:]
        return end

    def _number(self) -> int:
        return self._layout.number((1 << 31) - 1)

    def _numbers(self, count: int) -> list[int]:
        return [self._number() for _ in range(count)]

    def entries(self, depth: int = 1) -> Iterator[Entry]:
        """Each entry's inner ones must be read before the next."""
        count = self._number()
        if not count or depth > MAX_DEPTH:
            raise ValueError
        return (self._entry(depth) for _ in range(count))

    def _entry(self, depth: int) -> Entry:
        flags, corrections = self._number(), b""
        packing: Matcher | Lines | None = None
        if flags & ~(_RESUMED | _INNER) == _RADIX:
            packing = self._lines()
        elif flags < _RADIX:
            packing = self._matcher()
            corrections = bytes(self._cut(self._number()))
        skip, size = self._numbers(2)
        history = self._number() if flags & _RESUMED else 0
        image = Image(*self._numbers(4)) if flags & _IMAGE else None
        chunks = Chunks(*self._numbers(2)) if flags & _CHUNKS else None
        inner = self.entries(depth + 1) if flags & _INNER else ()
        if packing is None or size < SHORTEST_CONTENT or (image and inner):
            raise ValueError
        checksums = flags & _CHECKSUMS
        return Entry(skip, size, packing, corrections, checksums, history, inner, image, chunks)

    def _matcher(self) -> Matcher:
        if (index := self._number()) > min(len(self._matchers), _MOST_MATCHERS):
            raise ValueError
        if index == len(self._matchers):
            self._matchers.append(Matcher(*self._numbers(len(Matcher._fields))))
        return self._matchers[index]

    def _lines(self) -> Lines:
        alphabet, width = self._numbers(2)
        left, size = self._numbers(2) if width else (0, 0)
        if size > _LONGEST_LINE_END:
            raise ValueError
        return Lines(alphabet, width, left, bytes(self._numbers(size)))

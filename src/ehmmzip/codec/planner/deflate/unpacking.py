"""Inflates those of a block's streams that are worth it, and checks that each comes back."""

from __future__ import annotations

from dataclasses import dataclass, field

from ehmmzip.codec.format.container.headers import MAX_SWELL
from ehmmzip.codec.format.deflate import wrappers
from ehmmzip.codec.format.deflate.layout import (
    MAX_DEPTH,
    SHORTEST_CONTENT,
    Entry,
    Matcher,
    most_packed,
    write_layout,
)
from ehmmzip.codec.format.deflate.png import Bytes
from ehmmzip.codec.format.deflate.repacking import rebuild_piece
from ehmmzip.codec.format.recipe import MAX_BLOCK_SIZE
from ehmmzip.codec.planner.deflate.contents import Contents, Cut, Stream
from ehmmzip.codec.planner.deflate.matchers import Chooser, Clues
from ehmmzip.codec.planner.deflate.pieces import (
    BROKEN,
    ENDED,
    FULL,
    STARVED,
    Piece,
    Place,
    find_stream,
)
from ehmmzip.kernel import _native

_SWELL = 256  # plain bytes for each packed one, through all nesting; deflate itself allows 1,032
_WASTE = 8  # a block's search ends when it has inflated this many times its size in vain
_CONVINCING = 1024  # packed bytes that chance does not give


@dataclass
class _Level:
    """The data of one level of nesting, as far as it has been unpacked."""

    parts: list[Bytes] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list)
    streams: list[Stream] = field(default_factory=list)
    size: int = 0  # of the parts
    record: int = 0  # about what the entries will take
    done: int = 0  # bytes of the data that the parts stand for
    end: int = 0  # bytes of the data that belong to this block
    open: Place | None = None  # the stream that goes on at `end`
    full: bool = False  # whether it ends for lack of room


class Unpacker:
    """Give it the blocks in order. It keeps the place in a stream that one of them leaves open."""

    def __init__(self, block_size: int) -> None:
        self._room = min(block_size, MAX_BLOCK_SIZE // 2)
        self._chooser = Chooser()
        self._open: Place | None = None
        self._wasted = 0

    def unpack(self, data: bytearray, more: bool) -> Cut:
        """A block from the start of `data`. `more` says whether more may follow the data."""
        self._wasted = 0
        level = self._search(data, 0, self._open, self._room, 1, _SWELL, more)
        if not level.end:  # a block too small for one token
            level = _Level(end=len(data))
        self._open = level.open
        original = data[: level.end] if level.end < len(data) else data
        if not level.entries:
            return Cut.plain(original)
        record = write_layout(level.entries)
        unpacked = bytearray().join([*level.parts, memoryview(original)[level.done :], record])
        if len(unpacked) > min(MAX_SWELL * len(original), MAX_BLOCK_SIZE):
            return Cut.plain(original)
        return Cut(original, unpacked, Contents(len(unpacked), level.streams, len(record)))

    def _search(
        self,
        data: bytes | bytearray,
        position: int,
        place: Place | None,
        room: int,
        depth: int,
        swell: float,
        more: bool,
    ) -> _Level:
        """Unpack what fits in `room`, from `position` on, where `place` may be open."""
        level = _Level()
        view = memoryview(data)
        room += position  # history is extra
        while True:
            # Where the data must end if all the rest is ordinary.
            stop = len(data)
            if level.entries or depth > 1:
                stop = max(min(stop, level.done + room - level.size - level.record), position)
            if self._wasted > _WASTE * self._room:
                level.end = stop
                return level
            if place is None:
                position, place = find_stream(data, position, stop)
                if place is None:
                    level.end, level.full = position, position < len(data)
                    return level
            left = room - level.size - level.record - (position - level.done)
            piece = Piece(view, position, place, more)
            inner = self._inflate(piece, max(left, 1), depth, swell)
            # Better a short block than a short piece.
            crowded = left < self._room // 4 and piece.ending in (FULL, STARVED)
            if crowded or (piece.ending == STARVED and not piece.fresh and position):
                level.end, level.open, level.full = position, place, crowded
                return level
            unpacked, place = self._take(level, view, piece, inner, swell)
            if unpacked:
                room += len(piece.place.history)
            else:
                self._wasted += piece.effort
            position = max(piece.end, level.done) if unpacked or place else piece.seen
            if place and (unpacked or inner.full or piece.ending == STARVED):
                level.end, level.open, level.full = position, place, piece.ending == FULL
                return level

    def _inflate(self, piece: Piece, room: int, depth: int, swell: float) -> _Level:
        """Inflate as much as fits in `room` once the streams within it are inflated too."""
        place = piece.place
        piece.inflate(len(place.history) + room)
        if depth == MAX_DEPTH or place.wrapper == wrappers.PNG or _swells(piece, swell):
            return _Level(end=len(piece.plain))
        swell *= min(piece.used / max(piece.fresh, 1), 1)
        inner = self._search(
            piece.plain, place.searched, place.inner, room, depth + 1, swell, piece.goes_on
        )
        if inner.end < len(piece.plain):
            # The last token may run past that end. The next block has those bytes in its history.
            self._wasted += len(piece.plain) - inner.end
            piece.inflate(max(inner.end, len(place.history) + 1))
        return inner

    def _take(
        self, level: _Level, data: memoryview, piece: Piece, inner: _Level, swell: float
    ) -> tuple[bool, Place | None]:
        """Add the piece to the level if it is worth it. Also returns where its stream goes on."""
        place = piece.place
        image = pixels = None
        if place.raster:
            image, parts, pixels = place.raster.unfilter(piece.plain, bool(place.history))
        else:
            parts = [*inner.parts, memoryview(piece.plain)[inner.done :]]
        following = piece.next_place(pixels, inner.end, inner.open) if piece.goes_on else None
        size = sum(map(len, parts))
        allowance = _allowance(piece, size)
        if allowance < 0 or _swells(piece, swell):
            return False, following
        sums, before, trailer = _without_sums(data, level.done, piece)
        doubtful = piece.ending == BROKEN or (place.wrapper == wrappers.ZLIB and not sums)
        if doubtful and piece.used < _CONVINCING:
            return False, following
        matcher, corrections = self._describe(piece)
        if len(corrections) > allowance:
            return False, following

        chunks, seams = piece.seams()
        size += len(seams)
        history = len(place.history)
        entry = Entry(
            len(before), size, matcher, corrections, sums, history, inner.entries, image, chunks
        )
        end = piece.end + trailer
        if not comes_back(entry, before, piece.plain, seams, data[level.done : end]):
            return False, following

        start = level.size + len(before)
        ranges = range(piece.start, end), range(start, start + size)
        kind = wrappers.KINDS[place.wrapper]
        level.streams.append(Stream(kind, place.name, *ranges, len(corrections), inner.streams))
        level.entries.append(entry)
        level.parts += before, *parts, seams
        level.size, level.done = start + size, end
        level.record += inner.record + len(corrections) + 8
        return True, following

    def _describe(self, piece: Piece) -> tuple[Matcher, bytes]:
        plain, history = piece.plain, len(piece.place.history)
        source = piece.packed, piece.place.cursor, piece.ending == ENDED

        def describe(matcher: Matcher, patience: int) -> tuple[bytes | None, int]:
            corrections, reached = _native.deflate_describe(
                matcher.pack(), plain, history, *source, patience
            )
            return corrections if reached == len(plain) else None, reached - history

        # libpng states the least window that holds the image, whichever it used.
        bits = piece.place.window_bits
        clues = Clues(bits if len(plain) > 1 << bits else 15, piece.first_tokens, piece.whole)
        return self._chooser.choose(describe, piece.fresh, clues)


def comes_back(entry: Entry, before: Bytes, plain: bytes, seams: bytes, original: Bytes) -> bool:
    """Whether the decoder would make `original` of these."""
    try:
        return b"".join(rebuild_piece(entry, before, plain, memoryview(seams))) == bytes(original)
    except ValueError:
        return False


def _swells(piece: Piece, swell: float) -> bool:
    return piece.fresh > swell * piece.used


def _allowance(piece: Piece, size: int) -> int:
    """The most corrections that leave a gain, if `size` bytes are to stand for the piece."""
    history = len(piece.place.history)
    if (
        size < SHORTEST_CONTENT
        or piece.used > most_packed(len(piece.plain))
        or size < 3 * history  # the history is coded a second time
    ):
        return -1
    # Where deflate found next to nothing so will the experts, unless these are pixels.
    shrunk = size - history - piece.used - piece.used // 50
    return piece.used // 3 if piece.place.raster else min(piece.used // 3, shrunk // 4 - 2)


def _without_sums(data: memoryview, start: int, piece: Piece) -> tuple[int, Bytes, int]:
    """Which sums can be derived, the bytes from `start` to the piece, and its trailer's size."""
    before = data[start : piece.start]
    if piece.whole:
        for sums in wrappers.SUMS_OF[piece.place.wrapper]:
            fields = wrappers.derive_sums(sums, piece.plain, piece.used)
            if sums == wrappers.ZIP_HEADER:
                header = bytearray(before)
                if (place := wrappers.member_sums(header)) and header[place] == fields:
                    header[place] = bytes(len(fields))
                    return sums, header, 0
            elif data[piece.end :][: len(fields)] == fields:
                return sums, before, len(fields)
    return wrappers.NO_SUMS, before, 0

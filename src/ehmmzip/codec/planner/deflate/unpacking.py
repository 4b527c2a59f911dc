"""Unpacks those of a block's streams that are worth it, and checks that each comes back."""

from __future__ import annotations

from dataclasses import dataclass, field
from zlib import crc32

from ehmmzip.codec.format.container.headers import MAX_EXPANSION
from ehmmzip.codec.format.deflate import wrappers
from ehmmzip.codec.format.deflate.layout import (
    MAX_DEPTH,
    MAX_INNER_GROWTH,
    SHORTEST_CONTENT,
    Entry,
    Matcher,
    most_packed,
    write_layout,
)
from ehmmzip.codec.format.deflate.png import Bytes, Raster
from ehmmzip.codec.format.deflate.repacking import rebuild_piece
from ehmmzip.codec.format.recipe import MAX_BLOCK_SIZE
from ehmmzip.codec.planner.deflate.contents import Contents, Cut, Scope, Stream
from ehmmzip.codec.planner.deflate.images import Picture, as_pixels, labelled
from ehmmzip.codec.planner.deflate.matchers import Chooser, Clues, Trial
from ehmmzip.codec.planner.deflate.pieces import (
    BROKEN,
    ENDED,
    FULL,
    STARVED,
    DeflatePiece,
    Piece,
    Resume,
    TextPiece,
)
from ehmmzip.codec.planner.deflate.search import Search
from ehmmzip.kernel import _native

_EXPANSION = 256  # plain bytes for each packed one, through all nesting; deflate allows 1,032
_WASTE = 8  # a block's search ends when it has inflated this many times its size in vain
_CONVINCING = 1024  # packed bytes that chance does not give
_PHOTOGRAPH = 3  # deflate shrinks one by less than this. A drawing does better as plain bytes
_ENTRY = 8  # about the bytes that an entry takes


@dataclass
class _Level:
    """The data of one level of nesting, as far as it has been unpacked."""

    depth: int
    expansion: float  # the most plain bytes for each packed one
    body: bytearray = field(default_factory=bytearray)
    entries: list[Entry] = field(default_factory=list)
    streams: list[Stream] = field(default_factory=list)
    side: int = 0  # about what the entries will take
    packed: int = 0  # bytes of the data in the pieces
    radix: bool = False  # whether a piece of this or a deeper level is text
    images: bool = False  # or is an image
    done: int = 0  # bytes of the data that the body stands for
    end: int = 0  # bytes of the data that belong to this block
    open: Resume | None = None  # the stream that goes on at `end`
    full: bool = False  # whether it ends for lack of room


class Unpacker:
    """Give it the blocks in order. It keeps the place in a stream that one of them leaves open."""

    def __init__(self, block_size: int, scope: Scope, listing: bool) -> None:
        """A block may have 100,000 streams, so they are listed only if `listing` is set."""
        self._room = min(block_size, MAX_BLOCK_SIZE // 2)
        self._scope, self._listing = scope, listing
        self._chooser = Chooser()
        self._open: Resume | None = None
        self._wasted = 0

    def unpack(self, data: bytearray, more: bool) -> Cut:
        """A block from the start of `data`. `more` says whether more may follow the data."""
        self._wasted = 0
        level = _Level(1, _EXPANSION, open=self._open)
        self._search(level, data, 0, self._room, more)
        if not level.end:  # a block too small for one token
            level = _Level(1, _EXPANSION, end=len(data))
        self._open = level.open
        original = data[: level.end] if level.end < len(data) else data
        if not level.entries:
            return Cut.plain(original)
        side, unpacked = write_layout(level.entries), level.body
        unpacked += memoryview(original)[level.done :]
        unpacked += side
        if len(unpacked) > min(MAX_EXPANSION * len(original), MAX_BLOCK_SIZE):
            return Cut.plain(original)
        facts = len(side), level.packed, level.radix, level.images
        return Cut(original, unpacked, Contents(len(unpacked), level.streams, *facts))

    def _search(
        self,
        level: _Level,
        data: bytes | bytearray,
        position: int,
        room: int,
        more: bool,
        raster: Raster | Picture | None = None,
    ) -> None:
        """Unpack what fits in `room`, from `position` on, where the level's stream may be open."""
        view, search = memoryview(data), Search(data, self._scope, raster)
        resume, level.open = level.open, None
        room += position  # history is extra
        while True:
            # Where the data must end if all the rest is ordinary.
            stop, spare = len(data), room - len(level.body) - level.side
            if level.entries or level.depth > 1:
                stop = max(min(stop, level.done + spare), position)
            if self._wasted > _WASTE * self._room:
                level.end = stop
                return
            if resume is None:
                position, resume = search.next(position, stop)
                if resume is None:
                    level.end, level.full = position, position < len(data)
                    return
            left = spare - (position - level.done)
            piece = (TextPiece if resume.lines else DeflatePiece)(view, position, resume, more)
            piece.unpack(len(resume.history) + max(left, 1))
            if self._is_kept(piece):
                position, resume = piece.end, None
                continue
            inner = self._search_within(level, piece, max(left, 1))
            # Better a short block than a short piece.
            crowded = left < self._room // 4 and piece.ending in (FULL, STARVED)
            if crowded or (piece.ending == STARVED and not piece.fresh and position):
                level.end, level.open, level.full = position, resume, crowded
                return
            if isinstance(piece, TextPiece):
                unpacked, resume = self._take_text(level, view, piece, inner)
            else:
                unpacked, resume = self._take_stream(level, view, piece, inner)
            if unpacked:
                room += len(piece.resume.history)
            else:
                self._wasted += piece.effort
            position = max(piece.end, level.done) if unpacked or resume else piece.seen
            if resume and (unpacked or inner.full or piece.ending == STARVED):
                level.end, level.open, level.full = position, resume, piece.ending == FULL
                return

    def _is_kept(self, piece: Piece) -> bool:
        """A stream that the dictionary has too is one copy, with no corrections and no entry."""
        kept = self._scope.kept
        whole = isinstance(piece, DeflatePiece) and piece.whole
        return bool(kept) and whole and (piece.used, crc32(piece.packed[: piece.used])) in kept

    def _search_within(self, level: _Level, piece: Piece, room: int) -> _Level:
        """Shorten the piece to what fits in `room` once the streams within it are unpacked too."""
        resume = piece.resume
        expansion = level.expansion * min(piece.used / max(piece.fresh, 1), 1)
        inner = _Level(level.depth + 1, expansion, end=len(piece.plain))
        image = resume.wrapper == wrappers.PNG or (resume.raster and not resume.lines)
        if level.depth == MAX_DEPTH or image or expansion < 1:
            return inner
        inner.open = resume.inner
        self._search(inner, piece.plain, resume.searched, room, piece.goes_on, resume.raster)
        if inner.end < len(piece.plain):
            # The last token may run past that end. The next block has those bytes in its history.
            self._wasted += len(piece.plain) - inner.end
            piece.unpack(max(inner.end, len(resume.history) + 1))
        return inner

    def _take_text(
        self, level: _Level, data: memoryview, piece: TextPiece, inner: _Level
    ) -> tuple[bool, Resume | None]:
        """Add the piece to the level if it is worth it. Also returns where its run goes on."""
        following = piece.following(inner.end, inner.open) if piece.goes_on else None
        parts = _content(piece, inner)
        size, before = sum(map(len, parts)), data[level.done : piece.start]
        too_wide = level.depth > 1 and piece.used > MAX_INNER_GROWTH * size
        if size < SHORTEST_CONTENT or too_wide or not piece.fresh:
            return False, following
        entry = Entry(len(before), size, piece.lines, history=len(piece.resume.history))
        return self._add(level, data, piece, inner, entry, [before, *parts, b""], 0), following

    def _take_stream(
        self, level: _Level, data: memoryview, piece: DeflatePiece, inner: _Level
    ) -> tuple[bool, Resume | None]:
        """The same for a deflate stream."""
        resume, history = piece.resume, len(piece.resume.history)
        image, parts, pixels = None, _content(piece, inner), None
        if isinstance(resume.raster, Raster):
            image, parts, pixels = as_pixels(piece.plain, resume.raster, resume.above, history > 0)
        elif resume.raster and piece.whole and piece.fresh < _PHOTOGRAPH * piece.used:
            image, parts = labelled(piece.plain, resume.raster) or (None, parts)
        following = piece.following(pixels, inner.end, inner.open) if piece.goes_on else None
        size = sum(map(len, parts))
        allowance = _allowance(piece, size)
        if allowance < 0 or inner.expansion < 1:
            return False, following
        checksums, before, trailer = _without_checksums(data, level.done, piece)
        if not checksums and _may_be_chance(piece):
            return False, following
        described = self._describe(piece, allowance)
        if described is None or len(described[1]) > allowance:
            return False, following
        chunks, seams = piece.seams()
        size += len(seams)
        entry = Entry(len(before), size, *described, checksums, history, (), image, chunks)
        parts = [before, *parts, seams]
        return self._add(level, data, piece, inner, entry, parts, trailer), following

    def _add(
        self,
        level: _Level,
        data: memoryview,
        piece: Piece,
        inner: _Level,
        entry: Entry,
        parts: list[Bytes],
        trailer: int,
    ) -> bool:
        """Unless it does not come back. `parts` begin with what it skips, and end with seams."""
        end = piece.end + trailer
        if len(piece.plain) > MAX_INNER_GROWTH * entry.size and inner.entries:
            return False
        if not comes_back(entry, parts[0], piece.plain, parts[-1], data[level.done : end]):
            return False
        if self._listing:
            start = len(level.body) + entry.skip
            ranges = range(piece.start, end), range(start, start + entry.size)
            kind, name = wrappers.KINDS.get(piece.resume.wrapper, "text"), piece.resume.name
            level.streams.append(Stream(kind, name, *ranges, len(entry.corrections), inner.streams))
        level.entries.append(entry._replace(inner=inner.entries) if inner.entries else entry)
        for part in parts:
            level.body += part
        level.done = end
        level.packed += end - piece.start
        level.side += inner.side + len(entry.corrections) + _ENTRY
        level.radix |= inner.radix or isinstance(piece, TextPiece)
        level.images |= inner.images or entry.image is not None
        return True

    def _describe(self, piece: DeflatePiece, allowance: int) -> tuple[Matcher, bytes] | None:
        plain, history = piece.plain, len(piece.resume.history)
        source = piece.packed, piece.resume.checkpoint, piece.ending == ENDED

        def describe(matcher: Matcher, max_mispredictions: int) -> Trial:
            corrections, reached, steps, too_slow = _native.deflate_describe(
                matcher.pack(), plain, history, *source, max_mispredictions, allowance
            )
            finished = corrections if reached == len(plain) else None
            return Trial(finished, reached - history, steps, bool(too_slow))

        # libpng states the least window that holds the image, whichever it used.
        bits = piece.resume.window_bits
        clues = Clues(bits if len(plain) > 1 << bits else 15, piece.first_tokens, piece.whole)
        return self._chooser.choose(describe, piece.fresh, clues)


def comes_back(entry: Entry, before: Bytes, plain: bytes, seams: Bytes, original: Bytes) -> bool:
    """Whether the decoder would make `original` of these."""
    try:
        parts = rebuild_piece(entry, before, plain, memoryview(seams), len(original))
    except ValueError:
        return False
    return b"".join(parts) == bytes(original)


def _content(piece: Piece, inner: _Level) -> list[Bytes]:
    return [inner.body, memoryview(piece.plain)[inner.done :]]


def _may_be_chance(piece: DeflatePiece) -> bool:
    """Numbers can look like a zlib header and kilobytes of fixed codes, not like dynamic ones."""
    bare = piece.resume.wrapper == wrappers.ZLIB
    if bare and not piece.resume.history and not piece.goes_on and piece.packed[0] & 6 != 4:
        return True
    return (bare or piece.ending == BROKEN) and piece.used < _CONVINCING


def _allowance(piece: Piece, size: int) -> int:
    """The most corrections that leave a gain, if `size` bytes are to stand for the piece."""
    history = len(piece.resume.history)
    if (
        size < SHORTEST_CONTENT
        or piece.used > most_packed(len(piece.plain))
        or size < 3 * history  # the history is coded a second time
    ):
        return -1
    # Where deflate found next to nothing so will the experts, unless these are pixels.
    shrunk = size - history - piece.used - piece.used // 50
    return piece.used // 3 if piece.resume.raster else min(piece.used // 3, shrunk // 4 - 2)


def _without_checksums(data: memoryview, start: int, piece: DeflatePiece) -> tuple[int, Bytes, int]:
    """Which fields can be derived, the bytes from `start` to the piece, and its trailer's size."""
    before = data[start : piece.start]
    if piece.whole:
        for checksums in wrappers.CHECKSUMS_OF[piece.resume.wrapper]:
            fields = wrappers.derive_checksums(checksums, piece.plain, piece.used)
            if checksums == wrappers.ZIP_HEADER:
                header = bytearray(before)
                if (place := wrappers.member_checksums(header)) and header[place] == fields:
                    header[place] = bytes(len(fields))
                    return checksums, header, 0
            elif data[piece.end :][: len(fields)] == fields:
                return checksums, before, len(fields)
    return wrappers.NO_CHECKSUMS, before, 0

"""A stream is unpacked in pieces, each of which a block can hold and can rebuild on its own."""

import sys
from typing import NamedTuple

from ehmmzip.codec.format.deflate import wrappers
from ehmmzip.codec.format.deflate.layout import Chunks, Lines
from ehmmzip.codec.format.deflate.png import Raster
from ehmmzip.codec.planner.deflate import images
from ehmmzip.kernel import _native

WINDOW = 1 << 15
ENDED, FULL, STARVED, BROKEN = range(4)


class Resume(NamedTuple):
    """A point from which a deflate stream, or a run of digits, can be unpacked."""

    wrapper: int = 0
    name: str = ""
    window_bits: int = 15
    chunk_left: int = 0  # of a PNG's chunk
    # For a run of digits, this is of the deflate stream that it begins with.
    raster: Raster | images.Picture | None = None
    above: bytes = b""  # the pixels of the row before, if there is one
    checkpoint: bytes = b""
    lines: Lines | None = None  # only a run of digits has them, and it has no wrapper
    history: bytes = b""
    # In the history: where the search for inner streams goes on, and the one that is open there.
    searched: int = 0
    inner: "Resume | None" = None


class Piece:
    """What is unpacked from `resume`, which stands at `start` in the data."""

    plain: bytes  # with the history
    ending: int
    used: int  # packed bytes
    end: int  # in the data

    def __init__(self, data: memoryview, start: int, resume: Resume, more: bool) -> None:
        """`more` says whether more may follow the data."""
        self.start, self.resume, self._more = start, resume, more
        self.packed = data[start:]

    def unpack(self, enough: int) -> None:
        """Take `enough` plain bytes, history included, or all there are. It may be done again."""
        raise NotImplementedError

    @property
    def fresh(self) -> int:
        return len(self.plain) - len(self.resume.history)

    @property
    def goes_on(self) -> bool:
        return self.ending in (FULL, STARVED) and self.fresh > 0

    @property
    def seen(self) -> int:
        """The position up to which the data was read."""
        return self.end

    @property
    def effort(self) -> int:
        """What it took to get the piece, as bytes inflated."""
        return self.fresh


class TextPiece(Piece):
    """Base64 and its kin."""

    def unpack(self, enough: int) -> None:
        lines, history = self.resume.lines, self.resume.history
        assert lines is not None
        self.lines, self.plain = lines, b""
        self.plain, self._left, self.ending, self.used = _native.radix_decode(
            lines, self.packed, history, enough, self._more
        )
        self.end = self.start + self.used

    def following(self, searched: int, inner: Resume | None) -> Resume:
        """Where the next piece begins. Its history is only what the inner search has yet to see."""
        return Resume(
            lines=self.lines._replace(left=self._left), history=self.plain[searched:], inner=inner
        )


class DeflatePiece(Piece):
    def __init__(self, data: memoryview, start: int, resume: Resume, more: bool) -> None:
        super().__init__(data, start, resume, more)
        self._chunks = None
        if resume.wrapper == wrappers.PNG:
            self._chunks = images.Idat(data, start, resume.chunk_left, sys.maxsize)
            self.packed = memoryview(self._chunks.packed)
            self._more &= self._chunks.may_go_on

    def unpack(self, enough: int) -> None:
        resume = self.resume
        self.plain = b""
        self.plain, self._checkpoint, ending, self.used, self._seen, self.first_tokens = (
            _native.deflate_inflate(self.packed, resume.checkpoint, resume.history, enough)
        )
        self.ending = BROKEN if ending == STARVED and not self._more else ending
        self.whole = self.ending == ENDED and not resume.history
        self.end, self._chunk_left = self._after(self.used)

    def _after(self, used: int) -> tuple[int, int]:
        return self._chunks.after(used) if self._chunks else (self.start + used, 0)

    @property
    def seen(self) -> int:
        return self._after(self._seen)[0]

    @property
    def effort(self) -> int:
        return self.fresh + (self._chunks.effort if self._chunks else 0)

    def seams(self) -> tuple[Chunks | None, bytes]:
        return self._chunks.seams(self.used) if self._chunks else (None, b"")

    def following(self, pixels: memoryview | None, searched: int, inner: Resume | None) -> Resume:
        """Where the next piece begins. An image's history is whole rows, and the one begun."""
        kept, raster, above = max(len(self.plain) - WINDOW, 0), self.resume.raster, b""
        if isinstance(raster, Raster) and pixels:
            row = kept // (raster.width + 1)
            kept = row * (raster.width + 1)
            above = bytes(pixels[row * raster.width :][: raster.width])
        return self.resume._replace(
            chunk_left=self._chunk_left,
            above=above,
            checkpoint=self._checkpoint,
            history=self.plain[kept:],
            searched=max(searched - kept, 0),
            inner=inner,
        )

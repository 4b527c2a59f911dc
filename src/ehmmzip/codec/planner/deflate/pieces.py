"""A stream is inflated in pieces, each of which a block can hold and can rebuild on its own."""

import sys
from typing import NamedTuple

from ehmmzip.codec.format.deflate import wrappers
from ehmmzip.codec.format.deflate.layout import Chunks
from ehmmzip.codec.planner.deflate import images
from ehmmzip.kernel import _native

WINDOW = 1 << 15
ENDED, FULL, STARVED, BROKEN = range(4)


class Place(NamedTuple):
    """A point in a stream from which it can be inflated."""

    wrapper: int
    name: str
    window_bits: int
    chunk_left: int = 0  # of a PNG's chunk
    raster: images.Raster | None = None
    cursor: bytes = b""
    history: bytes = b""
    # In the history: where the search for inner streams goes on, and the one that is open there.
    searched: int = 0
    inner: "Place | None" = None


def find_stream(data: bytes | bytearray, start: int, stop: int) -> tuple[int, Place | None]:
    """The first stream whose wrapper begins in this range, and its position; or else `stop`."""
    while found := _native.deflate_find(data, start, stop):
        wrapper, header, position = found
        if wrapper != wrappers.PNG:
            fields = bytes(data[header:position])
            bits = wrappers.window_bits(fields) or 15
            return position, Place(wrapper, wrappers.name_in(wrapper, fields), bits)
        with memoryview(data) as view:
            size = int.from_bytes(view[header - 4 : header])
            chunks = images.Gathered(view[: position + 64], position, size, 2)
            position, left = chunks.after(len(chunks.packed))
        if window_bits := wrappers.window_bits(bytes(chunks.packed)):
            raster = images.raster_before(data, max(start - WINDOW, 0), header)
            return position, Place(wrapper, "", window_bits, left, raster)
        start = position
    return stop, None


class Piece:
    """What is inflated from `place`, which stands at `start` in `data`."""

    def __init__(self, data: memoryview, start: int, place: Place, more: bool) -> None:
        """`more` says whether more may follow the data."""
        self.start, self.place, self._more = start, place, more
        self.packed = data[start:]
        self._chunks = None
        if place.wrapper == wrappers.PNG:
            self._chunks = images.Gathered(data, start, place.chunk_left, sys.maxsize)
            self.packed = memoryview(self._chunks.packed)
            self._more &= self._chunks.may_go_on

    def inflate(self, enough: int) -> None:
        """Take `enough` plain bytes, history included, or all there are. It may be done again."""
        place = self.place
        self.plain = b""
        self.plain, self._cursor, ending, self.used, self._seen, self.first_tokens = (
            _native.deflate_inflate(self.packed, place.cursor, place.history, enough)
        )
        self.fresh = len(self.plain) - len(place.history)
        self.ending = BROKEN if ending == STARVED and not self._more else ending
        self.whole = self.ending == ENDED and not place.history
        self.goes_on = self.ending in (FULL, STARVED) and self.fresh > 0
        self.end, self._chunk_left = self._after(self.used)

    def _after(self, used: int) -> tuple[int, int]:
        return self._chunks.after(used) if self._chunks else (self.start + used, 0)

    @property
    def seen(self) -> int:
        """The position up to which the data was read."""
        return self._after(self._seen)[0]

    @property
    def effort(self) -> int:
        """What it took to get the piece, as bytes inflated."""
        return self.fresh + (self._chunks.effort if self._chunks else 0)

    def seams(self) -> tuple[Chunks | None, bytes]:
        return self._chunks.seams(self.used) if self._chunks else (None, b"")

    def next_place(self, pixels: memoryview | None, searched: int, inner: Place | None) -> Place:
        """Where the next piece begins. An image's history is whole rows, and the one begun."""
        kept, raster = max(len(self.plain) - WINDOW, 0), self.place.raster
        if raster and pixels:
            row = kept // (raster.width + 1)
            kept = row * (raster.width + 1)
            raster = raster._replace(above=bytes(pixels[row * raster.width :][: raster.width]))
        return self.place._replace(
            chunk_left=self._chunk_left,
            raster=raster,
            cursor=self._cursor,
            history=self.plain[kept:],
            searched=max(searched - kept, 0),
            inner=inner,
        )

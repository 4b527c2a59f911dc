"""A PNG's stream lies in chunks, and holds filtered rows. The planner is better off with pixels."""

import struct
from bisect import bisect_left
from typing import NamedTuple

from ehmmzip.codec.format.deflate.layout import Chunks, Image
from ehmmzip.codec.format.deflate.png import IDAT, SEAM, WIDEST, Bytes, toggle_crc
from ehmmzip.kernel import _native

_CHANNELS = {0: 1, 2: 3, 3: 1, 4: 2, 6: 4}  # by colour type


class Gathered:
    """The data of successive IDAT chunks, from a point that has `left` bytes of its chunk to go."""

    def __init__(self, data: memoryview, start: int, left: int, most: int) -> None:
        self._data, self._start = data, start
        self._ends: list[int] = []  # of each chunk, in `packed`
        self.packed = bytearray()
        while True:
            self._ends.append(len(self.packed) + left)
            self.packed += data[start : start + min(left, most - len(self.packed))]
            start += left + SEAM
            self.may_go_on = start > len(data)
            if len(self.packed) == most or data[start - 4 : start] != IDAT or self.may_go_on:
                break
            left = int.from_bytes(data[start - 8 : start - 4])
        self.effort = len(self.packed) + 256 * len(self._ends)

    def after(self, used: int) -> tuple[int, int]:
        """The position that follows so many packed bytes, and what is left of its chunk."""
        seams = bisect_left(self._ends, used)
        return self._start + used + SEAM * seams, self._ends[seams] - used

    def seams(self, used: int) -> tuple[Chunks | None, bytes]:
        """The seams among so many packed bytes. Each right CRC but the first becomes zeros."""
        ends = self._ends[: bisect_left(self._ends, used)]
        seams = bytearray()
        for index, end in enumerate(ends):
            seam = self._data[self._start + end + SEAM * index :][:SEAM]
            seams += toggle_crc(seam, self.packed[ends[index - 1] : end]) if index else seam
        return Chunks(ends[0], len(ends)) if ends else None, bytes(seams)


class Raster(NamedTuple):
    """An image's rows, from some row on."""

    width: int  # bytes in a row, without its filter's
    channels: int
    sample_bytes: int
    above: bytes = b""  # the pixels of the row before, if there is one

    @property
    def step(self) -> int:
        return self.channels * self.sample_bytes

    def _label(self, height: int) -> bytes:
        """A Netpbm header, from which the planner learns the shape."""
        width, most = self.width // self.step, 256**self.sample_bytes - 1
        if self.channels in (1, 3):
            return b"P%d\n%d %d\n%d\n" % (5 + self.channels // 3, width, height, most)
        fields = width, height, self.channels, most
        return b"P7\nWIDTH %d\nHEIGHT %d\nDEPTH %d\nMAXVAL %d\nENDHDR\n" % fields

    def unfilter(self, plain: bytes, resumed: bool) -> tuple[Image, list[Bytes], memoryview]:
        """The parts that stand for the filtered rows; and the pixels, from the row above on."""
        rows = len(plain) // (self.width + 1)
        whole = rows * (self.width + 1)
        pixels, filters = memoryview(bytearray((rows + 1) * self.width)), bytearray(rows)
        pixels[: len(self.above)] = self.above
        _native.png_unfilter(memoryview(plain)[:whole], pixels, filters, self.step)
        label = self._label(rows + resumed)
        parts: list[Bytes] = [label, pixels if resumed else pixels[self.width :]]
        parts += filters, plain[whole:]
        return Image(len(label), rows, self.width, self.step), parts, pixels


def raster_before(data: bytes | bytearray, start: int, stop: int) -> Raster | None:
    """The rows that the last IHDR chunk in this range describes, unless they are interlaced."""
    name = data.rfind(b"\0\0\0\x0dIHDR", start, stop)
    if name < 0 or name + 21 > stop:
        return None
    width, _, depth, colour, _, _, interlaced = struct.unpack_from(">IIBBBBB", data, name + 8)
    channels = _CHANNELS.get(colour, 0)
    size = (width * channels * depth + 7) // 8
    if interlaced or depth not in (1, 2, 4, 8, 16) or not 0 < size <= WIDEST:
        return None
    return Raster(size, channels, depth // 8) if depth >= 8 else Raster(size, 1, 1)

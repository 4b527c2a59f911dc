"""Images in deflate streams, of PNG and PDF files. The planner is better off with their pixels."""

import re
from bisect import bisect_left

from ehmmzip.codec.format.deflate import png
from ehmmzip.codec.format.deflate.layout import Chunks, Image
from ehmmzip.codec.format.deflate.png import IDAT, SEAM, Bytes, Raster, toggle_crc

_LONGEST_DICTIONARY = 1 << 12  # of a PDF's stream; it may hold a palette
_PNG_PREDICTORS = range(10, 16)


class Idat:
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


def _label(raster: Raster, height: int) -> bytes:
    """A Netpbm header, from which the planner learns the shape."""
    width, most = raster.width // raster.step, 256**raster.sample_bytes - 1
    if raster.channels in (1, 3):
        return b"P%d\n%d %d\n%d\n" % (5 + raster.channels // 3, width, height, most)
    fields = width, height, raster.channels, most
    return b"P7\nWIDTH %d\nHEIGHT %d\nDEPTH %d\nMAXVAL %d\nENDHDR\n" % fields


def as_pixels(
    plain: bytes, raster: Raster, above: bytes, resumed: bool
) -> tuple[Image, list[Bytes], memoryview]:
    """The parts that stand for the filtered rows; and the pixels, from the row above on."""
    pixels, filters = png.unfilter(plain, raster, above)
    rows = len(filters)
    label = _label(raster, rows + resumed)
    parts: list[Bytes] = [label, pixels if resumed else pixels[raster.width :], filters]
    parts.append(plain[rows * (raster.width + 1) :])
    return Image(len(label), rows, raster.width, raster.step), parts, pixels


def png_raster(data: bytes | bytearray, start: int, stop: int) -> Raster | None:
    """The rows that the last IHDR chunk in this range describes."""
    found = data.rfind(png.IHDR, start, stop)
    return png.read_ihdr(data, found) if 0 <= found <= stop - 21 else None


def pdf_raster(data: bytes | bytearray, start: int) -> Raster | None:
    """The rows of a PDF's image with PNG predictors, if its stream begins at `start`.

    A table of cross-references has predictors too, but does better with them left in.
    """
    if b"stream" not in data[max(start - 10, 0) : start]:
        return None
    before = data[max(start - _LONGEST_DICTIONARY, 0) : start].rpartition(b"endobj")[2]
    if b"/Predictor" not in before or b"/Image" not in before:
        return None
    # The image has a BitsPerComponent of its own, so only the innermost dictionary counts.
    head, _, tail = before.rpartition(b"/Predictor")
    parameters = head.rpartition(b"<<")[2] + b"/Predictor" + tail.partition(b">>")[0]
    given = {
        bytes(key): int(value) for key, value in re.findall(rb"/(\w+)\s+(\d{1,9})", parameters)
    }
    if given.get(b"Predictor") not in _PNG_PREDICTORS:
        return None
    columns, channels = given.get(b"Columns", 1), given.get(b"Colors", 1)
    return Raster.of(columns, channels, given.get(b"BitsPerComponent", 8))

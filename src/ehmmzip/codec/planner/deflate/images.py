"""Images in deflate streams, of PNG and PDF files. The planner is better off with their pixels."""

import re
from bisect import bisect_left
from typing import NamedTuple

from ehmmzip.codec.format.deflate import png
from ehmmzip.codec.format.deflate.layout import Chunks, Image
from ehmmzip.codec.format.deflate.png import IDAT, SEAM, Bytes, Raster, toggle_crc

_LONGEST_DICTIONARY = 1 << 12  # of a PDF's stream; it may hold a palette
_PNG_PREDICTORS = range(10, 16)
_FEWEST_PIXELS = 2048  # that are worth a label


class Picture(NamedTuple):
    """A PDF's image whose rows have no filters. Its colour space may be stated elsewhere."""

    columns: int
    rows: int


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


def labelled(plain: bytes, picture: Picture) -> tuple[Image, list[Bytes]] | None:
    """The parts that stand for a whole picture: a label, no filtered rows, and all as the tail."""
    step, rest = divmod(len(plain), picture.columns * picture.rows)
    if rest or step not in (1, 2, 3, 4, 6):
        return None
    sample_bytes = 2 if step in (2, 6) else 1
    label = _label(Raster(picture.columns * step, step // sample_bytes, sample_bytes), picture.rows)
    return Image(len(label), 0, 1, 1), [label, plain]


def png_raster(data: bytes | bytearray, start: int, stop: int) -> Raster | None:
    """The rows that the last IHDR chunk in this range describes."""
    found = data.rfind(png.IHDR, start, stop)
    return png.read_ihdr(data, found) if 0 <= found <= stop - 21 else None


def pdf_image(data: bytes | bytearray, start: int) -> Raster | Picture | None:
    """What a PDF says of its stream that begins at `start`, if that is an image.

    A table of cross-references has predictors too, but does better with them left in.
    """
    if b"stream" not in data[max(start - 10, 0) : start]:
        return None
    before = bytes(data[max(start - _LONGEST_DICTIONARY, 0) : start].rpartition(b"endobj")[2])
    if b"/Image" not in before:
        return None
    head, predictor, tail = before.rpartition(b"/Predictor")
    # The image has a BitsPerComponent of its own, so only the innermost dictionary counts.
    given = _numbers(head.rpartition(b"<<")[2] + predictor + tail.partition(b">>")[0])
    if given.get(b"Predictor") in _PNG_PREDICTORS:
        columns, channels = given.get(b"Columns", 1), given.get(b"Colors", 1)
        return Raster.of(columns, channels, given.get(b"BitsPerComponent", 8))
    given = _numbers(before)
    columns, rows = given.get(b"Width", 0), given.get(b"Height", 0)
    return Picture(columns, rows) if columns * rows >= _FEWEST_PIXELS else None


def _numbers(dictionary: bytes) -> dict[bytes, int]:
    return {key: int(value) for key, value in re.findall(rb"/(\w+)\s+(\d{1,9})", dictionary)}

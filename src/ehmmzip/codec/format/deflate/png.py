"""Between a PNG's filtered rows and its pixels, and from its stream back to its chunks."""

import struct
from typing import NamedTuple
from zlib import crc32

from ehmmzip.codec.format.deflate.layout import Chunks, Image
from ehmmzip.kernel import _native

SEAM = 12  # a chunk's CRC, and the next one's length and name
IDAT = b"IDAT"
WIDEST = 1 << 18  # bytes in a row

Bytes = bytes | bytearray | memoryview

IHDR = b"\0\0\0\x0dIHDR"
_CHANNELS = {0: 1, 2: 3, 3: 1, 4: 2, 6: 4}  # by colour type


class Raster(NamedTuple):
    """The layout of an image's rows."""

    width: int  # bytes in a row, without its filter's
    channels: int
    sample_bytes: int

    @classmethod
    def of(cls, columns: int, channels: int, bits: int) -> "Raster | None":
        width = (columns * channels * bits + 7) // 8
        if bits not in (1, 2, 4, 8, 16) or not 0 < width <= WIDEST:
            return None
        return cls(width, channels, bits // 8) if bits >= 8 else cls(width, 1, 1)

    @property
    def step(self) -> int:
        return self.channels * self.sample_bytes


def read_ihdr(data: bytes | bytearray, start: int) -> Raster | None:
    """The rows that the chunk at `start` describes, if it is an IHDR without interlacing."""
    if not data.startswith(IHDR, start) or start + 21 > len(data):
        return None
    columns, _, bits, colour, _, _, interlaced = struct.unpack_from(">IIBBBBB", data, start + 8)
    return None if interlaced else Raster.of(columns, _CHANNELS.get(colour, 0), bits)


def unfilter(plain: Bytes, raster: Raster, above: bytes) -> tuple[memoryview, bytearray]:
    """The pixels of all whole rows, after those of the row `above`; and each row's filter."""
    rows = len(plain) // (raster.width + 1)
    pixels, filters = memoryview(bytearray((rows + 1) * raster.width)), bytearray(rows)
    pixels[: len(above)] = above
    whole = memoryview(plain)[: rows * (raster.width + 1)]
    _native.png_unfilter(whole, pixels, filters, raster.step)
    return pixels, filters


def toggle_crc(seam: Bytes, chunk: Bytes) -> bytes:
    return (int.from_bytes(seam[:4]) ^ crc32(chunk, crc32(IDAT))).to_bytes(4) + seam[4:]


def scatter(packed: bytes, chunks: Chunks, seams: memoryview) -> bytearray:
    """Put the seams back."""
    output = bytearray()
    start, size = 0, chunks.first
    for index in range(0, len(seams), SEAM):
        chunk, seam = packed[start : start + size], seams[index : index + SEAM]
        output += chunk
        output += toggle_crc(seam, chunk) if index else seam
        start, size = start + size, int.from_bytes(seam[4:8])
    output += memoryview(packed)[start:]
    return output


def refilter(content: memoryview, image: Image, resumed: bool) -> bytearray:
    """The plain bytes that `unfilter` was given."""
    label, rows, width, step = image
    filters = label + (rows + resumed) * width
    if not 0 < width <= WIDEST or filters + rows > len(content):
        raise ValueError
    pixels = content[label:filters] if resumed else bytes(width) + content[label:filters]
    plain = bytearray(rows * (width + 1))
    _native.png_filter(plain, pixels, content[filters : filters + rows], step)
    plain += content[filters + rows :]
    return plain

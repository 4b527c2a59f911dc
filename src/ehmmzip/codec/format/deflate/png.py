"""Back from pixels to a PNG's filtered rows, and from its stream to its chunks."""

from zlib import crc32

from ehmmzip.codec.format.deflate.layout import Chunks, Image
from ehmmzip.kernel import _native

SEAM = 12  # a chunk's CRC, and the next one's length and name
IDAT = b"IDAT"
WIDEST = 1 << 18  # bytes in a row

Bytes = bytes | bytearray | memoryview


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
    """The plain bytes that `Raster.unfilter` was given."""
    label, rows, width, step = image
    filters = label + (rows + resumed) * width
    if not 0 < width <= WIDEST or filters + rows > len(content):
        raise ValueError
    pixels = content[label:filters] if resumed else bytes(width) + content[label:filters]
    plain = bytearray(rows * (width + 1))
    _native.png_filter(plain, pixels, content[filters : filters + rows], step)
    plain += content[filters + rows :]
    return plain

"""What the headers of tar, NPY, WAV, PNM and BMP say, wherever they stand. They may lie."""

import re
import struct
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ehmmzip.codec.format.engine import Bytes
from ehmmzip.codec.format.regions import Span
from ehmmzip.experts.plans import Kind, Numbers
from ehmmzip.kernel import _native

_MOST_MARKS = 1 << 15  # of each kind, in a block
_LONGEST_HEADER = 1024
_FEW_CHANNELS = 32


class Array(NamedTuple):
    start: int
    end: int
    """It may lie beyond the data."""
    numbers: Numbers


def _places(data: Bytes, mark: bytes, rest: bytes) -> list[int]:
    """Where `mark` stands before the pattern `rest`, which is compiled only if it is needed."""
    found = memoryview(_native.probe_marks(data, mark, _MOST_MARKS)).cast("I")
    if not found:
        return []
    follows = re.compile(rest, re.DOTALL).match
    return [at for at in found if follows(data, at + len(mark))]


def tar_members(data: Bytes) -> Iterator[Span]:
    """The contents of each member, as its header has them."""
    for at in _places(data, b"ustar", rb"\x0000|  \x00"):
        header = at - 257
        size = bytes(data[header + 124 : header + 136]).strip(b" \0")
        if header >= 0 and re.fullmatch(rb"[0-7]+", size):
            yield header + 512, header + 512 + int(size, 8)


def _npy(head: bytes) -> Array | None:
    found = re.search(
        rb"'descr': *'([<>|])([iufcmM])(\d{1,2})[^']*', *'fortran_order': *(\w+), *"
        rb"'shape': *\(([\d, ]{1,200})\)[^\n]*\n",
        head,
    )
    if not found:
        return None
    parts = 2 if found[2] == b"c" else 1
    width, shape = int(found[3]) // parts, [int(size) for size in re.findall(rb"\d+", found[5])]
    kind = {b"u": Kind.UNSIGNED, b"f": Kind.FLOAT, b"c": Kind.FLOAT}.get(found[2], Kind.SIGNED)
    # The sizes from the fastest axis on.
    sizes = [size for size in (parts, *shape[:: 1 if found[4] == b"True" else -1]) if size != 1]
    count = width
    for size in sizes:
        count *= size
    few = _FEW_CHANNELS if len(sizes) == 2 else 4
    channels = sizes.pop(0) if len(sizes) > 1 and sizes[0] <= few else 1
    row = channels * sizes[0] if len(sizes) > 1 else 0
    numbers = Numbers(width, found[1] == b">", kind, channels=channels, row=row)
    return Array(found.end(), found.end() + count, numbers)


def _wav(head: bytes) -> Array | None:
    form, start = head.find(b"fmt ") + 8, head.find(b"data") + 8
    if form < 8 or start < form + 24:
        return None
    tag, channels, _, _, _, bits = struct.unpack_from("<HHIIHH", head, form)
    if tag == 0xFFFE and start >= form + 34:
        (tag,) = struct.unpack_from("<H", head, form + 24)
    kind = Kind.FLOAT if tag == 3 else Kind.SIGNED if bits > 8 else Kind.UNSIGNED
    # A program that writes to a pipe cannot know the size.
    size = int.from_bytes(head[start - 4 : start], "little") or 1 << 32
    return Array(start, start + size, Numbers(bits // 8, 0, kind, channels=channels))


def _pnm(head: bytes) -> Array | None:
    number = rb"(?:\s|#[^\n]*\n|[A-Z]){1,80}(\d{1,6})(?!\d)"
    if head[1:2] == b"7":
        found = re.match(rb"P7%b[^#]{0,80}?ENDHDR\n" % (4 * number), head)
    else:
        found = re.match(rb"P.%b\s" % (3 * number), head)
    if not found:
        return None
    columns, rows, *depth, highest = map(int, found.groups())
    channels, width = depth[0] if depth else 3 if head[1:2] == b"6" else 1, 1 + (highest > 255)
    numbers = Numbers(width, width > 1, channels=channels, row=columns * channels)
    return Array(found.end(), found.end() + width * numbers.row * rows, numbers)


def _bmp(head: bytes) -> Array | None:
    start, _, columns, rows, _, bits = struct.unpack_from("<IIiiHH", head, 10)
    row = (columns * bits + 31) // 32 * 4
    return Array(start, start + row * abs(rows), Numbers(1, channels=bits // 8, row=row))


_HEADERS: list[tuple[bytes, bytes, Callable[[bytes], Array | None]]] = [
    (b"\x93NUMPY", b"", _npy),
    (b"RIFF", rb"....WAVE", _wav),
    *((mark, rb"\s[\s#\dW]", _pnm) for mark in (b"P5", b"P6", b"P7")),
    (b"BM", rb"....\0\0\0\0..\0\0[\x28\x38\x6c\x7c]\0\0\0.{8}\x01\0[\x08\x18\x20]\0", _bmp),
]


def arrays(data: Bytes) -> list[Array]:
    """In the order of their starts. They may overlap."""
    found = []
    for mark, rest, read in _HEADERS:
        for at in _places(data, mark, rest):
            array = read(bytes(data[at : at + _LONGEST_HEADER]))
            if array and 0 < array.numbers.width <= 8 and array.numbers.channels > 0:
                numbers = array.numbers._replace(row=max(array.numbers.row, 0))
                if numbers.kind == Kind.FLOAT and numbers.width not in (4, 8):
                    numbers = numbers._replace(kind=Kind.SIGNED)
                found.append(Array(at + array.start, at + array.end, numbers))
    return sorted(found)

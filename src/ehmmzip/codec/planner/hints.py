"""What the headers of tar, NPY, WAV, Netpbm, BMP and DBF say, wherever they stand. They may lie.

Each parser is given the data from its format's magic number on. It may raise `struct.error` or
`ValueError` for a header that is cut short or malformed.
"""

import math
import operator
import re
import struct
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

from ehmmzip.codec.format.engine import Bytes
from ehmmzip.codec.format.regions import Span
from ehmmzip.codec.planner.binary.layouts import Layout, of_dbase, of_dtype
from ehmmzip.experts.plans import Kind, Numbers
from ehmmzip.kernel import _native

_MOST_MARKS = 1 << 15  # of each kind, in a block
_MOST_CHUNKS = 64  # before the samples of a WAV
_LONGEST_TEXT = 1 << 12  # of a header that is text, with its comments
_LONGEST_DTYPE = 1 << 14
_FEW_CHANNELS = 32
_ENDLESS = 1 << 40
_TAR_BLOCK = 512


class Array(NamedTuple):
    start: int
    end: int
    """It may lie beyond the data."""
    numbers: Numbers | Layout


def _places(data: Bytes, mark: bytes, rest: bytes) -> list[int]:
    """Where `mark` stands before the pattern `rest`, which is compiled only if it is needed."""
    found = memoryview(_native.probe_marks(data, mark, _MOST_MARKS)).cast("I")
    if not found:
        return []
    follows = re.compile(rest, re.DOTALL).match
    return [at for at in found if follows(data, at + len(mark))]


def _tar_size(field: bytes) -> int | None:
    """In octal, or in GNU's base 256."""
    if field[0] == 0x80:
        return int.from_bytes(field[1:])
    found = re.fullmatch(rb"[ \0]*([0-7]+)[ \0]*", field)
    return int(found[1], 8) if found else None


def tar_members(data: Bytes) -> Iterator[Span]:
    """The contents of each member, as its header has them.

    Headers are not followed from one to the next, and their checksums are not checked: a block
    may begin anywhere, and copies leave holes in both headers and contents.
    """
    stated = None  # by a pax header, for the member after it
    for at in _places(data, b"ustar", rb"\x0000|  \x00"):
        header = at - 257
        if header < 0 or (size := _tar_size(bytes(data[header + 124 : header + 136]))) is None:
            continue
        start, kind = header + _TAR_BLOCK, data[header + 156]
        size, stated = size if stated is None else stated, None
        if kind in b"23456":  # links, devices, folders and FIFOs have no contents
            size = 0
        elif kind in b"xX":
            records = bytes(data[start : start + min(size, _LONGEST_TEXT)])
            found = b" size=" in records and re.search(rb"(?m)^\d+ size=(\d{1,19})$", records)
            stated = int(found[1]) if found else None
        yield start, start + size


def _npy(data: memoryview) -> Array | None:
    """The header is a Python dict, whose keys may come in any order."""
    start = 10 if data[6] == 1 else 12
    end = start + int.from_bytes(data[8:start], "little")
    text = bytes(data[start : min(end, _LONGEST_TEXT)])

    def value(key: bytes, pattern: bytes) -> re.Match[bytes]:
        if found := re.search(rb"""['"]%b['"]\s*:\s*%b""" % (key, pattern), text):
            return found
        raise ValueError

    if re.search(rb"""['"]descr['"]\s*:\s*\[""", text):
        return _structured_npy(bytes(data[start : min(end, _LONGEST_DTYPE)]), end)
    order, letter, size = value(b"descr", rb"""u?['"]([<>|=]?)([iufcmM])(\d{1,2})""").groups()
    fortran = value(b"fortran_order", b"(True|False)")[1] == b"True"
    shape = list(map(int, re.findall(rb"\d+", value(b"shape", rb"\(([\dL,\s]{0,400})\)")[1])))
    parts = 2 if letter == b"c" else 1
    width = int(size) // parts
    kind = {b"u": Kind.UNSIGNED, b"f": Kind.FLOAT, b"c": Kind.FLOAT}.get(letter, Kind.SIGNED)
    # The sizes from the fastest axis on.
    sizes = [size for size in (parts, *shape[:: 1 if fortran else -1]) if size != 1]
    length = width * math.prod(sizes)
    few = _FEW_CHANNELS if len(sizes) == 2 else 4
    channels = sizes.pop(0) if len(sizes) > 1 and sizes[0] <= few else 1
    row = channels * sizes[0] if len(sizes) > 1 else 0
    return Array(end, end + length, Numbers(width, order == b">", kind, channels=channels, row=row))


def _structured_npy(text: bytes, start: int) -> Array:
    """Records, unless all their fields have one type: those are channels."""
    import ast  # which other files do without

    try:
        header = ast.literal_eval(text.decode(errors="replace").replace("\\", "/"))
        layout, count = of_dtype(header["descr"]), math.prod(map(operator.index, header["shape"]))
    except (SyntaxError, TypeError, KeyError, MemoryError, RecursionError):
        raise ValueError from None
    (width, kind, big_endian), *others = {member[:3] for member in layout.members}
    if others or kind is None or layout.width > _FEW_CHANNELS * width:
        return Array(start, start + count * layout.width, layout)
    numbers = Numbers(width, big_endian, kind, channels=layout.width // width)
    return Array(start, start + count * layout.width, numbers)


def _wav_samples(chunk: memoryview, order: str) -> Numbers | None:
    """What a format chunk describes, unless it is compressed sound."""
    pcm, floats, a_law, mu_law, extensible = 1, 3, 6, 7, 0xFFFE
    tag, channels, _, _, frame, bits = struct.unpack_from(order + "HHIIHH", chunk)
    if tag == extensible:
        (tag,) = struct.unpack_from(order + "I", chunk, 24)  # the first field of a GUID
    if tag not in (pcm, floats, a_law, mu_law) or not channels:
        return None
    # A sample takes whole bytes, and the frame may give it more than its bits need.
    width = -(-bits // 8)
    if frame % channels == 0 and width < frame // channels <= 8:
        width = frame // channels
    kind = Kind.FLOAT if tag == floats else Kind.SIGNED if width > 1 else Kind.UNSIGNED
    return Numbers(width, order == ">" and width > 1, kind, channels=channels)


def _wav(data: memoryview) -> Array | None:
    """RIFF, the big-endian RIFX, and RF64 or BW64, whose sizes stand in a chunk of their own."""
    order = ">" if bytes(data[:4]) == b"RIFX" else "<"
    numbers, stated, start = None, 0, 12
    for _ in range(_MOST_CHUNKS):
        name, size = struct.unpack_from(order + "4sI", data, start)
        start += 8
        if name == b"fmt ":
            numbers = _wav_samples(data[start : start + size], order)
        elif name == b"ds64":
            (stated,) = struct.unpack_from("<Q", data, start + 8)
        elif name == b"data":
            # A program that writes to a pipe cannot know the size.
            size = size if 0 < size < 0xFFFFFFFF else stated or _ENDLESS
            return numbers and Array(start, start + size, numbers)
        start += size
        # A chunk of odd size is padded with a zero, which some writers forget.
        start += size % 2 and not any(data[start : start + 1])
    return None


def _netpbm(data: memoryview) -> Array | None:
    """PGM, PPM and PAM; and PFM, which has floats."""
    magic, text = bytes(data[:2]), data[:_LONGEST_TEXT]
    if magic == b"P7":
        if not (found := re.match(rb"P7\s(?:[^\n]*+\n)*?[ \t]*ENDHDR[ \t\r]*\n", text)):
            return None
        lines = dict(re.findall(rb"(?m)^[ \t]*([A-Z]+)[ \t]+(\d{1,9})\s", found[0]))
        names = b"WIDTH", b"HEIGHT", b"DEPTH", b"MAXVAL"
        columns, rows, channels, last = (lines.get(name, b"") for name in names)
    else:
        comment = rb"#[^\r\n]*+[\r\n]"
        field = rb"(?:\s|%b)++([-+.\deE]{1,24}+)" % comment
        if not (found := re.match(rb"P.%b(?:\s|%b)" % (3 * field, comment), text)):
            return None
        (columns, rows, last), channels = found.groups(), b"3" if magic in (b"P6", b"PF") else b"1"
    if magic in (b"Pf", b"PF"):  # the sign of its scale gives the byte order
        numbers = Numbers(4, not last.startswith(b"-"), Kind.FLOAT)
    else:
        numbers = Numbers(2, True) if int(last) > 255 else Numbers(1)
    numbers = numbers._replace(channels=int(channels), row=int(columns) * int(channels))
    return Array(found.end(), found.end() + numbers.width * numbers.row * int(rows), numbers)


def _bmp(data: memoryview) -> Array | None:
    start, header = struct.unpack_from("<II", data, 10)
    if header == 12:  # OS/2's, the oldest
        (columns, rows, planes, bits), compression = struct.unpack_from("<4H", data, 18), 0
    else:
        columns, rows, planes, bits, compression = struct.unpack_from("<iiHHI", data, 18)
    uncompressed = compression in (0, 3, 6)  # the last two have bit masks
    if not uncompressed or planes != 1 or bits not in (8, 16, 24, 32) or start < 14 + header:
        return None
    row = (columns * bits + 31) // 32 * 4
    return Array(start, start + row * abs(rows), Numbers(1, channels=bits // 8, row=row))


_HEADERS: list[tuple[bytes, bytes, Callable[[memoryview], Array | None]]] = [
    (b"\x93NUMPY", rb"[\1-\3]\0", _npy),
    (b"WAVE", rb"(?<=(?:RIFF|RIFX|RF64|BW64).{8})", _wav),
    *((mark, rb"#|\s[\s#\d]", _netpbm) for mark in (b"P5", b"P6", b"Pf", b"PF")),
    (b"P7", rb"\r?\n\s*[#WHDMT]", _netpbm),
    (b"BM", rb".{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0", _bmp),
]


def _usable(numbers: Numbers | Layout) -> Numbers | Layout | None:
    if isinstance(numbers, Layout):
        return numbers
    if numbers.kind == Kind.FLOAT and numbers.width not in (2, 4, 8):
        numbers = numbers._replace(kind=Kind.SIGNED)
    usable = 0 < numbers.width <= 8 and numbers.channels > 0
    return numbers._replace(row=max(numbers.row, 0)) if usable else None


def arrays(data: Bytes, files: Iterable[int] = (0,)) -> list[Array]:
    """In the order of their starts. They may overlap. `files` are where files may start."""
    found, view = [], memoryview(data)
    for mark, rest, parse in _HEADERS:
        for at in _places(data, mark, rest):
            at -= 8 * (parse is _wav)  # one search finds all four of its magic numbers
            array = None
            with suppress(struct.error, ValueError):
                array = parse(view[at:])
            if array and (numbers := _usable(array.numbers)):
                found.append(Array(at + array.start, at + array.end, numbers))
    for at in files:  # DBF has no magic number
        if table := of_dbase(view[at:]):
            found.append(Array(at + table[0], at + table[1], table[2]))
    return sorted(found, key=lambda array: array[:2])

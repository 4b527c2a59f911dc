"""A dictionary, followed by what its deflate streams hold: docs/format/container.md.

The decoder must get the very same bytes. So this has a search of its own, with plain rules, and the
planner's stays free. Inflating gives the same bytes with any zlib.
"""

import re
import struct
import zlib
from collections.abc import Iterator
from typing import NamedTuple

from ehmmzip.codec.format.deflate import png
from ehmmzip.codec.format.deflate.layout import MAX_DEPTH, SHORTEST_CONTENT

_MOST_GROWTH = 256  # bytes that are added for each of the dictionary's
_MOST_ADDED = 1 << 30
_PNG = b"\x89PNG\r\n\x1a\n"
_ZLIB_HEADERS = (
    b"\\x%02x[%b]" % (first, b"".join(b"\\x%02x" % each for each in seconds))
    for first in range(0x08, 0x80, 0x10)
    for seconds in [[each for each in range(256) if (first << 8 | each) % 31 == 0 == each & 32]]
)
_HEADER = re.compile(b"|".join([rb"PK\x03\x04", rb"\x1f\x8b\x08", _PNG, *_ZLIB_HEADERS]))

Fingerprint = tuple[int, int]
"""A deflate stream's size and CRC-32."""


class Expansion(NamedTuple):
    history: bytes
    streams: frozenset[Fingerprint]  # all that stand in it, for the encoder to leave packed


class _Stream(NamedTuple):
    plain: bytes | bytearray | memoryview
    fingerprint: Fingerprint
    end: int


class _FullError(Exception):
    """A stream inflates to more than there is room for."""


def expand(dictionary: bytes) -> Expansion:
    """The outermost streams' contents come last, since the experts learn from the end."""
    levels, streams = [dictionary], set()
    room = min(_MOST_GROWTH * len(dictionary), _MOST_ADDED)
    for _ in range(MAX_DEPTH):
        level = bytearray()
        for plain, fingerprint, _ in _streams(levels[-1], room):
            level += plain
            streams.add(fingerprint)
        room -= len(level)
        levels.append(bytes(level))
    history = b"".join([dictionary, *reversed(levels[1:])]) if streams else dictionary
    return Expansion(history, frozenset(streams))


def _streams(data: bytes, room: int) -> Iterator[_Stream]:
    """In order, and apart."""
    position = 0
    while found := _HEADER.search(data, position):
        position = found.start() + 1
        try:
            stream = _stream_at(data, found.start(), room)
        except (zlib.error, struct.error, ValueError):
            continue
        except _FullError:
            return
        if len(stream.plain) >= SHORTEST_CONTENT:
            room, position = room - len(stream.plain), stream.end
            yield stream


def _stream_at(data: bytes, start: int, room: int) -> _Stream:
    if data.startswith(b"PK", start):
        flags, method, name, extra = struct.unpack_from("<HH16xHH", data, start + 6)
        if flags & 1 or method != zlib.DEFLATED:
            raise ValueError
        return _inflate(data, start + 30 + name + extra, room)
    if data.startswith(b"\x1f", start):
        flags, extra = struct.unpack_from("<B6xH", data, start + 3)
        start += 12 + extra if flags & 4 else 10
        for text in 8, 16:  # a name, and a comment
            start = data.index(0, start) + 1 if flags & text else start
        return _inflate(data, start + (flags & 2), room)
    return _pixels(data, start, room) if data.startswith(_PNG, start) else _zlib(data, start, room)


def _zlib(data: bytes, start: int, room: int) -> _Stream:
    stream = _inflate(data, start + 2, room)
    if data[stream.end : stream.end + 4] != zlib.adler32(stream.plain).to_bytes(4):
        raise ValueError
    return stream


def _pixels(data: bytes, start: int, room: int) -> _Stream:
    position, parts = start + len(_PNG), list[bytes]()
    while True:
        size, name = struct.unpack_from(">I4s", data, position)
        if name == png.IDAT:
            parts.append(data[position + 8 : position + 8 + size])
        elif parts or not name.isalpha():
            break
        position += size + png.SEAM
    stream = _zlib(b"".join(parts), 0, room)._replace(end=position)
    if raster := png.read_ihdr(data, start + len(_PNG)):
        pixels, _ = png.unfilter(stream.plain, raster, b"")
        return stream._replace(plain=pixels[raster.width :])
    return stream


def _inflate(data: bytes, start: int, room: int) -> _Stream:
    """It is fed in steps, because zlib copies all that follows the stream's end."""
    inflater, plain, view = zlib.decompressobj(-15), bytearray(), memoryview(data)
    end, step = start, 1 << 10
    while not inflater.eof:
        if not (part := view[end : end + step]):
            raise ValueError
        plain += inflater.decompress(part, room + 1 - len(plain))
        if len(plain) > room:
            raise _FullError
        end, step = end + len(part), min(2 * step, 1 << 16)
    end -= len(inflater.unused_data)
    return _Stream(plain, (end - start, zlib.crc32(view[start:end])), end)

"""The members of a tar or a zip, found by following its headers. They may lie."""

import re
import struct
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ehmmzip.codec.planner.deflate.contents import Cut
from ehmmzip.reporting.offsets import BlockOffsets

_RECORD = 512
_LONGEST_HEADER = 1 << 20
_ENDLESS = 1 << 63
_UNKNOWN = -1
_ZIP_HEADER = re.compile(rb"PK\x03\x04|PK\x01\x02")
# A data descriptor may lack its signature, and has sizes of 4 or 8 bytes.
_DESCRIPTORS = [(mark, width) for mark in (b"PK\7\x08", b"") for width in (4, 8)]
_PAX_HEAD = re.compile(rb"(\d{1,9}) ([^=]+)=")
_UTF8_NAME = 1 << 11
_CARRIED = 27  # bytes: the longest descriptor, and a signature less one byte


class Piece(NamedTuple):
    start: int
    end: int
    name: str | None
    """None for headers and padding."""


class _Entry(NamedTuple):
    name: str | None
    size: int
    padding: int = 0


class Members:
    """Give it the blocks in order. It sees through a gzip around a tar, if that was unpacked."""

    def __init__(self) -> None:
        self.kind: str | None = None  # tar, zip or gzip, or empty if it is none of them
        self._gzipped = False
        self._lost = False
        self._head = bytearray()
        self._entry = _Entry(None, 0)  # what is left of it
        self._passed = 0  # bytes of a member of unknown size in earlier blocks
        self._tail = b""  # the last of those

    def pieces(self, cut: Cut, offsets: BlockOffsets) -> list[Piece]:
        """In the unpacked block. What follows a header that makes no sense is in none."""
        if self.kind == "gzip":
            return _around_streams(cut)
        if self._lost:
            return []
        if self.kind is None:
            self._gzipped = cut.original.startswith(b"\x1f\x8b")
        data, edges = _inflated(cut) if self._gzipped else (cut.original, [])
        if self.kind is None:
            zipped = data.startswith(b"PK\3\4")
            self.kind = "tar" if data[257:262] == b"ustar" else "zip" if zipped else ""
            self._lost = not self.kind
            self.kind = self.kind or "gzip" * bool(edges)
        if self.kind == "gzip":
            return _around_streams(cut)
        if not (found := list(self._walk(data))):
            return []
        positions = np.array([piece[:2] for piece in found])
        if self._gzipped:
            positions = np.interp(positions, *np.transpose(edges)).round().astype(np.intp)
        else:
            positions = offsets.unpacked(positions)
        spans = zip(positions.tolist(), found, strict=True)
        return [Piece(start, end, piece.name) for (start, end), piece in spans]

    def _walk(self, data: bytearray) -> Iterator[Piece]:
        at = 0
        while at < len(data) and not self._lost:
            name, size, padding = self._entry
            if size == _UNKNOWN:
                end, after = self._descriptor(data, at)
                yield Piece(at, end, name)
                yield Piece(end, at := after, None)
            elif size:
                taken = min(size, len(data) - at)
                yield Piece(at, at := at + taken, name)
                self._entry = _Entry(name, size - taken, padding)
            elif padding:
                self._entry = _Entry(None, padding)
            else:
                yield from self._read_header(data, at)
                at += self._taken

    def _descriptor(self, data: bytearray, start: int) -> tuple[int, int]:
        """The span in `data` of the descriptor that ends a member, or else the end of `data`.

        It is the first that has the member's size, since a zip within has descriptors too.
        """
        carried = len(self._tail)
        text, first = (self._tail + data, 0) if carried else (data, start)
        for header in _ZIP_HEADER.finditer(text, first):
            for mark, width in _DESCRIPTORS:
                at = header.start() - len(mark) - 4 - 2 * width
                field = at + len(mark) + 4
                size = int.from_bytes(text[field : field + width], "little")
                passed = self._passed + at - carried - start
                if at >= first and text.startswith(mark, at) and size == passed:
                    self._head = bytearray(text[header.start() : carried])
                    self._entry, self._passed, self._tail = _Entry(None, 0), 0, b""
                    return max(at - carried, start), max(header.start() - carried, start)
        self._passed += len(data) - start
        self._tail = bytes(text[max(first, len(text) - _CARRIED) :])
        return len(data), len(data)

    def _read_header(self, data: bytearray, start: int) -> Iterator[Piece]:
        read, at = _tar_entry if self.kind == "tar" else _zip_entry, start
        while isinstance(found := read(self._head), int) and found <= _LONGEST_HEADER:
            if at == len(data):
                break
            more = data[at : at + found - len(self._head)]
            self._head += more
            at += len(more)
        self._taken = at - start
        if found is None or (isinstance(found, int) and found > _LONGEST_HEADER):
            self._lost = True
            return
        yield Piece(start, at, None)
        if isinstance(found, _Entry):
            self._entry, self._head = found, bytearray()
            if not found.size:
                yield Piece(at, at, found.name)


def _around_streams(cut: Cut) -> list[Piece]:
    """A gzip's headers. A longer gap between its streams is one that stayed packed."""
    spans = [stream.unpacked for stream in cut.contents.streams]
    ends = [0, *(span.stop for span in spans)]
    gaps = zip(ends, (span.start for span in spans), strict=False)
    return [Piece(start, end, None) for start, end in gaps if end - start <= 2 * _RECORD]


def _inflated(cut: Cut) -> tuple[bytearray, list[tuple[int, int]]]:
    """What a gzip holds, with zeros for streams within it, and positions there and in the block."""
    data, view = bytearray(), memoryview(cut.unpacked)
    edges: list[tuple[int, int]] = []
    for stream in cut.contents.streams:
        at = stream.unpacked.start
        for inner in *stream.inner, None:
            end = stream.unpacked.start + inner.unpacked.start if inner else stream.unpacked.stop
            edges += (len(data), at), (len(data) + end - at, end)
            data += view[at:end]
            if inner:
                data += bytes(len(inner.original))
                at = end + len(inner.unpacked)
    return data, edges


def _text(name: bytes | bytearray) -> str:
    return name.decode("utf-8", "surrogateescape")


def _pax_records(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Each starts with its own length, as a value may hold a newline."""
    at = 0
    while (head := _PAX_HEAD.match(data, at)) and (end := at + int(head[1])) > head.end():
        yield head[2], data[head.end() : end - 1]
        at = end


# These two give the entry, or how long `head` must be to say more, or None if it is no header.


def _tar_entry(head: bytearray) -> _Entry | int | None:
    import tarfile

    at, name, size = 0, None, None
    while len(head) >= at + _RECORD:
        try:
            header = tarfile.TarInfo.frombuf(head[at : at + _RECORD], "utf-8", "surrogateescape")
        except (tarfile.HeaderError, ValueError):
            return None if any(head) else _Entry(None, 0)
        at += _RECORD
        if header.size < 0:
            return None
        if header.type not in b"LKxXg":
            size = header.size if size is None else size
            extended = header.type == b"S" and head[at - _RECORD + 482]
            while extended:  # the map of a sparse file goes on
                if len(head) < (at := at + _RECORD):
                    return at
                extended = head[at - _RECORD + 504]
            if header.isdir() or header.islnk() or header.issym():
                return _Entry(None, 0)
            return _Entry(name or header.name, size, -size % _RECORD)
        extension = head[at : at + header.size]
        at += header.size + -header.size % _RECORD
        if header.type == b"L":
            name = _text(extension.partition(b"\0")[0])
        elif header.type in b"xX":
            fields = dict(_pax_records(bytes(extension)))
            name = _text(fields.get(b"GNU.sparse.name") or fields.get(b"path", b"")) or name
            size = int(fields[b"size"][:20]) if fields.get(b"size", b"").isdigit() else size
    return at + _RECORD


def _zip_entry(head: bytearray) -> _Entry | int | None:
    if len(head) < 30:
        return 30
    if not head.startswith(b"PK\3\4"):
        return _Entry(None, _ENDLESS) if head.startswith(b"PK\1\2") else None
    flags, size, named, extra = struct.unpack_from("<6xH10xI4xHH", head)
    if len(head) < 30 + named + extra:
        return int(30 + named + extra)
    if size == 0xFFFFFFFF and (wide := head.find(b"\1\0\x10\0", 30 + named)) >= 0:
        size = int.from_bytes(head[wide + 12 : wide + 20], "little")
    name = _text(spelt := head[30 : 30 + named])
    # Without the flag a name is in code page 437, but many a writer puts UTF-8 there.
    if not flags & _UTF8_NAME and name != spelt.decode(errors="ignore"):
        name = spelt.decode("cp437")
    return _Entry(None if name.endswith("/") else name, _UNKNOWN if flags & 8 else size)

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
_DESCRIPTOR = re.compile(rb"PK\x07\x08.{12}(?:.{8})??(?=PK\x03\x04|PK\x01\x02)", re.DOTALL)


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
        self.kind: str | None = None  # tar or zip, or empty if it is neither
        self._gzipped = False
        self._lost = False
        self._head = bytearray()
        self._entry = _Entry(None, 0)  # what is left of it

    def pieces(self, cut: Cut, offsets: BlockOffsets) -> list[Piece]:
        """In the unpacked block. What follows a header that makes no sense is in none."""
        if self._lost:
            return []
        if self.kind is None:
            self._gzipped = cut.original.startswith(b"\x1f\x8b")
        data, edges = _inflated(cut) if self._gzipped else (cut.original, [])
        if self.kind is None:
            zipped = data.startswith(b"PK\3\4")
            self.kind = "tar" if data[257:262] == b"ustar" else "zip" if zipped else ""
            self._lost = not self.kind
        if not (found := list(self._walk(data))):
            return []
        places = np.array([piece[:2] for piece in found])
        if self._gzipped:
            places = np.interp(places, *np.transpose(edges)).round().astype(np.intp)
        else:
            places = offsets.unpacked(places)
        spans = zip(places.tolist(), found, strict=True)
        return [Piece(start, end, piece.name) for (start, end), piece in spans]

    def _walk(self, data: bytearray) -> Iterator[Piece]:
        at = 0
        while at < len(data) and not self._lost:
            name, size, padding = self._entry
            if size == _UNKNOWN:
                found = _DESCRIPTOR.search(data, at)
                yield Piece(at, at := found.start() if found else len(data), name)
                self._entry = _Entry(None, len(found[0])) if found else self._entry
            elif size:
                taken = min(size, len(data) - at)
                yield Piece(at, at := at + taken, name)
                self._entry = _Entry(name, size - taken, padding)
            elif padding:
                self._entry = _Entry(None, padding)
            else:
                yield from self._read_header(data, at)
                at += self._taken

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


def _inflated(cut: Cut) -> tuple[bytearray, list[tuple[int, int]]]:
    """What a gzip holds, with zeros for streams within it, and places there and in the block."""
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
            if header.isdir() or header.islnk() or header.issym():
                return _Entry(None, 0)
            return _Entry(name or header.name, size, -size % _RECORD)
        extension = head[at : at + header.size]
        at += header.size + -header.size % _RECORD
        if header.type == b"L":
            name = _text(extension.rstrip(b"\0"))
        elif header.type in b"xX":
            fields = dict(re.findall(rb"(?m)^\d+ (path|size)=(.*)$", bytes(extension)))
            name = _text(fields.get(b"path", b"")) or name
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
    name = _text(head[30 : 30 + named])
    return _Entry(None if name.endswith("/") else name, _UNKNOWN if flags & 8 else size)

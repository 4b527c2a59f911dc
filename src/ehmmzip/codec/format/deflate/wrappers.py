"""What stands around a stream: its name, and the checksums that follow from its contents."""

import struct
from zlib import adler32, crc32

ZLIB, GZIP, ZIP, PNG = range(1, 5)
KINDS = {ZLIB: "zlib", GZIP: "gzip", ZIP: "zip", PNG: "png"}

NO_CHECKSUMS, ZLIB_TRAILER, GZIP_TRAILER, ZIP_TRAILER, ZIP_HEADER = range(5)
CHECKSUMS_OF = {
    ZLIB: [ZLIB_TRAILER],
    PNG: [ZLIB_TRAILER],
    GZIP: [GZIP_TRAILER],
    ZIP: [ZIP_HEADER, ZIP_TRAILER],
}

_MEMBER = b"PK\3\4"
_MEMBER_CHECKSUMS = 14  # where they stand in its header
_MEMBER_NAME = 30
_GZIP_EXTRA, _GZIP_NAME = 4, 8


def name_in(wrapper: int, header: bytes) -> str:
    """The name of the file that a stream holds, or nothing. It is the user's text."""
    name = b""
    if wrapper == ZIP:
        name = header[_MEMBER_NAME:][: int.from_bytes(header[26:28], "little")]
    elif wrapper == GZIP and header[3] & _GZIP_NAME:
        start = 12 + int.from_bytes(header[10:12], "little") if header[3] & _GZIP_EXTRA else 10
        name = header[start:].partition(b"\0")[0]
    return name.decode(errors="replace")


def window_bits(header: bytes) -> int | None:
    """The window that a zlib header states, or None if it is not one."""
    if len(header) != 2 or header[0] & 0x8F != 8 or header[1] & 32 or int.from_bytes(header) % 31:
        return None
    return max((header[0] >> 4) + 8, 9)  # zlib takes 9 when it is asked for 8


def derive_checksums(
    checksums: int, plain: bytes | bytearray | memoryview, packed_size: int
) -> bytes:
    """The fields that a wrapper has for this whole stream."""
    if checksums == NO_CHECKSUMS:
        return b""
    if checksums == ZLIB_TRAILER:
        return adler32(plain).to_bytes(4)
    if checksums == GZIP_TRAILER:
        return struct.pack("<II", crc32(plain), len(plain))
    if checksums > ZIP_HEADER:
        raise ValueError
    fields = struct.pack("<III", crc32(plain), packed_size, len(plain))
    return fields if checksums == ZIP_HEADER else b"PK\7\x08" + fields


def member_checksums(before: bytes | bytearray) -> slice | None:
    """Where the last zip header in these bytes has its checksums."""
    start = before.rfind(_MEMBER, 0, max(len(before) - _MEMBER_NAME + len(_MEMBER), 0))
    return slice(start + _MEMBER_CHECKSUMS, start + _MEMBER_CHECKSUMS + 12) if start >= 0 else None

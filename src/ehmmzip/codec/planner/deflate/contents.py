"""A block as it was and as it is unpacked, and what a report may say of it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple


class Stream(NamedTuple):
    """A deflate stream or a run of digits that was unpacked, or its part in one block."""

    kind: str  # zlib, gzip, zip, png or text
    name: str  # of the member, or empty; it is the user's text
    original: range  # in the block's original bytes; for an inner stream, in its parent's plain
    unpacked: range  # in the unpacked block; for an inner stream, from its parent's start
    corrections: int  # bytes, which stand in the block's side information
    inner: Sequence[Stream]


class Contents(NamedTuple):
    """What an unpacked block is made of."""

    size: int
    streams: Sequence[Stream] = ()  # in order, if they were asked for
    side: int = 0  # its last bytes: the corrections and the layout. 0 if it is as it was
    packed: int = 0  # original bytes in the streams
    radix: bool = False  # whether it has bytes that were written as text
    images: bool = False


class Cut(NamedTuple):
    original: bytearray
    unpacked: bytearray
    contents: Contents

    @classmethod
    def plain(cls, original: bytearray) -> Cut:
        return cls(original, original, Contents(len(original)))


class Scope(NamedTuple):
    """What to unpack. Beside a dictionary, it is what can then be copied from that."""

    text: bool = True  # base64 and its kin
    pdf_images: bool = True
    kept: frozenset[tuple[int, int]] = frozenset()  # the size and CRC-32 of streams that are not

"""A block as it was and as it is unpacked, and what a report may say of it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple


class Stream(NamedTuple):
    """A stream that was unpacked, or the part of it that is in one block."""

    kind: str  # zlib, gzip, zip or png
    name: str  # of the member, or empty; it is the user's text
    original: range  # in the block's original bytes; for an inner stream, in its parent's plain
    unpacked: range  # in the unpacked block; for an inner stream, from its parent's start
    corrections: int  # bytes, which stand in the block's record
    inner: Sequence[Stream]


class Contents(NamedTuple):
    """What an unpacked block is made of."""

    size: int
    streams: Sequence[Stream] = ()  # in order; without any, the block is as it was
    record: int = 0  # its last bytes: the corrections and the layout


class Cut(NamedTuple):
    original: bytearray
    unpacked: bytearray
    contents: Contents

    @classmethod
    def plain(cls, original: bytearray) -> Cut:
        return cls(original, original, Contents(len(original)))

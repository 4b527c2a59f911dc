"""Cuts the input into blocks. One that is unpacked ends sooner, so as to be of the same size."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING

from ehmmzip.codec.planner.deflate.contents import Cut
from ehmmzip.kernel import _native

if TYPE_CHECKING:
    from ehmmzip.codec.planner.deflate.unpacking import Unpacker


def has_streams(data: bytes | bytearray) -> bool:
    return _native.deflate_find(data, 0, len(data)) is not None


class Cutter:
    """Blocks depend on the input alone, not on how it is handed in."""

    def __init__(self, block_size: int, unpack: bool) -> None:
        self._block_size = block_size
        self._unpack = unpack
        self._unpacker: Unpacker | None = None
        self._waiting = bytearray()

    def __bool__(self) -> bool:
        """Whether any input waits."""
        return bool(self._waiting)

    def take(self, data: memoryview) -> int:
        """Take as much as there is room for, and return its size. Then see if `is_full`."""
        size = min(self._block_size - len(self._waiting), len(data))
        self._waiting += data[:size]
        return size

    @property
    def is_full(self) -> bool:
        return len(self._waiting) == self._block_size

    def cut(self, *, more: bool) -> Cut:
        """The next block. Unless `more` may follow, what a stream has beyond stays packed."""
        data = self._waiting
        # The stage is imported only for a file that needs it, and Python may be too far gone.
        wanted = self._unpack and self._unpacker is None and not sys.is_finalizing()
        if wanted and has_streams(data):
            from ehmmzip.codec.planner.deflate.unpacking import Unpacker

            self._unpacker = Unpacker(self._block_size)
        cut = self._unpacker.unpack(data, more) if self._unpacker else Cut.plain(data)
        self._waiting = data[len(cut.original) :]
        return cut

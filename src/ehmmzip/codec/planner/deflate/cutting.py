"""Cuts the input into blocks. One that is unpacked ends sooner, so as to be of the same size."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING

from ehmmzip.codec.planner.deflate.contents import Cut, Scope
from ehmmzip.kernel import _native

if TYPE_CHECKING:
    from ehmmzip.codec.dictionary import Dictionary
    from ehmmzip.codec.planner.deflate.unpacking import Unpacker


def has_streams(data: bytes | bytearray) -> bool:
    return _native.deflate_find(data, 0, len(data)) is not None


def has_text(data: bytes | bytearray) -> bool:
    """Whether it has base64 or its kin."""
    return _native.radix_find(data, 0) is not None


def scope_beside(dictionary: Dictionary) -> tuple[Scope, Dictionary]:
    """What to unpack so that it looks as it does in the dictionary, which is expanded for that."""
    if not isinstance(scope := dictionary._scope, Scope):
        quick = dictionary, frozenset[tuple[int, int]]()
        expanded, streams = dictionary._expanded() if has_streams(dictionary._data) else quick
        scope = dictionary._scope = Scope(not has_text(expanded._data), not streams, streams)
    return scope, dictionary._expanded()[0] if scope.kept else dictionary


class Cutter:
    """Blocks depend on the input alone, not on how it is handed in."""

    def __init__(self, block_size: int, scope: Scope | None, *, listing: bool = True) -> None:
        """Without a `scope`, nothing is unpacked. `listing` is for `Contents.streams`."""
        self._block_size = block_size
        self._scope, self._listing = scope, listing
        self._unpacker: Unpacker | None = None
        self._waiting = bytearray()

    def __len__(self) -> int:
        """The bytes of input that wait."""
        return len(self._waiting)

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
        data, scope = self._waiting, self._scope
        # The stage is imported only for a file that needs it, and Python may be too far gone.
        wanted = self._unpacker is None and not sys.is_finalizing()
        if wanted and scope and (has_streams(data) or (scope.text and has_text(data))):
            from ehmmzip.codec.planner.deflate.unpacking import Unpacker

            self._unpacker = Unpacker(self._block_size, scope, self._listing)
        cut = self._unpacker.unpack(data, more) if self._unpacker else Cut.plain(data)
        self._waiting = data[len(cut.original) :]
        return cut

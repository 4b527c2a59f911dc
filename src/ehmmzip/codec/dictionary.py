"""A dictionary: any bytes, as the history before an archive's first block."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ehmmzip.codec.format.priming import Primer
from ehmmzip.codec.io import byte_view
from ehmmzip.errors import OptionError
from ehmmzip.kernel import _native

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

_MOST_INDEX_BITS = 23


class Dictionary:
    """Bytes that archives may be made against, such as an older release or sample messages.

    What is learned from them is kept, so use one object for many calls, from any threads.
    """

    def __init__(self, data: ReadableBuffer) -> None:
        from hashlib import sha256

        try:
            with byte_view(data) as view:
                self._data = data if type(data) is bytes else view.tobytes()
        except TypeError:
            kind = type(data).__name__
            raise OptionError(f"a dictionary is bytes or a Dictionary, not {kind}") from None
        self._hash = sha256(self._data).digest()[:4]
        self._start_afresh()

    def _start_afresh(self) -> None:
        # Threads that race to fill these make the same. A lock would not survive a fork.
        self._primer = Primer(self._data)
        self._made_index: _native.CopyIndex | None = None
        self._made_expansion: tuple[Dictionary | None, frozenset[tuple[int, int]]] | None = None
        self._scope: object = None  # the planner's
        self._beside = 0  # bytes of the dictionary that this one is the expansion of

    def __reduce__(self) -> tuple[type[Dictionary], tuple[bytes]]:
        return Dictionary, (self._data,)

    def __repr__(self) -> str:
        return f"<ehmmzip.Dictionary {self._hash.hex()} of {len(self._data)} bytes>"

    def _index(self) -> _native.CopyIndex:
        if self._made_index is None:
            self._made_index = _native.copy_index(len(self._data), _MOST_INDEX_BITS, self._data)
        return self._made_index

    def _memory(self) -> int:
        """Bytes that an encoder holds for it, with its index."""
        return self._beside + len(self._data) + min(3 * len(self._data), 12 << _MOST_INDEX_BITS)

    def _expanded(self) -> tuple[Dictionary, frozenset[tuple[int, int]]]:
        """With the contents of its deflate streams after it, under the same hash; and those."""
        if self._made_expansion is None:
            from ehmmzip.codec.format.deflate.expansion import expand

            (history, streams), expanded = expand(self._data), None
            if streams:
                expanded = Dictionary.__new__(Dictionary)
                expanded._data, expanded._hash = history, self._hash
                expanded._start_afresh()
                expanded._beside = len(self._data)
            self._made_expansion = expanded, streams
        return self._made_expansion[0] or self, self._made_expansion[1]

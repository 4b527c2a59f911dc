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
        self._primer = Primer(self._data)
        self._made_index: _native.CopyIndex | None = None

    def __reduce__(self) -> tuple[type[Dictionary], tuple[bytes]]:
        return Dictionary, (self._data,)

    def __repr__(self) -> str:
        return f"<ehmmzip.Dictionary {self._hash.hex()} of {len(self._data)} bytes>"

    def _index(self) -> _native.CopyIndex:
        # Threads that race here make the same index. A lock would not survive a fork.
        if self._made_index is None:
            self._made_index = _native.copy_index(len(self._data), _MOST_INDEX_BITS, self._data)
        return self._made_index

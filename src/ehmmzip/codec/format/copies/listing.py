"""The copies of one block, and their list as it is stored."""

from array import array
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from ehmmzip.codec.window import Bytes
from ehmmzip.errors import DataError
from ehmmzip.kernel import _native

Copy = tuple[int, int, int, int]
"""A destination in the block, a length, a source from the dictionary's start, and 1 if delta.

An exact copy's bytes are left out of the literals. A delta copy's are replaced by their differences
from its source.
"""

COPY_BYTES = 32  # in memory


class Copies(NamedTuple):
    """In order of place, and apart."""

    fields: "array[int]"
    packed: bytes

    @classmethod
    def of(cls, copies: Iterable[Copy], start: int) -> "Copies":  # not decoding: the encoder's
        """`start` is the block's position: its offset plus the dictionary's size."""
        fields = array("Q", chain.from_iterable(copies))
        return cls(fields, _native.pack_copies(fields, start) if fields else b"")

    @classmethod
    def unpack(cls, packed: bytes, count: int, start: int, length: int) -> "Copies":
        fields = array("Q", [0]) * (4 * count)
        try:
            _native.unpack_copies(packed, start, length, fields)
        except ValueError:
            raise DataError(
                "damaged: a copy starts before the data, or runs past the block's length"
            ) from None
        return cls(fields, packed)

    @property
    def number(self) -> int:  # not decoding: the encoder's
        return len(self.fields) // 4

    @property
    def copied(self) -> int:
        """The bytes of all exact copies."""
        return sum(length for _, length, _, delta in self.each() if not delta)

    @property
    def places(self) -> list[int]:
        """Those of the exact copies."""
        return [destination for destination, _, _, delta in self.each() if not delta]

    @property
    def lengths(self) -> list[int]:  # not decoding: the encoder's
        """Those of the exact copies."""
        return [length for _, length, _, delta in self.each() if not delta]

    def each(self) -> Iterator[Copy]:
        fields = iter(self.fields)
        return zip(fields, fields, fields, fields, strict=True)


def combine(one: Bytes, other: Bytes, sign: int) -> bytes:
    """The sum or difference of two equally long strings, each read as one little-endian number."""
    result = int.from_bytes(one, "little") + sign * int.from_bytes(other, "little")
    return result.to_bytes(len(one) + 1, "little", signed=True)[:-1]


NO_COPIES = Copies(array("Q"), b"")

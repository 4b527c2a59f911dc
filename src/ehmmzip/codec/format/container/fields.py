"""The types that a header is made of."""

from ehmmzip.codec.format.cursor import Cursor
from ehmmzip.errors import DataError

CHECKSUM_SIZE = 4


def word(checksum: int) -> bytes:
    return checksum.to_bytes(CHECKSUM_SIZE, "little")


class Fields:
    """A header's fields, in order. A fault is named as damage to the header."""

    def __init__(self, data: bytes, position: int) -> None:
        self._size = len(data)
        self._cursor = Cursor(data[position:], "damaged header: a field runs past its end")
        self.take = self._cursor.take

    @property
    def position(self) -> int:
        return self._size - len(self._cursor.rest)

    def rest(self) -> bytes:
        return self.take(len(self._cursor.rest))

    def checksum(self) -> int:
        return int.from_bytes(self.take(CHECKSUM_SIZE), "little")

    def number(self, name: str, lowest: int, highest: int) -> int:
        if (value := self._cursor.varint()) is None:
            raise DataError(f"damaged header: the {name} is not a well-formed number")
        if not lowest <= value <= highest:
            raise DataError(f"damaged header: {name} {value} is outside {lowest} to {highest}")
        return value

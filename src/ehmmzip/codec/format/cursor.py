"""The one cursor that stored bytes are read with, and the varints that it reads."""

from collections.abc import Iterable

from ehmmzip.errors import DataError


def varint(value: int) -> bytes:
    """LEB128: seven bits a byte, the lowest first. The top bit says that more follow."""
    digits = bytearray()
    while value > 0x7F:
        digits.append(value & 0x7F | 0x80)
        value >>= 7
    return bytes([*digits, value])


def numbers(values: Iterable[int]) -> bytes:  # not decoding: the encoder's
    values = tuple(values)
    return bytes(values) if max(values, default=0) < 0x80 else b"".join(map(varint, values))


class Cursor:
    """Reads bytes in order. Past their end it raises `DataError`, with the message `overrun`."""

    def __init__(
        self, data: bytes | bytearray | memoryview, overrun: str = "the block's plan is cut short"
    ) -> None:
        self.rest = memoryview(data)
        self._overrun = overrun

    def view(self, count: int) -> memoryview:
        if count > len(self.rest):
            raise DataError(self._overrun)
        taken, self.rest = self.rest[:count], self.rest[count:]
        return taken

    def take(self, count: int) -> bytes:
        return bytes(self.view(count))

    def varint(self) -> int | None:
        """None if it has over ten bytes, or more than it needs."""
        if self.rest and (value := self.rest[0]) < 0x80:  # most are, and wide tables have many
            self.rest = self.rest[1:]
            return value
        value = 0
        for shift in range(0, 70, 7):
            digit = self.view(1)[0]
            value |= (digit & 0x7F) << shift
            if digit < 0x80:
                break
        return value if digit < 0x80 and (digit or not shift) else None

    def number(self, highest: int) -> int:
        """A varint of at most `highest`."""
        if (value := self.varint()) is None or value > highest:
            raise DataError(f"the block's plan has a number over its limit of {highest}")
        return value

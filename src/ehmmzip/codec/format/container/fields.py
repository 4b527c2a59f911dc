"""The types that a header is made of."""

from ehmmzip.errors import DataError

CHECKSUM_SIZE = 4


def word(checksum: int) -> bytes:
    return checksum.to_bytes(CHECKSUM_SIZE, "little")


def varint(value: int) -> bytes:
    digits = bytearray()
    while value > 0x7F:
        digits.append(value & 0x7F | 0x80)
        value >>= 7
    return bytes([*digits, value])


class Fields:
    """A cursor over a header's bytes that refuses to leave them."""

    def __init__(self, data: bytes, position: int) -> None:
        self._data = data
        self.position = position

    def take(self, count: int) -> bytes:
        self.position += count
        if self.position > len(self._data):
            raise DataError("damaged header: a field runs past its end")
        return self._data[self.position - count : self.position]

    def rest(self) -> bytes:
        return self.take(len(self._data) - self.position)

    def checksum(self) -> int:
        return int.from_bytes(self.take(CHECKSUM_SIZE), "little")

    def number(self, name: str, lowest: int, highest: int) -> int:
        value = 0
        for shift in range(0, 64, 7):
            (digit,) = self.take(1)
            value |= (digit & 0x7F) << shift
            if digit < 0x80:
                break
        if digit >= 0x80 or (shift and digit == 0):
            raise DataError(f"damaged header: the {name} is not a well-formed number")
        if not lowest <= value <= highest:
            raise DataError(f"damaged header: {name} {value} is outside {lowest} to {highest}")
        return value

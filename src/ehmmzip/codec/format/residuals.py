"""Numbers to the rounds that stand for them, and back."""

from ehmmzip.codec.format.engine import Bytes, sound
from ehmmzip.experts.packing import pack_reading
from ehmmzip.experts.plans import Numbers
from ehmmzip.kernel import _native


def count_rounds(numbers: Numbers, length: int) -> int:
    return length if numbers.bytewise else length // numbers.width


def split(numbers: Numbers, data: Bytes) -> tuple[bytearray, bytes]:
    """The rounds, and the spare bits."""
    rounds = bytearray(count_rounds(numbers, len(data)))
    spare = bytearray(0 if numbers.bytewise else len(data))
    size = _native.residuals_convert(pack_reading(numbers), True, data, rounds, spare)
    return rounds, bytes(memoryview(spare)[:size])


def join(numbers: Numbers, rounds: Bytes, spare: bytes, length: int) -> bytearray:
    data = bytearray(length)
    sound(_native.residuals_convert, pack_reading(numbers), False, data, rounds, spare)
    return data

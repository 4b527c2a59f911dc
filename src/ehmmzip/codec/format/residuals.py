"""An array's samples to their residuals, as tokens and extra bits, and back."""

from ehmmzip.codec.format.engine import Bytes, sound
from ehmmzip.experts.packing import pack_schema
from ehmmzip.experts.plans import Numbers
from ehmmzip.kernel import _native


def count_rounds(numbers: Numbers, length: int) -> int:
    return length if numbers.bytewise else length // numbers.width


def split(numbers: Numbers, data: Bytes) -> tuple[bytearray, bytes]:  # not decoding: the encoder's
    """The rounds, and the extra bits."""
    rounds = bytearray(count_rounds(numbers, len(data)))
    extra = bytearray(0 if numbers.bytewise else len(data))
    size = _native.residuals_convert(pack_schema(numbers), True, data, rounds, extra)
    return rounds, bytes(memoryview(extra)[:size])


def join(numbers: Numbers, rounds: Bytes, extra: bytes, length: int) -> bytearray:
    data = bytearray(length)
    sound(_native.residuals_convert, pack_schema(numbers), False, data, rounds, extra)
    return data

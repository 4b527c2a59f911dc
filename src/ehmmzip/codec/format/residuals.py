"""An array's samples to their residuals, as tokens and extra bits, and back."""

from ehmmzip.codec.format.engine import Bytes, sound
from ehmmzip.experts.packing import pack_schema
from ehmmzip.experts.plans import Numbers
from ehmmzip.kernel import _native


def count_rounds(numbers: Numbers, length: int) -> int:
    return length if numbers.bytewise else length // numbers.width


# not decoding: the encoder's
def split(numbers: Numbers, data: Bytes, mask: bytes = b"") -> tuple[bytearray, bytes]:
    """The rounds, and the extra bits."""
    rounds = bytearray(count_rounds(numbers, len(data)))
    extra = bytearray(0 if numbers.bytewise else len(data))
    size = _native.residuals_convert(_config(numbers, mask), True, data, rounds, extra)
    return rounds, bytes(memoryview(extra)[:size])


def join(
    numbers: Numbers, rounds: Bytes, extra: bytes, length: int, mask: bytes = b""
) -> bytearray:
    data = bytearray(length)
    sound(_native.residuals_convert, _config(numbers, mask), False, data, rounds, extra)
    return data


def _config(numbers: Numbers, mask: bytes) -> bytes:
    return pack_schema(numbers, len(mask)) + mask

"""From integers to an array's samples. docs/format/scaled.md has the formulas."""

import struct
from typing import NamedTuple

from ehmmzip.codec.format.cursor import Cursor, numbers

MAX_SCALES = 64
DOUBLE_DIGITS = 53


class Scale(NamedTuple):
    """Integer n stands for (base + n) * step / divisor + offset.

    With `product_digits` that is worked out in floats, and the step, the divisor and the offset are
    the bits of doubles. Without, it is worked out in integers, which wrap and are not divided.
    All fields are unsigned 64-bit words.
    """

    product_digits: int = 0
    sum_digits: int = 0
    step: int = 1
    divisor: int = 0
    offset: int = 0
    base: int = 0


class Scaling(NamedTuple):
    width: int
    big_endian: int
    integer_width: int
    scales: tuple[Scale, ...]
    """They take turns, so that each channel may have its own."""

    def config(self) -> bytes:
        """As the kernel reads it, which also checks it."""
        head = struct.pack("<4I", *self[:3], len(self.scales))
        return head + b"".join(struct.pack("<6Q", *scale) for scale in self.scales)

    def pack(self) -> bytes:  # not decoding: the encoder's
        packed, before = numbers([*self[:3], len(self.scales)]), Scale()
        for scale in self.scales:
            changed = [at for at, field in enumerate(scale) if field != before[at]]
            packed += bytes([sum(1 << at for at in changed)])
            packed += b"".join(_pack_word(scale[at]) for at in changed)
            before = scale
        return packed


def read_scaling(cursor: Cursor) -> Scaling:
    width, big_endian = cursor.number(8), cursor.number(1)
    integer_width, scales = cursor.number(width), [Scale()]
    for _ in range(cursor.number(MAX_SCALES)):
        changed = cursor.number(63)
        fields = [
            _read_word(cursor) if changed >> at & 1 else old for at, old in enumerate(scales[-1])
        ]
        scales.append(Scale(*fields))
    return Scaling(width, big_endian, integer_width, tuple(scales[1:]))


def _pack_word(word: int) -> bytes:
    """A bit for each of its bytes that is not zero, and then those."""
    spread = word.to_bytes(8, "little")
    marks = sum(1 << at for at, byte in enumerate(spread) if byte)
    return bytes([marks, *filter(None, spread)])


def _read_word(cursor: Cursor) -> int:
    (marks,) = cursor.take(1)
    return sum(cursor.take(1)[0] << 8 * at for at in range(8) if marks >> at & 1)

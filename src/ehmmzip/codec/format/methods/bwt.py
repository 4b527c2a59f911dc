"""A stream that is sorted instead of following a plan: its bytes, or the tokens of its numbers."""

from typing import NamedTuple

from ehmmzip.codec.format import fixed_pool, residuals
from ehmmzip.codec.format.engine import Bytes, Progress, scaled
from ehmmzip.codec.format.methods.planned import SORTED, SORTED_TOKENS
from ehmmzip.codec.format.recipe import Recipe
from ehmmzip.codec.format.regions import Cursor, numbers
from ehmmzip.errors import DataError
from ehmmzip.experts.plans import Numbers
from ehmmzip.experts.serialization import read_numbers


class Head(NamedTuple):
    """What comes before the payload of the pool that sorts."""

    reading: Numbers | None
    length: int
    """Of what is sorted."""
    spare: bytes = b""

    def pack(self) -> bytes:
        if self.reading is None:
            return bytes([SORTED])
        return bytes([SORTED_TOKENS]) + numbers([*self.reading, len(self.spare)]) + self.spare


def prepare(reading: Numbers | None, data: Bytes) -> tuple[Head, Bytes]:
    """The head, and what is to be sorted."""
    rounds, spare = residuals.split(reading, data) if reading else (data, b"")
    return Head(reading, len(rounds), spare), rounds


def read_head(coded: Bytes, length: int) -> tuple[Head, memoryview]:
    cursor = Cursor(coded)
    if cursor.take(1)[0] == SORTED:
        return Head(None, length), cursor.rest
    reading = read_numbers(cursor.number)
    if reading.bytewise or length % reading.width:
        raise DataError("the block's plan does not fit its numbers")
    return Head(reading, length // reading.width, cursor.take(cursor.number(length))), cursor.rest


def decode(recipe: Recipe, coded: Bytes, length: int, progress: Progress | None) -> bytearray:
    head, payload = read_head(coded, length)
    advance = scaled(progress, head.length, length)
    data = fixed_pool.decode(recipe.sorting, payload, head.length, advance)
    return residuals.join(head.reading, data, head.spare, length) if head.reading else data

"""A stream that is coded with the Burrows-Wheeler transform (BWT): its bytes, or its tokens.

After the head comes the payload of the fixed pool that has the BWT among its filters.
"""

from typing import NamedTuple

from ehmmzip.codec.format import fixed_pool, residuals
from ehmmzip.codec.format.cursor import Cursor, numbers
from ehmmzip.codec.format.engine import Bytes, scaled
from ehmmzip.codec.format.methods.interface import Needs, StreamDecoder
from ehmmzip.errors import DataError
from ehmmzip.experts.plans import Numbers
from ehmmzip.experts.serialization import read_numbers

OF_BYTES, OF_TOKENS = 1, 2


class Head(NamedTuple):
    """What comes before the payload of the fixed pool."""

    schema: Numbers | None
    length: int
    """Of the transform's input."""
    extra: bytes = b""

    def pack(self) -> bytes:  # not decoding: the encoder's
        if self.schema is None:
            return bytes([OF_BYTES])
        return bytes([OF_TOKENS]) + numbers([*self.schema, len(self.extra)]) + self.extra


def read_head(coded: Bytes, length: int) -> tuple[Head, memoryview]:
    cursor = Cursor(coded)
    if cursor.take(1)[0] == OF_BYTES:
        return Head(None, length), cursor.rest
    schema = read_numbers(cursor.number)
    if schema.bytewise or length % schema.width:
        raise DataError("the block's plan does not fit its numbers")
    return Head(schema, length // schema.width, cursor.take(cursor.number(length))), cursor.rest


def check(decoder: StreamDecoder, coded: memoryview, length: int) -> Needs:
    head, payload = read_head(coded, length)
    return Needs(fixed_pool.count_rounds(decoder.recipe.for_bwt, payload, head.length))


def decode(decoder: StreamDecoder, coded: memoryview, length: int) -> bytearray:
    head, payload = read_head(coded, length)
    advance = scaled(decoder.progress, head.length, length)
    data = fixed_pool.decode(decoder.recipe.for_bwt, payload, head.length, advance)
    return (
        residuals.join(head.schema, data, head.extra, length, decoder.mask) if head.schema else data
    )

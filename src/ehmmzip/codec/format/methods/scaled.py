"""An array as integers times a scale, without its missing samples. The integers are a stream."""

from typing import NamedTuple

from ehmmzip.codec.format.cursor import Cursor, numbers
from ehmmzip.codec.format.engine import Bytes, scaled, sound
from ehmmzip.codec.format.methods.interface import Needs, StreamDecoder
from ehmmzip.codec.format.scaling import Scaling, read_scaling
from ehmmzip.errors import DataError
from ehmmzip.experts.plans import MAX_CHANNELS, MAX_ROW
from ehmmzip.kernel import _native

SCALED = 0x90

_NEWER_METHODS = 0x80  # the integers are stored, or coded with the BWT or a plan


class Grid(NamedTuple):
    """The distances to a sample's neighbours in its channel, in samples. 0 is none."""

    channels: int = 1
    row: int = 0
    plane: int = 0


class Head(NamedTuple):
    """All that comes before the stream of integers."""

    scaling: Scaling
    corrections: Bytes
    missing: int = 0
    grid: Grid = Grid()
    mask: Bytes = b""
    """Coded."""

    def pack(self) -> bytes:  # not decoding: the encoder's
        packed = bytes([SCALED]) + self.scaling.pack()
        packed += numbers([len(self.corrections)]) + self.corrections + numbers([self.missing])
        return packed + (numbers([*self.grid, len(self.mask)]) + self.mask if self.missing else b"")

    def inner_length(self, length: int) -> int:
        return (length // self.scaling.width - self.missing) * self.scaling.integer_width


def read_head(coded: Bytes, length: int) -> tuple[Head, memoryview]:
    cursor = Cursor(coded[1:])
    scaling = read_scaling(cursor)
    if not scaling.integer_width or length % scaling.width:
        raise DataError("the block's scale does not fit its numbers")
    count = length // scaling.width
    head = Head(scaling, cursor.view(cursor.number(len(coded))), cursor.number(count - 1))
    if head.missing:
        grid = Grid(cursor.number(MAX_CHANNELS), cursor.number(MAX_ROW), cursor.number(count))
        head = head._replace(grid=grid, mask=cursor.view(cursor.number(len(coded))))
    if cursor.rest and cursor.rest[0] >= _NEWER_METHODS:
        raise DataError("the block's scaled numbers are in a stream of the wrong method")
    return head, cursor.rest


def check(decoder: StreamDecoder, coded: memoryview, length: int) -> Needs:
    head, integers = read_head(coded, length)
    return decoder.inner().check(integers, head.inner_length(length))


def decode(decoder: StreamDecoder, coded: memoryview, length: int) -> bytearray:
    head, rest = read_head(coded, length)
    count, size = length // head.scaling.width, head.inner_length(length)
    mask = _native.mask_decode(head.grid, head.mask, count) if head.missing else b""
    inner = decoder.inner(scaled(decoder.progress, size, length))._replace(mask=mask)
    integers, data = inner.decode(rest, size), bytearray(length)
    config = head.scaling.config()
    sound(_native.scaled_code, config, True, data, integers, mask, head.corrections)
    return data

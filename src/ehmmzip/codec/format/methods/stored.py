"""A stream that is stored: its bytes follow as they are."""

from ehmmzip.codec.format.engine import Bytes
from ehmmzip.codec.format.methods.interface import Needs, StreamDecoder
from ehmmzip.errors import DataError

STORED = 0


def pack(data: Bytes) -> bytes:  # not decoding: the encoder's
    return bytes([STORED]) + data


def check(decoder: StreamDecoder, coded: memoryview, length: int) -> Needs:
    if len(coded) != 1 + length:
        raise DataError("a stream of the block has the wrong length")
    return Needs()


def decode(decoder: StreamDecoder, coded: memoryview, length: int) -> bytearray:
    if decoder.progress:
        decoder.progress(length)
    return bytearray(coded[1:])

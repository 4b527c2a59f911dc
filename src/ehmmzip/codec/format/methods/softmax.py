"""Strings that are coded by softmax regression. docs/format/softmax.md is the specification.

After the first byte come the kernel's config, and the range coder's words.
"""

from ehmmzip.codec.format.engine import sound, steps
from ehmmzip.codec.format.methods.interface import Needs, StreamDecoder
from ehmmzip.errors import DataError
from ehmmzip.kernel import _native

SOFTMAX = 0x84

_HEAD = 67  # bytes: the first, two numbers, and two bits for the depth of each byte


def check(decoder: StreamDecoder, coded: memoryview, length: int) -> Needs:
    if len(coded) < _HEAD:
        raise DataError("a stream of the block has the wrong length")
    return Needs(length)


def decode(decoder: StreamDecoder, coded: memoryview, length: int) -> bytearray:
    text = bytearray(_native.SOFTMAX_PADDING + length)
    coder = sound(_native.Softmax, bytes(coded[1:_HEAD]), text, coded[_HEAD:])
    for count in steps(length):
        sound(coder.advance, count)
        if decoder.progress:
            decoder.progress(count)
    sound(coder.finish)
    del coder  # which holds the text at its length
    del text[: _native.SOFTMAX_PADDING]
    return text

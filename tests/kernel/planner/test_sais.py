"""SA-IS, on the shapes of text that take each of its ways, against prefix doubling."""

from random import Random

import numpy as np
import pytest
from kernel import samples

from ehmmzip.kernel import _native


def suffix_order(data):
    ranks, step = np.frombuffer(data, np.uint8).astype(np.int64) + 1, 1
    while True:
        keys = ranks << 32
        keys[:-step] += ranks[step:]
        kinds, ranks = np.unique(keys, return_inverse=True)
        if len(kinds) == len(data):
            return np.argsort(ranks)
        ranks, step = ranks + 1, 2 * step


def check(data):
    order, block = suffix_order(data), bytearray(data)
    starts = np.frombuffer(_native.bwt_encode(block), np.uint32)
    assert block == np.frombuffer(data, np.uint8)[order - 1].tobytes()
    assert list(order[starts]) == list(range(0, len(data), 1 << 16))


def fibonacci(length):
    shorter, longer = b"b", b"a"
    while len(longer) < length:
        shorter, longer = longer, longer + shorter
    return longer[:length]


def zigzag(length, kinds):
    """Every other suffix is LMS, so the rows have no room to spare."""
    random = Random(kinds)
    return bytes(random.randrange(kinds) + 128 * (at % 2) for at in range(length))


def slopes(count):
    """Long pieces that differ only late."""
    random = Random(count)
    return b"".join(
        b"a" * random.randrange(6, 20) + b"z" * random.randrange(1, 3) + random.choice([b"", b"m"])
        for _ in range(count)
    )


SHAPES = {
    "one byte": bytes(70_000),
    "rising": bytes(sorted(samples.noise(5000))),
    "falling": bytes(sorted(samples.noise(5000), reverse=True)),
    "fibonacci": fibonacci(70_000),
    "thue-morse": bytes(at.bit_count() % 2 * 255 for at in range(1 << 14)),
    "ruler": bytes(255 - (at & -at).bit_length() for at in range(1, 1 << 14)),
    "zigzag of few": zigzag(30_000, 3),
    "zigzag of many": zigzag(30_000, 30),
    "slopes": slopes(3000),
    "slopes with a long end": slopes(3000) + b"a" + b"z" * 30_000,
    "slopes with a short end": slopes(3000) + b"azaz",
    "extreme bytes": slopes(3000).translate(bytes.maketrans(b"amz", b"\0\xfe\xff")),
    "slopes, then noise": slopes(3000) + samples.noise(20_000),
    "noise": samples.noise(70_000),
    "noise twice": samples.noise(9000) * 2,
    "prose": samples.prose(140_000),
    "medley": samples.medley(70_000),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_shapes(shape):
    check(SHAPES[shape])


def test_every_length_around_the_words_of_the_valleys():
    random = Random(1)
    for length in range(1, 270):
        for alphabet in (b"\0\xff", b"\0\0\0\0\0\0\1\xfe\xff"):
            check(bytes(random.choices(alphabet, k=length)))


def test_nothing_sorts_to_nothing():
    assert _native.bwt_encode(bytearray()) == b""

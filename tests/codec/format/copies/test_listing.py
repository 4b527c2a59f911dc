"""The list of copies is what docs/format/container.md says, and a wrong one is damage."""

import io
import random
import zlib
from collections import defaultdict

import pytest
from codec.archives import COPIES, FOLLOWS, LAST, STORED, WINDOW, build, noise, word

import ehmmzip
from ehmmzip.codec.format.copies.listing import Copies
from ehmmzip.codec.options import Options
from ehmmzip.codec.recovery import recover_stream


class ListReader:
    """A second decoder, written from the page."""

    def __init__(self, packed):
        self.bytes = iter(packed)
        self.low, self.high = 0, 2**32 - 1
        self.code = int.from_bytes(bytes(next(self.bytes, 0) for _ in range(4)), "big")
        self.states = defaultdict(lambda: (32768, 0))

    def bit(self, *context):
        one, count = self.states[context] if context else (32768, 0)
        middle = self.low + (self.high - self.low) * one // 65536
        bit = int(self.code <= middle)
        self.low, self.high = (self.low, middle) if bit else (middle + 1, self.high)
        while self.low >> 24 == self.high >> 24:
            self.low, self.high = self.low * 256 % 2**32, (self.high * 256 + 255) % 2**32
            self.code = (self.code * 256 + next(self.bytes, 0)) % 2**32
        step = int(((65280 if bit else 256) - one) / (count + 2))
        self.states[context] = one + step, min(count + 1, 48)
        return bit

    def tree(self, bits, *context):
        node = 1
        for _ in range(bits):
            node = 2 * node + self.bit(*context, node)
        return node - 2**bits

    def number(self, *context):
        size, value = self.tree(6, *context, "size"), 1
        for left in reversed(range(size)):
            if value < 16:
                bit = self.bit(*context, "top", size, value)
            else:
                bit = (
                    self.bit(*context, "bottom", left, value % 2 ** (2 - left))
                    if left < 3
                    else self.bit()
                )
            value = 2 * value + bit
        return value

    def copies(self, count, start):
        recent, manner, delta, end = [0] * 4, 0, 0, 0
        for _ in range(count):
            rank = self.tree(3, "rank", manner)
            if rank == 4:
                distance, manner = self.number("distance"), 2
                recent.pop()
            else:
                distance, manner = recent.pop(rank), self.bit("moved", rank)
                if manner:
                    less = self.bit("sign", rank)
                    distance += (1 - 2 * less) * self.number("shift", less)
            recent.insert(0, distance)
            delta = self.bit("delta", delta, manner)
            kind = 3 if delta else manner
            destination = end + self.number("gap", kind) - 1
            end = destination + self.number("length", kind)
            yield destination, end - destination, start + destination - distance, delta


@pytest.mark.parametrize("count", [1, 2, 3000])
def test_the_page_describes_the_list(count):
    dice, start, end, distance, copies = random.Random(count), 1 << 45, 0, 5000, []
    for _ in range(count):
        near = max(1, distance + dice.randint(-300, 300))
        distance = dice.choice([distance, near, 77, dice.randint(1, 1 << dice.randint(1, 44))])
        destination, length = (
            end + dice.choice([0, 9, dice.randrange(5000)]),
            dice.randint(1, 70_000),
        )
        copies.append(
            (destination, length, start + destination - distance, int(dice.random() < 0.2))
        )
        end = destination + length
    packed = Copies.of(copies, start).packed
    assert list(ListReader(packed).copies(count, start)) == copies
    assert list(Copies.unpack(packed, count, start, end).each()) == copies


FIRST = noise(100)


def archive(copies, literals, data, window=1000, sources=None, length=None):
    """`FIRST`, and then a block that is put together by hand."""
    common = {"version": 2, "recipe": b"\2", "window": window}
    sums = {"data_checksum": zlib.crc32(FIRST), "payload_checksum": zlib.crc32(FIRST)}
    first = {"flags": STORED | WINDOW, "length": 100, "payload_size": 100, "payload": FIRST}
    first = build(common | sums | first)
    packed = Copies.of(copies, 100).packed
    second = {
        "flags": STORED | WINDOW | FOLLOWS | LAST | COPIES,
        "length": length or len(data),
        "payload": packed + literals,
        "payload_size": len(packed + literals),
        "data_checksum": zlib.crc32(data),
        "payload_checksum": zlib.crc32(packed + literals),
        "number": 1,
        "offset": 100,
        "link": int.from_bytes(first[-104:-100], "little"),
        "copies": len(copies),
        "list_size": len(packed),
        "sources": [(1, zlib.crc32(FIRST))] if sources is None else sources,
        "literal_checksum": zlib.crc32(literals),
    }
    return first + build(common | second)


def plus(data, number):
    return word((int.from_bytes(data, "little") + number) % 2**32)


@pytest.mark.parametrize(
    ("copies", "literals", "data"),
    [
        ([(0, 100, 0, 0)], b"", FIRST),
        ([(2, 40, 10, 0)], b"abcd", b"ab" + FIRST[10:50] + b"cd"),
        ([(0, 45, 90, 0)], b"", (FIRST[90:] * 5)[:45]),
        ([(3, 90, 101, 0)], b"abc", b"abc" + b"bc" * 45),
        ([(1, 4, 8, 1)], b"a" + word(2**32 - 300) + b"b", b"a" + plus(FIRST[8:12], -300) + b"b"),
    ],
    ids=["no-literals", "between", "across-the-edge", "overlapping", "delta"],
)
def test_good_copies(copies, literals, data):
    assert ehmmzip.decompress(archive(copies, literals, data)) == FIRST + data


def test_a_copy_may_start_where_the_window_does():
    made = archive([(0, 40, 50, 0)], b"", FIRST[50:90], window=50)
    assert ehmmzip.decompress(made) == FIRST + FIRST[50:90]


@pytest.mark.parametrize(
    ("copy", "options", "message"),
    [
        ((0, 40, 2**64 - 1, 0), {}, "starts before the data"),
        ((0, 40, 100, 0), {}, "starts before the data"),
        ((0, 41, 0, 0), {}, "past the block's length"),
        ((41, 2**64 - 2, 0, 0), {}, "past the block's length"),
        ((0, 40, 0, 0), {"window": 99}, "beyond the window"),
        ((0, 40, 0, 0), {"window": 0}, "beyond the window"),
        ((0, 40, 0, 0), {"sources": []}, "from no block that it names"),
        ((0, 40, 0, 0), {"sources": [(1, 5)]}, "from no block that it names"),
        ((0, 40, 0, 0), {"sources": [(2, 5)]}, "source 2 is outside"),
        ((0, 40, 1, 0), {}, "wrong checksum of the original"),
        ((0, 39, 0, 0), {}, "wrong checksum of the original"),
    ],
)
def test_bad_copies(copy, options, message):
    with pytest.raises(ehmmzip.DataError, match=f"^block 2: .*{message}"):
        ehmmzip.decompress(archive([copy], b"", FIRST[:40], **options))


def test_copies_count_towards_the_size_limit():
    with pytest.raises(ehmmzip.LimitError, match=r"block 2: .*size limit"):
        ehmmzip.decompress(archive([(0, 2**29, 99, 0)], b"", b"", length=2**29), max_size=2**29)


def test_a_delta_copy_has_a_limit():
    with pytest.raises(ehmmzip.DataError, match="a copy"):
        ehmmzip.decompress(archive([(0, 2**18 + 1, 0, 1)], bytes(2**18 + 1), bytes(2**18 + 1)))


def test_a_lost_byte_that_a_run_repeats_makes_no_endless_list():
    copies = [(1, 1, 0, 0), (2, 99_998, 100, 0)]
    made, sink = archive(copies, b"a", bytes(100_000), sources=[(1, 5)]), io.BytesIO()
    problems = recover_stream(io.BytesIO(made), sink, Options()).problems
    assert sink.getvalue() == FIRST + b"a" * len(problems)
    assert len(problems) < 2000
    assert problems[-1].endswith("to 100099 are missing")

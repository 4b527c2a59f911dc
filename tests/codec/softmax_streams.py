"""Softmax streams with any head that the format allows, and made-up texts for them."""

from random import Random
from typing import NamedTuple

from kernel import samples

from ehmmzip.codec.planner import trees
from ehmmzip.codec.planner.codings import Coding
from ehmmzip.kernel import _native

HEAD = 67


def pack_depths(depths):
    return sum(depth << 2 * byte for byte, depth in enumerate(depths)).to_bytes(64, "little")


def most_slot_bits(length):
    return min(length.bit_length() + 3, 20)


class Headed(Coding):
    """Unlike the planner's coding, it takes its head as given, and never stores the stream."""

    def __init__(self, slot_bits, doubt, depths=None):
        self.slot_bits, self.doubt, self.depths = slot_bits, doubt, depths

    def encode(self, encoder, data):
        depths = self.depths or trees.fewest_steps(trees.counts(data), 15)
        config = bytes([self.slot_bits, self.doubt]) + pack_depths(depths)
        coder = _native.Softmax(config, bytearray(_native.SOFTMAX_PADDING) + data)
        coder.advance(len(data))
        return b"\x84" + config + coder.finish()


class Sample(NamedTuple):
    data: bytes
    coding: Headed

    @property
    def stream(self):
        return self.coding.encode(None, self.data)


def fields(count, seed=0):
    """Strings that take turns. Bytes 9 and 31 end one, and 8 and 32 do not."""
    random, words = Random(seed), samples.prose(300).split()
    return b"".join(
        b"/srv/%s/%s-%d\t%s \x08\xc3\xa9\x7f\x80\x1f%s\n"
        % (
            random.choice([b"Archive", b"archive", b"ZONE@[az]`{"]),
            random.choice(words),
            9 * number,
            random.choice(words).title(),
            b"%x:" % random.getrandbits(20) * random.randrange(3),
        )
        for number in range(count)
    )


def repeats(length, changes, period=90, seed=0):
    """One piece over and over, with so many bytes changed."""
    random = Random(seed)
    piece = bytes(random.choices(b"abcdefghiJKL0123 ,.\n", k=period))
    data = bytearray((piece * (length // period + 1))[:length])
    for _ in range(changes):
        data[random.randrange(length)] = random.choice(piece)
    return bytes(data)


def random_sample(seed, longest=600):
    """Any length, table and doubt. Its tree may have gaps, and bytes that never come."""
    random = Random(seed)
    length = random.randint(1, longest)
    data = [
        fields(length // 20 + 1, seed)[:length],
        repeats(length, length // 60, random.randint(1, 40), seed),
        samples.noise(length, seed),
        bytes(random.choices(b"\0\n\xff", [30, 2, 1], k=length)),
    ][seed % 4]
    leaves = sorted({*data, *random.sample(range(256), random.choice([0, 3, 256]))})
    random.shuffle(leaves)
    first = random.randint(0, 13)
    second = first + random.randint(0, 15 * (15 - first) - 18)  # 18 nodes hold all other bytes
    depths = [0] * 256
    for rank, byte in enumerate(leaves):
        depths[byte] = 1 + (rank >= first) + (rank >= second)
    slot_bits = random.randint(1, most_slot_bits(length))
    return Sample(data, Headed(slot_bits, random.choice([0, 1, 2, 3, 5, 24]), depths))

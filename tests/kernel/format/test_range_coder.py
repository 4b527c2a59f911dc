"""The kernel's range coder, and the Python engine's twin, against constriction's, word for word."""

import ctypes
import os
import subprocess
from pathlib import Path

import constriction
import numpy as np
import pytest
from kernel.support import KERNEL

from ehmmzip import DataError
from ehmmzip.codec.format import range_coder

CERTAIN = 1 << 24
EXTREMES = [1, 2, 3, CERTAIN // 2, CERTAIN - 3, CERTAIN - 2, CERTAIN - 1]
FAMILY = constriction.stream.model.Categorical(perfect=False)


class Kernel:
    """A decision is a bit, and the share of CERTAIN that a zero had."""

    def __init__(self, path):
        self.library = ctypes.CDLL(path)
        self.library.encode.restype = ctypes.c_size_t

    def encode(self, shares, bits):
        """The words, and the most of them that one carry passed through."""
        words, carry = np.zeros(len(bits) + 2, np.uint32), ctypes.c_size_t()
        count = self.library.encode(
            shares.ctypes, bits.ctypes, size_of(bits), words.ctypes, ctypes.byref(carry)
        )
        return words[:count], carry.value

    def decode(self, shares, words):
        """The bits, and whether the words ran out."""
        bits = np.zeros(len(shares), np.uint32)
        overran = self.library.decode(
            shares.ctypes, bits.ctypes, size_of(bits), words.ctypes, size_of(words)
        )
        return bits, bool(overran)


def size_of(array):
    return ctypes.c_size_t(len(array))


@pytest.fixture(scope="module")
def kernel(tmp_path_factory):
    library = tmp_path_factory.mktemp("range_coder") / "driver.so"
    source = Path(__file__).with_name("range_coder_driver.c")
    compiler = os.environ.get("CC", "cc").split()
    flags = ["-O2", "-shared", "-fPIC", "-I", KERNEL]
    subprocess.run([*compiler, *flags, source, "-o", library], check=True)
    return Kernel(library)


@pytest.fixture(autouse=True)
def twin(monkeypatch):
    monkeypatch.setattr(range_coder, "constriction", None)


def compare(kernel, shares, bits):
    """Check both directions. Return the words and the longest carry."""
    weights = np.column_stack([shares - 1, CERTAIN - 1 - shares]).astype(np.float64)
    encoder = constriction.stream.queue.RangeEncoder()
    encoder.encode(bits.astype(np.int32), FAMILY, weights)
    theirs = encoder.get_compressed()
    ours, carry = kernel.encode(shares, bits)
    assert ours.tolist() == theirs.tolist()
    decoded, overran = kernel.decode(shares, theirs)
    assert (decoded.tolist(), overran) == (bits.tolist(), False)
    decoded = constriction.stream.queue.RangeDecoder(ours).decode(FAMILY, weights)
    assert decoded.tolist() == bits.tolist()
    encoder, decoder = range_coder.Encoder(), range_coder.Decoder(theirs.tobytes())
    for share, bit in zip(shares.tolist(), bits.tolist(), strict=True):
        encoder.encode(bit, share)
        assert decoder.decode(share) == bit
    assert encoder.finish() == theirs.tobytes()
    return ours, carry


def draw_shares(generator, kind, count):
    if kind == "extreme":
        return generator.choice(EXTREMES, count).astype(np.uint32)
    return generator.integers(1, CERTAIN, count, np.uint32)


@pytest.mark.parametrize("kind", ["any", "extreme"])
@pytest.mark.parametrize("outcomes", ["as predicted", "coin", "zeros", "ones"])
def test_the_words_are_constrictions(kernel, kind, outcomes):
    generator = np.random.default_rng(0)
    for count in [*range(1, 150), 5000]:
        shares = draw_shares(generator, kind, count)
        thresholds = {"as predicted": shares, "coin": CERTAIN // 2, "zeros": CERTAIN, "ones": 0}
        bits = generator.integers(0, CERTAIN, count) >= thresholds[outcomes]
        compare(kernel, shares, bits.astype(np.uint32))


def test_no_decisions_make_no_words(kernel):
    nothing = np.zeros(0, np.uint32)
    assert len(constriction.stream.queue.RangeEncoder().get_compressed()) == 0
    assert len(kernel.encode(nothing, nothing)[0]) == 0
    assert range_coder.Encoder().finish() == b""


def aimed_at(kernel, seed, middle, run):
    """Decisions whose interval closes in on a point that has `run` words equal to `middle`."""
    generator = np.random.default_rng(seed)
    point = generator.integers(1, 1 << 31, run + 8, np.uint32)
    point[2 : 2 + run] = middle
    shares = draw_shares(generator, "any", 50 * len(point))
    return shares, kernel.decode(shares, point)[0]


@pytest.mark.parametrize("run", [1, 2, 7, 40])
def test_a_long_carry(kernel, run):
    """Just above a round number, the lower end stays just below it, until one carry crosses."""
    carries = [compare(kernel, *aimed_at(kernel, seed, 0, run))[1] for seed in range(20)]
    assert carries.count(run) >= 5


@pytest.mark.parametrize("run", [1, 2, 7, 40])
def test_a_long_carry_that_never_comes(kernel, run):
    streams = [compare(kernel, *aimed_at(kernel, seed, 2**32 - 1, run))[0] for seed in range(20)]
    assert sum(all(words[2 : 2 + run] == 2**32 - 1) for words in streams) >= 5


def test_the_stream_may_end_anywhere_in_a_long_carry(kernel):
    shares, bits = aimed_at(kernel, 0, 0, 7)
    carries = [compare(kernel, shares[:end], bits[:end])[1] for end in range(1, len(bits))]
    assert len(set(carries) - {0, carries[-1]}) >= 3  # the carries that finishing caused


def test_a_stream_that_is_cut_short_is_noticed(kernel):
    shares = np.full(640, CERTAIN // 2, np.uint32)
    words, _ = compare(kernel, shares, np.random.default_rng(0).integers(0, 2, 640, np.uint32))
    assert kernel.decode(shares, words[:-2])[1]
    decoder = range_coder.Decoder(words[:-2].tobytes())
    with pytest.raises(DataError, match="ends before"):
        list(map(decoder.decode, shares.tolist()))


@pytest.mark.parametrize(
    ("one", "share"),
    [(0, CERTAIN - 1), (1e-30, CERTAIN - 1), (0.25, CERTAIN * 3 // 4), (1, 1), (1.0001, 1)],
)
def test_neither_outcome_is_ever_impossible(kernel, one, share):
    assert kernel.library.quantise(ctypes.c_float(one)) == share

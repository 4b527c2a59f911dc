"""Scaled streams: the formulas against NumPy, any bits back again, and damage."""

from random import Random

import numpy as np
import pytest
from kernel.scaled_arrays import float_scale, odd_bits, random_coding

import ehmmzip
from ehmmzip.codec.format.block import decode_block
from ehmmzip.codec.format.methods import scaled, stored
from ehmmzip.codec.format.recipe import make_recipe
from ehmmzip.codec.format.scaling import Scale, Scaling
from ehmmzip.kernel import _native

RECIPE = make_recipe()
MULTIPLES = np.arange(-32768, 32768)
SINGLE = np.float32


def decoded(scale, width, big_endian=0):
    """What a stream without corrections gives for MULTIPLES."""
    head = scaled.Head(Scaling(width, big_endian, 2, (scale._replace(base=2**64 - 32768),)), b"")
    integers = stored.pack((MULTIPLES + 32768).astype("<u2").tobytes())
    return decode_block(RECIPE, head.pack() + integers, width * len(MULTIPLES))


def payload_of(seed):
    data, coding = random_coding(seed)
    head, engine, rounds, *_ = coding.prepare(RECIPE, data)
    return data, head + engine.encode(rounds, id)


@pytest.mark.parametrize(
    ("scale", "expected"),
    [
        (float_scale(1, 100), MULTIPLES / 100),
        (float_scale(5, 1000), (MULTIPLES * 5 / 1000).astype(">f8")),
        (float_scale(0.0018, 1, 283.4), MULTIPLES * 0.0018 + 283.4),
        (float_scale(0.0018, 1, 283.4), (MULTIPLES * 0.0018 + 283.4).astype(">f4")),
        (float_scale(1, 32767, digits=(53, 24)), (MULTIPLES / 32767).astype("f4").astype("f8")),
        (
            float_scale(SINGLE(0.0018), 1, SINGLE(1.7), (24, 24)),
            MULTIPLES.astype("f4") * SINGLE(0.0018) + SINGLE(1.7),
        ),
        (Scale(step=10**9, offset=7), MULTIPLES * 10**9 + 7),
        (Scale(step=257, offset=3), (MULTIPLES * 257 + 3).astype(">i2")),
    ],
)
def test_a_scale_gives_what_numpy_does(scale, expected):
    assert decoded(scale, expected.itemsize, expected.dtype.byteorder == ">") == expected.tobytes()


@pytest.mark.parametrize(
    ("width", "step"), [(2, 2**-26), (2, 1e-12), (2, 0.1), (2, 3), (4, 2**-151), (4, 1.5e34)]
)
def test_narrow_floats_round_underflow_and_overflow_as_in_ieee(width, step):
    with np.errstate(over="ignore"):
        expected = (MULTIPLES * step).astype(f"f{width}")
    assert decoded(float_scale(step), width) == expected.tobytes()


def test_any_samples_come_back_under_any_scale():
    for seed in range(120):
        data, payload = payload_of(seed)
        assert decode_block(RECIPE, payload, len(data)) == data, seed


def test_every_half_float_comes_back():
    data, coding = random_coding(4)
    assert coding.schema.width == 2
    data = np.arange(65536, dtype="<u2").tobytes() + data[:4]
    head, integers, _ = coding.splitter.fitted(data).split(data)
    assert 2046 <= head.missing < 65536
    assert decode_block(RECIPE, head.pack() + stored.pack(integers), len(data)) == data


@pytest.mark.parametrize("seed", [0, 2, 4])
def test_an_array_may_have_nothing_but_missing_samples(seed):
    _, coding = random_coding(seed)
    width, order = coding.schema.width, "big" if coding.schema.big_endian else "little"
    data = odd_bits(width)[-1].to_bytes(width, order) * 900
    head, integers, _ = coding.splitter.split(data)
    assert head.missing == 899
    assert decode_block(RECIPE, head.pack() + stored.pack(integers), len(data)) == data


def test_a_mask_costs_little_more_than_its_entropy_and_a_repeated_one_next_to_nothing():
    plane = (np.random.default_rng(0).random(20_000) < 0.05).tobytes()
    entropy = -len(plane) * (0.05 * np.log2(0.05) + 0.95 * np.log2(0.95)) / 8
    assert len(_native.mask_encode((1, 100, 0), plane)) < 1.08 * entropy
    assert _native.probe_plane(plane * 6, 1, 100) == len(plane)
    coded = _native.mask_encode((1, 100, len(plane)), plane * 6)
    assert len(coded) < 1.8 * entropy
    assert _native.mask_decode((1, 100, len(plane)), coded, 6 * len(plane)) == plane * 6


@pytest.mark.parametrize(
    "change",
    [
        {"scales": ()},
        {"scales": (Scale(),) * 65},
        {"integer_width": 0},
        {"integer_width": 5},
        {"width": 7},
        {"width": 3, "scales": (float_scale(1),)},
        *(
            {"scales": (scale,)}
            for scale in (
                *map(float_scale, (0, 1e-300, 5e-324, np.inf, np.nan)),
                float_scale(1, 0),
                float_scale(1, 1, 1e300),
                float_scale(1, digits=(54, 53)),
                float_scale(1, digits=(53, 0)),
            )
        ),
    ],
)
def test_a_scaling_outside_the_format_is_refused(change):
    def payload(scaling):
        head = scaled.Head(scaling, b"")
        return head.pack() + stored.pack(bytes(head.inner_length(120)))

    scaling = Scaling(4, 0, 1, (Scale(),))
    assert decode_block(RECIPE, payload(scaling), 120) == bytes(120)
    with pytest.raises(ehmmzip.DataError):
        decode_block(RECIPE, payload(scaling._replace(**change)), 120)


def test_the_mask_must_have_as_many_missing_samples_as_the_head_says():
    mask = _native.mask_encode((1, 0, 0), bytes([0, 1, 1] * 10))
    for missing in 19, 21, 30:
        head = scaled.Head(Scaling(4, 0, 1, (Scale(),)), b"", missing, mask=mask)
        with pytest.raises(ehmmzip.DataError):
            decode_block(RECIPE, head.pack() + stored.pack(bytes(30 - missing)), 120)


def test_a_scaled_stream_holds_no_other():
    head = scaled.Head(Scaling(1, 0, 1, (Scale(),)), b"").pack()
    with pytest.raises(ehmmzip.DataError, match="wrong method"):
        decode_block(RECIPE, 2 * head + stored.pack(bytes(50)), 50)


def test_damage_is_refused_in_one_line_or_gives_the_right_length():
    random, refused = Random(0), 0
    for seed in range(12):
        data, payload = payload_of(seed)
        for _ in range(40):
            damaged = bytearray(payload[: random.choice([len(payload), random.randrange(2, 90)])])
            damaged[random.randrange(1, min(len(damaged), 60))] = random.randrange(256)
            try:
                assert len(decode_block(RECIPE, damaged, len(data))) == len(data)
            except ehmmzip.DataError as error:
                refused += str(error).isprintable()
    assert refused > 300

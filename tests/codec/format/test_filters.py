"""The transforms that come before the experts, and the test that spares noise from them."""

import itertools
import struct
import zlib
from random import Random

import pytest
from kernel import samples
from kernel.support import FIXED_FLAGS, RECIPES, Trace, filter_flags, fixed_recipe

import ehmmzip
from ehmmzip.codec.block_encoder import encode_block
from ehmmzip.codec.format.block import decode_block
from ehmmzip.codec.format.recipe import make_recipe
from ehmmzip.kernel import _native


def strings(alphabet, longest):
    for length in range(1, longest + 1):
        yield from map(bytes, itertools.product(alphabet, repeat=length))


def check_sort(data, window=None):
    """Against a naive sort of the suffixes, which `window` bytes are enough to tell apart."""
    order = sorted(range(len(data)), key=lambda start: data[start : start + (window or len(data))])
    block = bytearray(data)
    starts = _native.bwt_encode(block)
    assert block == bytes(data[start - 1] for start in order)
    assert len(starts) == 4 * _native.bwt_index_count(len(data))
    _native.bwt_decode(block, starts)
    assert block == data


def test_the_bwt_of_short_and_periodic_strings():
    for data in [*strings(b"\0\xff", 7), *strings(b"abc", 4), b"ab" * 300, samples.medley(2000)]:
        check_sort(data)


@pytest.mark.parametrize("length", [65535, 65536, 65537, 140_000])
def test_the_bwt_with_several_primary_indexes(length):
    check_sort(bytes(Random(length).choices(b"\0ab\xff", k=length)), window=40)
    assert _native.bwt_index_count(140_000) > 1


def test_the_inverse_bwt_refuses_indexes_that_are_out_of_range_or_miscounted():
    for starts in (struct.pack("<I", 6), b"\xff" * 4, b"", bytes(8)):
        with pytest.raises(ValueError, match="malformed"):
            _native.bwt_decode(bytearray(b"banana"), starts)


def packed_runs(data):
    output = bytearray(len(data) + len(data) // 4)
    return bytes(output[: _native.rle_encode(data, output)])


def unpacked_runs(data, length):
    output = bytearray(length)
    _native.rle_decode(data, output)
    return output


def runs_by_definition(data):
    for byte, run in itertools.groupby(data):
        length = len(list(run))
        yield from [byte] * min(length, 4)
        if length >= 4:
            yield from [255] * ((length - 4) // 255) + [(length - 4) % 255]


def test_runs_are_counted_and_come_back():
    lengths = [*range(1, 12), *range(256, 263), 513, 514, 515, 70_000]
    long = [bytes([byte]) * length for byte in (0, 1, 255) for length in lengths]
    for data in [b"", *strings(b"\0\1", 10), *long, b"".join(Random(0).sample(long, len(long)))]:
        assert (short := packed_runs(data)) == bytes(runs_by_definition(data))
        assert unpacked_runs(short, len(data)) == data


def test_runs_that_do_not_fit_are_refused_both_ways():
    worst = b"aaaabbbb" * 10
    assert len(packed_runs(worst)) == 100
    with pytest.raises(ValueError, match="malformed"):
        _native.rle_encode(worst, bytearray(99))
    for data in (b"ab" + bytes(600), bytes(600) + b"ab"):
        short = packed_runs(data)
        wrong = [(short, 601), (short, 603), (short, 0), (short + b"x", 602)]
        for damaged, length in wrong + [(short[:end], 602) for end in range(len(short))]:
            with pytest.raises(ValueError, match="malformed"):
                unpacked_runs(damaged, length)


def test_a_bwt_block_may_have_more_rounds_than_bytes():
    recipe, data = fixed_recipe(1), bytes(range(20)) * 4
    trace = Trace(recipe, data)
    assert trace.filtered.rounds > len(data)
    assert decode_block(recipe, trace.payload, len(data)) == data


def converted(data, forward):
    block = bytearray(data)
    _native.bcj_convert(block, forward)
    return bytes(block)


def test_the_call_filter_is_reversible_on_any_bytes():
    crowded = bytes(Random(0).choices(b"\xe8\xe8\xe9\0\xff\x01\x80\x0f", k=50_000))
    for data in [b"", *strings(b"\xe8\0\xff", 7), crowded, samples.noise(50_000)]:
        assert converted(converted(data, True), False) == data
    assert converted(crowded, True) != crowded


def test_calls_to_one_function_come_to_look_alike():
    calls = [b"\xe8" + struct.pack("<i", 300 - 5 * place) for place in range(100)]
    data = converted(b"".join(calls), True)
    assert len({data[start : start + 5] for start in range(0, len(data), 5)}) == 1
    assert _native.bcj_gain(b"".join(calls)) > 0 >= _native.bcj_gain(calls[0] * 100)


def packed(data, escape, minimum):
    output = bytearray(2 * len(data) + 64)
    return output[: _native.lz77_encode(data, escape, minimum, output)]


def unpacked(data, escape, minimum, length):
    output = bytearray(length)
    _native.lz77_decode(data, escape, minimum, output)
    return output


@pytest.mark.parametrize("minimum", [32, 64, 500])
@pytest.mark.parametrize("escape", [0, ord("e"), 255])
def test_repeats_come_back(escape, minimum):
    periodic = [samples.noise(period) * (20_000 // period) for period in (1, 2, 3, 31, 32, 1000)]
    for data in [*periodic, bytes([escape]) * 20_000, samples.repeats(20_000)]:
        assert len(short := packed(data, escape, minimum)) < len(data) / 3
        assert unpacked(short, escape, minimum, len(data)) == data
    for data in [bytes([escape]), bytes([escape, 0] * 9), samples.medley(8000)]:
        assert unpacked(packed(data, escape, minimum), escape, minimum, len(data)) == data


def test_repeats_that_do_not_fit_are_refused_both_ways():
    data = samples.noise(200) * 5
    assert _native.lz77_encode(data, 0, 64, bytearray(199)) == 0
    short = packed(data, 0, 64)
    wrong = [(short, len(data) - 1), (short, len(data) + 1), (short[150:], len(data) - 150)]
    for damaged, length in wrong + [(short[:end], len(data)) for end in range(len(short))]:
        with pytest.raises(ValueError, match="malformed"):
            unpacked(damaged, 0, 64, length)


@pytest.mark.parametrize("level", FIXED_FLAGS)
def test_a_block_that_takes_all_of_its_levels_filters_comes_back(level):
    recipe, data = fixed_recipe(level), samples.every_filter()
    payload = encode_block(recipe, data)
    assert payload[0] == filter_flags(recipe)
    assert decode_block(recipe, payload, len(data)) == data


@pytest.mark.parametrize("level", RECIPES)
def test_filters_are_chosen_by_the_data(level):
    assert "x86" in Trace(RECIPES[level], samples.machine_code(3000)).filtered.names
    assert "x86" not in Trace(RECIPES[level], samples.prose(3000)).filtered.names


def test_a_chosen_pool_sees_the_bytes_as_they_are():
    data = samples.machine_code(3000) + samples.repeats(6000)
    trace = Trace(make_recipe(1, experts="o0,o1"), data)
    assert (trace.filtered.names, len(trace.table)) == ((), len(data))


@pytest.mark.parametrize("level", RECIPES)
def test_noise_is_stored_without_being_modelled(level, monkeypatch):
    monkeypatch.delattr(_native, "Encoder")
    for length in (1 << 17, 1 << 21):
        assert (
            encode_block(RECIPES[level], samples.noise(length, seed=RECIPES[level].number)) is None
        )


def test_compressed_data_is_stored_though_its_counts_are_slightly_uneven(monkeypatch):
    monkeypatch.delattr(_native, "Encoder")
    text = b" ".join(Random(0).choices(samples.prose(40_000).split(), k=300_000))
    assert encode_block(make_recipe(), zlib.compress(text, 1)) is None
    uneven = bytes(Random(0).choices(range(256), [4, 6] * 128, k=300_000))
    assert encode_block(make_recipe(), uneven) is None


NOISE = samples.noise(70_000)
NEARLY_NOISE = {
    "repeated": (NOISE * 2, 0.55),
    "partly repeated": (NOISE + NOISE[5000:15_000], 0.92),
    "with some prose": (NOISE[:30_000] + samples.prose(8000) + NOISE[30_000:], 0.96),
    "with a little prose": (NOISE + samples.prose(1500), 0.999),
    "of seven bits": (bytes(byte >> 1 for byte in NOISE), 0.92),
}


@pytest.mark.parametrize("level", [1, 6])
@pytest.mark.parametrize("name", NEARLY_NOISE)
def test_what_is_nearly_noise_still_shrinks(level, name):
    data, ratio = NEARLY_NOISE[name]
    assert len(ehmmzip.compress(data, level)) < ratio * len(data)

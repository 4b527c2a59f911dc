"""Softmax streams: any bytes back again, what a report sees, and damage."""

import math
from collections import Counter
from random import Random
from unittest import mock

import pytest
from codec.softmax_streams import (
    HEAD,
    Headed,
    fields,
    most_slot_bits,
    pack_depths,
    random_sample,
    repeats,
)
from kernel import samples

from ehmmzip import DataError
from ehmmzip.codec.format.block import count_rounds, decode_block, oldest_recipe
from ehmmzip.codec.format.levels import LEVELS
from ehmmzip.codec.format.methods import stored
from ehmmzip.codec.format.methods.softmax import SOFTMAX
from ehmmzip.codec.format.recipe import make_recipe, read_recipe
from ehmmzip.codec.observing import Observer
from ehmmzip.codec.planner.codings import StreamEncoder
from ehmmzip.codec.planner.records.softmax import Softmax
from ehmmzip.codec.planner.records.texts import Whole, plan_text
from ehmmzip.codec.planner.trials import Evaluator
from ehmmzip.kernel import _native

RECIPE = make_recipe()
TEXTS = {
    "one byte": b"x",
    "a zero": b"\0",
    "all bytes": bytes(range(256)),
    "noise": samples.noise(20_000),
    "zeros": bytes(300_000),
    "runs": b"".join(bytes([byte]) * 9 * byte for byte in range(256)),
    "terminators": bytes(Random(0).choices(range(8, 33), k=5000)),
    "fields": fields(3000),
    "repeats": repeats(300_000, 50),
}
TEXT = fields(20)
STREAM = Headed(12, 3).encode(None, TEXT)


def encode(data, **watchers):
    return StreamEncoder(RECIPE, **watchers).encode(Softmax(19, 7), data)


def with_head(slot_bits=12, doubt=3, tree=STREAM[3:HEAD]):
    return bytes([SOFTMAX, slot_bits, doubt]) + tree + STREAM[HEAD:]


@pytest.mark.parametrize("name", TEXTS)
def test_any_text_comes_back_under_the_extreme_heads(name):
    data = TEXTS[name]
    for slot_bits, doubt in (1, 0), (1, 24), (most_slot_bits(len(data)), 0), (4, 7):
        assert decode_block(RECIPE, Headed(slot_bits, doubt).encode(None, data), len(data)) == data


def test_random_heads_and_texts_come_back():
    for sample in map(random_sample, range(300)):
        assert decode_block(RECIPE, sample.stream, len(sample.data)) == sample.data


@pytest.mark.parametrize("name", ["zeros", "runs", "terminators", "fields", "repeats"])
def test_what_shrinks_is_coded_and_its_progress_adds_up(name):
    data, encoded, decoded = TEXTS[name], [], []
    stream = encode(data, progress=encoded.append)
    assert stream[0] == SOFTMAX
    assert decode_block(RECIPE, stream, len(data), decoded.append) == data
    assert sum(encoded) == sum(decoded) == count_rounds(RECIPE, stream, len(data)) == len(data)


@pytest.mark.parametrize("name", ["one byte", "noise"])
def test_what_does_not_shrink_is_stored(name):
    assert encode(TEXTS[name]) == stored.pack(TEXTS[name])


def test_an_empty_text_is_stored():
    """It has no tree, so the planner must keep it from this method."""
    coding = plan_text(Evaluator(RECIPE), b"", Whole(0, 0))
    assert StreamEncoder(RECIPE).encode(coding, b"") == stored.pack(b"")


def test_a_long_run_is_nearly_free():
    assert len(encode(TEXTS["zeros"])) < HEAD + 40


@pytest.mark.parametrize("name", ["zeros", "terminators", "fields", "repeats"])
def test_a_report_gets_codelengths_that_add_up_to_the_words(name):
    data, observer = TEXTS[name], mock.Mock(Observer)
    stream = encode(data, observer=observer)
    assert stream == encode(data)
    calls = [call.args for call in observer.rounds.call_args_list]
    bits = [each for _, piece, _ in calls for each in piece]
    likelihoods = [each for piece, _, _ in calls for each in piece]
    assert len(bits) == len(data)
    assert -sum(map(math.log2, likelihoods)) == pytest.approx(sum(bits))
    observer.end.assert_called_once_with(len(stream) - HEAD, len(stream), False)
    assert -1 < 8 * (len(stream) - HEAD) - sum(bits) < 65  # the coder ends with one or two words


@pytest.mark.parametrize("number", [number for number, level in LEVELS.items() if level.fixed])
def test_it_needs_level_number_10(number):
    recipe = read_recipe(bytes([number]))
    if number < 10:
        with pytest.raises(DataError, match=f"number {number} has no method 0x84"):
            decode_block(recipe, STREAM, len(TEXT))
    else:
        assert decode_block(recipe, STREAM, len(TEXT)) == TEXT
        assert oldest_recipe(recipe, STREAM, len(TEXT)).number == number


MALFORMED = {
    "no slots": with_head(slot_bits=0),
    "too many slots for the length": with_head(slot_bits=most_slot_bits(len(TEXT)) + 1),
    "too much doubt": with_head(doubt=25),
    "no bytes": with_head(tree=bytes(64)),
    "too many at depth 1": with_head(tree=pack_depths([1] * 16)),
    "too many at depth 2": with_head(tree=pack_depths([1] * 14 + [2] * 16)),
    "too many at depth 3": with_head(tree=pack_depths([1] * 14 + [3] * 226)),
    "an unused lane": with_head(tree=pack_depths([1]))[:HEAD] + b"\xff" * 8,
    "part of a word": STREAM + bytes(1),
    "words left over": STREAM + bytes(8),
}


@pytest.mark.parametrize("name", MALFORMED)
def test_a_malformed_stream_is_refused(name):
    assert with_head() == STREAM
    with pytest.raises(DataError):
        decode_block(RECIPE, MALFORMED[name], len(TEXT))


@pytest.mark.parametrize("depths", [[1] * 15, [1] * 14 + [2] * 15, [1] * 14 + [3] * 225, [3] * 256])
def test_the_fullest_trees_are_sound(depths):
    data = bytes(range(len(depths))) * 2
    assert decode_block(RECIPE, Headed(6, 3, depths).encode(None, data), len(data)) == data


def test_no_length_may_have_over_20_slot_bits():
    data = TEXTS["zeros"]
    stream = Headed(20, 3).encode(None, data)
    with pytest.raises(DataError):
        decode_block(RECIPE, bytes([SOFTMAX, 21]) + stream[2:], len(data))


def test_a_stream_that_is_cut_short_is_refused():
    for size in range(len(STREAM) - 4):  # without only its last word, it may still be sound
        with pytest.raises(DataError):
            decode_block(RECIPE, STREAM[:size], len(TEXT))


def test_damage_is_refused_or_gives_bytes_of_the_tree():
    outcomes = Counter()
    for seed in range(600):
        random, sample = Random(seed), random_sample(seed)
        stream, depths = bytearray(sample.stream), sample.coding.depths
        stream[random.choice([1, 2, *range(HEAD, len(stream))])] ^= 1 << random.randrange(8)
        try:
            data = decode_block(RECIPE, stream, len(sample.data))
        except DataError:
            outcomes["refused"] += 1
        else:
            assert len(data) == len(sample.data) and all(depths[byte] for byte in data)
            outcomes["decoded"] += 1
    assert outcomes["refused"] > 300 and outcomes["decoded"] > 10


def test_the_encoder_refuses_a_byte_that_is_not_in_the_tree():
    with pytest.raises(ValueError, match="malformed data"):
        Headed(4, 3, [1, 1]).encode(None, b"\0\1\2")


def test_the_kernel_codes_nothing_past_the_text():
    coder = _native.Softmax(STREAM[1:HEAD], bytearray(_native.SOFTMAX_PADDING) + TEXT)
    for arguments in [len(TEXT) + 1], [-1], [2, bytearray(8)]:
        with pytest.raises(ValueError, match="malformed config"):
            coder.advance(*arguments)
    coder.advance(len(TEXT))
    assert coder.finish() == STREAM[HEAD:]

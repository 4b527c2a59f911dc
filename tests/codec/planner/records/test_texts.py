"""Which coder a text of records gets."""

import random

import pytest

import ehmmzip
from ehmmzip.codec.format.recipe import make_recipe
from ehmmzip.codec.planner.codings import Bwt, Planned, StreamEncoder
from ehmmzip.codec.planner.records.softmax import Softmax
from ehmmzip.codec.planner.records.texts import Whole, plan_text
from ehmmzip.codec.planner.trials import Evaluator

_DICE = random.Random(5)
WORDS = [bytes(_DICE.choices(b"abcdefghiklmnoprstu", k=_DICE.randint(3, 9))) for _ in range(12_000)]
SORTED = b"\n".join(sorted(b"%b %b" % (one, _DICE.choice(WORDS[:9])) for one in WORDS[:900] * 9))
NOISE = bytes(_DICE.choices(b"abcdefghiklmnop\n", k=100_000))
NO_VALUES = Whole(0, 0)


def coding_of(text, level=6, whole=NO_VALUES):
    return plan_text(Evaluator(make_recipe(level)), text, whole)


def test_softmax_regression_is_taken_where_it_is_much_smaller():
    text = b"\n".join(b"%b\t%b" % (word, word.upper()) for word in WORDS)
    coding, encode = coding_of(text), StreamEncoder(make_recipe(6)).encode
    assert isinstance(coding, Softmax)
    assert len(encode(coding, text)) < 0.8 * len(encode(Bwt(), text))


def test_the_bwt_is_taken_where_it_does_as_well():
    assert isinstance(coding_of(NOISE), Bwt)


def test_a_sample_of_long_strings_must_show_a_larger_gain(monkeypatch):
    """Here the sample's gain is 5%, as on prose, where the BWT then catches up."""
    sizes = {Bwt: 4000, Softmax: 3800}
    monkeypatch.setattr(StreamEncoder, "encode", lambda _, coding, data: bytes(sizes[type(coding)]))
    assert isinstance(coding_of(b"\n".join(WORDS)), Softmax)
    assert isinstance(coding_of(b" ".join(WORDS)), Bwt)


def test_a_gain_must_show_in_the_whole_stream():
    assert isinstance(coding_of(SORTED), Softmax)
    assert isinstance(coding_of(SORTED, whole=Whole(10**7, 1000)), Bwt)


def test_the_highest_level_spares_no_time():
    assert isinstance(coding_of(SORTED, 9), Planned)


@pytest.mark.parametrize("level", [3, 6])
def test_a_string_that_repeats_one_of_its_row_is_nearly_free(level):
    names = [b"%b %b" % pair for pair in zip(WORDS, WORDS[::-1], strict=True)]
    alone = b"".join(b"%d,%b,x\n" % each for each in enumerate(names))
    both = b"".join(b"%d,%b,%b\n" % (row, name, name.title()) for row, name in enumerate(names))
    archive = ehmmzip.compress(both, level)
    assert ehmmzip.decompress(archive) == both
    assert len(archive) < 1.55 * len(ehmmzip.compress(alone, level))

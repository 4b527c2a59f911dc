"""Streams of records: any valid one comes back, and any other is refused in one line."""

import re
from dataclasses import replace
from random import Random

import pytest
from codec import random_tables
from codec.archives import flip, parse, rebuild
from codec.record_tables import (
    EXAMPLE,
    NEWCOMER,
    NUMBERS,
    RELATIVE,
    RUNS,
    STRINGS,
    TEMPLATES,
    Binary,
    Column,
    Context,
    Decimal,
    Nested,
    Part,
    Plan,
    Stream,
    Written,
    stream_of,
    texts_of,
)
from kernel import samples
from kernel.support import KERNEL_MODELS, following

import ehmmzip
from ehmmzip.codec.format.block import count_rounds, decode_block
from ehmmzip.codec.format.recipe import make_recipe
from ehmmzip.kernel import _native

RECIPE = make_recipe()
LINE = b"\nthe line of one record, which is long enough for any limit: "
ROOT = Column(TEMPLATES, values=[0] * 20, templates=[[LINE, Decimal(0)]])
COUNTER = Column(NUMBERS, values=list(range(20)))
SOUND = stream_of([ROOT, COUNTER])


def decoded(stream, recipe=RECIPE):
    return decode_block(recipe, stream.pack(), len(stream.original))


def archive_of(columns, **options):
    coding = Written(columns)
    with following(coding, coding.data):
        return ehmmzip.compress(coding.data, threads=1, window=0, **options), coding.data


def described(*columns):
    """The sound stream's head and words, with the texts of other columns."""
    return SOUND._replace(columns=len(columns), texts=texts_of(columns, {}))


def test_random_tables_come_back():
    tables = [*(random_tables.table(seed, 25) for seed in range(100, 250))]
    for columns in [EXAMPLE, *tables, *map(random_tables.floats, range(10))]:
        stream = stream_of(columns)
        assert decoded(stream) == stream.data


@pytest.mark.parametrize("literal", [b"", b"x" * 27, b"x" * 40])
def test_a_value_that_comes_again_is_written_as_its_template_says(literal):
    """The join keeps such a value's text, if that is short and the template is the usual one."""
    random, count = Random(1), 400
    time = [Part(0, divisor=6), b":", Part(0, again=1, modulus=6, digits=2)]
    cells = [[literal, *time], [Decimal(0, scale=1)], [literal], [Decimal(0), b"-", Decimal(0)]]
    for usual in range(len(cells)):
        chosen = random.choices([*range(len(cells)), *[usual] * 4], k=count)
        numbers = random.choices(range(20), k=sum((1, 1, 0, 2)[each] for each in chosen))
        root = Column(TEMPLATES, values=[0] * count, templates=[[LINE, Nested(0)]])
        cell = Column(TEMPLATES, values=chosen, templates=cells)
        stream = stream_of([root, cell, Column(NUMBERS, 1, values=numbers)])
        assert decoded(stream) == stream.data


@pytest.mark.parametrize("model", KERNEL_MODELS)
def test_every_kernel_model_weighs_any_number_of_experts(model):
    for experts in range(1, 7):
        columns = random_tables.table(3, 12, experts=experts)
        stream, usual = stream_of(columns, model), stream_of(columns)
        assert stream.words != usual.words
        assert decoded(stream, make_recipe(6, model)) == stream.data


def test_a_model_that_the_kernel_lacks_is_unsupported():
    with pytest.raises(ehmmzip.UnsupportedError, match="run-length-pruned cannot code records"):
        decoded(SOUND, make_recipe(6, "run-length-pruned"))


def test_only_a_block_with_records_has_a_new_number():
    archive, _ = archive_of([ROOT, COUNTER])
    assert parse(archive)["recipe"] == bytes([12])
    assert parse(ehmmzip.compress(samples.prose(2000)))["recipe"] == bytes([6])
    with pytest.raises(ehmmzip.DataError, match="number 6 has no method 0x81"):
        ehmmzip.decompress(rebuild(archive, recipe=bytes([6])))


def test_damage_behind_a_valid_checksum_gets_one_line():
    archive, data = archive_of(random_tables.table(14, 12))
    payload, random, messages = parse(archive)["payload"], Random(0), set()
    assert payload[0] == 0x81
    flipped = (flip(payload, at, random.randrange(8)) for at in range(len(payload)))
    for damaged in [*flipped, *(payload[:end] for end in range(1, len(payload), 7))]:
        try:  # a field may make no difference, such as the size of a table
            assert ehmmzip.decompress(rebuild(archive, payload=damaged)) == data
        except ehmmzip.DataError as error:
            messages.add(str(error))
    assert all(re.fullmatch(r"block 1: [ -~]{20,120}", each) for each in messages)
    assert len(messages) > 5


BAD_PLANS = {
    "no expert": {"experts": ()},
    "seven experts": {"experts": (Context(),) * 7},
    "four candidates": {"candidates": (Context(),) * 4},
    "an unknown flag": {"flags": 16},
    "relative to nothing": {"flags": RELATIVE},
    "a table too large for its values": {"table_bits": 10},
    "too large a table of candidates": {"candidate_bits": 10},
    "too long a lag": {"lag": 21},
    "a factor on no lag": {"factors": (0, 0, 0, 1, 0)},
    "a feature of no lag": {"experts": (Context((5, 0)),)},
    "a feature of no candidate": {"experts": (Context((0, 13)),)},
    "a candidate by its own base": {"candidates": (Context((10, 0)),)},
    "an unknown own feature": {"experts": (Context((15, 0)),)},
    "a feature of itself": {"experts": (Context(features=((0, 0),)),)},
    "a feature of a constant column": {"terms": (((1, 0), 1),)},
    "a feature from before the root": {"terms": (((2, 0), 1),)},
    "too long a memory": {"experts": (Context(memory=10),)},
    "no bin": {"bins": ()},
    "more bins than symbols": {"flags": NEWCOMER, "bins": (0,) * 14},
    "too wide a bin": {"bins": (60,)},
    "a padded varint": {"nibbles": b"\x81\0"},
    "a varint of 65 bits": {"lowest": 1 << 63},
}


@pytest.mark.parametrize("changes", BAD_PLANS.values(), ids=BAD_PLANS)
def test_a_plan_is_refused(changes):
    table = _native.Table(len(SOUND.data), 20, SOUND.words)
    table.add(TEMPLATES, 0, 0, 0, 1, 0, ROOT.dictionary)
    table.add(NUMBERS, 0, 0, 19, 0, 1, b"")
    table.begin(1, Plan(table_bits=9, lag=20, bins=(59,) * 14, lowest=-(1 << 63)).pack(), b"")
    with pytest.raises(ValueError, match="malformed"):
        table.begin(1, Plan(**changes).pack(), b"")


BAD_HOLES = {
    "more decimals than its scale": [Decimal(0, 1, 2)],
    "too wide": [Decimal(0, width=41)],
    "an unknown flag": [Decimal(0, flags=8)],
    "no divisor": [Part(0, divisor=0)],
    "again, of nothing": [Part(0, 1)],
    "again, of a decimal": [Decimal(0), Part(0, 1)],
    "again, of another slot": [Part(0), Part(1, 1)],
    "no bytes": [Binary(0, 0)],
    "too high a slot": [Nested(65535)],
}


@pytest.mark.parametrize("holes", BAD_HOLES.values(), ids=BAD_HOLES)
def test_a_hole_is_refused(holes):
    dictionary = replace(ROOT, templates=[holes]).dictionary
    with pytest.raises(ValueError, match="malformed"):
        _native.Table(1 << 20, 20).add(TEMPLATES, 0, 0, 0, 1, 0, dictionary)


def with_run(length):
    """Its words are those of a run of that length, and its column has 20 values."""
    zeros = Column(NUMBERS, values=[0] * length + [1], plan=Plan(flags=RUNS, table_bits=0))
    longer = stream_of([replace(ROOT, values=[0] * (length + 1)), zeros])
    shorter = stream_of([ROOT, replace(zeros, values=[0] * 19 + [1])])
    return longer._replace(data=shorter.data, records=20, rounds=2, words=longer.words[:4])


BAD_STREAMS = {
    "no records": SOUND._replace(records=0),
    "no columns": SOUND._replace(columns=0),
    "no texts": SOUND._replace(texts=[]),
    "a round too few": SOUND._replace(rounds=SOUND.rounds - 1),
    "a round too many": SOUND._replace(rounds=SOUND.rounds + 1),
    "a byte too few": SOUND._replace(data=SOUND.data[1:]),
    "a byte too many": SOUND._replace(data=SOUND.data + b"."),
    "unread words": SOUND._replace(words=SOUND.words + bytes(8)),
    "part of a word": SOUND._replace(words=SOUND.words + bytes(1)),
    "an unread list": SOUND._replace(texts=[SOUND.texts[0] + b"\0", SOUND.texts[1]]),
    "an unread text": SOUND._replace(texts=[*SOUND.texts, b"."]),
    "a missing text": SOUND._replace(texts=SOUND.texts[:1]),
    "a root in a slot": described(replace(ROOT, slot=1), COUNTER),
    "a slot with no child": described(ROOT)._replace(rounds=0, words=b""),
    "a slot with two": described(ROOT, COUNTER, replace(COUNTER, values=[0])),
    "a child with no slot": described(ROOT, replace(COUNTER, slot=1)),
    "strings for numbers": described(ROOT, Column(STRINGS))._replace(rounds=0, words=b""),
    "a value over the most": described(ROOT, replace(COUNTER, values=[18])),
    "a run past the end": with_run(25),
}


@pytest.mark.parametrize("stream", BAD_STREAMS.values(), ids=BAD_STREAMS)
def test_a_stream_is_refused(stream):
    assert decoded(described(ROOT, COUNTER)) == SOUND.data
    with pytest.raises(ehmmzip.DataError):
        decoded(stream)


def test_records_that_are_no_utf_8_are_refused_as_utf_16():
    stream = stream_of([replace(ROOT, templates=[[LINE, b"\xff", Decimal(0)]]), COUNTER])
    with pytest.raises(ehmmzip.DataError, match="malformed"):
        decode_block(RECIPE, stream._replace(first_byte=0x82).pack(), 2 * len(stream.data))


def test_a_head_asks_for_rounds_and_texts_in_proportion():
    def rounds(length, count, text):
        return count_rounds(RECIPE, Stream(b"", 1, 1, count, [bytes(text)], b"").pack(), length)

    for length, text in (100, 200), (10_000, 14_096):
        assert rounds(length, 4 * length, text) > 4 * length
        for over in (4 * length + 1, text), (0, text + 1):
            with pytest.raises(ehmmzip.DataError, match="more than their length allows"):
                rounds(length, *over)


def nest(length, *holes):
    """Add a column for each count of holes, below the one before."""
    table = _native.Table(length, 1)
    for number, count in enumerate(holes):
        table.add(TEMPLATES, max(number - 1, 0), 0, 0, 1, 0, b"\1h\0" * count + b"\n")


def test_templates_cannot_multiply_past_the_length():
    nest(1000, 40, 99, 0)
    nest(1000, 1, 1, 1, 0)
    for holes in (40, 100), (1000, 1000, 1000), (1, 1, 1, 1, 0):
        with pytest.raises(ValueError, match="malformed"):
            nest(1000, *holes)


def test_a_dictionary_cannot_take_more_memory_than_the_length_allows():
    def add(templates):
        _native.Table(1000, 1).add(TEMPLATES, 0, 0, templates - 1, 1, 0, b"\n" * templates)

    most = (6 * 1000 + 65_536 - 4 - 256 - 3 - 64) // 17
    add(most)
    with pytest.raises(ValueError, match="malformed"):
        add(most + 1)


def test_a_slow_model_is_held_to_the_limit_on_work():
    archive, _ = archive_of([ROOT, COUNTER], model="rate-grid")
    recipe = make_recipe(6, "rate-grid:rounds=1048576").to_bytes()
    payload = SOUND._replace(rounds=4 << 20).pack()
    with pytest.raises(ehmmzip.LimitError, match="seconds of work"):
        ehmmzip.decompress(rebuild(archive, recipe=recipe, payload=payload, length=1 << 20))


def test_a_model_takes_no_step_beyond_the_rounds_that_the_head_declares():
    """The trace has each round's probability, which is Soft-Bayes's once the model has stopped."""
    config = make_recipe(6, "bayes").model.switching([1, 1]).pack()
    counter = replace(COUNTER, plan=Plan((Context(), Context((6, 0))), table_bits=8))
    stream, traces = stream_of([ROOT, counter], "bayes"), []
    for rounds in stream.rounds - 1, 10:
        table = _native.Table(len(stream.data), 20, stream.words, rounds)
        table.add(TEMPLATES, 0, 0, 0, 1, 0, ROOT.dictionary)
        table.add(NUMBERS, 0, 0, 19, 0, 1, b"")
        table.begin(1, counter.plan.pack(), config)
        traces.append(bytearray(1 << 16))
        with pytest.raises(ValueError, match="malformed"):
            table.advance(20, traces[-1])
    assert traces[0][:280] == traces[1][:280]
    assert traces[0][:560] != traces[1][:560]


@pytest.mark.parametrize("model", [None, "bayes"])
@pytest.mark.parametrize("rare", [1, 12, 13])
def test_a_symbol_that_the_experts_rule_out_takes_the_floor(rare, model):
    """13 is the last symbol, which has no lane above its own and so gets what is left."""
    plan = Plan(bins=(0,) * 14, experts=(Context(inertia=0, memory=3),))
    recipe = make_recipe(model=model)

    def size(values):
        root = replace(ROOT, values=[0] * len(values))
        stream = stream_of([root, Column(NUMBERS, values=values, plan=plan)], model)
        assert decoded(stream, recipe) == stream.original
        return len(stream.words)

    seldom, at_once = [*[0] * 200, rare] * 64, [0] * 200 * 64 + [rare] * 64
    assert 8 < 8 * (size(seldom) - size(at_once)) / 64 < 20

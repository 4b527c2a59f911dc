"""A plan that is malformed, or past a limit, is refused in one line before anything is built."""

from itertools import pairwise
from random import Random

import pytest
from codec.archives import rebuild, varint
from experts import random_plans
from kernel import samples
from kernel.support import FLAGS, following, planning

import ehmmzip
from ehmmzip.codec.block_encoder import encode_block
from ehmmzip.codec.format import regions
from ehmmzip.codec.format.block import count_rounds, decode_block
from ehmmzip.codec.format.methods.planned import Head
from ehmmzip.codec.format.methods.stored import STORED
from ehmmzip.codec.format.recipe import make_recipe
from ehmmzip.codec.format.regions import MAX_REGIONS, MAX_STREAMS
from ehmmzip.codec.planner.codings import Bwt, Choice, Planned, Stored
from ehmmzip.codec.planner.trials import Evaluator
from ehmmzip.experts import presets
from ehmmzip.experts.features import CELL, FEATURES, MAX_COLUMNS, F, Selector
from ehmmzip.experts.plans import MAX_CHAINS, MAX_CHANNELS, MAX_ROW, Kind, Mixer, by
from ehmmzip.kernel import _native

RECIPE = make_recipe()
BYTES, TABLE, JSON, TOKENS = map(
    Evaluator(RECIPE).preset, (presets.BYTES, presets.TABLE, presets.JSON, presets.TOKENS)
)
LENGTH = 840
WORDS = samples.noise(2 * LENGTH)


def head(plan, **changes):
    return Head(plan._replace(**changes), LENGTH).pack()


def read_as(plan, **changes):
    return head(plan, schema=plan.schema._replace(**changes))


def with_contexts(*contexts):
    return head(BYTES, chains=(BYTES.chains[0]._replace(contexts=contexts),))


def table_of(*numbers):
    """The start of a payload that has several streams."""
    return b"\x80" + b"".join(map(varint, numbers))


PAST_A_LIMIT = {
    "columns": (read_as(TABLE, columns=MAX_COLUMNS + 1), f"limit of {MAX_COLUMNS}"),
    "keys": (read_as(JSON, keys=(7,) * (MAX_COLUMNS + 1)), f"limit of {MAX_COLUMNS}"),
    "channels": (read_as(TOKENS, channels=MAX_CHANNELS + 1), f"limit of {MAX_CHANNELS}"),
    "row": (read_as(TOKENS, row=MAX_ROW + 1), f"limit of {MAX_ROW}"),
    "width": (read_as(TOKENS, width=10), "limit of 8"),
    "no width": (read_as(TOKENS, width=0), "impossible numbers"),
    "no channels": (read_as(TOKENS, channels=0), "impossible numbers"),
    "a fit at every sample": (read_as(TOKENS, interval=1), "impossible numbers"),
    "chains": (head(TABLE, chains=TABLE.chains * (MAX_CHAINS + 1)), f"limit of {MAX_CHAINS}"),
    "feature": (with_contexts(*[by(FEATURES)] * 4), f"limit of {FEATURES - 1}"),
    "first unassigned feature": (with_contexts(*[by(len(F))] * 4), "unassigned"),
    "last unassigned feature": (head(BYTES, blends=(Mixer(0, CELL - 1),) * 4), "unassigned"),
    "unassigned term": (head(TABLE, chains=(TABLE.chains[0]._replace(terms=(0, 99, 0)),)), "99"),
    "experts": (with_contexts(*[by(F.WORD)] * 32), "more experts than its level"),
    "table": (head(BYTES, tuning=BYTES.tuning._replace(table_megabytes=2000)), "more memory"),
    "extra bits": (head(TOKENS)[:-1] + varint(LENGTH + 1), f"limit of {LENGTH}"),
    "primed numbers": (Head(TOKENS, LENGTH, primed=True).pack(), "does not fit its numbers"),
    "no dictionary": (Head(BYTES, LENGTH, primed=True).pack(), "needs a dictionary"),
    "preset": (b"\x1f", "no method 0x1f"),
    "flag": (b"\x43\x80", "unknown flag"),
    "streams": (table_of(MAX_STREAMS + 1), f"limit of {MAX_STREAMS}"),
    "regions": (table_of(2, MAX_REGIONS + 1), f"limit of {MAX_REGIONS}"),
    "a region of no stream": (table_of(2, 1, 2), "limit of 1"),
    "a region past the end": (table_of(2, 2, 0, 40, 1, LENGTH), f"limit of {LENGTH - 40}"),
    "too few regions": (table_of(2, 2, 0, 1, 1, 1, 1, len(WORDS) - 1), "do not add up"),
    "a stream of no region": (table_of(2, 1, 0, LENGTH, 1, len(WORDS) - 1), "do not add up"),
    "an endless number": (b"\x80" * 99, "limit"),
    "stored bytes": (bytes([STORED]), "wrong length"),
}


@pytest.fixture
def nothing_is_built(monkeypatch):
    for name in "Decoder", "Predictor", "Primed", "residuals_convert":
        monkeypatch.delattr(_native, name)


@pytest.mark.usefixtures("nothing_is_built")
@pytest.mark.parametrize("name", PAST_A_LIMIT)
def test_past_a_limit(name):
    start, message = PAST_A_LIMIT[name]
    with pytest.raises(ehmmzip.DataError, match=message):
        decode_block(RECIPE, start + WORDS, LENGTH)


@pytest.mark.usefixtures("nothing_is_built")
def test_every_plan_is_checked_before_the_first_is_followed():
    sound, unsound = head(BYTES) + WORDS, PAST_A_LIMIT["columns"][0] + WORDS
    payload = regions.join([([(0, LENGTH)], sound), ([(LENGTH, 2 * LENGTH)], unsound)])
    with pytest.raises(ehmmzip.DataError, match="limit"):
        decode_block(RECIPE, payload, 2 * LENGTH)
    with pytest.raises(ehmmzip.DataError, match="does not fit its numbers"):
        decode_block(RECIPE, read_as(TOKENS, width=8) + WORDS, LENGTH + 1)


@pytest.mark.parametrize("level", FLAGS[:-1])
def test_a_level_does_not_follow_the_plans_of_the_slowest(level):
    plan = Evaluator(make_recipe(9)).preset(presets.BYTES)
    with pytest.raises(ehmmzip.DataError, match="than its level allows"):
        count_rounds(make_recipe(level), head(plan) + WORDS, LENGTH)


MANY_WEIGHTS = (Mixer(Selector.NODE, F.BYTE_1, F.BYTE_2),) * 4
UNSOUND = {
    "no experts": head(BYTES, chains=(BYTES.chains[0]._replace(contexts=()),), blends=()),
    "an odd number of experts": with_contexts(by(F.WORD)),
    "an odd number of blends": head(BYTES, blends=(Mixer(),)),
    "stacks without blends": head(BYTES, blends=(), stacks=(Mixer(),) * 4),
    "a blend by a hash": head(BYTES, blends=(Mixer(Selector.NONE, F.WORD),) * 4),
    "too many weights": head(BYTES, blends=MANY_WEIGHTS),
    "no table": head(BYTES, tuning=BYTES.tuning._replace(table_megabytes=0)),
    "no columns": read_as(TABLE, columns=0),
    "keys without room": read_as(JSON, columns=3, keys=(1, 2)),
    "floats of three bytes": read_as(TOKENS, width=3, kind=Kind.FLOAT),
    "a shift of every bit": read_as(TOKENS, shift=8),
    "no taps": read_as(TOKENS, taps=0),
    "no stride": read_as(TOKENS, stride=0),
}


@pytest.mark.parametrize("model", [None, "drift", "refined-rate"])
@pytest.mark.parametrize("name", UNSOUND)
def test_an_unsound_plan(name, model):
    with pytest.raises(ehmmzip.DataError, match=r"malformed|no chain"):
        decode_block(make_recipe(model=model), UNSOUND[name] + WORDS, LENGTH)


def test_the_command_names_the_file_and_the_cause(cli, tmp_path):
    archive = ehmmzip.compress(samples.prose(LENGTH))
    payload = PAST_A_LIMIT["columns"][0] + WORDS[:300]
    (tmp_path / "wide.ehz").write_bytes(rebuild(archive, payload=payload))
    line = cli.fails("decompress", "wide.ehz")
    assert "wide.ehz" in line
    assert f"over its limit of {MAX_COLUMNS}" in line
    assert [path.name for path in tmp_path.iterdir()] == ["wide.ehz"]


@pytest.mark.parametrize("seed", range(4))
def test_a_payload_that_is_cut_short_never_gives_the_data(seed):
    plan, data = random_plans.case(seed)
    with following(plan, data):
        payload = encode_block(random_plans.WIDEST, data)
    for end in [*range(40), *range(40, len(payload) - 8, 37)]:
        try:
            found = decode_block(random_plans.WIDEST, payload[:end], len(data))
        except ehmmzip.DataError as error:
            assert str(error).isprintable()
        else:
            assert found != data


@pytest.mark.parametrize(("streams", "regions"), [(2, 2), (4, 50), (MAX_STREAMS, MAX_REGIONS)])
def test_streams_of_any_regions_come_back_in_their_places(streams, regions):
    generator, data = Random(regions), bytes(Random(0).choices(b"aaaaaaab", k=8 * regions + 999))
    edges = [0, *sorted(generator.sample(range(1, len(data)), regions - 1)), len(data)]
    spans = list(pairwise(edges))
    codings = Planned(BYTES), Bwt(), Planned(TOKENS)
    choices = [
        Choice(tuple(spans[at::streams]), Stored() if at % 50 == 3 else codings[at % 3])
        for at in range(streams)
    ]
    done = []
    with planning(*choices):
        payload = encode_block(RECIPE, data, done.append)
    assert decode_block(RECIPE, payload, len(data), done.append) == data
    assert sum(done) == 2 * len(data)


@pytest.mark.usefixtures("nothing_is_built")
def test_a_block_cannot_ask_for_priming_without_end():
    def payload(streams):
        coded = Head(BYTES, LENGTH, primed=True).pack() + WORDS
        return regions.join([([(n * LENGTH, (n + 1) * LENGTH)], coded) for n in range(streams)])

    assert count_rounds(RECIPE, payload(4), 4 * LENGTH) >= 4 * LENGTH
    with pytest.raises(ehmmzip.DataError, match="primes more than 4 streams"):
        count_rounds(RECIPE, payload(5), 5 * LENGTH)

"""The search finds what predicts a column. Each size is held to the data's own entropy."""

import math
from itertools import accumulate
from random import Random

import pytest

import ehmmzip
from ehmmzip.codec.format.methods import records
from ehmmzip.codec.format.recipe import make_recipe
from ehmmzip.codec.planner.codings import Bwt, Planned, StreamEncoder
from ehmmzip.codec.planner.records import cuttings
from ehmmzip.codec.planner.records.coding import Records
from ehmmzip.experts import presets

ROWS = 12_000
OVERHEAD = 500  # bytes of plans and templates


def table(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows).encode()


def as_records(data, level):
    coding = Records(cuttings.delimited(data, *b",\n"), Bwt)
    return StreamEncoder(make_recipe(level)).encode(coding, data)


def sums(rng):
    """The third time is the sum of the others, but for the days on which it passes midnight."""
    for _ in range(ROWS):
        start, length = rng.randrange(1 << 12), rng.randrange(1 << 8)
        yield start, length, (start + length) % (1 << 12)
    return 12 + 8


def weighted_sum(rng):
    for _ in range(ROWS):
        one, other = rng.randrange(1 << 12), rng.randrange(1 << 12)
        yield one, other, round(0.37 * one - 1.9 * other) + rng.randrange(4)
    return 12 + 12 + 2


def looked_up(rng):
    prices = [f"{rng.randrange(10**6) / 100:.2f}" for _ in range(64)]
    for _ in range(ROWS):
        item = rng.randrange(64)
        yield f"item-{chr(97 + item // 8)}{chr(97 + item % 8)}", prices[item]
    return 6


def interleaved_walks(rng):
    prices = {name: rng.randrange(10**7) for name in "ABCDEFGH"}
    for _ in range(ROWS):
        name = rng.choice("ABCDEFGH")
        prices[name] += rng.randrange(-8, 8)
        yield name, prices[name]
    return 3 + 4


def round_numbers(rng):
    for row in range(ROWS):
        yield row, rng.randrange(1, 1 << 12) * 10_000 + (row % 500 == 0)
    return 12


def steady_times(rng):
    for row in range(ROWS):
        day, minute = divmod(5 * row, 24 * 60)
        yield f"2021-{1 + day // 28:02}-{1 + day % 28:02} {minute // 60:02}:{minute % 60:02}", 1
    return 0


def trimmed_and_padded_decimals(rng):
    for _ in range(ROWS):
        one, other = (rng.randrange(-(1 << 13), 1 << 13) / 100 for _ in range(2))
        yield f"{one:g}", f"{other:.6f}"
    return 14 + 14


def seasons(rng):
    year = [rng.randrange(10**5) for _ in range(24)]
    for row in range(ROWS):
        year[row % 24] += rng.randrange(-4, 4)
        yield "x", year[row % 24]
    return 3


def intervals(rng):
    """Each ends where the next one starts."""
    start = 0
    for _ in range(ROWS):
        end = start + rng.randrange(1 << 12)
        yield start, end
        start = end + 1
    return 12


def steps_on_a_grid(rng):
    """A step is a whole number of seconds of arc, in millionths of a degree."""
    place = 0
    for row in range(ROWS):
        place += 278 * rng.randrange(-64, 64)
        yield "x", place + (row > ROWS // 2)  # so that they have no common divisor
    return 7


def repeated_rows(rng):
    rows = [[rng.randrange(100) for _ in range(40)] for _ in range(8)]
    return (rng.choice(rows) for _ in range(ROWS // 20))


@pytest.mark.parametrize("level", [1, 6])
@pytest.mark.parametrize(
    "source",
    [
        *(sums, weighted_sum, looked_up, interleaved_walks, round_numbers, steady_times),
        *(trimmed_and_padded_decimals, seasons, intervals, steps_on_a_grid),
    ],
)
def test_a_table_costs_about_its_entropy(source, level):
    rows, made = [], source(Random(1))
    with pytest.raises(StopIteration) as end:
        while True:
            rows.append(next(made))
    entropy = end.value.value * ROWS / 8
    coded = as_records(table(rows), level)
    assert coded[0] == records.OF_BYTES
    assert entropy <= len(coded) <= 1.06 * entropy + OVERHEAD


@pytest.mark.parametrize("level", [1, 6])
def test_a_walk_that_comes_again_is_first_coded_by_its_steps(level):
    rng = Random(1)
    walk = [*accumulate(rng.randrange(1, 33) for _ in range(ROWS // 4))]
    assert len(as_records(table(("x", place) for place in 4 * walk), level)) < len(walk)


def test_records_give_way_to_bytes_that_do_far_better():
    rng = Random(2)
    digits = [bytes(rng.choices(b"0123456789", k=6)) for _ in range(16)]
    data = b"".join(b"%b,1\n" % b"".join(rng.choices(digits, k=3)) for _ in range(3000))
    coded = as_records(data, 6)
    assert coded[0] != records.OF_BYTES and len(coded) < 3000 * math.log2(10**18) / 8 / 2


@pytest.mark.parametrize("rival", [Bwt(), Planned(presets.BYTES[8])])
@pytest.mark.parametrize("source", [weighted_sum, repeated_rows])
def test_a_slow_level_takes_the_smaller_of_both(source, rival):
    data = table(source(Random(3)))[: 1 << 15]
    encoder = StreamEncoder(make_recipe(9))
    coded = encoder.encode(Records(cuttings.delimited(data, *b",\n"), lambda: rival), data)
    assert len(coded) <= len(encoder.encode(rival, data))
    assert (coded[0] == records.OF_BYTES) == (source is weighted_sum)


def test_earlier_rows_as_a_dictionary_teach_a_long_table():
    rng = Random(4)
    shops = [f"{rng.randrange(10**6)},{rng.randbytes(9).hex()}" for _ in range(1500)]
    rows = [(row, rng.choice(shops), rng.randrange(8)) for row in range(7500)]
    earlier, data = table(rows[:5000]), table(rows[5000:])
    archive = ehmmzip.compress(data, dictionary=earlier)
    assert len(data) > 1 << 16 and ehmmzip.decompress(archive, dictionary=earlier) == data
    assert len(archive) < 0.5 * len(ehmmzip.compress(data))


def test_numbers_that_jump_between_clusters_cost_little_more_than_their_noise():
    """Each user has three visits. A jump between two would take 22 bits."""
    rng, rows = Random(1), []
    for user in range(ROWS // 200):
        visits = [rng.randrange(1 << 20) << 8 for _ in range(3)]
        rows += ((user, rng.choice(visits) + rng.randrange(256)) for _ in range(200))
    assert 8 * len(as_records(table(rows), 6)) < 12.5 * ROWS

"""What the experts of a fixed pool see, and that their predictions are probabilities."""

from collections import Counter
from random import Random

import numpy as np
import pytest
from kernel import samples
from kernel.support import (
    FIXED_FLAGS,
    Job,
    Trace,
    fixed_recipe,
    guessing_pool,
    pools_of_all_experts,
)

from ehmmzip.codec.format.recipe import make_recipe
from ehmmzip.kernel import _native
from ehmmzip.kernel.format.switching import Band

ORDERS = range(17)
RECORDS = 240


@pytest.mark.parametrize("distance", range(1, 18))
def test_order_k_sees_exactly_k_bytes(distance):
    """A record's last byte tells how a coin fell, and so did the byte `distance` before it."""
    lead, filler = bytes(range(1, 17)), bytes(range(32, 31 + distance))
    coins = Random(distance).choices([0, 1], k=RECORDS)
    records = [lead + bytes([64 + coin]) + filler + bytes([128 + coin]) for coin in coins]
    recipe = make_recipe(experts=[f"o{order}" for order in ORDERS])
    table = Trace(recipe, b"".join(records)).table.reshape(RECORDS, -1, len(ORDERS))
    bits = -np.log2(table[RECORDS // 2 :, -1]).mean(axis=0)
    assert all(bits[:distance] > 0.8)
    assert all(bits[distance:] < 0.3)


@pytest.mark.parametrize(
    "recipe",
    [
        *map(fixed_recipe, FIXED_FLAGS),
        *(make_recipe(experts=pool) for pool in pools_of_all_experts()),
    ],
    ids=lambda recipe: "named" if recipe.chosen else recipe.level,
)
def test_both_engines_get_the_same_predictions(recipe):
    """The predictor is never shown a byte before it has predicted it, so neither is the coder."""
    data = samples.medley(1200) + samples.near_copies(3600)
    rows = []
    for decisions in Job.of(recipe, data).predictions():
        ones, bits = map(np.array, zip(*decisions, strict=True))
        assert 0 < ones.min() <= ones.max() < 1
        rows.append(np.where(bits[:, None], ones, 1 - ones).prod(axis=0))
    np.testing.assert_allclose(Trace(recipe, data).table, rows, rtol=1e-5, atol=2**-136)


@pytest.mark.parametrize("level", FIXED_FLAGS)
def test_a_levels_own_loop_agrees_with_the_general_one(level):
    """A band without weight changes no sum, but no level's loop takes a model that has one."""
    recipe = fixed_recipe(level)
    own = Job.of(recipe, samples.medley(16_000) + samples.near_copies(6000) + bytes(400))
    model = recipe.model.switching(recipe.prior)
    general = own._replace(switching=model._replace(bands=(*model.bands, Band(0, 0))).pack())
    assert (words := own.encode()) == general.encode()
    assert own.decode(words) == general.decode(words) == own.rounds


@pytest.mark.parametrize("level", FIXED_FLAGS)
@pytest.mark.parametrize("step", [1, 127, 129, 4097])
def test_the_words_do_not_depend_on_how_the_work_is_cut_up(level, step):
    job = Job.of(fixed_recipe(level), samples.medley(6000))
    counts = [min(step, len(job.rounds) - start) for start in range(0, len(job.rounds), step)]
    encoder, output = _native.Encoder(*job), bytearray(len(job.rounds))
    decoder = _native.Decoder(job.pool, job.switching, words := job.encode(), output)
    for count in counts:
        encoder.advance(count, None, None)
        decoder.advance(count)
    assert (encoder.finish(), output) == (words, job.rounds)


def decision_counts(job):
    return Counter(map(len, job.predictions()))


def test_a_match_that_is_nearly_always_right_is_asked_first():
    """Along the plain tree a byte takes eight decisions: one if guessed, nine if guessed wrong."""
    job = Job.of(fixed_recipe(), samples.near_copies(4000))
    counts = decision_counts(job)
    assert counts.keys() == {1, 8, 9}
    assert counts[1] > 10 * counts[9]
    assert job.decode(job.encode()) == job.rounds
    assert decision_counts(job._replace(pool=guessing_pool(1.0))).keys() == {8}


def test_no_guess_is_made_where_matches_fail():
    assert decision_counts(Job.of(fixed_recipe(), samples.prose(3000))).keys() == {8}


def test_guesses_that_are_mostly_wrong_still_restore_the_data():
    data = bytes(Random(0).choices(b"abc", k=3000))
    job = Job.of(fixed_recipe(), data)._replace(pool=guessing_pool(0.01))
    counts = decision_counts(job)
    assert counts[9] > counts[1] > 0
    assert job.decode(job.encode()) == data


@pytest.mark.parametrize("expert", ["o6/sample", "field/sample", "skip/rows", "column"])
def test_the_rows_of_an_image_are_found(expert):
    data = samples.image(16_000)
    table = Trace(make_recipe(experts=["o0", "o2", expert]), data).table
    order_0, order_2, by_rows = -np.log2(table[len(data) // 2 :]).mean(axis=0)
    assert by_rows < 0.9 * min(order_0, order_2)

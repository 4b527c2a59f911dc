"""Hindsight against enumeration."""

import itertools
import math

import numpy as np
import pytest
from models import oracles

from ehmmzip import DataError, OptionError, models
from ehmmzip.models import parse_model


def joint(spec, seed, rounds=6):
    """A model, its prior, a table, and the probability of the table with each expert sequence."""
    model, prior = parse_model(spec), oracles.prior_for(spec)
    table = np.random.default_rng(seed).random((rounds, len(prior))) ** (1 + seed % 6)
    table[seed % rounds, 1] = 0
    return model, prior, table, oracles.sequence_prior(model, prior, rounds) * oracles.outer(table)


@pytest.mark.parametrize("spec", oracles.GRAPH_SPECS)
def test_posteriors(spec):
    model, prior, table, chances = joint(spec, 1)
    expected = [np.moveaxis(chances, i, 0).reshape(len(prior), -1).sum(axis=1) for i in range(6)]
    found = models.posteriors(model, table, prior)
    np.testing.assert_allclose(found, np.array(expected) / chances.sum(), atol=1e-10)


@pytest.mark.parametrize(
    "spec",
    [
        "bayes",
        "elementwise",
        "fixed-share:alpha=0.4",
        "slow-decay:c=2",
        "fast-decay:c=5",
        "switch-distribution:theta=0.1",
        "switch-distribution:theta=0.6",
        "switch-distribution:theta=0",
        "switch-distribution:theta=1",
    ],
)
def test_map_sequence(spec):
    for seed in range(20):
        model, prior, table, chances = joint(spec, seed)
        segments, bits = models.map_sequence(model, table, prior)
        assert bits == pytest.approx(-math.log2(chances.max()))
        assert chances[oracles.sequence_of(segments)] == pytest.approx(chances.max())


def test_map_sequence_names_the_alternative():
    for spec in ("learned-rate", "run-length", "drift", "switching-method"):
        with pytest.raises(OptionError, match="use viterbi"):
            models.map_sequence(parse_model(spec), [[0.5, 0.5]])


MOVES = {
    "start": {"pick": 0.7, "a": 0.3},
    "pick": {"b": 0.5, "again": 0.5},
    "again": {"a": 0.4, "c": 0.6},
    "a": {"a": 0.2, "start": 0.8},
    "b": {"again": 0.9, "b": 0.1},
    "c": {"pick": 0.5, "c": 0.5},
}
LABELS = {"a": 0, "b": 1, "c": 0}


def paths(state, table):
    """Every way on from `state`, with its probability together with the table's."""
    if state in LABELS:
        given, table = table[0][LABELS[state]], table[1:]
        if not len(table):
            yield given, [state]
            return
    else:
        given = 1
    for successor, chance in MOVES[state].items():
        for rest, states in paths(successor, table):
            yield given * chance * rest, [state, *states]


@pytest.mark.parametrize("seed", range(5))
def test_viterbi_and_forward_through_silent_states(seed):
    graph, table = models.EHMM("start", MOVES, LABELS), np.random.default_rng(seed).random((5, 2))
    every = {tuple(states): chance for chance, states in paths("start", table)}
    states, segments, bits = models.viterbi(graph, table)
    assert every[tuple(states)] == pytest.approx(max(every.values())) == 2**-bits
    assert list(oracles.sequence_of(segments)) == [LABELS[s] for s in states if s in LABELS]
    assert graph.run(table).codelength == pytest.approx(-math.log2(sum(every.values())))


@pytest.mark.parametrize("blocks", [1, 2, 3, 9])
def test_best_sequence(blocks):
    for seed in range(10):
        table = joint("bayes", seed)[2]
        chances = oracles.outer(table)
        allowed = {
            sequence: chances[sequence]
            for sequence in itertools.product(range(3), repeat=6)
            if len(list(itertools.groupby(sequence))) <= blocks
        }
        segments, bits = models.best_sequence(table, blocks)
        assert allowed[oracles.sequence_of(segments)] == max(allowed.values())
        assert bits == pytest.approx(-math.log2(max(allowed.values())))


@pytest.mark.parametrize("experts", [2, 9])
@pytest.mark.parametrize("rate", [0, 0.02, 0.3])
def test_baum_welch_beats_a_fine_grid(experts, rate):
    random = np.random.default_rng(10)
    walk = ((random.random(400) < rate) * random.choice([-1, 1], 400)).cumsum()
    good = abs(walk % (2 * experts - 2) - experts + 1)
    table = random.uniform(0.1, 0.5, (400, experts)) + 0.5 * np.eye(experts)[good]
    for kind, fit in [(models.FixedShare, models.fit_rate), (models.Drift, models.fit_drift)]:
        least = min(kind(alpha).run(table).codelength for alpha in np.geomspace(1e-7, 0.99, 150))
        assert kind(fit(table)).run(table).codelength <= least + 1e-4


def test_an_impossible_table_is_refused():
    table = [[1, 0], [0, 1]]
    for analyse in (models.posteriors, models.viterbi, models.map_sequence):
        with pytest.raises(DataError, match="any probability"):
            analyse(models.Bayes(), table)
    with pytest.raises(DataError, match="any probability"):
        models.best_sequence(table, 1)


def test_no_rounds():
    table = np.empty((0, 2))
    assert models.posteriors(models.Bayes(), table).shape == (0, 2)
    assert models.viterbi(models.Bayes(), table) == ([], [], 0)
    assert models.map_sequence(models.Bayes(), table) == models.best_sequence(table, 2) == ([], 0)

"""Kernel, fast form and graph against brute force, the vectors and each other."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from models import oracles

from ehmmzip import DataError, OptionError, models
from ehmmzip.kernel import _native
from ehmmzip.models import parse_model, portable
from ehmmzip.models.catalogue import MODELS
from ehmmzip.models.inference.table_runs import PythonRun, as_losses

VECTORS = json.loads((Path(__file__).parent.parent / "vectors.json").read_text())
UNDERFLOWED = ("a rate far behind comes back", "switching-method")
CASES = [
    pytest.param(case, spec, id=f"{case['name']}-{spec}")
    for case in VECTORS
    for spec in case["codelength_bits"]
    if (case["name"], spec) != UNDERFLOWED
]


def table_of(case):
    return np.array([row for count, row in case["runs"] for _ in range(count)])


def fast_form(model, prior, losses, portable=True):
    """Bits and weights from the Python form that the coder uses, whether or not there is a plan."""
    weights = np.empty(losses.shape)
    run = PythonRun(model._forward(model.expert_prior(prior), portable))
    return run.advance_losses(losses, weights), weights


def assert_same(one, other):
    np.testing.assert_allclose(one[0], other[0], rtol=1e-9, atol=1e-7)
    np.testing.assert_allclose(one[1], other[1], atol=1e-7)


def test_the_oracles_cover_every_model():
    by_losses = {"variable-share", "fluctuation"}  # these have definitions beside their tests
    assert {spec.partition(":")[0] for spec in oracles.SPECS} == MODELS.keys() - by_losses


@pytest.mark.parametrize("spec", oracles.SPECS)
def test_brute_force(spec):
    model, prior = parse_model(spec), oracles.prior_for(spec)
    table = np.random.default_rng(1).random((7, len(prior))) ** 3
    expected = -math.log2(oracles.probability(model, prior, table))
    assert model.run(table, prior).codelength == pytest.approx(expected, abs=1e-9)
    assert fast_form(model, prior, as_losses(table))[0].sum() == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(("case", "spec"), CASES)
def test_vectors(case, spec):
    model, table = parse_model(spec), table_of(case)
    prior, expected = [1] * table.shape[1], case["codelength_bits"][spec]
    assert model.start(prior).advance(table).sum() == pytest.approx(expected, abs=1e-6)
    if model.switching(prior):  # then that was the kernel
        bits, _ = fast_form(model, prior, as_losses(table))
        assert bits.sum() == pytest.approx(expected, abs=1e-6)


def test_the_one_vector_that_underflowed():
    """Its figure is what plain doubles give, which lose the low counts of switches for good."""
    (case,) = (case for case in VECTORS if case["name"] == UNDERFLOWED[0])
    plain, logs, plain_bits = np.full((1, 2), 0.5), np.log(np.full((1, 2), 0.5)), 0.0
    for i, row in enumerate(table := table_of(case), 1):
        rates = (np.arange(i)[:, None] + 0.5) / i
        plain_bits -= math.log2(total := (plain * row).sum())
        plain, logs = plain * row / total, logs + np.log(row)
        moved = np.vstack([[0.0], (plain[:, :1] + plain[:, 1:]) * rates / 2])
        plain = np.vstack([plain * (1 - rates), [0, 0]]) + moved
        moved = np.vstack([[-np.inf], np.logaddexp(logs[:, :1], logs[:, 1:]) + np.log(rates / 2)])
        logs = np.logaddexp(np.vstack([logs + np.log1p(-rates), [-np.inf] * 2]), moved)
    exact_bits = -np.logaddexp.reduce(logs.ravel()) / math.log(2)
    assert plain_bits == pytest.approx(case["codelength_bits"]["switching-method"], abs=1e-6)
    assert plain_bits - exact_bits == pytest.approx(0.0586, abs=1e-4)
    assert models.SwitchingMethod().run(table).codelength == pytest.approx(exact_bits, abs=1e-6)


@pytest.mark.parametrize("scale", [3, 280, 3000])
@pytest.mark.parametrize("spec", oracles.SPECS)
def test_graph_fast_form_and_kernel_agree(spec, scale):
    """Even with zeros, an impossible round, and rounds too wide for the kernel."""
    model, prior = parse_model(spec), oracles.prior_for(spec)
    losses = np.random.default_rng(scale).random((20, len(prior))) * scale
    losses[9], losses[14, 0], losses[17, 1:] = np.inf, np.inf, np.inf
    fast = fast_form(model, prior, losses)
    assert fast[0][9] == np.inf
    assert_same(model.run(losses, prior, losses=True), fast)
    if spec in oracles.GRAPH_SPECS:
        assert_same(model.graph(prior).run(losses, losses=True), fast)
        assert_same(fast_form(model.graph(prior), prior, losses), fast)


@pytest.mark.parametrize(
    "spec", ["fixed-share:anchor=0.5", "bayes", "run-length", "drift", "run-length-finite"]
)
@pytest.mark.parametrize("wide", [False, True])
def test_a_run_may_be_cut_anywhere(spec, wide):
    model, table = parse_model(spec), np.random.default_rng(2).random((90, 4))
    run = model.start([1] * 4, wide=wide)
    bits = np.concatenate([run.advance(piece) for piece in np.split(table, [1, 1, 40])])
    np.testing.assert_allclose(bits, model.run(table).bits, atol=1e-9)


def test_a_graph_lets_an_expert_come_back_from_3000_bits_behind():
    case = VECTORS[1]
    bits = models.Bayes().graph([1, 1]).run(table_of(case)).codelength
    assert bits == pytest.approx(case["codelength_bits"]["bayes"], abs=1e-6)


@pytest.mark.parametrize("experts", [2, 10])
@pytest.mark.parametrize(
    "spec",
    [
        "negative-binomial:stages=4",
        "run-length-finite",
        "drifting-rate",
        "fixed-share:redraw=other",
        "learned-rate:redraw=ring,kernel=1/2/1",
        "fixed-share:redraw=line,kernel=1/2/1",
        "drift",
    ],
)
def test_a_long_table_takes_few_steps_in_python(spec, experts, monkeypatch):
    calls, real = [], _native.percolate
    monkeypatch.setattr(_native, "percolate", lambda *given: calls.append(1) or real(*given))
    losses = np.random.default_rng(6).random((1000, experts)) * 400  # too wide for the kernel
    assert np.isfinite(parse_model(spec).run(losses, losses=True).codelength)
    assert 0 < len(calls) < 40


def test_the_graph_runner_refuses_a_node_that_is_not_there():
    edges = np.array([(0, 2, 1.0)], "i4,i4,f8")
    arrays = np.ones((1, 2)), np.zeros((1, 1)), np.empty(1), np.empty((1, 1))
    with pytest.raises(ValueError, match="does not fit"):
        _native.percolate((2, 1), edges, np.array([[1, 0]], np.int32), *arrays)


def test_drift_reaches_an_expert_thousands_of_bits_away():
    losses = np.full((40, 300), 200.0)
    losses[:, -1] = 0
    assert_same(
        models.Drift(0.001).run(losses, losses=True),
        fast_form(models.Drift(0.001), [1] * 300, losses),
    )


@pytest.mark.parametrize("shape", ["line", "ring"])
def test_the_fft_keeps_even_the_smallest_weights(shape):
    kernel = np.exp(-((np.arange(-60, 61) - 3.0) ** 2) / 60)
    model = models.SwitchDistribution(redraw=shape, kernel=kernel)
    losses = np.random.default_rng(3).random((12, 150)) * 2000
    by_fft = fast_form(model, [1] * 150, losses, portable=False)
    directly = fast_form(model, [1] * 150, losses)
    assert_same(by_fft, directly)
    assert not np.array_equal(by_fft[1], directly[1])


def test_any_run_lengths():
    table = np.random.default_rng(4).random((30, 3))
    geometric = models.FixedShare(0.3).run(table)
    assert_same(models.Renewal(lambda length: 0.3).run(table), geometric)
    assert_same(models.NegativeBinomial(1, 0.3).run(table), geometric)
    with pytest.raises(OptionError, match=r"hazard\(3\) is 1.5"):
        models.Renewal(lambda length: length / 2).run(table)


def test_the_geometric_mixture_is_close_to_tau():
    shares, rates = np.array(models.RunLength(0).switching([1]).bands).T
    assert rates[rates > 0].min() < 2**-34
    for length in [*range(1, 100), *np.geomspace(100, 2**26, 200)]:
        mass = shares @ (rates * np.exp((length - 1) * np.log1p(-rates)))
        assert mass == pytest.approx(oracles.tau(length), rel=0.007)
    for case in VECTORS:
        exact = case["codelength_bits"]["run-length-exact:theta=0.1"]
        assert models.RunLength(0.1).run(table_of(case)).codelength == pytest.approx(
            exact, rel=1e-3
        )


def test_pruning_leaves_log_t_bands():
    forward = models.RunLengthPruned()._forward((0.5, 0.5), portable=True)
    for i in range(1, 130):
        assert len(forward._mass) == i.bit_count()
        PythonRun(forward).advance([[0.5, 0.2]])


def test_variable_share_by_its_definition():
    losses = np.random.default_rng(5).random((30, 4)).round(1)
    weights, bits = np.array([0.1, 0.2, 0.3, 0.4]), 0.0
    for row in losses:
        bits -= math.log2(weights @ np.exp(-1.5 * row) / weights.sum())
        weights = weights * np.exp(-1.5 * row)
        given = weights * (1 - 0.8**row)
        weights = weights - given + (given.sum() - given) / 3
    model = models.VariableShare(0.2, 1.5)
    assert model.run(np.exp(-1.5 * losses), [1, 2, 3, 4]).codelength == pytest.approx(bits)
    with pytest.raises(DataError, match="in round 2 expert 1 has 2"):
        model.run(np.exp(-1.5 * np.array([[0, 1], [2, 0]])))


def test_portable_functions_match_libm():
    for x in np.geomspace(1e-20, 200, 300):
        assert portable.one_minus_exp(x) == pytest.approx(-math.expm1(-x), rel=1e-14, abs=0)
        assert portable.exp(-x) == pytest.approx(math.exp(-x), rel=1e-13, abs=0)
    for i in np.geomspace(1, 1e12, 300):
        low = i + math.e - 1
        expected = math.log1p(1 / low) / math.log(low) / math.log(low + 1)
        assert portable.tau(i) == pytest.approx(expected, rel=1e-14, abs=0)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ([0.5, 0.5], "shape"),
        ([[0.5, 0.5], [0.5]], "equally many"),
        ([[0.5, -0.1]], r"table\[0, 1\] is -0.1"),
        ([[0.5, 0.5], [math.nan, 1]], r"table\[1, 0\] is nan"),
        ([[math.inf, 1]], "is inf"),
        ([[0.5, 0.5, 0.5]], "3 experts but the prior 2"),
    ],
)
def test_a_bad_table_is_refused(table, message):
    with pytest.raises(DataError, match=message):
        models.Bayes().run(table, [1, 1])


@pytest.mark.parametrize("name", MODELS)
def test_one_expert_and_no_rounds(name):
    model, experts = parse_model(name), 2 if name in ("universal-portfolio", "fluctuation") else 1
    assert model.run(np.full((5, experts), 0.5)).codelength == pytest.approx(5)
    assert model.run(np.empty((0, 2))).codelength == 0
    assert model.bound([1, 1], []) == 0

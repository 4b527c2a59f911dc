"""Portfolios, chains and the order of the columns, from a table to its report."""

import io
import itertools
import json
import math

import numpy as np
import pytest

from ehmmzip.errors import DataError
from ehmmzip.models import Chains, FixedShare, fit_rate, parse_model, rate_bound
from ehmmzip.reporting import tally
from ehmmzip.reporting.analysis import Analysis
from ehmmzip.reporting.forms.data import as_json
from ehmmzip.track.reading import read_table
from ehmmzip.track.table import Hints
from ehmmzip.track.tracking import Tracking


def track(rows, kind, *specs, context=None):
    names = [f"s{place}" for place in range(len(rows[0]))]
    text = "".join(",".join(map(str, row)) + "\n" for row in [names, *rows])
    table = read_table(text.encode(), Hints(context=context))
    return Tracking(table, kind, list(map(parse_model, specs or ["bayes"])), None)


def figures(tracking, compare=False):
    report = tracking.report("t", segments=None, compare=compare, ordered=False, posterior=False)
    return json.loads(as_json(report))


def market(rounds, stocks, spread, drift=0.0):
    return np.random.default_rng(rounds).lognormal(drift, spread, (rounds, stocks))


def test_prices_give_what_their_ratios_give():
    ratios = market(50, 3, 0.05)
    ratios[40:, 2] = 0
    prices = np.cumprod(np.vstack([[20, 1, 0.3], ratios]), axis=0)
    one, other = figures(track(prices, "prices")), figures(track(ratios, "ratios"))
    assert one["rounds"] == 50
    assert one["wealth"]["experts"] == pytest.approx(other["wealth"]["experts"])
    assert one["wealth"]["combined"] == pytest.approx(other["wealth"]["combined"])
    for rows, message in (
        ([[1.5, 2]], "two are needed"),
        ([[1.5, 0], [2, 3]], "follows a price of 0"),
    ):
        with pytest.raises(DataError, match=message):
            track(rows, "prices")


@pytest.mark.parametrize("start", [0.01, 0.9, 1, 1.3, 250])
@pytest.mark.parametrize(("rounds", "spread", "drift"), [(60, 0.05, 0.01), (900, 0.002, 0)])
def test_prices_and_ratios_are_told_apart(start, rounds, spread, drift):
    ratios = np.column_stack([market(rounds, 2, spread, drift), np.full(rounds, 1.0001)])
    prices = start * np.cumprod(ratios, axis=0)
    assert track(ratios, "ratios").notes == track(prices, "prices").notes == []
    assert "--input prices" in track(prices, "ratios").notes[0]
    assert "--input ratios" in figures(track(ratios, "prices"))["notes"][0]


@pytest.mark.parametrize("spec", ["universal-portfolio", "portfolio-grid", "elementwise"])
@pytest.mark.parametrize("context", [None, "s3"])
def test_the_regret_against_the_best_portfolio_is_within_its_bound(spec, context):
    rows = [[2, 1, 0.9, 7], [0.5, 1, 0.9, 7], [2, 1, 0.9, 5], [0.5, 1, 0.9, 5]] * 10
    tracking = track([row[: 4 if context else 3] for row in rows], "ratios", spec, context=context)
    best = figures(tracking)["best_portfolio"]
    assert best["weights"] == pytest.approx({"s0": 0.5, "s1": 0.5, "s2": 0}, abs=1e-6)
    assert best["wealth"] == pytest.approx(1.125**20)
    assert 0 < best["regret_bits"] <= best["bound_bits"] < 25
    assert tracking.notes == []


@pytest.mark.parametrize(("stocks", "rounds", "gain"), [(36, 10, 1.01), (4, 2000, 1.9)])
def test_a_grid_says_when_it_has_lost_covers_guarantee(stocks, rounds, gain):
    tracking = track([[gain] + [1] * (stocks - 1)] * rounds, "ratios", "bayes", "portfolio-grid")
    assert "portfolio-grid does not keep Cover's guarantee" in tracking.notes[0]


@pytest.mark.parametrize("row", [(0.52, 0.5, 0.48), (0.3, 0.3, 0.3)])
def test_the_comparison_does_not_depend_on_the_order_of_the_columns(row):
    rankings = set()
    for order in itertools.permutations(row):
        found = figures(track([order] * 40, "probabilities"), compare=True)
        ranks = ((each["model"], each["rank"]) for each in found["comparison"])
        rankings.add((*ranks, found["best_rate"]["alpha"]))
    assert len(rankings) == 1


def two_shops():
    """Probabilities (600, 2) and a context. In one shop the lead changes every 40 rounds."""
    random = np.random.default_rng(4)
    shops = random.choice(["north", "7"], 600)
    leader = np.where(shops == "7", np.arange(600) // 40 % 2, 0)
    return random.uniform(0.1, 0.5, (600, 2)) + 0.5 * np.eye(2)[leader], shops


@pytest.mark.parametrize("most_cells", [1 << 20, 100])
def test_chains_are_run_apart_and_their_bounds_summed(monkeypatch, most_cells):
    monkeypatch.setattr(tally, "MOST_BINS", most_cells)
    table, shops = two_shops()
    rows = [[*row, shop] for row, shop in zip(table, shops, strict=True)]
    specs = "fixed-share:alpha=0.1", "fluctuation", "switching-method"
    found, model = figures(track(rows, "probabilities", *specs, context="s2")), FixedShare(0.1)

    def apart(model):
        return [model.run(table[shops == shop]).codelength for shop in dict.fromkeys(shops)]

    assert [each["context"] for each in found["chains"]] == list(dict.fromkeys(shops))
    assert [each["codelength_bits"] for each in found["chains"]] == pytest.approx(apart(model))
    for row in [*found["comparison"], found["best_rate"]]:
        assert row["codelength_bits"] == pytest.approx(sum(apart(parse_model(row["model"]))))
        assert row["regret_bits"] <= row["bound_bits"]
    parts, worst = found["segmentation"], found["worst_stretch"]
    segments = [(each["start"], each["end"], int(each["expert"][1])) for each in parts["segments"]]
    assert parts["bound_bits"] == pytest.approx(Chains(model, shops).bound([1, 1], segments))
    rounds = worst["end"] - worst["start"]
    started = len(set(shops[worst["start"] : worst["end"]]))
    expected = -started * math.log2(0.05) - (rounds - started) * math.log2(0.95)
    assert worst["regret_bits"] <= worst["bound_bits"] == pytest.approx(expected)


def test_blocks_of_chains_fed_in_batches_sum_like_separate_runs(monkeypatch):
    monkeypatch.setattr(tally, "MOST_BINS", 64)
    table, shops = two_shops()
    table[200:400] = table[200:400, ::-1]
    chains, model = (shops == "7") * 5, FixedShare(0.1)
    contexts = chains + 10 * (np.arange(600) >= 250)
    trace = Chains(model, contexts).run(table)
    study = tally.Study(tally.entrants([model, "bayes"], False), (0.5, 0.5), 5, True, chains=6)
    tallies = [tally.Tally(study, 250, 250), tally.Tally(study, 350, 600)]
    for each in tallies:
        each.begin(study.prior, each.length)
    for start in range(0, 600, 50):
        rows = slice(start, start + 50)
        places = np.arange(600)[rows] - 250 * (start >= 250)
        tallies[start >= 250].add_coded(places, table[rows], trace.bits[rows], chains[rows])
    for each in tallies:
        each.end()
    tallies[0].widen(600)
    report = Analysis(study, tallies).report("t", [("a", ""), ("b", "")], tally.model_flag, None)
    segments = [segment[:3] for segment in report.segmentation.segments]
    assert len(segments) > 1
    assert report.segmentation.bound == pytest.approx(
        Chains(model, contexts).bound([1, 1], segments)
    )
    assert report.models[1].bound == 4
    assert report.weights.sums == pytest.approx(trace.weights)


@pytest.mark.parametrize("spec", ["fixed-share:alpha=0.3", "learned-rate", "switching-method"])
def test_the_regret_against_the_best_rate_is_within_its_bound(spec):
    table = two_shops()[0] ** 8
    found = figures(track(table, "probabilities", spec, "bayes"))
    against = found["best_rate"]["first_model"]
    regret = found["codelength_bits"] - found["best_rate"]["codelength_bits"]
    assert 0 < against["regret_bits"] == pytest.approx(regret)
    assert against["bound_bits"] / 8 < regret <= against["bound_bits"]
    if spec.startswith("fixed"):
        assert against["bound_bits"] >= rate_bound(0.3, fit_rate(table), 600)


def test_fluctuation_has_a_bound_against_the_segments():
    parts = figures(track(two_shops()[0][:, ::-1] ** 4, "probabilities", "fluctuation"))[
        "segmentation"
    ]
    assert len(parts["segments"]) > 1
    assert parts["regret_bits"] <= parts["bound_bits"]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([[0.5, "a"], [0.5, ""]], "row 3, column 's1': the cell is empty"),
        ([[0.5, f"x{i}"] for i in range(4097)], "4,097 values"),
    ],
)
def test_a_bad_context_is_refused(rows, message):
    with pytest.raises(DataError, match=message):
        track(rows, "probabilities", context="s1")


@pytest.mark.parametrize(
    ("shape", "length", "message"),
    [((10**11, 3), 24, "truncated"), ((0, 10**11), 0, "empty"), ((1, 70000), 560000, "70,000 col")],
)
def test_an_array_of_an_impossible_size_is_named_as_such(shape, length, message):
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(data := io.BytesIO(), header)
    with pytest.raises(DataError, match=message):
        read_table(data.getvalue() + bytes(length), Hints())


def test_contexts_that_differ_only_in_spelling_get_a_note():
    rows = [[0.5, shop] for shop in ("caf\u00e9", "cafe\u0301 ", "north", "North.")]
    tracking = track(rows, "probabilities", context="s1")
    assert [chain["rounds"] for chain in figures(tracking)["chains"]] == [2, 1, 1]
    assert tracking.notes == ["the contexts 'north' and 'North.' have a chain each"]

"""Each loss keeps its promise, and every figure in its unit is what a forecast really lost."""

import csv
import io
import json
import math
import re

import numpy as np
import pytest

from ehmmzip.errors import DataError
from ehmmzip.models import parse_model
from ehmmzip.reporting.forms.data import as_csv, as_json
from ehmmzip.reporting.forms.text import as_text
from ehmmzip.track.losses import LOSSES
from ehmmzip.track.reading import read_outcomes, read_table, with_outcomes
from ehmmzip.track.table import Hints
from ehmmzip.track.tracking import Tracking

DEFINITIONS = {
    "square": lambda p, y: (p - y) ** 2,
    "hellinger": lambda p, y: 1 - np.sqrt(p * y) - np.sqrt((1 - p) * (1 - y)),
    "entropic": lambda p, y: np.log(y**y * (1 - y) ** (1 - y) / (p**y * (1 - p) ** (1 - y))),
}
RATES = {"square": 2, "hellinger": math.sqrt(2), "entropic": 1}


def track(rows, specs, loss="square", limits=None):
    text = "a,b,y\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)
    table = read_table(text.encode(), Hints(outcome="y"))
    return Tracking(table, "forecasts", list(map(parse_model, specs)), limits, loss)


def report_of(tracking):
    return tracking.report("t", segments=None, compare=False, ordered=False, posterior=False)


@pytest.mark.parametrize("name", LOSSES)
def test_for_any_outcome_the_forecast_loses_no_more_than_the_mixture(name):
    random, loss, rate = np.random.default_rng(0), DEFINITIONS[name], RATES[name]
    forecasts, weights = random.beta(0.3, 0.3, (2000, 3)), random.dirichlet([0.5] * 3, 2000)
    forecasts = forecasts.clip(1e-6, 1 - 1e-6)
    combined, excess = LOSSES[name].forecast(forecasts, weights), []
    for outcome in np.linspace(0, 1, 41):
        own = LOSSES[name].of(forecasts, outcome)
        np.testing.assert_allclose(own, loss(forecasts, outcome), atol=1e-9)
        mixture = -np.log((weights * np.exp(-rate * loss(forecasts, outcome))).sum(axis=1)) / rate
        excess.append((loss(combined, outcome) - mixture).max())
    assert -1e-6 < max(excess) < 1e-9
    assert LOSSES[name].rate == rate


@pytest.mark.parametrize("name", LOSSES)
def test_every_figure_is_that_of_the_forecasts_themselves(name):
    """One expert is too high and one too low, so a blend beats the bound of the mixture by far."""
    outcomes = np.random.default_rng(1).uniform(0.2, 0.8, 150)
    rows = np.column_stack([outcomes + 0.15, outcomes - 0.1, outcomes])
    specs, loss = ["fixed-share:alpha=0.05", "bayes", "elementwise"], DEFINITIONS[name]

    def lost(spec):
        return loss(track(rows, [spec], name).combination.columns["forecast"], outcomes)

    totals, experts = [lost(spec).sum() for spec in specs], loss(rows[:, :2], outcomes[:, None])
    report = report_of(track(rows, specs, name))
    found = json.loads(as_json(report))
    real, best = found[f"{name}_loss"], experts.sum(axis=0).min()
    assert [row["loss"] for row in real["comparison"]] == pytest.approx(totals)
    assert [row["rank"] for row in found["comparison"]] == list(np.argsort(np.argsort(totals)) + 1)
    assert real["regret"] == pytest.approx(totals[0] - best)
    assert real["regret"] < 0 < found["regret_bits"] <= found["bound_bits"]
    assert real["bound"] == pytest.approx(found["bound_bits"] * real["per_bit"])
    assert real["best_rate"]["loss"] == pytest.approx(lost(real["best_rate"]["model"]).sum())
    assert real["best_rate"]["loss"] <= min(totals) * (1 + 1e-9)
    gaps = np.cumsum(np.vstack([[0, 0], lost(specs[0])[:, None] - experts]), axis=0)
    worst = (gaps - np.minimum.accumulate(gaps)).max()
    assert (real["worst_stretch"] or {"regret": 0})["regret"] == pytest.approx(worst)
    assert "Switching gained" in as_text(report)
    printed = {row[1]: float(row[-1]) for row in list(csv.reader(io.StringIO(as_csv(report))))[1:]}
    assert [printed[spec] for spec in specs] == pytest.approx(totals)


@pytest.mark.parametrize(("size", "limits"), [(1e4, None), (1e-5, None), (1, (-1e6, 1e6))])
def test_the_printed_regret_has_the_digits_of_the_json(size, limits):
    rows = [(size * (y + 0.375), size * (y + 0.575), size * y) for y in np.arange(112) * 37 % 11]
    report = report_of(track(rows, ["learned-rate"], limits=limits))
    figures = json.loads(as_json(report))["square_loss"]
    regret = abs(figures["combined"] - min(figures["experts"].values()))
    assert abs(figures["switching_gain"]) == pytest.approx(regret, rel=1e-6)
    shown = re.search(r"Switching (?:gained|lost) (\S+)", as_text(report))[1].replace(",", "")
    assert float(shown) == pytest.approx(regret, rel=5e-3 if regret < 1000 else 1e-6, abs=0)


@pytest.mark.parametrize("name", LOSSES)
@pytest.mark.parametrize("error", [0, 0.1])
def test_equal_experts_tie_with_their_combination(name, error):
    rows = [(y + error, y + error, y) for y in np.random.default_rng(2).uniform(0.1, 0.8, 50)]
    assert "just as well" in as_text(report_of(track(rows, ["learned-rate"], name, (0, 1))))


def test_probabilities_stay_in_their_range_and_a_certain_miss_is_infinite():
    with pytest.raises(
        DataError, match=r"row 3, column 'b': 1\.5 is outside the range 0 to 1 of H"
    ):
        track([(0, 1, 1), (0, 1.5, 1)], ["bayes"], "hellinger")
    found = json.loads(as_json(report_of(track([(0, 50, 100)], ["bayes"], "entropic", (0, 100)))))
    assert found["entropic_loss"]["experts"] == {"a": None, "b": pytest.approx(math.log(2))}
    assert found["entropic_loss"]["combined"] == pytest.approx(math.log(4))


DATED = "date,a,b\n2024-01-01,1,2\n2024-01-02,3,4\n2024-01-03,5,6\n"


def saved(values):
    np.save(array := io.BytesIO(), values)
    return array.getvalue()


def joined(outcomes, column=None):
    data = outcomes.encode() if isinstance(outcomes, str) else outcomes
    table = read_table(DATED.encode(), Hints())
    return with_outcomes(table, read_outcomes(data, Hints(outcome=column)), "y.csv")


@pytest.mark.parametrize(
    ("outcomes", "column", "expected"),
    [
        ("y\n1\n2\n3\n", None, [1, 2, 3]),
        ("1.5\n2\n4\n", None, [1.5, 2, 4]),
        ("y\n1,5\n2,25\n4\n", None, [1.5, 2.25, 4]),
        (",y\n0,7\n1,8\n2,9\n", None, [7, 8, 9]),
        ("y,z\n1,7\n5,9\n2,8\n", "z", [7, 9, 8]),
        ("day;y\n2024-01-01;1,5\n2024-01-02;2\n", None, [1.5, 2, np.nan]),
        (saved([3, 1, 2]), None, [3, 1, 2]),
        (saved([[3], [1], [2]]), None, [3, 1, 2]),
    ],
)
def test_outcomes_from_a_file_of_their_own(outcomes, column, expected):
    np.testing.assert_array_equal(joined(outcomes, column).outcome.values, expected)


@pytest.mark.parametrize(
    ("outcomes", "message"),
    [
        ("y\n1\n\n3\n", "3 rounds, but y.csv has 2 outcomes"),
        ("y\n1\n2\n3\n4\n", "has 4 outcomes"),
        ("y,z\n1,7\n5,9\n2,8\n", "name one with --outcome"),
        ("y\n1\nn/a\n3\n", "row 3, column 'y'"),
        ("a\n1\n3\n5\n", "'a' is an expert here"),
        ("when,y\n2024-01-02,1\n2024-01-03,2\n2024-01-04,3\n", "row 2 is for '2024-01-01', but"),
    ],
)
def test_outcomes_that_may_not_belong_to_their_rows_are_refused(outcomes, message):
    with pytest.raises(DataError, match=message):
        joined(outcomes)


def test_the_command_names_the_outcomes_file_and_never_overwrites_it(cli, tmp_path):
    (tmp_path / "t.csv").write_text(DATED)
    (tmp_path / "y.csv").write_text("1.5\n3.5\n9\n")
    arguments = "track", "t.csv", "--outcomes", "y.csv"
    found = json.loads(cli(*arguments, "--json").stdout)
    assert found["square_loss"]["experts"] == {"a": 16.5, "b": 9.5}
    assert "y.csv, row 3" in cli.fails(*arguments, "--loss", "entropic", "--range", "0", "8")
    assert "same file" in cli.fails(*arguments, "--combined", "y.csv", "-f")
    assert (tmp_path / "y.csv").read_text() == "1.5\n3.5\n9\n"

"""The figures of a report, on tables whose answers are known."""

import csv
import io
import json

import numpy as np
import pytest

from ehmmzip.errors import OptionError
from ehmmzip.reporting import tally
from ehmmzip.reporting.forms.data import as_csv, as_json
from ehmmzip.reporting.forms.text import as_text
from ehmmzip.track.report import report_table
from ehmmzip.track.units import WEALTH, loss_unit

NAMES = ["a", "b", "c"]
SHARE = "fixed-share:alpha=0.01"


def three_regimes():
    """Losses (900, 3) in which b, a and c lead in turn, changing at 300 and 500."""
    losses = 1 + np.random.default_rng(5).random((900, 3))
    losses[:300, 1] -= 1
    losses[300:500, 0] -= 1
    losses[500:, 2] -= 1
    return losses


def fixed_share(losses, alpha):
    """Each round's bits and weights, by the textbook's recursion."""
    weights, rounds = np.full(losses.shape[1], 1 / losses.shape[1]), []
    for row in 2.0**-losses:
        rounds.append((-np.log2(weights @ row), weights))
        weights = (1 - alpha) * weights * row / (weights @ row) + alpha / len(row)
    return map(np.array, zip(*rounds, strict=True))


def figures(losses, models=(SHARE,), **options):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    report = report_table("t", NAMES, np.array(losses, float), models, **options)
    return json.loads(as_json(report), parse_constant=refuse)


def test_totals_regrets_and_segments():
    losses = three_regimes()
    bits, _ = fixed_share(losses, 0.01)
    found = figures(losses)
    assert found["codelength_bits"] == pytest.approx(bits.sum())
    assert [each["codelength_bits"] for each in found["experts"]] == pytest.approx(losses.sum(0))
    assert found["best_expert"]["name"] == "c"
    assert found["regret_bits"] == pytest.approx(bits.sum() - losses[:, 2].sum())
    parts = found["segmentation"]
    assert [(each["start"], each["end"], each["expert"]) for each in parts["segments"]] == [
        (0, 300, "b"),
        (300, 500, "a"),
        (500, 900, "c"),
    ]
    assert parts["exact"]
    assert parts["codelength_bits"] == pytest.approx(losses.min(axis=1).sum())
    # Theorem 1 of the paper, for 3 segments; the model may prove a little less than that.
    theorem = 3 * np.log2(3) - 2 * np.log2(0.01) - 897 * np.log2(0.99)
    assert 0 < parts["regret_bits"] <= parts["bound_bits"] <= theorem + 1e-9
    assert "input_bytes" not in found


def test_worst_stretch_is_where_bayes_is_slow_to_change_its_mind():
    losses = three_regimes()
    found = figures(losses, ["bayes"])
    worst = found["worst_stretch"]
    bits, _ = fixed_share(losses, 0)
    behind = np.cumsum(bits - losses[:, 2])
    assert worst["expert"] == "c"
    assert 300 <= worst["start"] == behind[:500].argmin() + 1
    assert worst["regret_bits"] == pytest.approx(behind[500:].max() - behind[:500].min())
    assert found["segmentation"]["bound_bits"] is None


def test_weights_are_the_models_own():
    losses = three_regimes()
    report = report_table("t", NAMES, losses, [SHARE], posterior=True)
    np.testing.assert_allclose(report.weights.sums, list(fixed_share(losses, 0.01))[1])


def test_comparison_and_best_rate():
    losses = three_regimes()
    found = figures(losses, ["bayes", SHARE])
    assert [(row["model"], row["rank"]) for row in found["comparison"]] == [
        ("bayes", 2),
        (SHARE, 1),
    ]
    rates = np.arange(10, 70) / 1e4
    totals = [next(fixed_share(losses, rate)).sum() for rate in rates]
    assert found["best_rate"]["alpha"] == rates[np.argmin(totals)]
    assert found["best_rate"]["codelength_bits"] == pytest.approx(min(totals))


def test_compare_adds_each_linear_model_once_and_all_keep_their_bounds():
    rows = figures(three_regimes(), ["drift"], compare=True, ordered=True)["comparison"]
    assert rows[0]["model"] == "drift"
    assert sorted(row["model"] for row in rows) == sorted(tally.COMPARED)
    assert all(row["regret_bits"] <= row["bound_bits"] + 1e-9 for row in rows)


def test_a_long_table_is_binned_says_so_and_keeps_true_figures(monkeypatch):
    monkeypatch.setattr(tally, "MOST_BINS", 120)
    losses = three_regimes()
    found = figures(losses, ["bayes", SHARE])
    parts = found["segmentation"]
    assert (found["resolution"], parts["exact"], found["best_rate"]["exact"]) == (8, False, False)
    assert "approximate" in found["notes"][0]
    assert [each["start"] for each in parts["segments"]] == pytest.approx([0, 300, 500], abs=4)
    own = (
        losses[each["start"] : each["end"], NAMES.index(each["expert"])]
        for each in parts["segments"]
    )
    assert parts["codelength_bits"] == pytest.approx(sum(part.sum() for part in own))


def test_losses_too_far_apart_for_a_likelihood_are_exact():
    found = figures([[0, 5000, 9000], [6000, 0, 9000]], ["bayes"])
    assert found["codelength_bits"] == pytest.approx(5000 + np.log2(3))


def test_zeros_of_every_expert_leave_only_the_mixture_finite():
    losses = three_regimes()
    losses[[10, 400, 800], [0, 1, 2]] = np.inf
    found = figures(losses)
    assert [each["codelength_bits"] for each in found["experts"]] == [None] * 3
    assert found["regret_bits"] is None
    assert found["codelength_bits"] == pytest.approx(next(fixed_share(losses, 0.01)).sum())
    assert found["segmentation"]["regret_bits"] <= found["segmentation"]["bound_bits"]
    assert "only switching" in as_text(report_table("t", NAMES, losses, [SHARE]))


def test_a_row_that_nobody_allows_makes_the_loss_infinite():
    losses = [[1, 2, 3], [np.inf] * 3, [1, 2, 3]]
    assert figures(losses, compare=True)["codelength_bits"] is None
    assert "infinite" in as_text(report_table("t", NAMES, np.array(losses), [SHARE]))


@pytest.mark.parametrize("segments", [0, -1, 2.5])
def test_a_wrong_number_of_segments_is_refused(segments):
    with pytest.raises(OptionError, match="segments"):
        figures(three_regimes(), segments=segments)


def test_text_says_in_words_whether_switching_gained():
    def verdict(losses):
        return as_text(report_table("t", NAMES, losses, [SHARE])).splitlines()[1]

    assert verdict(three_regimes()).startswith("Switching gained")
    assert verdict(three_regimes()[:300]).startswith("Switching lost")
    assert verdict(np.ones((5, 3))).startswith("Switching did just as well")


def test_the_strip_is_to_scale():
    text = as_text(report_table("t", NAMES, three_regimes(), [SHARE]))
    assert "B" * 27 + "C" * 17 + "A" * 36 in text.splitlines()
    assert "B 0  C 300  A 500" in text


def test_other_units_are_shown_and_json_stays_in_bits():
    doubling = np.array([[-1.0, 0, 0]] * 2000)
    report = report_table("t", NAMES, doubling, ["bayes"], unit=WEALTH, extra={"x": np.inf})
    assert "1.15e+602  +100.000%" in as_text(report)
    assert json.loads(as_json(report))["best_expert"]["codelength_bits"] == -2000
    assert json.loads(as_json(report))["x"] is None
    report = report_table("t", NAMES, doubling + 2, ["bayes"], unit=loss_unit("square loss", 0.25))
    rows = list(csv.DictReader(io.StringIO(as_csv(report))))
    assert [float(row["square_loss"]) for row in rows[-3:]] == [500, 1000, 1000]


def test_names_stay_text_in_csv_and_terminal():
    names = ['=cmd|"x",y', " @sum", "\x1b[2Jtwo\nlines"]
    report = report_table("\x1b]0;title\x07", names, three_regimes(), [SHARE])
    rows = list(csv.DictReader(io.StringIO(as_csv(report))))
    assert [row["name"] for row in rows if row["kind"] == "expert"] == [
        '\'=cmd|"x",y',
        "' @sum",
        "\\x1b[2Jtwo\\nlines",
    ]
    assert all(line.isprintable() for line in as_text(report).split("\n"))
    assert [each["name"] for each in json.loads(as_json(report))["experts"]] == names

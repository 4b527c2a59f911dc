"""`ehmmzip track`, against the textbook's Fixed Share and the samples' known seams."""

import io
import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

SAMPLES = Path(__file__).parents[2] / "sample_data"
EXPERTS, FORECASTS, PRICES = (
    SAMPLES / f"{name}.csv" for name in ("experts", "forecasts", "prices")
)
FIXED_SHARE = "--model", "fixed-share:alpha=0.02"


def fixed_share(factors, alpha=0.02):
    """The weights before each round, and what the mixture got in it."""
    weights = [np.full(factors.shape[1], 1 / factors.shape[1])]
    for row in factors[:-1]:
        posterior = weights[-1] * row / (weights[-1] @ row)
        weights.append((1 - alpha) * posterior + alpha / len(row))
    return np.array(weights), (weights * factors).sum(axis=1)


@pytest.fixture
def track(cli):
    def run(*arguments, **options):
        output = cli("track", *arguments, "--json", **options).stdout
        return json.loads(output, parse_constant=pytest.fail)

    return run


def test_probabilities(track, tmp_path):
    table = pd.read_csv(EXPERTS)
    weights, mixture = fixed_share(table.values)
    outputs = "--weights", "w.csv", "--combined", "c.csv"
    report = track(EXPERTS, *FIXED_SHARE, "--model", "bayes", *outputs)

    bits = -np.log2(table).sum()
    found = {expert["name"]: expert["codelength_bits"] for expert in report["experts"]}
    assert found == pytest.approx(bits.to_dict())
    assert report["best_expert"]["name"] == bits.idxmin()
    assert report["regret_bits"] == pytest.approx(-np.log2(mixture).sum() - bits.min())
    bayes = -math.log2(np.exp2(-bits).mean())
    assert report["comparison"][1]["codelength_bits"] == pytest.approx(bayes)
    assert "input_bytes" not in report

    written = pd.read_csv(tmp_path / "w.csv", index_col="round")
    assert list(written) == list(table)
    assert list(written.index) == list(range(1, 601))
    assert written.values == pytest.approx(weights, rel=1e-9)
    assert pd.read_csv(tmp_path / "c.csv")["probability"].values == pytest.approx(mixture)


@pytest.mark.parametrize(("unit", "logarithm"), [("bits", np.log2), ("nats", np.log)])
def test_log_losses_from_an_array_in_a_pipe(cli, unit, logarithm):
    probabilities = pd.read_csv(EXPERTS).values
    np.save(array := io.BytesIO(), -logarithm(probabilities))
    arguments = "--input", unit, *FIXED_SHARE, "--combined", "-"
    output = cli("track", "-", *arguments, input=array.getvalue()).stdout
    expected = -logarithm(fixed_share(probabilities)[1])
    assert pd.read_csv(io.BytesIO(output))[unit].values == pytest.approx(expected)


def test_losses_of_thousands_of_bits_stay_exact(track):
    table = b"a,b\n5000,9000\n7001.5,3000\n"
    report = track("-", "--input", "bits", "--model", "bayes", input=table)
    assert report["codelength_bits"] == pytest.approx(12001 - math.log2(1 + 2**-1.5), abs=1e-6)


def test_zero_probabilities_are_legal(track, cli):
    table = b"a,b\n0.5,0\n0,0.5\n"
    report = track("-", "--model", "elementwise", "--model", "bayes", input=table)
    assert [row["codelength_bits"] for row in report["comparison"]] == [pytest.approx(4), None]
    assert [expert["codelength_bits"] for expert in report["experts"]] == [None, None]
    assert "row 3: no expert" in cli("track", "-", "--model", "bayes", input=table).stderr


def test_wealth(track, tmp_path):
    ratios = pd.read_csv(PRICES, index_col="date")
    growth = fixed_share(ratios.values)[1]
    report = track(PRICES, "--input", "ratios", *FIXED_SHARE, "--combined", "c.csv")
    assert report["wealth"]["combined"] == pytest.approx(growth.prod())
    assert report["wealth"]["experts"] == pytest.approx(ratios.prod().to_dict())
    written = pd.read_csv(tmp_path / "c.csv", index_col="date")
    assert list(written.index) == list(ratios.index)
    assert written["wealth"].values == pytest.approx(growth.cumprod())


@pytest.mark.parametrize("model", ["learned-rate", "variable-share"])
def test_the_combined_forecast_beats_each_of_its_parts(track, tmp_path, model):
    table = pd.read_csv(FORECASTS, index_col="date")
    observed = table.pop("observed")
    report = track(FORECASTS, "--outcome", "observed", "--model", model, "--combined", "c.csv")
    written = pd.read_csv(tmp_path / "c.csv", index_col="date")
    losses = (table.sub(observed, axis=0) ** 2).sum()
    figures = report["square_loss"]
    assert figures["experts"] == pytest.approx(losses.to_dict())
    assert figures["combined"] == pytest.approx(((written["forecast"] - observed) ** 2).sum())
    assert figures["combined"] <= report["codelength_bits"] * figures["per_bit"] < losses.min()


def test_a_row_without_an_outcome_is_forecast_and_not_scored(track, tmp_path):
    table = "a,b,y\n" + "0.5,8,0\n1.5,9,1\n" * 5
    report = track("-", "--outcome", "y", "--combined", "c.csv", input=f"{table}0.25,9,".encode())
    assert report["segmentation"]["segments"][-1]["end"] == 10
    _, forecast, outcome = (tmp_path / "c.csv").read_text().splitlines()[-1].split(",")
    assert (float(forecast), outcome) == (pytest.approx(0.25), "")


@pytest.mark.parametrize(
    ("arguments", "experts", "seams"),
    [
        ([EXPERTS], ["dry", "wet", "persistence"], [200, 400]),
        ([FORECASTS, "--outcome", "observed"], ["station", "satellite", "simulation"], [120, 240]),
        ([PRICES, "--input", "ratios"], ["mills", "ferries", "quarries"], [100, 200]),
    ],
)
def test_the_segments_fall_on_the_samples_seams(track, arguments, experts, seams):
    found = track(*arguments, "--segments", "3")["segmentation"]
    assert [segment["expert"] for segment in found["segments"]] == experts
    assert [segment["start"] for segment in found["segments"][1:]] == pytest.approx(seams, abs=20)
    assert found["regret_bits"] <= found["bound_bits"]


def test_names_and_labels_stay_text(cli, tmp_path):
    table = b'note,=1+1,<b>\x1b[2J\n@sum(1),0.5,0.1\n"a, ""b""",0.5,0.9\n'
    result = cli("track", "-", "--weights", "w.csv", "--html", "page.html", input=table)
    written = pd.read_csv(tmp_path / "w.csv")
    assert list(written) == ["note", "'=1+1", r"<b>\x1b[2J"]
    assert list(written["note"]) == ["'@sum(1)", 'a, "b"']
    assert b"\x1b" not in result.stdout
    assert "&lt;b&gt;" in (tmp_path / "page.html").read_text()


def test_what_is_left_out_is_said_on_standard_error(cli):
    arguments = "track", PRICES, "--input", "ratios"
    assert cli(*arguments).stderr.endswith("prices.csv: not experts: 'date'\n")
    assert cli(*arguments, "-q").stderr == ""


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ([PRICES], 1, "prices.csv: row 2, column 'quarries': 1.051 is not a probability"),
        (["missing.csv"], 1, "missing.csv: No such file"),
        ([FORECASTS, "--input", "forecasts"], 2, "needs --outcome"),
        ([EXPERTS, "--range", "0", "1"], 2, "are for forecasts"),
        ([FORECASTS, "--outcome", "observed", "--range", "0", "nan"], 2, "LOW below HIGH"),
        ([EXPERTS, "--model", "variable-share"], 2, "needs bounded losses"),
        ([EXPERTS, "--combined", "./out.csv"], 2, "the same place"),
        ([EXPERTS, "--combined", "-", "--json"], 2, "take the place of the report"),
    ],
)
def test_a_failure_is_one_line_and_leaves_no_file(cli, tmp_path, arguments, status, message):
    assert message in cli.fails("track", *arguments, "--weights", "out.csv", status=status)
    assert list(tmp_path.iterdir()) == []


def test_files_are_overwritten_only_by_force_and_the_table_never(cli, tmp_path):
    for name in ("table.csv", "old.csv"):
        (tmp_path / name).write_bytes(EXPERTS.read_bytes())
    assert "already exists" in cli.fails("track", "table.csv", "--weights", "old.csv")
    assert "same file" in cli.fails("track", "table.csv", "--weights", "table.csv", "-f")
    assert {path.read_bytes() for path in tmp_path.iterdir()} == {EXPERTS.read_bytes()}
    cli("track", "table.csv", "--weights", "old.csv", "-f")
    assert (tmp_path / "old.csv").read_text().startswith("round,dry")

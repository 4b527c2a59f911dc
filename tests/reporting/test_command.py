"""`ehmmzip report` and `compress --report`, as real processes."""

import csv
import io
import json
import os
import pty
from pathlib import Path

import numpy as np
import pytest

import ehmmzip

DATA = (Path(__file__).parents[2] / "sample_data" / "mixed.bin").read_bytes()[30_000:50_000]


@pytest.fixture(autouse=True)
def sample(tmp_path):
    (tmp_path / "data").write_bytes(DATA)


def test_json_has_the_promised_keys_and_comes_alike_from_a_piped_archive(cli):
    found = json.loads(cli("report", "data", "--json").stdout)
    figures = {"codelength_bits", "regret_bits", "bound_bits"}
    assert found.keys() >= {"input_bytes", "compressed_bytes", "model", *figures}
    assert found["experts"][0].keys() == {"name", "prior", "codelength_bits"}
    assert found["best_expert"].keys() == {"name", "codelength_bits"}
    assert found["segmentation"].keys() >= {"segments", *figures}
    assert found["segmentation"]["segments"][0].keys() >= {"start", "end", "expert"}
    assert found["comparison"][0].keys() >= {"model", *figures}
    assert found == ehmmzip.report(DATA) | {"file": "data"}
    piped = json.loads(cli("report", "--json", input=ehmmzip.compress(DATA)).stdout)
    assert piped == found | {"file": "-"}


def test_text_is_one_plain_screen_and_compress_prints_it_aside(cli):
    text = cli("report", "data").stdout.decode("ascii")
    lines = text.splitlines()
    assert len(lines) <= 24
    assert all(len(line) <= 80 and line.isprintable() for line in lines)
    assert lines[2].split()[:4] == ["costliest", "part", "input", "archive"]
    assert "\nWhat to do: " in text
    assert "Switching gained" in text
    compressed = cli("compress", "-c", "--report", "data")
    assert compressed.stderr == text
    assert compressed.stdout == ehmmzip.compress(DATA)


@pytest.mark.parametrize(("no_color", "coloured"), [("", True), ("1", False)])
def test_colour_on_a_terminal_unless_refused(cli, no_color, coloured):
    screen, line = pty.openpty()
    environment = cli.environment | {"TERM": "xterm", "NO_COLOR": no_color}
    cli("report", "-1", input=DATA[:500], stdout=line, env=environment)
    shown = os.read(screen, 1 << 16)
    os.close(screen)
    os.close(line)
    assert b"Switching" in shown
    assert (b"\x1b[" in shown) == coloured


def test_csv_ranks_the_models_and_the_advised_flags_work(cli):
    options = "report", "data", "--experts", "o0,o2", "--model", "bayes", "--model", "elementwise"
    rows = list(csv.DictReader(io.StringIO(cli(*options, "--csv").stdout.decode())))
    kinds = ["best-rate", "model", "model", "segmentation", "expert", "expert"]
    assert [row["kind"] for row in rows] == kinds
    lengths = [float(row["codelength_bits"]) for row in rows[:3]]
    assert lengths == sorted(lengths)
    flags = cli(*options).stdout.decode().split("Flags to use: ")[1].splitlines()[0]
    archive = cli("compress", "-c", "data", *flags.split()).stdout
    assert 0 < len(archive) - lengths[0] / 8 < 128


@pytest.mark.parametrize("data", [b"", b"x"])
def test_tiny_inputs_in_every_form(cli, tmp_path, data):
    files = "--html", "page", "--save-probabilities", "p.npy"
    result = cli("report", "--compare", "--json", *files, input=data)
    found = json.loads(result.stdout)
    assert result.stderr == ""
    assert found["compressed_bytes"] == len(ehmmzip.compress(data))
    assert len(found["segmentation"]["segments"]) == len(data)
    assert found["regret_bits"] <= found["bound_bits"]
    assert np.load(tmp_path / "p.npy").shape == (len(data), len(found["experts"]))
    assert (tmp_path / "page").read_text().endswith("</html>")
    assert cli("report", input=data).stdout.startswith(b"standard input: %d byte" % len(data))


def test_only_our_own_kinds_of_output_are_replaced_without_force(cli, tmp_path):
    notes = tmp_path / "notes"
    notes.write_text("precious")
    for option in "--html", "--save-probabilities":
        assert "already exists" in cli.fails("report", "data", option, "notes")
        assert "same file" in cli.fails("report", "data", "-f", option, "data")
    assert notes.read_text() == "precious"
    cli("report", "-f", "--html", "notes", "--save-probabilities", "p.npy")
    cli("report", "data", "--html", "notes", "--save-probabilities", "p.npy")
    assert "<h1>data</h1>" in notes.read_text()
    assert len(np.load(tmp_path / "p.npy")) == len(DATA)


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        (["missing"], 1, "missing: No such file"),
        (["."], 1, "name its files, as in ./*"),
        (["cut.ehz"], 1, "cut.ehz: block 1"),
        (["data", "--model", "bayes", "--model", "nonesuch"], 2, "fixed-share"),
        (["data", "--model", "bayes", "--model", "variable-share"], 2, "bounded losses"),
        (["data", "--model", "bayes", "--model", "switching-method"], 1, "at most"),
        (["data", "--segments", "0"], 2, "--segments"),
        (["data", "--json", "--csv"], 2, "only one"),
        (["data", "--save-probabilities", "page"], 2, "same place"),
        (["data", "--save-probabilities", "-"], 1, "regular file"),
        (["data", "--figure", "f.jpg"], 2, ".svg, .pdf or .png"),
        (["data", "data"], 2, "--html takes a single FILE"),
    ],
)
def test_a_failure_is_one_line_and_leaves_nothing(cli, tmp_path, arguments, status, cause):
    (tmp_path / "cut.ehz").write_bytes(ehmmzip.compress(DATA, 1)[:-9])
    outputs = "--html", "page", "--save-probabilities", "p.npy", "-o", "out", "--figure", "f.svg"
    assert cause in cli.fails("report", *outputs, *arguments, status=status)
    assert sorted(os.listdir(tmp_path)) == ["cut.ehz", "data"]

"""Several files as one table, and the outputs that `report` and `track` write."""

import csv
import io
import json
import os
import shutil
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from reporting.samples import MIXED, TEXT, table

import ehmmzip
from ehmmzip.cli.reports import is_own
from ehmmzip.codec.options import Options
from ehmmzip.reporting.charts import regret
from ehmmzip.reporting.files import report_stream
from ehmmzip.reporting.forms.corpus import Row, as_table
from ehmmzip.reporting.forms.data import as_csv, as_json
from ehmmzip.reporting.forms.text import as_text
from ehmmzip.track.report import report_table

ROOT = Path(__file__).parents[2]
FILES = {"a.txt": TEXT[:3000], "=b.csv": table(300), "c.bin": MIXED[40_000:43_000]}
MODELS = ["bayes", "fixed-share"]
FLAGS = "--model", MODELS[0], "--model", MODELS[1]


@pytest.fixture(autouse=True)
def files(tmp_path):
    for name, data in FILES.items():
        (tmp_path / name).write_bytes(data)


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def texts(svg):
    return [each.text for each in ElementTree.fromstring(svg).iterfind(".//{*}text")]


def studied(name, data, **options):
    return report_stream(io.BytesIO(data), name, Options(), **options)


def test_a_bad_file_gets_its_line_and_the_others_a_line_of_json_each(cli):
    result = cli("report", "--json", "a.txt", "missing", "c.bin", status=1)
    assert result.stderr == "ehmmzip: missing: No such file or directory\n"
    expected = [ehmmzip.report(FILES[name]) | {"file": name} for name in ("a.txt", "c.bin")]
    assert list(map(json.loads, result.stdout.splitlines())) == expected


def test_the_table_has_totals_and_ranks():
    found = [ehmmzip.report(data, model=MODELS)["comparison"] for data in FILES.values()]
    bits = np.array([[row["codelength_bits"] for row in each] for each in found])
    assert bits[:, 1].sum() < bits[:, 0].sum()
    text = as_table([Row.of(studied(f"in/{name}", FILES[name], models=MODELS)) for name in FILES])
    lines = {
        line.split()[0]: line.replace(",", "").split()[1:] for line in text.split("\n") if line
    }
    assert lines["bytes"][-2:] == MODELS[::-1]
    for name, own in *zip(FILES, bits, strict=True), ("total", bits.sum(axis=0)):
        assert lines[name][-2:] == [f"{each:.0f}" for each in own[::-1]]
    assert lines["total"][0] == str(sum(map(len, FILES.values())))
    assert lines["rank"] == ["1", "2"]


def test_a_model_that_missed_a_file_has_no_total():
    archive = ehmmzip.compress(TEXT[:500], model="bayes")
    text = as_table([Row.of(studied("a", archive)), Row.of(studied("b", TEXT[:500]))])
    assert [line.split()[1:] for line in text.split("\n") if line.startswith("rank")] == [["-"] * 2]


def test_a_comparison_fits_the_screen():
    reports = [studied(name, data, compare=True) for name, data in FILES.items()]
    losses = np.random.default_rng(1).random((200, 9))
    reports.append(report_table("t", "abcdefghi", losses, ["learned-rate"], compare=True))
    for text in *map(as_text, reports), as_table(list(map(Row.of, reports[:2]))):
        assert len(text.split("\n")) <= 24
        assert max(map(len, text.split("\n"))) <= 80
        assert "switch-distribution" in text


def test_csv_and_curves_name_the_file_last_and_end_at_the_same_figures(cli, tmp_path):
    assert cli("report", *FILES, *FLAGS, "--csv", "-o", "t.csv", "--curves", "c.csv").stdout == b""
    totals, curves = (rows((tmp_path / name).read_text()) for name in ("t.csv", "c.csv"))
    old = "kind name prior codelength_bits bits_per_byte regret_bits bound_bits"
    assert list(totals[0]) == [*old.split(), "file"]
    ends = {(row["file"], row["model"]): row for row in curves}
    models = [row for row in totals if row["kind"] == "model"]
    assert {row["file"] for row in models} == {"a.txt", "'=b.csv", "c.bin"}
    assert len(models) == len(ends) == 6
    for row in models:
        end = ends[row["file"], row["name"]]
        assert int(end["offset"]) == len(FILES[row["file"].lstrip("'")])
        for key in "codelength_bits", "regret_bits":
            assert float(end[key]) == pytest.approx(float(row[key]))


def test_curves_of_forecasts_have_the_real_loss_so_far(cli, tmp_path):
    source = ROOT / "sample_data" / "forecasts.csv"
    flags = source, "--outcome", "observed", "--model"
    cli("track", *flags, "fixed-share", "--combined", "own.csv", "-o", "text")
    printed = cli("track", *flags, "bayes", "--model", "fixed-share", "--curves", "-").stdout
    curve = [row for row in rows(printed.decode()) if row["model"] == "fixed-share"][1:]
    own = rows((tmp_path / "own.csv").read_text())
    loss = np.cumsum([(float(row["forecast"]) - float(row["outcome"])) ** 2 for row in own])
    assert [float(row["square_loss"]) for row in curve] == pytest.approx(loss)
    given = rows(source.read_text())
    best = np.cumsum([(float(row["satellite"]) - float(row["observed"])) ** 2 for row in given])
    regrets = [float(row["square_loss_per_chain_regret"]) for row in curve]
    assert regrets == pytest.approx(loss - best, abs=1e-6)
    assert [row["leader"] for row in curve[60::120]] == ["station", "satellite", "simulation"]
    assert "Switching gained" in (tmp_path / "text").read_text()


def test_after_a_failure_no_output_is_written_and_the_rest_is_printed(cli, tmp_path):
    (tmp_path / "out").write_text("earlier")
    outputs = "-f", "-o", "out", "--curves", "c.csv"
    result = cli("report", "a.txt", "missing", "c.bin", *outputs, status=1)
    assert result.stdout.startswith(b"2 files: 6,000 bytes")
    assert "not written" in result.stderr.splitlines()[1]
    assert (tmp_path / "out").read_text() == "earlier"
    assert set(os.listdir(tmp_path)) == {*FILES, "out"}


def test_an_output_replaces_its_own_kind_but_no_other_file_and_never_an_input(cli, tmp_path):
    (tmp_path / "mine.json").write_text('{"file": "precious"}')
    assert "already exists" in cli.fails("report", "a.txt", "--json", "-o", "mine.json")
    assert "same file" in cli.fails("report", "a.txt", "c.bin", "-f", "--curves", "c.bin")
    assert "same file" in cli.fails("report", "a.txt", "-D", "c.bin", "-f", "-o", "c.bin")
    assert (tmp_path / "c.bin").read_bytes() == FILES["c.bin"]
    report = studied("a.txt", FILES["a.txt"])
    for earlier in as_text(report), as_csv(report), as_json(report, "a.txt"):
        (tmp_path / "out").write_text(earlier)
        assert is_own(tmp_path / "out", "-o")
    cli("report", "a.txt", "-o", "out")
    assert (tmp_path / "out").read_text() == as_text(report) + "\n"


@pytest.mark.filterwarnings("error")
def test_a_figure_has_real_text_and_users_names_stay_text(tmp_path):
    names = ["<script>a()</script>", r"$\bad{$ & ]]>", "\x1b\udcff", "_漢字"]
    losses = 1 - np.repeat(np.eye(4), 50, axis=0)
    report = report_table("</svg>&\0", names, losses, MODELS, curves=True)
    panels = [regret.Panel.of(report)]
    found = texts(svg := regret.as_file(panels, "svg"))
    assert {*names[:2], r"\x1b\xff", names[3], r"</svg>&\x00", *MODELS} <= set(found)
    assert {"offset in rows", "cumulative regret", "(bits)"} <= set(found)
    assert svg == regret.as_file(panels, "svg")
    for kind in "svg", "png", "pdf":
        (path := tmp_path / "figure").write_bytes(drawn := regret.as_file(panels, kind))
        assert is_own(path, "--figure") and not is_own(path, "-o")
        path.write_bytes(drawn.replace(b"ehmmzip", b"another"))
        assert not is_own(path, "--figure")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("count", [3, regret.MOST_PANELS + 1])
def test_a_figure_of_several_files_of_any_size(count):
    sizes = [100 * at**2 % 700 for at in range(count)]
    reports = (studied(f"in/{at}.txt", TEXT[:size], curves=True) for at, size in enumerate(sizes))
    found = texts(regret.as_file(list(map(regret.Panel.of, reports)), "svg"))
    assert "2.txt" in found
    assert (f"{count} files, end to end" in found) == (count > regret.MOST_PANELS)


def test_the_example_makefile_takes_a_folder_to_a_table_and_a_figure(cli, tmp_path):
    (folder := tmp_path / "corpus").mkdir()
    for name in "a.txt", "c.bin":
        shutil.copy(tmp_path / name, folder)
    make = ["make", "-s", "-f", ROOT / "examples" / "Makefile", "CORPUS=corpus"]
    results = tmp_path / "results"
    cli.run(make)
    assert "c.bin" in (first := (results / "table.txt").read_text())
    assert "learned-rate" in first
    figure = (results / "regret.pdf").read_bytes()
    assert figure.startswith(b"%PDF") and b"/Type3" not in figure
    made = (results / "table.txt").stat().st_ino
    cli.run(make)
    assert (results / "table.txt").stat().st_ino == made

    (folder / "cut.ehz").write_bytes(ehmmzip.compress(TEXT, 1)[:-9])
    cli.run(make, status=2)
    assert (results / "table.txt").read_text() == first

"""The benchmark scripts measure what they say, on tiny inputs. No time is asserted."""

import gzip
import hashlib
import importlib
import json
import lzma
import re
import shutil
import sys
import tarfile
import zipfile
from collections import Counter
from pathlib import Path
from random import Random

import pytest

import ehmmzip

ROOT = Path(__file__).parents[1]
BENCHMARKS = ROOT / "tools" / "benchmarks"
STORY = (ROOT / "sample_data" / "story.txt").read_bytes()


@pytest.fixture
def load(monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    return importlib.import_module


@pytest.fixture
def script(cli, tmp_path):
    """Runs a script beside a folder `corpus` of two files and a README."""
    (corpus := tmp_path / "corpus").mkdir()
    (corpus / "start").write_bytes(STORY[:3000])
    (corpus / "story.xz").write_bytes(lzma.compress(STORY))
    (corpus / "README.md").write_text("not data")

    def run(name, *arguments, **options):
        return cli.run([sys.executable, BENCHMARKS / name, *arguments], **options).stdout.decode()

    return run


def rows(markdown):
    cells = ([cell.strip() for cell in line.split("|")[1:-1]] for line in markdown.splitlines())
    return {row[0]: row[1:] for row in cells if row}


def test_peak_memory_is_the_childs_own(load, tmp_path):
    ballast = b"x" * 150_000_000
    command = [sys.executable, "-S", "-c", "b'x' * 60_000_000"]
    assert 60_000_000 < load("measure").run(command, tmp_path).peak_bytes < len(ballast)


@pytest.mark.parametrize(
    ("decompress", "complaint"), [("archive archive >", "came back changed"), ("none >", "failed")]
)
def test_a_bad_round_trip_stops_the_run(load, decompress, complaint):
    measure = load("measure")
    with pytest.raises(SystemExit, match=complaint):
        measure.round_trip(measure.Program("cat", "data >", decompress), STORY)


def test_the_commands_of_the_installed_peers_work(load):
    for name, program in load("compare").PROGRAMS.items():
        if not name.startswith("ehmmzip") and shutil.which(program.executable):
            assert 0 < load("measure").round_trip(program, STORY).compressed_bytes < len(STORY) / 3


def test_compare_saves_what_the_tables_and_the_picture_are_made_from(script, tmp_path):
    printed = script("compare.py", "corpus", "--only", "ehmmzip( -1)?$", "--save", "run.json")
    runs = json.loads((tmp_path / "run.json").read_text())["runs"]
    assert [run["program"] for run in runs] == ["ehmmzip -1", "ehmmzip"] * 2
    sizes = [len(ehmmzip.compress(data)) for data in (STORY[:3000], STORY)]
    assert rows(printed)["ehmmzip"][0] == f"{sum(sizes):,}"
    assert script("results.py", "run.json", "--picture", "run.svg") == printed
    assert "speed to decompress" in (tmp_path / "run.svg").read_text()


def test_totals_take_the_fastest_repeat_of_finished_files_and_show_a_miss(load):
    def run(file, program, size, *seconds):
        costs = ({"seconds": time, "peak_bytes": 300_000_001} for time in seconds)
        place = {"corpus": "c", "file": file, "program": program}
        sizes = {"original_bytes": 81_926_813, "compressed_bytes": size}
        return place | sizes | dict(zip(["compress", "decompress"], costs, strict=True))

    runs = [
        run("all", "ehmmzip", 10_400_001, 9, 8),
        run("all", "zpaq -m46", 11_400_000, 10, 10),
        run("all", "ehmmzip", 10_400_001, 4, 9),
        run("unfinished", "ehmmzip", 1, 1, 1),
    ]
    results = {"machine": "", "programs": ["ehmmzip", "zpaq -m46"], "runs": runs}
    table = rows(load("results").tables(results))
    assert table["ehmmzip: bytes"] == ["10,400,001", "10,400,000", "MISSED"]
    assert table["ehmmzip: time to compress / zpaq -m46"] == ["0.400", "0.500", "met"]
    assert table["ehmmzip: time to decompress / zpaq -m46"] == ["0.800", "0.500", "MISSED"]
    assert table["ehmmzip: peak memory, MB"][2] == "MISSED"


def test_switching_adds_up_the_reports(script):
    table = rows(script("switching.py", "corpus", "--experts", "o0,o1,o2"))
    reports = [ehmmzip.report(data, experts="o0,o1,o2") for data in (STORY[:3000], STORY)]
    best = sum(report["best_expert"]["codelength_bits"] for report in reports)
    fair = sum(report["best_per_chain_bits"] for report in reports)
    assert table["best single expert"] == [f"{best / 8:,.0f}", f"{best / fair - 1:+.2%}"]
    own = sum(report["codelength_bits"] for report in reports)
    assert table["the level's own"] == [f"{own / 8:,.0f}", f"{own / fair - 1:+.2%}"]
    assert "`bayes`" in table


def test_every_behaviour_check_runs(script):
    # A few kilobytes cannot be stored at 50 MB/s by a process that must first start: status 1.
    options = "--scale", "0.0002", "--levels", "6"
    table = rows(script("behaviour.py", "corpus", *options, status=1))
    assert table["-6: MB/s on 0.02 MB of noise"][1:] == ["at least 50", "MISSED"]
    growth = len(ehmmzip.compress(Random(0).randbytes(10**6))) - 10**6
    assert table["-6: bytes added to 1 MB of noise"] == [str(growth), "at most 64", "met"]
    assert table["-6: size of its page, MB"][2] == "met"


def sha256(data):
    return hashlib.sha256(data).hexdigest()


def test_the_manifest_pins_every_file_and_holds_out_some_of_each_kind(load):
    gather = load("gather")
    files = gather.listed(gather.SETS)
    assert len(files) == gather.MANIFEST.read_text().count("\nsha256 = ") >= 32
    counts = Counter(file.name.rpartition("/")[0] for file in files)
    assert counts["tables/tuning"] >= counts["tables/held-out"] >= 12
    assert counts["records/tuning"] >= counts["records/held-out"] >= 12
    assert len({file.sha256 for file in files}) == len(files)
    for file in files:
        name = r"pypi:[\w-]+==|npm:(@[\w-]+/)?[\w-]+@|debian:[\w-]+="
        assert re.fullmatch(rf"({name})\d[\w.+:-]*", file.package)
        assert re.fullmatch("[0-9a-f]{64}", file.sha256)


@pytest.fixture
def gather(load, monkeypatch, tmp_path):
    """The module, with a registry `local` that holds `rows.whl` and `rows.tgz`."""
    (member := tmp_path / "rows.gz").write_bytes(gzip.compress(b"a,b\n1,2\n3,4\n"))
    with zipfile.ZipFile(tmp_path / "rows.whl", "w") as wheel:
        wheel.write(member, member.name)
    with tarfile.open(tmp_path / "rows.tgz", "w:gz") as tar:
        tar.add(member, member.name)
    module = load("gather")
    monkeypatch.setitem(module.DOWNLOAD, "local", ["sh", "-c", 'cp "$0/$1" .', str(tmp_path)])
    monkeypatch.setitem(module.DOWNLOAD, "absent", ["no-such-client"])
    return module


@pytest.mark.parametrize("package", ["rows.whl", "rows.tgz"])
def test_gather_unpacks_cuts_at_a_lines_end_and_fetches_only_what_is_wrong(
    gather, tmp_path, package
):
    expected, path = b"a,b\n1,2\n", tmp_path / "out" / "set" / "t.csv"
    file = gather.File("set/t.csv", f"local:{package}", "rows.gz", sha256(expected), limit=11)
    for _ in range(2):
        assert gather.gather([file], tmp_path / "out") == []
        assert path.read_bytes() == expected
        path.write_bytes(b"spoilt")
    path.write_bytes(expected)
    (tmp_path / package).unlink()
    assert gather.gather([file], tmp_path / "out") == []


@pytest.mark.parametrize(
    ("package", "member", "reason"),
    [
        ("absent:rows", "rows.gz", "no-such-client is not installed"),
        ("local:gone.whl", "rows.gz", "cp: "),
        ("local:rows.whl", "other", "it holds no other"),
        ("local:rows.tgz", "other", "it holds no other"),
        ("local:rows.tgz", "rows.gz", "the SHA-256 is "),
    ],
)
def test_gather_says_why_a_file_is_missing_and_goes_on(
    gather, tmp_path, capsys, package, member, reason
):
    bad = gather.File("bad", package, member, sha256(b"something else"))
    good = gather.File("good", "local:rows.whl", "rows.gz", sha256(b"a,b\n1,2\n3,4\n"))
    assert gather.gather([bad, good], tmp_path / "out") == [bad]
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["good"]
    assert f"\nbad: {package}: {reason}" in capsys.readouterr().err


def test_records_are_judged_by_geometric_means_and_the_worst_file(load):
    records = load("records")

    def file(name, new, old):
        runs = {"ehmmzip -1": new, "2.0 -1": old, "xz -9": (100, 1, 1)}
        return records.Measured(name, 8_000_000, {k: records.Run(*v) for k, v in runs.items()})

    files = [file("a", (25, 1, 1), (100, 2, 1)), file("b", (144, 4, 1), (100, 32, 9))]
    figures = {what: rest for what, *rest in records.figures("records/tuning", files, [1])}
    assert figures == {
        "records/tuning -1: size": [pytest.approx(0.6), "at most", 0.85],
        "records/tuning -1: size of the worst file": [1.44, "at most", 1.05],
        "records/tuning -1: speed to compress": [pytest.approx(4), "at least", 1.3],
        "records/tuning -1: speed to decompress": [pytest.approx(3), "at least", 4],
        "records/tuning -1: size of the worst file / xz -9": [1.44, "under", 1],
    }
    table = rows("\n".join(records.tables("records/tuning", files, [1])))
    assert table["b"] == ["1.440", "8.00", "9.00", "144", "55555.56", "2.0", "8.0", "100"]
    assert table["all"] == ["0.600", "4.00", "3.00", "169", "133333.33", "4.0", "8.0", "200"]


def test_records_misses_its_targets_against_itself(script, tmp_path):
    data = (ROOT / "sample_data" / "orders.csv").read_bytes()[:5000]
    (folder := tmp_path / "build" / "corpus" / "tables" / "tuning").mkdir(parents=True)
    (folder / "t.csv").write_bytes(data)
    entry = f'package = "local:t"\nmember = "t"\nsha256 = "{sha256(data)}"'
    (tmp_path / "files.toml").write_text(f'["tables/tuning/t.csv"]\n{entry}')
    options = "--manifest", "files.toml", "--levels", "1", "--baseline", sys.executable
    table = rows(script("records.py", *options, status=1))
    assert table["tables/tuning -1: size"] == ["1", "at most 0.92", "MISSED"]
    assert table["tables/tuning -1: size of the worst file"] == ["1", "at most 1.1", "met"]
    runs = json.loads((tmp_path / "build" / "records.json").read_text())["runs"]
    sizes = {run["program"]: run["size"] for run in runs}
    assert sizes["ehmmzip -1"] == sizes["2.0 -1"] == len(ehmmzip.compress(data, level=1))
    assert ("xz -9" in sizes) == bool(shutil.which("xz"))


def test_a_bad_round_trip_through_the_library_stops_the_run(load, monkeypatch):
    monkeypatch.setattr(ehmmzip, "decompress", lambda archive, threads: b"other")
    with pytest.raises(SystemExit, match="came back changed"):
        load("library_trip").round_trip(STORY[:100], 1)

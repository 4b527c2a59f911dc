"""The fsspec protocol `ehz://`."""

import pickle
import sys
import zipfile

import fsspec
import pandas
import pytest

import ehmmzip

TABLE = b"a,b\n" + b"".join(b"%d,%d\n" % (n, n * n) for n in range(50))


@pytest.fixture(autouse=True)
def archive(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.csv.ehz").write_bytes(ehmmzip.compress(TABLE, block_size=100))


def read(url, **options):
    with fsspec.open(url, **options) as file:
        return file.read()


def test_pandas_needs_no_import_and_no_call(cli, tmp_path):
    program = """
import pandas
table = pandas.read_csv("ehz://a.csv.ehz")
table.to_csv("ehz://b.csv.ehz", index=False, storage_options={"level": 1})
table[:1].to_csv("ehz://b.csv.ehz", index=False, header=False, mode="a")
"""
    cli.run([sys.executable, "-c", program])
    expected = ehmmzip.compress(TABLE, 1) + ehmmzip.compress(b"0,0\n")
    assert (tmp_path / "b.csv.ehz").read_bytes() == expected


@pytest.mark.parametrize(
    "url",
    [
        "ehz::memory://box/t.ehz",
        "ehz://::memory://box/t.ehz",
        "ehz://box/t.ehz::memory://",
        "ehz://t.ehz::memory://box",
        "ehz://t.csv::memory://box/t.ehz",
        "ehz::simplecache::memory://box/t.ehz",
    ],
)
def test_it_chains_both_ways(url):
    memory = fsspec.filesystem("memory")
    memory.pipe("/box/t.ehz", ehmmzip.compress(b"old"))
    pandas.read_csv("ehz://a.csv.ehz").to_csv(url, index=False)
    assert memory.cat("/box", recursive=True, on_error="omit") == {
        "/box/t.ehz": ehmmzip.compress(TABLE)
    }
    assert read(url) == TABLE
    memory.rm("/box", recursive=True)


@pytest.mark.parametrize(
    "url", ["ehz::memory://new", "ehz://label::file://folder/new", "ehz://new"]
)
def test_a_new_archive_is_a_file(url):
    with fsspec.open(url, "wb") as file:
        file.write(TABLE)
    assert read(url) == TABLE


def test_an_archive_in_a_zip_file_and_a_zip_file_in_an_archive(tmp_path):
    with zipfile.ZipFile("z.zip", "w") as bundle:
        bundle.write("a.csv.ehz")
    (tmp_path / "z.zip.ehz").write_bytes(ehmmzip.compress((tmp_path / "z.zip").read_bytes()))
    assert read("ehz::zip://a.csv.ehz::z.zip") == TABLE
    assert read("ehz::zip://a.csv.ehz::ehz://z.zip.ehz") == TABLE
    assert read(f"ehz://{tmp_path}/a.csv.ehz") == TABLE


def test_sizes_and_ranges_are_those_of_the_contents(tmp_path):
    files = pickle.loads(pickle.dumps(fsspec.filesystem("ehz", level=1, max_size=10_000)))
    assert files.size("a.csv.ehz") == len(TABLE)
    assert files.cat_file("a.csv.ehz", 150, -20) == TABLE[150:-20]
    (tmp_path / "plain.txt").write_bytes(TABLE)
    assert [entry["size"] for entry in files.ls(str(tmp_path))] == [None, None]
    files.copy("a.csv.ehz", "b.csv.ehz")
    assert [file.open().read() for file in fsspec.open_files("ehz://*.ehz")] == [TABLE, TABLE]
    files.rm("b.csv.ehz")
    assert not files.exists("b.csv.ehz")


def test_a_failed_transaction_leaves_the_old_archive():
    files = fsspec.filesystem("ehz", skip_instance_cache=True)
    with pytest.raises(KeyError), files.transaction:
        files.pipe("a.csv.ehz", b"new")
        raise KeyError
    assert files.cat("a.csv.ehz") == TABLE


def test_errors_cost_no_file(tmp_path):
    for options in {"level": 99}, {"levle": 1}:
        with pytest.raises(ehmmzip.OptionError):
            fsspec.open("ehz://a.csv.ehz", "wb", **options).open()
    assert read("ehz://a.csv.ehz") == TABLE
    with pytest.raises(ehmmzip.LimitError):
        read("ehz://a.csv.ehz", max_size=10)
    with pytest.raises(FileNotFoundError):
        read("ehz://missing.ehz")
    (tmp_path / "plain.ehz").write_bytes(TABLE)
    with pytest.raises(ehmmzip.DataError, match="not an ehmmzip archive"):
        read("ehz://plain.ehz")

"""A report's parts, beside what tarfile, zipfile, csv and json say of the same bytes."""

import csv
import gzip
import io
import json
import random
import tarfile
import zipfile

import pytest
from reporting.samples import BUNDLE, COLUMNS, MEMBERS, NOISE, TEXT, rows, sound, table, tar

import ehmmzip
from ehmmzip.codec.options import Options
from ehmmzip.reporting.files import report_stream
from ehmmzip.reporting.forms.text import as_text
from ehmmzip.reporting.parts import columns, ledger
from ehmmzip.reporting.parts.folding import folded
from ehmmzip.reporting.results import Part
from ehmmzip.text import columns as width_of


def parts_of(data, level=None, **options):
    """By name, once it is checked that they add up."""
    found = ehmmzip.report(data, level, **options)
    parts = found["parts"]
    assert sum(part["input_bytes"] for part in parts) == len(data)
    kept = found["compressed_bytes"] - found["size"]["container_bits"] / 8
    costs = [part["compressed_bytes"] for part in parts]
    assert sum(costs) == kept
    assert costs == sorted(costs, reverse=True)
    return {part["name"]: part for part in parts}


def sizes(parts, kind):
    return {name: part["input_bytes"] for name, part in parts.items() if part["kind"] == kind}


@pytest.mark.parametrize("block_size", [None, 30_011])
def test_a_tar_has_its_members_and_each_costs_what_it_does_alone(block_size):
    parts = parts_of(BUNDLE, block_size=block_size)
    assert sizes(parts, "member") == {name: len(data) for name, data in MEMBERS.items()}
    assert "stored" in parts["noise.bin"]["note"]
    for name in ("noise.bin", "hum.wav", "data/flights.csv")[: 1 if block_size else 3]:
        alone = len(ehmmzip.compress(MEMBERS[name]))
        assert parts[name]["compressed_bytes"] == pytest.approx(alone, rel=0.1)


@pytest.mark.parametrize("form", [tarfile.GNU_FORMAT, tarfile.PAX_FORMAT])
@pytest.mark.parametrize("block_size", [None, 700])
def test_long_names_empty_members_and_a_tar_within(form, block_size):
    members = {
        "é/" + "long" * 40 + "\n9 path=x": TEXT[:700],
        "empty": b"",
        "in.tar": tar({"inner": b"x"}),
    }
    parts = parts_of(tar(members, form), 1, block_size=block_size)
    assert sizes(parts, "member") == {name: len(data) for name, data in members.items()}


def test_a_gzipped_tar_has_its_members_too():
    members = {"a.txt": TEXT, "b.gz": gzip.compress(table(300)), "c.bin": NOISE[:5000]}
    parts = parts_of(gzip.compress(tar(members)))
    assert sizes(parts, "member").keys() == members.keys()
    assert parts["c.bin"]["compressed_bytes"] == pytest.approx(5000, rel=0.05)


class Pipe(io.BytesIO):
    def seek(self, *_):
        raise OSError


@pytest.mark.parametrize(("level", "kind"), [(1, io.BytesIO), (6, io.BytesIO), (6, Pipe)])
def test_a_zip_has_its_members_whether_unpacked_or_not(level, kind):
    with zipfile.ZipFile(written := kind(), "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr("a/story.txt", TEXT)
        file.writestr("a/", b"")
        file.writestr("plain", NOISE[:900], zipfile.ZIP_STORED)
        with file.open("wide.csv", "w", force_zip64=True) as member:
            member.write(table(600))
    parts = parts_of(written.getvalue(), level)
    listed = {each.filename: each.compress_size for each in file.infolist() if not each.is_dir()}
    assert sizes(parts, "member") == listed
    assert ("unpacked" in parts["a/story.txt"]["note"]) == (level == 6)


def streamed_zip(members):
    with zipfile.ZipFile(written := Pipe(), "w") as file:
        for name, data in members.items():
            file.writestr(zipfile.ZipInfo(name), data)
    return written.getvalue()


def test_a_zip_within_a_streamed_zip_is_one_member_wherever_a_block_ends():
    members = {"lib.jar": streamed_zip({"a": b"one", "b": b"two"}), "read.me": TEXT[:40]}
    data, end = streamed_zip(members), 37 + len(members["lib.jar"])
    assert sizes(parts_of(data, 1), "member") == {name: len(each) for name, each in members.items()}
    for block_size in 50, *range(end - 1, end + 22, 2):
        found = sizes(parts_of(data, 1, block_size=block_size), "member")
        assert sorted(found) == list(members)
        assert 0 <= found["read.me"] - 40 <= 16  # a descriptor is known only by what follows it


def test_a_zips_old_names_are_in_code_page_437():
    data = streamed_zip({"cafX": TEXT[:40]}).replace(b"cafX", b"caf\x82")
    assert list(sizes(parts_of(data, 1), "member")) == zipfile.ZipFile(io.BytesIO(data)).namelist()


def test_what_is_estimated_says_so_and_is_near():
    members = {f"{at}.txt": TEXT[150 * at :][:150] for at in range(60)}
    parts = parts_of(tar(members), 1)
    assert all("cost estimated" in part["note"] for part in parts.values())
    blank = len(ehmmzip.compress(tar(dict.fromkeys(members, bytes(150))), 1))
    assert parts["tar headers"]["compressed_bytes"] < 2 * blank
    text = as_text(report_stream(io.BytesIO(tar(members)), "t", Options(level=1)))
    (row,) = (line for line in text.split("\n") if line.startswith("*.txt"))
    assert row.count("~") == 2
    assert parts_of(TEXT, 1)["text"]["note"] == ""
    assert not any("estimated" in part["note"] for part in parts_of(BUNDLE).values())


@pytest.mark.parametrize("name", ["", 'a,"b.csv'])
def test_a_gzips_header_is_in_no_column(name):
    with gzip.GzipFile(name, "wb", fileobj=(written := io.BytesIO()), mtime=0x0A2C0A2C) as file:
        file.write(table(900))
    parts = parts_of(written.getvalue())
    assert sizes(parts, "column").keys() == set(COLUMNS)
    assert sizes(parts, "headers") == {"gzip headers": 10 + len(name) + bool(name)}
    assert parts["plane"]["note"].startswith("input estimated")


@pytest.mark.parametrize(
    "title", [b"Flights\n\n", b"Flights, March,of,a,year,\n,,,,,\n", b"# a, b\n# c\n", b"\n"]
)
def test_a_title_is_not_the_header(title):
    assert sizes(parts_of(title + table(700)), "column").keys() == set(COLUMNS)


@pytest.mark.parametrize("title", [b"Flights\n\n", b"x\n@a,b,c,d,e,f\n@g,h,i,j,k,l\n\n"])
def test_titles_do_not_give_a_table_a_header(title):
    assert "column 1" in parts_of(title + table(700, header=()))


def test_a_header_that_lies_loses_no_byte():
    data, dice = tar({"a": TEXT[:900], "b": TEXT[900:1500]})[:4000], random.Random(2)
    assert sizes(parts_of(data[:1000], 1), "member") == {"a": 488}
    assert "text" in parts_of(data[:1536] + TEXT, 1)
    for _ in range(10):
        parts_of(b"PK\3\4" + dice.randbytes(dice.randrange(300)), 1)


def test_a_member_that_is_a_copy_is_said_to_be_one():
    parts = parts_of(tar({"first": TEXT, "second": TEXT}))
    assert parts["second"]["input_bytes"] == len(TEXT)
    assert "copied" in parts["second"]["note"]
    assert parts["second"]["compressed_bytes"] < 0.02 * parts["first"]["compressed_bytes"]


def test_past_the_limit_cheap_members_are_joined_by_suffix(monkeypatch):
    monkeypatch.setattr(ledger, "MOST_PARTS", 12)
    monkeypatch.setattr(ledger, "_MOST_GROUPS", 4)
    members = {f"{at}.{'ch'[at % 2]}": TEXT[50 * at :][:50] for at in range(60)}
    parts = parts_of(tar(members | {"last.bin": NOISE[:3000]}))
    assert len(parts) <= 12
    assert {"*.c", "*.h", "last.bin"} <= parts.keys()


def test_rows_fold_small_members_and_keep_the_sums():
    parts = [Part("big.py", "member", 900, 500)]
    parts += [Part(f"lib/{at}.py", "member", 10, 5) for at in range(30)]
    parts += [Part(f"bin/{at}", "member", 10, 2) for at in range(20)]
    parts += [Part(f"x.t{at}", "member", 1, 1) for at in range(5)]
    found = [(row.name, row.compressed_bytes) for row in folded(parts, 4)]
    assert found == [("big.py", 500), ("*.py", 150), ("bin/*", 40), ("5 more", 5)]


def test_a_table_has_its_columns_to_the_byte(monkeypatch):
    monkeypatch.setattr(columns, "_CHUNK", 5000)
    header = ("da,y", 'fl"ight', *COLUMNS[2:])
    csv.writer(text := io.StringIO()).writerows([header, *rows(2000)])
    parts = parts_of(text.getvalue().encode())
    expected = [sum(len(str(cell)) + 1 for cell in column) for column in zip(*rows(2000))]  # noqa: B905
    expected[-1] += 2001  # for the carriage returns
    in_header = [len(cell) + 1 for cell in ('"da,y"', '"fl""ight"', *COLUMNS[2:])]
    assert sizes(parts, "column") == dict(zip(header, map(sum, zip(expected, in_header))))  # noqa: B905
    # Its values are 1,500 equally likely ones.
    assert parts["planned"]["compressed_bytes"] == pytest.approx(2000 * 10.55 / 8, rel=0.15)


def test_names_go_on_into_later_blocks_and_a_first_row_is_not_always_a_header():
    assert sizes(parts_of(table(2500), block_size=30_001), "column").keys() == set(COLUMNS)
    assert "column 2" in parts_of(table(1200, header=()))


def test_json_has_its_keys():
    keys = ("día", 'a"b', *COLUMNS[2:])
    lines = (json.dumps(dict(zip(keys, row, strict=True))) + "\n" for row in rows(800))
    parts = parts_of("".join(lines).encode())
    assert set(keys) <= sizes(parts, "key").keys() <= {*keys, "other keys"}
    assert next(iter(parts)) in ("planned", "left")
    assert parts["plane"]["input_bytes"] == 800 * len(' "plane": "N12345"}') + 1


def test_other_data_goes_by_its_kind():
    parts = parts_of(sound(5000) + TEXT + NOISE + NOISE[:20_000], block_size=89_044, window=1 << 20)
    expected = {"16-bit integers": 10_000, "text": 9000, "noise": len(NOISE)}
    for name, size in (expected | {"copies of earlier bytes": 20_000}).items():
        assert parts[name]["input_bytes"] == pytest.approx(size, abs=1500)


def test_names_from_inside_a_file_are_text_and_fit_the_screen():
    names = ["\x1b[2Jwipe\n", "漢字" * 60, "\udcff", *(f"{at}.txt" for at in range(40))]
    data = tar({name: NOISE[900 * at :][: 900 - at] for at, name in enumerate(names)})
    for each in data, tar(dict.fromkeys(names[:3], TEXT)), table(900, (*names[1::-1], *"abcd")):
        lines = as_text(report_stream(io.BytesIO(each), "t", Options())).split("\n")
        assert len(lines) <= 24
        assert all(line.isprintable() and width_of(line) <= 80 for line in lines)

"""Following a line of advice saves what it says, and there is none where nothing can be gained."""

import gzip
import json
import random
import runpy
from itertools import islice
from pathlib import Path

import pytest
from reporting.samples import MIXED, NOISE, TEXT, rows

import ehmmzip
from ehmmzip.text import parse_size

GENERATOR = runpy.run_path(str(Path(__file__).parents[2] / "sample_data" / "generate.py"))


def advice(data, level=None, **options):
    found = ehmmzip.report(data, level, **options)
    lines = {next(iter(line["flags"]), ""): line for line in found["advice"]}
    return lines, found["compressed_bytes"]


def size(data, level=None, **options):
    return len(ehmmzip.compress(data, level, **options))


def test_a_level_is_measured_on_a_small_file():
    lines, before = advice(TEXT, 1)
    assert lines["-6"]["saves_bytes"] == pytest.approx(before - size(TEXT), abs=8)
    assert "about" not in lines["-6"]["text"]


def test_a_level_is_estimated_on_a_larger_one(monkeypatch):
    monkeypatch.setattr("ehmmzip.codec.planner.blocks._RECORDS_FROM", 1 << 30)  # so it is sampled
    data = b"".join(islice(GENERATOR["log"](GENERATOR["Dice"](1)), 8000))
    lines, before = advice(data, 1)
    assert before - size(data) == pytest.approx(lines["-6"]["saves_bytes"], rel=0.25)
    assert "about" in lines["-6"]["text"]


def test_a_longer_window():
    dice = random.Random(1)
    repeated = dice.randbytes(150_000)
    data = repeated + dice.randbytes(250_000) + repeated
    lines, before = advice(data, block_size=100_000, window=100_000)
    window = parse_size(lines["--window"]["flags"][1])
    saved = before - size(data, block_size=100_000, window=window)
    assert saved == pytest.approx(lines["--window"]["saves_bytes"], rel=0.25)
    assert advice(data, block_size=100_000, window=window)[0] == {}


def test_a_better_model_among_those_that_ran():
    data = MIXED[30_000:50_000]
    lines, before = advice(data, experts="o0,o2", model=["bayes", "fixed-share"])
    saved = before - size(data, experts="o0,o2", model=lines["--model"]["flags"][1])
    assert saved == pytest.approx(lines["--model"]["saves_bytes"], abs=24)


def written(form, records):
    if form == "json":
        return "".join(json.dumps(record) + "\n" for record in records).encode()
    lines = [records[0].keys(), *(record.values() for record in records)]
    return "".join(",".join(map(str, line)) + "\n" for line in lines).encode()


@pytest.mark.parametrize("form", ["csv", "json"])
def test_a_random_column_unless_another_repeats_it(form):
    dice = random.Random(6)
    plain = [dict(zip("abc", row, strict=False)) for row in rows(900)]
    marked = [{"id": dice.randbytes(12).hex()} | record for record in plain]
    lines, before = advice(written(form, marked))
    assert "`id` is random" in lines[""]["text"]
    saved = before - size(written(form, plain))
    assert saved == pytest.approx(lines[""]["saves_bytes"], rel=0.25)
    twice = [record | {"link": "/item/" + record["id"]} for record in marked]
    assert "" not in advice(written(form, twice))[0]


@pytest.mark.parametrize("values", [[0] * 32 + [1], ["open"] * 9 + ["paid"], "yn"], ids=range(3))
def test_a_column_that_shrinks_a_lot_is_not_called_random(values):
    dice = random.Random(4)
    records = [{"row": row, "a": dice.choice(values), "b": row % 2} for row in range(6000)]
    found = ehmmzip.report(written("csv", records))
    assert found["parts"][0]["name"] == "a"
    assert found["parts"][0]["compressed_bytes"] > found["compressed_bytes"] / 3
    assert not any("random" in line["text"] for line in found["advice"])


@pytest.mark.parametrize(
    ("data", "level"),
    [(b"", 1), (NOISE, 1), (NOISE, 6), (bytes(50_000), 6), (TEXT, 9)],
    ids=range(5),
)
def test_silence(data, level):
    assert advice(data, level)[0] == {}


def test_a_low_level_says_that_it_leaves_deflate_packed():
    data = gzip.compress(MIXED[:40_000])
    assert any("deflate" in note for note in ehmmzip.report(data, 1)["notes"])
    assert not any("deflate" in note for note in ehmmzip.report(data)["notes"])

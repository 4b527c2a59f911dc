"""docs/format/records.md is enough to write a decoder: this folder was written from the page alone.

Keep it so. If it disagrees with ehmmzip, mend the page first, and then follow the page here.
"""

import hashlib
import random
import re
from pathlib import Path

import pytest
from golden.stored import FOLDER, read_index
from second_decoder import borrowed, container, streams
from second_decoder.notation import DamageError

import ehmmzip

PAGE = Path(__file__).parents[2] / "docs" / "format" / "records.md"
INDEX = {name: entry for name, entry in read_index().items() if name.startswith("records-")}
RECIPE = container.read_recipe(bytes([10]))


@pytest.fixture
def streams_of_records(monkeypatch):
    """The lengths of those that the second decoder has read."""
    lengths, decode = [], streams.decode_records

    def counted(recipe, read, length, depth):
        lengths.append(length)
        return decode(recipe, read, length, depth)

    monkeypatch.setattr(streams, "decode_records", counted)
    return lengths


@pytest.fixture(scope="module")
def example():
    """The page's example: the stream, and its records."""
    section = PAGE.read_text("utf-8").partition("\n## Example\n")[2]
    stream = "".join(re.findall(r"^ {4,}((?:[0-9a-f]{2}\b ?)+)", section, re.MULTILINE))
    records = "".join(re.findall(r"^ {4}(Mar .*\n)", section, re.MULTILINE))
    return bytes.fromhex(stream), records.encode()


def test_there_are_golden_archives():
    assert len(INDEX) > 20


@pytest.mark.parametrize("name", INDEX)
def test_a_golden_archive(name, streams_of_records):
    data = container.decompress((FOLDER / f"{name}.ehz").read_bytes())
    assert hashlib.sha256(data).hexdigest() == INDEX[name]["sha256"]
    assert streams_of_records


def test_a_fresh_archive(streams_of_records):
    rng, rows, seconds = random.Random(1), ["order,time,town,item,quantity,total\n"], 0
    prices = {"tea": 2.5, "coffee": 3.2, "cake": 4.75, "soup": 6.0}
    for order in range(1000, 4000):
        seconds += rng.randrange(25)
        time = f"2024-03-01 {seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
        town = rng.choice(["Aberystwyth", "Llandudno", "Machynlleth"])
        item, quantity = rng.choice(list(prices)), rng.randint(1, 5)
        rows.append(f"{order},{time},{town},{item},{quantity},{prices[item] * quantity:.2f}\n")
    data = "".join(rows).encode()
    assert container.decompress(ehmmzip.compress(data, level=1)) == data
    assert max(streams_of_records) > len(data) // 2


def test_the_example(example):
    stream, records = example
    assert len(records) == 55
    assert streams.decode_stream(RECIPE, stream, len(records)) == records


def outcome(decode, stream, length):
    try:
        return decode(RECIPE, stream, length)
    except (DamageError, ehmmzip.DataError):
        return "damage"


def test_the_page_and_ehmmzip_agree_on_what_is_damage(example):
    stream, records = example
    sound = 0
    for position in range(1, len(stream)):
        for change in (-1, 1, 2, 4, 16, 64, 128):
            changed = bytearray(stream)
            changed[position] = (changed[position] + change) % 256
            ours = outcome(streams.decode_stream, bytes(changed), len(records))
            assert ours == outcome(borrowed.decode_stream, bytes(changed), len(records)), position
            sound += ours != "damage"
    assert 100 < sound < 500

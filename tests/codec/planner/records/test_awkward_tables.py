"""Tables that try the planner come back exactly, and as records rather than by its fallback."""

from random import Random

import pytest
from codec.archives import parse, split
from kernel.documents import document

import ehmmzip
from ehmmzip.codec.format import regions
from ehmmzip.codec.format.methods import records
from ehmmzip.codec.planner import blocks

TABLE = document("csv")
HEADER, *ROWS = TABLE.splitlines()


def share_of_records(data, **options):
    """Of each block."""
    archive = ehmmzip.compress(data, threads=1, window=0, **{"level": 1} | options)
    assert ehmmzip.decompress(archive) == data
    shares = []
    for block in filter(lambda block: block["length"], map(parse, split(archive))):
        streams = regions.split(block["payload"], block["length"])
        spans = [span for spans, coded in streams if coded[0] == records.OF_BYTES for span in spans]
        shares.append(sum(end - start for start, end in spans) / block["length"])
    return shares


def with_rows(change, every):
    random = Random(every)
    rows = (change(random, row) if random.randrange(every) == 0 else row for row in ROWS)
    return b"\n".join([HEADER, *rows])


def with_cells(*cells, every=3):
    def change(random, row):
        parts = row.split(b",")
        parts[random.choice([0, -3, -1])] = random.choice(cells)
        return b",".join(parts)

    return with_rows(change, every)


def wide():
    random = Random(0)
    rows = ([random.randrange(10 + column % 90) for column in range(5000)] for _ in range(16))
    return "".join(",".join(map(str, row)) + "\n" for row in rows).encode()


AWKWARD = {
    "ragged rows": lambda: with_rows(lambda r, row: (row + b",x,,y")[: r.randrange(70)], 15),
    "stray quotes": lambda: with_cells(b'5" disk', b'"open', b'""', b'"a"b', b'"a,\nb"', every=40),
    "leading zeros": lambda: with_cells(b"007", b"000", b"-007", b"00.50"),
    "minus zero": lambda: with_cells(b"-0.0", b"-0", b"+0.0", b"-.0"),
    "exponents": lambda: with_cells(b"1e5", b"1E+05", b"-2.5e-300", b"1e"),
    "40 digits": lambda: with_cells(b"1234567890" * 4, b"-" + b"9" * 40, b"0." + b"0123" * 10),
    "5,000 columns": wide,
}


@pytest.mark.parametrize("name", AWKWARD)
def test_an_awkward_table(name):
    (share,) = share_of_records(AWKWARD[name]())
    assert share > 0.9


def test_a_block_that_starts_within_a_row():
    data = document("csv", 6000)
    size = data.index(b"\n", len(data) // 2) + 20
    first, second = share_of_records(data, block_size=size)
    assert min(first, second) > 0.9


def test_the_model_weighs_the_experts_of_records():
    assert share_of_records(TABLE, model="fixed-share") == [1]
    sizes = {len(ehmmzip.compress(TABLE, 1, model=each)) for each in (None, "bayes", "fixed-share")}
    assert len(sizes) == 3


def test_a_model_that_the_kernel_lacks_keeps_the_byte_coder(monkeypatch):
    monkeypatch.setattr(blocks, "_RECORDS_FROM", 0)
    data = b"".join(b"%d,%d,on\n" % (1000 + row, 7 * row) for row in range(250))
    assert share_of_records(data) == [1]
    assert share_of_records(data, model="run-length-pruned") == [0]


@pytest.mark.parametrize("length", [0, 1], ids=["other bytes", "another length"])
def test_a_wrong_join_costs_only_size(length, monkeypatch):
    join = records.join
    with monkeypatch.context() as patch:
        patch.setattr(records, "join", lambda *given: join(*given[:2], given[2] - length)[::-1])
        archive = ehmmzip.compress(TABLE, 1)
    assert parse(archive)["recipe"] == bytes([4])
    assert ehmmzip.decompress(archive) == TABLE

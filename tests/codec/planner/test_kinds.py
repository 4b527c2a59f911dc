"""Structured data gets its reading with no hint from the user, and is clearly smaller for it."""

from functools import cache

import pytest
from kernel import samples, structured
from kernel.structured import SYNTAXES, TYPES, array, npy_header, surface
from kernel.support import FLAGS, Trace, fixed_recipe

import ehmmzip
from ehmmzip.codec.block_encoder import encode_block
from ehmmzip.codec.format.block import decode_block
from ehmmzip.codec.format.recipe import make_recipe
from ehmmzip.codec.planner.codings import Bwt
from ehmmzip.experts.plans import Cells, Kind, Numbers

ROWS = list(structured.rows(1200))
SMALL = 130_000  # bytes. More would be coded as records, which test_cutters.py has
FIELD = surface(120, 100)


@cache
def coded(data, level=6):
    """The size, and the reading of each stream, the longest first."""
    trace = Trace(make_recipe(level), data)
    assert decode_block(make_recipe(level), trace.payload, len(data)) == data
    streams = sorted(trace.streams, key=lambda each: -sum(b - a for a, b in each.spans))
    return len(trace.payload), [each.coding.schema for each in streams]


def as_bytes(data, level=6):
    """The size under the level's fixed pool, which knows no structure."""
    return len(encode_block(fixed_recipe(level), data) or data)


@pytest.mark.parametrize(
    ("syntax", "expected"),
    [
        ("commas", {"separator": ord(","), "columns": 9}),
        ("json-lines", {}),
        ("json", {"keyed": 1}),
        ("sql", {"separator": ord(","), "columns": 9, "quote": ord("'")}),
        ("extended-sql", {"separator": ord(","), "columns": 9, "quote": ord("'")}),
        ("aligned", {"separator": ord(" "), "columns": 5}),
    ],
)
def test_a_table_is_read_by_its_cells(syntax, expected):
    data = SYNTAXES[syntax](ROWS)[:SMALL]
    size, (schema, *_) = coded(data)
    assert isinstance(schema, Cells)
    assert expected.items() <= schema._asdict().items()
    assert size < 0.85 * as_bytes(data)


@pytest.mark.parametrize("syntax", ["semicolons", "tabs", "bars", "crlf", "quoted", "titled"])
def test_a_table_costs_the_same_however_it_is_saved(syntax):
    assert coded(SYNTAXES[syntax](ROWS))[0] < 1.05 * coded(SYNTAXES["commas"](ROWS))[0]


def test_separators_and_line_ends_inside_cells_do_not_hide_a_table():
    data = structured.delimited(structured.rows(1200, awkward=True))
    size, (schema, *_) = coded(data)
    assert (schema.separator, schema.columns) == (ord(","), 9)
    assert size < 0.85 * as_bytes(data)


def test_json_lines_whose_keys_come_and_go_are_read_by_key():
    data = structured.json_lines(row[: 5 + row[4] % 5] for row in ROWS)[:SMALL]
    size, (schema, *_) = coded(data)
    assert schema.keyed
    assert size < 0.9 * as_bytes(data)


def test_a_later_block_needs_no_header_nor_a_whole_first_row():
    data = structured.delimited(ROWS)
    assert coded(data[123:])[0] < 1.02 * coded(data)[0]


@pytest.mark.parametrize("level", FLAGS)
def test_every_level_reads_tables_and_arrays(level):
    table, field = structured.delimited(ROWS), npy_header("<f4", 100, 120) + array("<f4", FIELD)
    for data, kind in (table, Cells), (field, Numbers):
        size, (schema, *_) = coded(data, level)
        assert isinstance(schema, kind)
        assert size < 0.92 * as_bytes(data, level)


def test_the_fastest_level_uses_the_bwt_on_the_tokens_of_a_long_array():
    data = npy_header("<i2", 400, 400) + array("<i2", surface(400, 400))
    codings = [stream.coding for stream in Trace(make_recipe(1), data).streams]
    assert any(isinstance(each, Bwt) and each.schema and each.schema.row == 400 for each in codings)
    assert coded(data, 1)[0] < 0.92 * as_bytes(data, 1)
    report = ehmmzip.report(data, level=1)
    assert report["parts"][0]["kind"] == "numbers"
    assert report["compressed_bytes"] == len(ehmmzip.compress(data, level=1))


def shape_of(schema):
    assert isinstance(schema, Numbers)
    return schema.width, schema.big_endian, schema.channels, schema.row


@pytest.mark.parametrize("type_", TYPES)
def test_an_array_is_read_as_its_header_says(type_):
    data = npy_header(type_, 100, 120) + array(type_, FIELD)
    size, (schema, *_) = coded(data)
    assert shape_of(schema) == (int(type_[2:]), type_[0] == ">", 1, 120)
    assert schema.kind == {"u": Kind.UNSIGNED, "i": Kind.SIGNED, "f": Kind.FLOAT}[type_[1]]
    assert size < 0.95 * as_bytes(data)


@pytest.mark.parametrize("type_", ["<i2", ">u2", "<i4", "<f4", ">f8"])
def test_an_array_without_a_header_does_nearly_as_well(type_):
    data = array(type_, FIELD)
    size, (schema, *_) = coded(b"odd" + data)
    assert shape_of(schema) == (int(type_[2:]), type_[0] == ">", 1, 120)
    assert size < 1.03 * coded(npy_header(type_, 100, 120) + data)[0]


STEREO, COLOUR = array("<i2", surface(6000, 1, 2)), array(">u2", surface(70, 60, 3))
FILES = {
    "wav": (structured.wav_header("<i2", 2, len(STEREO)) + STEREO, (2, 0, 2, 0)),
    "pnm": (structured.pnm_header(">u2", 70, 60, 3) + COLOUR, (2, 1, 3, 210)),
    "bmp": (structured.bmp(120, 60), (1, 0, 3, 360)),
}


@pytest.mark.parametrize("name", FILES)
def test_channels_and_rows_come_from_the_header(name):
    data, shape = FILES[name]
    size, (schema, *_) = coded(data)
    assert shape_of(schema) == shape
    assert size < 0.9 * as_bytes(data)


@pytest.mark.parametrize("type_", ["<f4", ">f8"])
def test_nan_infinity_and_negative_zero_come_back_and_spoil_little(type_):
    header = npy_header(type_, 100, 120)
    size, (schema, *_) = coded(header + array(type_, FIELD, odd=301))
    assert schema.kind == Kind.FLOAT
    assert size < 1.1 * coded(header + array(type_, FIELD))[0]


def test_a_tar_does_about_as_well_as_its_members_apart():
    members = [structured.delimited(ROWS), FILES["pnm"][0], samples.prose(30_000), FILES["wav"][0]]
    size, schemas = coded(structured.tar(members))
    assert sum(isinstance(schema, Cells | Numbers) for schema in schemas) == 3
    assert size < 1.02 * sum(coded(member)[0] for member in members) + 60 * len(members)


def test_small_members_of_one_kind_share_what_they_have_learnt():
    members = [structured.delimited(ROWS[at : at + 30]) for at in range(0, len(ROWS), 30)]
    size, schemas = coded(structured.tar(members))
    assert sum(isinstance(schema, Cells) for schema in schemas) == 1
    assert size < 1.1 * coded(structured.delimited(ROWS))[0] + 20 * len(members)


def test_two_tables_in_one_dump_are_told_apart():
    first, second = structured.delimited(ROWS), SYNTAXES["tabs"](row[4:7] for row in ROWS * 4)
    _, schemas = coded(first + second)
    assert {each.separator for each in schemas if isinstance(each, Cells)} == {*b",\t"}

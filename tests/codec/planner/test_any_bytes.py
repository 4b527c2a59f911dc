"""A guess about the data may cost bytes, but the planner never fails and never loses any."""

import re
from unittest import mock

import pytest
from kernel import samples, structured
from kernel.structured import array, npy_header, surface
from kernel.support import FLAGS, fixed_recipe

import ehmmzip
from ehmmzip.codec.block_encoder import encode_block
from ehmmzip.codec.format.block import decode_block
from ehmmzip.codec.format.engine import Engine
from ehmmzip.codec.format.recipe import make_recipe
from ehmmzip.codec.planner import syntaxes
from ehmmzip.experts.features import MAX_COLUMNS
from ehmmzip.experts.plans import MAX_CHAINS


def size_there_and_back(data, level=6):
    recipe = make_recipe(level)
    payload = encode_block(recipe, data)
    assert payload is None or decode_block(recipe, payload, len(data)) == data
    return len(payload or data)


def level_for(seed):
    """Mostly the quick ones."""
    return [1, 6, 1, 3, 6, 1, 8, 1, 6, 3, 9][seed % 11]


@pytest.mark.parametrize("seed", range(4 * len(structured.SYNTAXES)))
def test_a_random_table_comes_back(seed):
    size_there_and_back(structured.random_table(seed), level_for(seed))


@pytest.mark.parametrize("seed", range(5 * len(structured.TYPES)))
def test_a_random_array_comes_back(seed):
    size_there_and_back(structured.random_array(seed), level_for(seed + seed // 22))


@pytest.mark.parametrize("seed", range(11))
def test_a_random_tar_comes_back_in_blocks_of_any_size(seed):
    data, block_size = structured.random_tar(seed), [None, 20_001][seed % 2]
    archive = ehmmzip.compress(data, level_for(seed), block_size=block_size)
    assert ehmmzip.decompress(archive) == data


@pytest.mark.parametrize("level", FLAGS)
def test_a_table_with_a_chain_for_each_of_the_most_columns(level):
    data = structured.wide_table(MAX_CHAINS, 640)
    assert size_there_and_back(data, level) < len(data) / 3


@pytest.mark.parametrize("columns", [MAX_CHAINS + 1, MAX_COLUMNS, MAX_COLUMNS + 1, 900])
def test_a_table_with_more_columns(columns):
    data = structured.wide_table(columns, 12_000 // columns)
    assert size_there_and_back(data) < len(data) / 2


PROSE = samples.prose(30_000)
IMPOSTORS = {
    "prose as an array": npy_header("<f4", 75, 100) + PROSE,
    "prose as sound": structured.wav_header("<i2", 2, len(PROSE)) + PROSE,
    "prose as an image": structured.pnm_header("|u1", 100, 100, 3) + PROSE,
    "prose as a table": b"".join(
        b"%b,%b\n" % (line[:30], line[30:]) for line in PROSE.replace(b",", b"").splitlines()
    ),
    "a table as an array": npy_header("<i8", 4000) + structured.delimited(structured.rows(600)),
    "an array of another width": npy_header("<i4", 4500) + array("<i3", surface(100, 60)),
}


@pytest.mark.parametrize("name", IMPOSTORS)
def test_what_only_looks_structured_is_hardly_larger_than_as_plain_bytes(name):
    data = IMPOSTORS[name]
    assert size_there_and_back(data) <= 1.01 * len(encode_block(fixed_recipe(), data))


def tar_of_nothing(count):
    header = bytearray(structured.tar([b"x" * 999])[:512])
    return bytes(header[124:265]) * count


ENDLESS = {
    "a million columns": lambda: b"7," * 1_000_000,
    "two rows of many columns": lambda: (b"1,22," * 60_000 + b"\n") * 2,
    "one line": lambda: PROSE.replace(b"\n", b" ") * 10,
    "one cell": lambda: structured.delimited(structured.rows(600)) + b'1,"' + PROSE * 8,
    "one number": lambda: structured.delimited(structured.rows(600)) + b"1," + b"9" * 300_000,
    "one nest": lambda: b'{"a":[' * 50_000,
    "quotes": lambda: b',"' + b'""' * 150_000,
    "empty rows": lambda: b",,,\n" * 75_000,
    "headers": lambda: npy_header("<f8", 999_999, 999_999) * 2500,
    "members": lambda: tar_of_nothing(2000),
    "a row longer than the data": lambda: npy_header("<i2", 9, 999_999) + bytes(range(250)) * 2400,
}


@pytest.mark.parametrize("name", ENDLESS)
def test_the_work_stays_in_proportion(name):
    """All trials together code no more rounds than twice the data, and a few samples."""
    data = ENDLESS[name]()
    with mock.patch.object(Engine, "encode", autospec=True, side_effect=Engine.encode) as encode:
        size_there_and_back(data, 3)
    assert sum(len(call.args[1]) for call in encode.call_args_list) < 3 * len(data) + 200_000


def test_an_open_string_in_a_dump_is_read_once():
    """A search that failed at each quote in turn would take the square of the length."""
    assert re.sub(syntaxes._SQL_STRING, b"", b"(1,'" + b"\\'" * 9) == b"(1,"

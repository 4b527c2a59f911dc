"""Binary records cost about what their fields do one by one, with a header or without."""

import io
import struct
from random import Random

import numpy as np
import pytest
from kernel import binary_records, samples, structured
from kernel.scaled_arrays import odd_bits
from kernel.support import fixed_recipe

import ehmmzip
from ehmmzip.codec.block_encoder import encode_block
from ehmmzip.codec.format.block import decode_block
from ehmmzip.codec.format.methods.records import OF_BYTES
from ehmmzip.codec.format.recipe import make_recipe
from ehmmzip.codec.planner import hints
from ehmmzip.codec.planner.arrays import find_structure
from ehmmzip.codec.planner.binary import coding as binary
from ehmmzip.codec.planner.binary.layouts import Layout, Member
from ehmmzip.codec.planner.codings import Stored, StreamEncoder
from ehmmzip.codec.planner.records.coding import Records
from ehmmzip.codec.planner.records.names import field_names
from ehmmzip.experts.plans import Kind, Numbers

COUNT = 3000
TABLE = np.array(list(binary_records.rows(COUNT)), binary_records.DESCR)
SIGNED, FLOAT = Kind.SIGNED, Kind.FLOAT


def saved(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def size(data, level=6):
    archive = ehmmzip.compress(data, level=level)
    assert ehmmzip.decompress(archive) == data
    return len(archive)


@pytest.fixture(scope="module")
def one_by_one():
    return sum(size(saved(TABLE[name].copy())) for name in TABLE.dtype.names)


@pytest.mark.parametrize(
    "data",
    [
        saved(TABLE),
        saved(TABLE.astype(np.dtype([*binary_records.DESCR[:4], ("kind", "S7")], align=True))),
        binary_records.npy(COUNT, ">"),
        b"a header" + binary_records.records(COUNT),
        binary_records.records(COUNT, ">") + b"end",
    ],
    ids=["npy", "aligned", "big-endian", "raw", "raw big-endian"],
)
def test_records_cost_about_what_their_fields_do(data, one_by_one):
    assert size(data) < 1.08 * one_by_one


def test_the_fastest_level_has_them_too(one_by_one):
    assert size(saved(TABLE), 1) < 1.15 * one_by_one


def test_a_dbase_file_is_cut_by_its_header():
    data = binary_records.dbase(COUNT)
    ((start, end, layout),) = hints.arrays(data)
    assert (start, end) == (161, len(data) - 1)
    assert [member.width for member in layout.members] == [1, 12, 10, 4, 9]
    names = field_names(binary.cutting_of(layout, data[start:end]), data[start:end])
    assert [each.name for each in names.values()] == ["deleted", "TIME", "HEIGHT", "LEVEL", "KIND"]
    assert size(data) < 0.85 * len(encode_block(fixed_recipe(), data))


def test_a_dtype_is_flattened_to_the_offsets_that_numpy_has():
    inner = [("x", ">f4"), ("on", "?")]
    fields = [("t", "M8[s]"), (("A title", "p"), inner, (2,)), ("u", "U3"), ("z", "c8")]
    dtype = np.dtype([*fields, ("wave", "<u2", (5, 4))], align=True)
    ((start, end, layout),) = hints.arrays(saved(np.zeros((7, 3), dtype)))
    assert end - start == 21 * dtype.itemsize
    starts = np.cumsum([0, *(member.width * member.cells for member in layout.members)])
    found = {each.name: (at, *each[:4]) for at, each in zip(starts, layout.members, strict=False)}
    offset = {name: dtype.fields[name][1] for name in dtype.names}
    assert found["t"] == (0, 8, SIGNED, False, 1)
    assert found["p[1].x"] == (offset["p"] + 8, 4, FLOAT, True, 1)
    assert found["u"] == (offset["u"], 12, None, False, 1)
    assert found["z[1]"] == (offset["z"] + 4, 4, FLOAT, False, 1)
    assert found["wave"] == (offset["wave"], 2, Kind.UNSIGNED, False, 20)


def test_fields_of_one_type_are_an_array_s_channels():
    (array,) = hints.arrays(saved(np.zeros(9, [("x", "<f4"), ("y", "<f4", (2,))])))
    assert array.numbers == Numbers(4, False, FLOAT, channels=3)


@pytest.mark.parametrize(
    "descr",
    [
        *(
            "[]",
            "[1]",
            "[('a',)]",
            "[('a', 7)]",
            "[('a', 'x')]",
            "[('a', '<f1')]",
            "[('a', '|V0')]",
        ),
        *("[('a', '<i4', (-1,))]", "[('a', '<i4', 'x')]", "[('a', '<i4', (99999999999,))]"),
        *("[('a', [('b', '|V0')], (10**9,))]", "[('a', [('b', '|V0')], (999999999999,))]"),
        "[" * 3000,
    ],
    ids=lambda descr: descr[:40],
)
def test_a_malformed_dtype_is_ignored(descr):
    text = f"{{'descr': {descr}, 'fortran_order': False, 'shape': (9,)}}\n".encode()
    assert not hints.arrays(b"\x93NUMPY\1\0" + struct.pack("<H", len(text)) + text)


@pytest.mark.parametrize("order", "<>")
def test_the_fields_are_found_from_the_data(order):
    start, _, layout = find_structure(b"abc" + binary_records.records(COUNT, order))
    assert (start + layout.start) % layout.width == 3
    expected = [(8, SIGNED), (8, FLOAT), (4, FLOAT), (2, SIGNED), (6, None)]
    assert [member[:2] for member in layout.members] == expected
    assert layout.members[0].big_endian == (order == ">")


@pytest.mark.parametrize(("type_", "channels"), [("<i2", 3), ("|u1", 3), (">f8", 1), ("<f4", 2)])
def test_an_array_is_not_taken_for_records(type_, channels):
    data = structured.array(type_, structured.surface(100, 70, channels))
    assert isinstance(find_structure(data)[2], Numbers)


def test_any_bits_come_back_under_any_layout():
    recipe = make_recipe(1)
    for seed in range(25):
        random, members, cells = Random(seed), [], []
        for _ in range(random.randint(1, 4)):
            width = random.choice([1, 2, 4, 8])
            kind = random.choice([None, *Kind][: 3 + (width > 1)])
            members.append(Member(width, kind, random.random() < 0.5, random.choice([1, 1, 3])))
        for row in range(400):
            for width, kind, big_endian, count, _ in members:
                usual = (row * 7 - 900) % 256**width
                if kind == FLOAT:
                    usual = int.from_bytes(np.array((row - 99) / 10, f">f{width}").tobytes())
                for _ in range(count):
                    odd = random.choice([*odd_bits(width), random.getrandbits(8 * width)])
                    bits = odd if random.random() < 0.06 else usual
                    cells.append(bits.to_bytes(width, "big" if big_endian else "little"))
        layout = Layout(tuple(members), seed % 3)
        data = samples.noise(layout.start) + b"".join(cells) + b"\1\n"[: seed % 4]
        coded = StreamEncoder(recipe).encode(Records(binary.cutting_of(layout, data), Stored), data)
        assert coded[0] == OF_BYTES or layout.width == 1
        assert decode_block(recipe, coded, len(data)) == data

"""The table of methods, and what adding a row to it gives."""

import io
from random import Random

import pytest
from codec.archives import parse, rebuild, split
from kernel import samples

import ehmmzip
from ehmmzip.codec.format import block, levels, recipe
from ehmmzip.codec.format.methods.interface import MAX_NESTING, Method
from ehmmzip.codec.format.methods.table import METHODS
from ehmmzip.codec.info import read_info
from ehmmzip.codec.planner import blocks
from ehmmzip.codec.planner.codings import Bwt, Choice, Coding
from ehmmzip.experts.presets import PRESETS

NEW, MIRRORED = max(levels.LEVELS) + 1, 0xFF
PLAIN, MARKED = samples.prose(2000), b"!" + samples.prose(1999)


def test_no_first_byte_names_two_methods_or_several_streams():
    owners = [sum(byte in method.first_bytes for method in METHODS) for byte in range(256)]
    assert max(owners) == 1
    assert owners[0x80] == 0


def test_every_preset_has_a_method_and_nothing_past_them_has():
    assigned = [any(byte in method.first_bytes for method in METHODS) for byte in range(3, 32)]
    assert assigned == [preset < len(PRESETS) for preset in range(29)]


def test_every_level_has_a_number_for_every_method():
    assert min(levels.NUMBER_OF_FLAG.values()) >= max(method.since for method in METHODS)


def test_an_unassigned_first_byte_is_refused():
    free = [byte for byte in range(256) if all(byte not in each.first_bytes for each in METHODS)]
    free.remove(0x80)
    assert len(free) > 100
    for byte in free:
        with pytest.raises(ehmmzip.DataError, match=f"no method {byte:#04x}"):
            block.decode_block(recipe.make_recipe(), bytes([byte]) + bytes(100), 100)


class Mirrored(Coding):
    """A method that holds another stream: the same bytes backwards."""

    def encode(self, encoder, data):
        inner = encoder.inner(encoder.progress).encode(Bwt(), bytes(data)[::-1])
        return bytes([MIRRORED]) + inner


@pytest.fixture
def next_release(monkeypatch):
    """It has that method, and uses it for blocks that start with an exclamation mark."""
    method = Method(
        "mirrored",
        {MIRRORED},
        NEW,
        lambda decoder, coded, length: decoder.inner().check(coded[1:], length),
        lambda decoder, coded, length: decoder.inner().decode(coded[1:], length)[::-1],
    )
    monkeypatch.setattr(block, "METHODS", (*METHODS, method))
    monkeypatch.setitem(levels.LEVELS, NEW, recipe.make_recipe().settings)
    monkeypatch.setitem(levels.NUMBER_OF_FLAG, 6, NEW)

    def plan_block(recipe, data, primer, noise):
        return [Choice(((0, len(data)),), Mirrored() if data[0] == MARKED[0] else Bwt())]

    monkeypatch.setattr(blocks, "plan_block", plan_block)


@pytest.mark.usefixtures("next_release")
def test_only_a_block_that_uses_a_new_method_gets_the_new_number(monkeypatch):
    data = PLAIN + MARKED + Random(0).randbytes(2000)
    archive = ehmmzip.compress(data, block_size=2000)
    numbers = [parse(each)["recipe"][0] for each in split(archive)]
    assert numbers == [6, NEW, 6, 6]  # the last two: a stored block, and the end marker
    assert ehmmzip.decompress(archive) == data
    assert len(read_info(io.BytesIO(archive)).recipes) == 1

    old = ehmmzip.compress(PLAIN)
    monkeypatch.undo()
    assert ehmmzip.decompress(old) == PLAIN
    with pytest.raises(ehmmzip.UnsupportedError, match=r"block 2: .* newer ehmmzip"):
        ehmmzip.decompress(archive)


@pytest.mark.usefixtures("next_release")
def test_a_new_method_is_refused_under_an_old_number():
    with pytest.raises(ehmmzip.DataError, match="number 6 has no method 0xff"):
        ehmmzip.decompress(rebuild(ehmmzip.compress(MARKED), recipe=bytes([6])))


@pytest.mark.usefixtures("next_release")
def test_inner_streams_count_as_work_and_nest_only_so_deep():
    payload, newest = parse(ehmmzip.compress(MARKED))["payload"], recipe.make_recipe()
    assert block.count_rounds(newest, payload, 2000) > 1000
    with pytest.raises(ehmmzip.DataError, match="nested too deeply"):
        block.count_rounds(newest, bytes([MIRRORED]) * MAX_NESTING + payload, 2000)

"""Archives are what docs/format/container.md says, and come back identical."""

import io
import zlib

import pytest
from codec.archives import (
    FOLLOWS,
    LAST,
    MAGIC,
    STORED,
    WINDOW,
    Trickle,
    noise,
    parse,
    prose,
    split,
    word,
)

import ehmmzip
from ehmmzip.codec.encoder import compress_stream
from ehmmzip.codec.format.container.headers import Header, read_header
from ehmmzip.codec.format.recipe import describe_recipe, make_recipe
from ehmmzip.codec.info import read_info
from ehmmzip.codec.options import Options


@pytest.mark.parametrize("level", [1, 6])
def test_every_short_length(level):
    for length in range(301):
        data = prose(length, seed=length) if length % 3 else noise(length)
        assert ehmmzip.decompress(ehmmzip.compress(data, level)) == data


@pytest.mark.parametrize("level", [1, 6, 9])
@pytest.mark.parametrize("length", [511, 512, 513, 1023, 1024, 1025])
def test_lengths_around_a_blocks_edge(level, length):
    data = prose(length)
    archive = ehmmzip.compress(data, level, block_size=512)
    assert ehmmzip.decompress(archive) == data
    lengths = [parse(block)["length"] for block in split(archive)]
    assert lengths == [512] * (length // 512) + [length % 512]


def test_blocks_of_one_byte():
    assert ehmmzip.decompress(ehmmzip.compress(prose(130), block_size=1)) == prose(130)


def test_fields_are_as_specified():
    pieces = [prose(400), noise(400), prose(200, seed=1)]
    blocks = split(ehmmzip.compress(b"".join(pieces), block_size=400))
    fields = [parse(block) for block in blocks]
    assert [each["flags"] ^ WINDOW for each in fields] == [0, FOLLOWS | STORED, FOLLOWS | LAST]
    assert fields[1]["payload"] == pieces[1]
    for number, (piece, each) in enumerate(zip(pieces, fields, strict=True)):
        assert (each["version"], each["window"]) == (2, 0)
        assert each["recipe"] == make_recipe().oldest().to_bytes()
        assert (each["length"], each["data_checksum"]) == (len(piece), zlib.crc32(piece))
        assert each["payload_checksum"] == zlib.crc32(each["payload"])
        if number:
            header = blocks[number - 1].removesuffix(fields[number - 1]["payload"])
            assert (each["number"], each["offset"]) == (number, 400 * number)
            assert word(each["link"]) == header[-4:]


def test_totals_have_64_bits():
    header = Header(b"r", 1, 1, 2, 3, False, True, 2**63, 2**64 - 2, 4)
    fields = parse(header.pack())
    assert (fields["number"], fields["offset"]) == (2**63, 2**64 - 2)
    assert read_header(io.BytesIO(header.pack()).read) == header


@pytest.mark.parametrize(("length", "overhead"), [(0, 18), (100, 18), (1000, 24), (1 << 20, 26)])
def test_noise_is_stored_at_the_stated_overhead(length, overhead):
    assert len(ehmmzip.compress(noise(length))) == length + overhead


def test_noise_that_fills_its_block_grows_by_at_most_64_bytes():
    assert len(ehmmzip.compress(noise(1 << 20), block_size=1 << 20)) <= (1 << 20) + 64


def test_spelled_out_recipe_stays_within_128_bytes():
    archive = ehmmzip.compress(prose(2000), model="fixed-share:alpha=0.01", experts="o0,o1,o2,o4")
    assert len(archive) - parse(archive)["payload_size"] <= 128
    assert ehmmzip.decompress(archive) == prose(2000)


@pytest.mark.parametrize("tail", [b"", b"\0", b"\0\0", b"\1", MAGIC])
def test_payloads_escape_the_magic(tail):
    data = noise(1000) + MAGIC + tail
    archive = ehmmzip.compress(data)
    fields = parse(archive)
    assert fields["flags"] & STORED
    assert fields["payload"] == data.replace(MAGIC, MAGIC + b"\0")
    assert ehmmzip.decompress(archive) == data


def test_sizes_add_up():
    sink = io.BytesIO()
    source = io.BytesIO(prose(500) + noise(500))
    sizes = compress_stream(source, sink, Options(block_size=500))
    payloads = [parse(block)["payload_size"] for block in split(sink.getvalue())]
    assert sizes.blocks == [(500, payloads[0], False), (500, 500, True)]
    assert (sizes.original, sizes.archive) == (1000, sink.tell())


@pytest.mark.parametrize("stream", [io.BytesIO, Trickle])
def test_info_needs_no_decoding(stream, monkeypatch):
    joined = ehmmzip.compress(prose(500) + noise(500), 9, block_size=500)
    joined += ehmmzip.compress(prose(700), 1)
    monkeypatch.delattr("ehmmzip.codec.decoder.decode_block")
    nine, one = make_recipe(9), make_recipe(1)
    assert read_info(stream(joined))._asdict() == {
        "original": 1700,
        "archive": len(joined),
        "archives": 2,
        "blocks": 3,
        "stored_blocks": 1,
        "unpacked_blocks": 0,
        "unpacked": 1700,
        "block_size": 700,
        "recipes": (describe_recipe(nine.to_bytes()), describe_recipe(one.to_bytes())),
        "memory": max(nine.memory(500), one.memory(700)),
        "version": 2,
        "window": 256 << 20,
        "dictionaries": (),
    }


def test_info_seeks_past_payloads():
    class Counting(io.BytesIO):
        total = 0

        def read(self, size):
            self.total += size
            return super().read(size)

    source = Counting(ehmmzip.compress(noise(300_000), block_size=100_000))
    assert read_info(source).original == 300_000
    assert source.total < 300

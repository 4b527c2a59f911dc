"""Unpacking never makes an archive larger than its input and headers, nor searches in vain."""

import io
import struct
import warnings
import zlib
from random import Random

import pytest
from codec import archives
from codec.planner.deflate import writers
from codec.planner.deflate.support import deflated, streams
from kernel import samples

import ehmmzip
from ehmmzip.codec import drafts
from ehmmzip.kernel import _native


def tiles(side, seed=0):
    """A PNG of random tiles, which its filters and deflate code better than the experts do."""
    random, rows = Random(seed), b""
    for _ in range(side // 2):
        rows += b"\1" + b"".join(random.randbytes(3) + bytes(3) for _ in range(side // 2))
        rows += b"\2" + bytes(3 * side)
    shape = writers.chunk(b"IHDR", struct.pack(">IIBB3x", side, side, 8, 2))
    return b"\x89PNG\r\n\x1a\n" + shape + writers.chunk(b"IDAT", zlib.compress(rows))


def blocks_of(archive):
    return list(map(archives.parse, archives.split(archive)))


@pytest.mark.parametrize("options", [{}, {"block_size": 80_000, "window": 1 << 20}])
def test_no_payload_is_larger_than_its_block(options):
    data = tiles(160) + tiles(160, 1)
    assert len(streams(data)) == 2
    archive = ehmmzip.compress(data, **options)
    assert all(block["payload_size"] <= block["length"] for block in blocks_of(archive))
    assert ehmmzip.decompress(archive) == data
    report = ehmmzip.report(data, **options)
    assert report["compressed_bytes"] == len(archive)
    unpacked = [bool(block.get("unpacked_length")) for block in blocks_of(archive)]
    assert ["deflate" in block["filters"] for block in report["blocks"]] == unpacked
    assert not unpacked[0]


@pytest.mark.parametrize("seed", range(12))
def test_later_copies_are_mended_whichever_blocks_are_retracted(seed, monkeypatch):
    random, pack = Random(seed), drafts.Packer.pack

    def retracting(self, head, literals, progress, *, fallback=None, **others):
        if fallback and zlib.crc32(fallback.original, seed) % 3 == 0:
            return pack(self, b"", fallback.original, progress)._replace(retracted=True)
        return pack(self, head, literals, progress, fallback=fallback, **others)

    monkeypatch.setattr(drafts.Packer, "pack", retracting)
    texts = [bytes(random.choices(range(40), k=5000)) for _ in range(5)]
    parts = [*texts, *(writers.as_gzip(deflated(text)) for text in texts * 2)]
    data, dictionary = b"".join(random.choices(parts, k=24)), texts[0] if seed % 2 else None
    options = {"unpack": True, "block_size": 11_000, "window": 1 << 20, "dictionary": dictionary}
    archive = ehmmzip.compress(data, 1, threads=1, **options)
    assert ehmmzip.compress(data, 1, threads=4, **options) == archive
    with ehmmzip.open(io.BytesIO(archive), dictionary=dictionary) as file:
        assert file.read() == data
    assert any(block.get("sources") for block in blocks_of(archive))


def test_a_search_that_is_too_slow_is_given_up_early(monkeypatch):
    """A level of 9 follows chains of 4,096, and two letters fill them all."""
    plain, steps, describe = (
        bytes(Random(1).choices(b"01", k=80_000)),
        [],
        _native.deflate_describe,
    )
    monkeypatch.setattr(
        _native, "deflate_describe", lambda *given: steps.append(got := describe(*given)) or got
    )
    assert not streams(writers.as_gzip(deflated(plain, 9)))
    assert 0 < sum(each[2] for each in steps) < 256 * len(plain)


def test_corrections_that_outgrow_the_gain_end_a_trial():
    raw = writers.senseless(1, 60, 400)
    plain = writers.inflated(raw)
    arguments = struct.pack("<10I", 1, 0, 15, 15, 14, 3, 8, 16, 128, 128), plain, 0, raw, b"", True
    corrections, reached, *_ = _native.deflate_describe(*arguments, -1, -1)
    assert reached == len(plain) and len(corrections) > 3000
    assert _native.deflate_describe(*arguments, -1, len(corrections))[1] == len(plain)
    assert _native.deflate_describe(*arguments, -1, len(corrections) // 20)[1] < len(plain) // 2


def test_the_search_and_the_dictionary_count_against_the_memory_limit():
    def warns(data, **options):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            ehmmzip.compress(data, 1, block_size=4000, window=1 << 30, memory=30 << 20, **options)
        return any("one thread needs" in str(each.message) for each in caught)

    text = samples.prose(9000)
    assert not warns(text[:3000])
    assert warns(text)
    assert warns(text[:3000], dictionary=bytes(4 << 20))

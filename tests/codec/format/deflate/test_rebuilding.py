"""The kernel, against the host's zlib, other programs, and the writer in writers.py."""

import shutil
import subprocess
import zlib
from random import Random

import pytest
from codec.planner.deflate import writers
from codec.planner.deflate.support import deflated, streams
from kernel import samples

from ehmmzip.codec.planner.deflate.matchers import ALL_QUIRKS, THOROUGH, known
from ehmmzip.codec.planner.deflate.pieces import BROKEN, ENDED, FULL, STARVED
from ehmmzip.kernel import _native

DATA = samples.medley(30_000) + samples.near_copies(9000) + samples.markup(20_000)
STRATEGIES = "DEFAULT_STRATEGY", "FILTERED", "HUFFMAN_ONLY", "RLE", "FIXED"
# zlib-ng in zlib's place is predicted closely, but not exactly.
FEW = 300 if "ng" in zlib.ZLIB_RUNTIME_VERSION else 8


def through_pieces(raw, matcher, step):
    """The plain bytes and the rebuilt ones, by way of pieces of `step` plain bytes."""
    checkpoint = history = whole = again = b""
    ending = FULL
    while ending == FULL:
        rest = raw[len(again) :]
        plain, after, ending, *_ = _native.deflate_inflate(
            rest, checkpoint, history, len(history) + step
        )
        piece = matcher.pack(), plain, len(history)
        corrections, reached, *_ = _native.deflate_describe(
            *piece, rest, checkpoint, ending == ENDED, -1, -1
        )
        assert reached == len(plain)
        again += _native.deflate_rebuild(*piece, corrections, len(raw))
        whole, checkpoint, history = whole + plain[len(history) :], after, plain[-32768:]
    return whole, again


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_every_level_of_zlib_costs_a_few_bytes(strategy):
    for level in range(1, 10):
        raw = deflated(DATA, level, strategy=getattr(zlib, f"Z_{strategy}"))
        (stream,) = streams(writers.as_zlib(raw))
        assert stream.corrections <= FEW, level
        assert len(stream.unpacked) == len(DATA)


@pytest.mark.parametrize(("window", "memory"), [(9, 1), (11, 3), (13, 7), (15, 9), (15, 2)])
def test_zlibs_window_and_memory_are_found_out(window, memory):
    for level in 2, 6:
        (stream,) = streams(deflated(DATA, level, wbits=window, memLevel=memory))
        assert stream.corrections <= 4 * FEW


@pytest.mark.parametrize("flush", ["PARTIAL_FLUSH", "SYNC_FLUSH", "FULL_FLUSH", "BLOCK"])
def test_a_flush_costs_a_few_bytes(flush):
    packer, parts = zlib.compressobj(), []
    for start in range(0, len(DATA), 6000):
        parts += (
            packer.compress(DATA[start : start + 6000]),
            packer.flush(getattr(zlib, f"Z_{flush}")),
        )
    (stream,) = streams(b"".join(parts) + packer.flush())
    assert stream.corrections <= 10 * FEW


def test_stored_blocks_come_back():
    for raw in deflated(DATA * 2, 0), deflated(DATA + samples.noise(70_000) + DATA), deflated(b""):
        for step in 1 << 20, 20_000:
            assert through_pieces(raw, THOROUGH, step) == (writers.inflated(raw), raw)


def test_tokens_that_no_compressor_would_write_come_back():
    random, matchers = Random(0), list(known())
    for seed in range(120):
        raw, matcher = writers.senseless(seed), matchers[seed % len(matchers)]
        if seed % 3 == 0:
            matcher = matcher._replace(quirks=random.randint(0, ALL_QUIRKS), block_bits=7)
        step = random.choice([1 << 20, 5000, 1500 + seed])
        assert through_pieces(raw, matcher, step) == (writers.inflated(raw), raw), seed


def test_a_piece_may_end_after_any_token():
    for seed in range(8):
        raw = writers.senseless(seed, 5, 12)
        assert through_pieces(raw, THOROUGH, 1) == (writers.inflated(raw), raw)


@pytest.mark.parametrize("count", [1 << 17, (1 << 17) + 9])
def test_a_block_may_have_more_tokens_than_are_held_at_once(count):
    writer = writers.Writer()
    writer.tokens([*samples.noise(count - 1), (258, 32768)], final=True)
    raw = writer.finish()
    assert through_pieces(raw, THOROUGH, 1 << 20) == (writers.inflated(raw), raw)


def test_codes_that_would_be_too_long_are_predicted():
    counts = [1, 2]
    while len(counts) < 19:
        counts.append(sum(counts[-2:]) + 1)
    data = bytearray(byte for byte, count in enumerate(counts) for _ in range(count))
    Random(0).shuffle(data)
    raw = deflated(data, memLevel=9, strategy=zlib.Z_HUFFMAN_ONLY)
    assert streams(writers.as_zlib(raw))[0].corrections <= FEW


def test_inflating_agrees_with_zlib_on_damaged_streams():
    random, sound = Random(0), writers.senseless(3, 5, 60)
    for _ in range(400):
        raw = bytearray(sound[: random.choice([len(sound), random.randrange(1, len(sound))])])
        raw[random.randrange(len(raw))] ^= 1 << random.randrange(8)
        plain, _, ending, used, *_ = _native.deflate_inflate(raw, b"", b"", 1 << 30)
        reference = zlib.decompressobj(-15)
        try:
            expected = reference.decompress(raw)
        except zlib.error:
            continue
        assert plain == expected
        assert ending == ENDED if reference.eof else ending in (STARVED, BROKEN)
        assert not reference.eof or used == len(raw) - len(reference.unused_data)


@pytest.mark.parametrize(
    ("command", "share"),
    [
        *((f"gzip -{level}", 0) for level in (1, 3, 4, 6, 9)),
        ("zip -q", 0),
        ("zip -q -9", 0),
        ("7zz a -tgzip -si -so -an", 0.1),
        ("libdeflate-gzip -6", 0.1),
        ("libdeflate-gzip -12", 0.1),
        ("zopfli --i1 -c input", 0.1),
    ],
)
def test_other_programs(command, share, tmp_path):
    arguments = command.split()
    if not shutil.which(arguments[0]):
        pytest.skip(f"{arguments[0]} is not installed")
    (tmp_path / "input").write_bytes(DATA)
    run = subprocess.run(arguments, input=DATA, capture_output=True, cwd=tmp_path, check=True)
    (stream,) = streams(run.stdout)
    assert len(stream.unpacked) == len(DATA)
    assert stream.corrections <= 8 + share * len(run.stdout)


def test_settings_out_of_range_are_refused():
    wrong = {"style": 4, "quirks": 64, "window_bits": 16, "hash_bits": 17, "block_bits": 17}
    for name, value in (wrong | {"shortest": 2, "limit": 259, "chain": 4097}).items():
        with pytest.raises(ValueError, match="malformed config"):
            _native.deflate_rebuild(
                THOROUGH._replace(**{name: value}).pack(), DATA, 0, b"", 1 << 20
            )
    with pytest.raises(ValueError, match="malformed data"):
        _native.deflate_rebuild(THOROUGH.pack(), DATA, 0, b"", 100)

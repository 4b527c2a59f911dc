"""The one-shot and incremental calls, beside the standard library's lzma where they can be."""

import array
import lzma
import random
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from codec.archives import flip, noise, prose, rebuild

import ehmmzip

DATA = prose(2500) + noise(1000) + prose(1000, seed=1)
ARCHIVE = ehmmzip.compress(DATA, block_size=1000)


@pytest.mark.parametrize(
    "data",
    [
        bytearray(DATA),
        memoryview(DATA)[::2],
        array.array("I", range(500)),
        np.arange(600).reshape(20, 30),
        np.arange(600).reshape(20, 30).T,
        np.zeros((0, 3)),
    ],
    ids=lambda data: type(data).__name__,
)
def test_any_buffer(data):
    restored = ehmmzip.decompress(memoryview(ehmmzip.compress(data, block_size=1001)))
    assert type(restored) is bytes
    assert restored == memoryview(data).tobytes()


@pytest.mark.parametrize("function", [ehmmzip.compress, ehmmzip.decompress])
@pytest.mark.parametrize("data", ["text", None, 5])
def test_only_buffers(function, data):
    with pytest.raises(TypeError):
        function(data)


@pytest.mark.parametrize(
    "options",
    [
        {"level": 10},
        {"model": "none-such"},
        {"block_size": 0},
        {"block_size": 2**30 + 1},
        {"block_size": "16M"},
        {"threads": -1},
        {"threads": 1.5},
    ],
    ids=str,
)
def test_wrong_options(options):
    with pytest.raises(ehmmzip.OptionError):
        ehmmzip.compress(b"", **options)


@pytest.mark.parametrize("name", ["threads", "memory", "max_size"])
def test_wrong_limits(name):
    with pytest.raises(ehmmzip.OptionError):
        ehmmzip.decompress(ARCHIVE, **{name: -1})


@pytest.mark.parametrize(
    "make",
    [lambda: ThreadPoolExecutor(3), lambda: ProcessPoolExecutor(2, get_context("spawn"))],
    ids=["threads", "processes"],
)
def test_executors(make):
    with make() as executor:
        assert ehmmzip.compress(DATA, block_size=1000, executor=executor) == ARCHIVE
        assert ehmmzip.decompress(ARCHIVE, executor=executor) == DATA
        with pytest.raises(ehmmzip.DataError, match="block 5: damaged"):
            ehmmzip.decompress(flip(ARCHIVE, -1), executor=executor)


def test_blocks_in_flight_on_an_executor_are_bounded():
    class Counting(ThreadPoolExecutor):
        def submit(self, *arguments):
            waiting.append(sum(not future.done() for future in futures))
            futures.append(super().submit(*arguments))
            return futures[-1]

    futures, waiting = [], []
    with Counting(1) as executor:
        ehmmzip.compress(DATA, block_size=200, threads=3, executor=executor)
    assert len(futures) == 23
    assert max(waiting) < 3


def pieces(data, seed):
    generator = random.Random(seed)
    while data:
        size = generator.choice([0, 1, 7, 300, 2100])
        yield data[:size]
        data = data[size:]


@pytest.mark.parametrize("seed", range(3))
def test_compressor_gives_the_same_bytes_however_it_is_fed(seed):
    compressor = ehmmzip.Compressor(block_size=1000, threads=seed + 1)
    early = b"".join(map(compressor.compress, pieces(DATA, seed)))
    assert early + compressor.flush() == ARCHIVE
    for call in compressor.flush, lambda: compressor.compress(b"more"):
        with pytest.raises(ValueError, match="flushed"):
            call()


def test_compressor_hands_over_a_block_when_it_is_done_and_keeps_no_view():
    compressor = ehmmzip.Compressor(block_size=1000, threads=1)
    buffer = bytearray(DATA[:1500])
    early = compressor.compress(buffer)
    buffer.clear()
    assert ehmmzip.Decompressor().decompress(early) == DATA[:1000]
    assert ehmmzip.decompress(early + compressor.flush()) == DATA[:1500]


@pytest.mark.parametrize("limit", [-1, 1, 1000, 1700])
@pytest.mark.parametrize(
    ("kind", "archive"),
    [(ehmmzip.Decompressor, ARCHIVE), (lzma.LZMADecompressor, lzma.compress(DATA))],
    ids=["ehmmzip", "lzma"],
)
def test_decompressor_keeps_lzmas_contract(kind, archive, limit):
    decompressor = kind()
    feed = pieces(archive + b"after", seed=limit)
    output = b""
    while not decompressor.eof:
        assert decompressor.unused_data == b""
        piece = decompressor.decompress(next(feed) if decompressor.needs_input else b"", limit)
        assert limit < 0 or len(piece) <= limit
        output += piece
    assert output == DATA
    assert decompressor.unused_data + b"".join(feed) == b"after"
    assert not decompressor.needs_input
    with pytest.raises(EOFError):
        decompressor.decompress(b"")


def test_decompressor_byte_by_byte():
    decompressor = ehmmzip.Decompressor()
    output = b""
    for byte in ARCHIVE:
        assert decompressor.needs_input
        assert not decompressor.eof
        output += decompressor.decompress(bytes([byte]))
    assert (output, decompressor.eof) == (DATA, True)


def test_decompressor_decodes_no_further_than_it_is_asked():
    decompressor = ehmmzip.Decompressor()
    assert decompressor.decompress(flip(ARCHIVE, -1), 0) == b""
    assert decompressor.decompress(b"", 3999) == DATA[:3999]
    for _ in range(2):
        with pytest.raises(ehmmzip.DataError, match="block 5"):
            decompressor.decompress(b"")


def test_decompressor_refuses_a_block_before_its_payload_arrives():
    header = rebuild(ARCHIVE, length=5000, payload=b"", payload_size=4000)
    with pytest.raises(ehmmzip.LimitError):
        ehmmzip.Decompressor(max_size=4999).decompress(header)


def loaded_by(code):
    script = f"import sys; old = set(sys.modules); {code}; print(*set(sys.modules) - old)"
    return set(subprocess.check_output([sys.executable, "-c", script], text=True).split())


def test_importing_loads_next_to_nothing():
    ours = {name for name in loaded_by("import ehmmzip") if name.startswith("ehmmzip")}
    assert ours == {"ehmmzip", "ehmmzip.errors"}


def test_a_small_round_trip_loads_nothing_heavy():
    loaded = loaded_by("import ehmmzip; ehmmzip.decompress(ehmmzip.compress(b'abc' * 300))")
    assert not loaded & {"numpy", "click", "concurrent.futures", "logging", "tempfile"}

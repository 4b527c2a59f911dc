"""Pipes, short reads and short writes, progress, observers, verification and memory."""

import io
import os
import threading
import tracemalloc

import pytest
from codec.archives import Trickle, noise, prose

import ehmmzip
from ehmmzip.codec.decoder import decompress_stream
from ehmmzip.codec.encoder import compress_stream
from ehmmzip.codec.options import Options

DATA = prose(2500) + noise(1000) + prose(2000, seed=1)
ARCHIVE = ehmmzip.compress(DATA, block_size=1000, threads=1)


def compress(source, sink, block_size=1000, observe=None, **options):
    return compress_stream(source, sink, Options(block_size=block_size, **options), observe=observe)


@pytest.mark.parametrize("threads", [None, 0, 1, 2, 7])
def test_same_bytes_for_any_threads_and_short_reads_and_writes(threads):
    archive, restored = Trickle(), Trickle()
    compress(Trickle(DATA), archive, threads=threads)
    assert archive.inner.getvalue() == ARCHIVE
    totals = decompress_stream(Trickle(ARCHIVE), restored, Options(threads=threads))
    assert restored.inner.getvalue() == DATA
    assert totals == (len(DATA), len(ARCHIVE))


@pytest.mark.parametrize("buffering", [0, -1])
def test_pipes_that_do_not_block(buffering):
    data = noise(600_000)
    read_end, write_end = os.pipe()
    os.set_blocking(read_end, False)
    os.set_blocking(write_end, False)

    def produce():
        with open(write_end, "wb", buffering) as sink:
            compress(io.BytesIO(data), sink, block_size=200_000)
            os.set_blocking(write_end, True)

    producer = threading.Thread(target=produce, daemon=True)
    producer.start()
    restored = io.BytesIO()
    with open(read_end, "rb", buffering) as source:
        decompress_stream(source, restored, Options())
    producer.join()
    assert restored.getvalue() == data


def test_a_sink_whose_write_returns_nothing():
    class Collector(bytearray):
        write = bytearray.extend

    sink = Collector()
    compress(io.BytesIO(DATA), sink)
    assert sink == ARCHIVE


@pytest.mark.parametrize("data", [DATA, DATA[:2000], b""], ids=len)
def test_progress_sums_to_the_input(data):
    steps, archive = [], io.BytesIO()
    compress(io.BytesIO(data), archive, threads=3, progress=steps.append, verify=True)
    assert sum(steps) == len(data)
    steps.clear()
    decompress_stream(
        io.BytesIO(archive.getvalue()), None, Options(threads=3, progress=steps.append)
    )
    assert sum(steps) == archive.tell()


def test_each_block_has_its_own_observer():
    class Observer:
        def __init__(self, offset, length, copies, contents):
            self.expected = DATA[offset : offset + length]
            observers.append(self)

        def begin(self, stream, rounds):
            self.seen = bytes(rounds)

        def rounds(self, likelihoods, bits, chains):
            pass

        def end(self, coded_bytes, size, stored):
            pass

        def finish(self, literals, pulse):
            pass

    observers, sink = [], io.BytesIO()
    compress(io.BytesIO(DATA), sink, threads=3, observe=Observer)
    assert sink.getvalue() == ARCHIVE
    assert all(observer.seen == observer.expected for observer in observers)
    assert b"".join(observer.seen for observer in observers) == DATA


def test_verification_keeps_a_wrong_block_from_being_written(monkeypatch):
    monkeypatch.setattr("ehmmzip.codec.drafts.decode_block", lambda *_, **__: bytes(1000))
    sink = io.BytesIO()
    with pytest.raises(ehmmzip.DataError, match="block 1: verification failed"):
        compress(io.BytesIO(DATA), sink, verify=True)
    assert sink.getvalue() == b""


def peak_allocation(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_a_small_input_does_not_allocate_a_block():
    source = io.BytesIO(noise(100))
    assert peak_allocation(lambda: compress(source, None, block_size=1 << 30)) < 4 << 20


@pytest.mark.parametrize(("threads", "blocks_held"), [(1, 1), (2, 4)])
def test_memory_is_bounded_by_blocks_and_threads(threads, blocks_held, monkeypatch):
    # Every block is stored, so that only the memory of the streams themselves is counted.
    monkeypatch.setattr("ehmmzip.codec.drafts.encode_block", lambda *_, **__: None)
    size = 8 << 20
    data = bytes(8 * size)
    archive = ehmmzip.compress(data, block_size=size)
    for work in (
        lambda: compress(io.BytesIO(data), None, block_size=size, threads=threads),
        lambda: decompress_stream(io.BytesIO(archive), None, Options(threads=threads)),
        lambda: drain(ehmmzip.open(io.BytesIO(archive), threads=threads)),
    ):
        assert peak_allocation(work) < (blocks_held + 0.75) * size


def drain(file):
    with file:
        while file.read(1 << 16):
            pass

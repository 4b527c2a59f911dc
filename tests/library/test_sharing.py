"""Objects and buffers that are shared: with threads, a forked child, or a debugger."""

import io
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from codec.archives import prose

import ehmmzip

DATA = prose(12_000)
SMALL = {"level": 1, "block_size": 2000}
LINES = [[f"{thread} {n} {'x' * 700}\n" for n in range(25)] for thread in range(4)]


def from_threads(write):
    with ThreadPoolExecutor(len(LINES)) as pool:
        list(pool.map(lambda lines: [write(line) for line in lines], LINES))


@pytest.mark.parametrize("mode", ["wb", "wt"])
def test_writes_from_threads_stay_whole(mode):
    sink = io.BytesIO()
    with ehmmzip.open(sink, mode, threads=1, **SMALL) as file:
        from_threads(lambda line: file.write(line if mode == "wt" else line.encode()))
    lines = ehmmzip.decompress(sink.getvalue()).decode().splitlines(keepends=True)
    assert sorted(lines) == sorted(line for each in LINES for line in each)


def test_a_call_from_inside_a_call_is_refused():
    class Sink:
        def write(self, data):
            file.write(b"again")

    file = ehmmzip.open(Sink(), "w", threads=1, **SMALL)
    with pytest.raises(ehmmzip.Error, match="inside another call"):
        file.write(DATA)
    file.close()


def test_closing_flushes_a_borrowed_file(tmp_path):
    with open(tmp_path / "a", "wb") as borrowed:
        with ehmmzip.open(borrowed, "wt") as file:
            file.write("text")
        assert ehmmzip.decompress((tmp_path / "a").read_bytes()) == b"text"


FORKS = """
import os, signal, sys, threading, time, ehmmzip
from concurrent.futures import ThreadPoolExecutor
from ehmmzip.codec import decoder, drafts

data, parent = open("data", "rb").read(), os.getpid()
small = {"level": 1, "block_size": 2000, "threads": 3}
open("a.ehz", "wb").write(ehmmzip.compress(data, **small))

def slowed(real):  # so that blocks are still in flight at the fork
    return lambda *a, **k: (time.sleep(0.03 * (os.getpid() == parent)), real(*a, **k))[1]
decoder.decode_block = slowed(decoder.decode_block)
drafts.encode_block = slowed(drafts.encode_block)

def in_child(check):
    if (child := os.fork()) == 0:
        signal.alarm(20)
        sys.exit(0 if check() else "wrong in the child")  # which closes what it inherited
    assert os.waitpid(child, 0)[1] == 0

def refused(call):
    try:
        call()
    except ehmmzip.Error:
        return True

for executor in None, ThreadPoolExecutor(3):
    reader = ehmmzip.open("a.ehz", threads=3, executor=executor)
    head = reader.read(4500)
    in_child(lambda: head + reader.read() == data)
    assert head + reader.read() == data

compressor = ehmmzip.Compressor(**small)
head = compressor.compress(data[:4500])
in_child(lambda: ehmmzip.decompress(head + compressor.flush()) == data[:4500])

writer = ehmmzip.open("b.ehz", "wt", **small)
writer.write(data[:8500].decode())
in_child(lambda: True)
in_child(lambda: refused(lambda: writer.write("x")) and refused(writer.close))
writer.write(data[8500:].decode())
writer.close()
assert ehmmzip.open("b.ehz").read() == data

fresh = ehmmzip.open("c.ehz", "w", **small)
in_child(lambda: fresh.write(data))
assert ehmmzip.open("c.ehz").read() == data

class Stuck:
    reached = threading.Event()
    def read(self, size):
        self.reached.set()
        threading.Event().wait()
stuck = ehmmzip.open(Stuck())
threading.Thread(target=stuck.read, daemon=True).start()
Stuck.reached.wait()
if (child := os.fork()) == 0:
    signal.alarm(20)
    os._exit(not refused(stuck.read))
assert os.waitpid(child, 0)[1] == 0
"""


def test_what_a_fork_inherits_works_or_raises_and_the_parent_goes_on(cli, tmp_path):
    (tmp_path / "data").write_bytes(DATA)
    cli.run([sys.executable, "-c", FORKS])


def test_nothing_depends_on_when_a_frame_dies():
    """Keep every frame's variables, as a debugger or a sampler may. Then resize the buffers."""
    kept = []

    def keep(frame, event, argument):
        if "ehmmzip" in frame.f_code.co_filename:
            kept.append(dict(frame.f_locals))
            return keep

    before = sys.gettrace(), threading.gettrace()
    sys.settrace(keep)
    threading.settrace(keep)
    try:
        for level in 1, 6:
            data = bytearray(DATA[:3000] * 3)
            archive = bytearray(ehmmzip.compress(data, level))
            assert ehmmzip.decompress(archive) == ehmmzip.Decompressor().decompress(archive) == data
            with ehmmzip.open(io.BytesIO(), "w", level=level) as file:
                file.write(data)
            data.clear()
            archive.clear()
    finally:
        sys.settrace(before[0])
        threading.settrace(before[1])
    assert kept


@pytest.mark.parametrize(
    "kind", ["M8[D]", "m8[s]", ">f4", "f2", "c16", "U2", [("when", "M8[s]"), ("what", "i1")]]
)
def test_arrays_of_any_kind(kind):
    array = np.arange(12).astype(kind).reshape(3, 4)
    archive = ehmmzip.compress(array.tobytes())
    assert ehmmzip.compress(array) == archive
    with ehmmzip.open(io.BytesIO(), "w") as file:
        assert file.write(array) == array.nbytes
    as_dates = np.frombuffer(archive * 8, "M8[D]")
    assert ehmmzip.decompress(as_dates) == array.tobytes() * 8
    assert ehmmzip.Decompressor().decompress(as_dates) == array.tobytes()


def test_a_memory_limit_below_one_thread_warns_once_and_changes_no_byte():
    with pytest.warns(RuntimeWarning, match="one thread needs") as caught:
        archive = ehmmzip.compress(DATA, memory=1, **SMALL)
    assert (len(caught), archive) == (1, ehmmzip.compress(DATA, **SMALL))

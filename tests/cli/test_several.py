"""Several files at once. Work waits on events, not clocks."""

import os
import threading

import click
import pytest
from cli.support import TEXT, hooked, names, restored, write

from ehmmzip.cli.failures import Failure
from ehmmzip.cli.several import for_each

PATIENCE = 20


def test_messages_come_in_the_files_order_though_a_later_file_ends_first(tmp_path, capfd):
    paths = [str(write(tmp_path / name)) for name in "abc"]
    third_began = threading.Event()

    def work(path):
        if path == paths[0]:
            assert third_began.wait(PATIENCE)
        if path == paths[2]:
            third_began.set()
        raise Failure(os.path.basename(path), "bad")

    with pytest.raises(click.exceptions.Exit):
        for_each(paths, work, at_once=2)
    assert capfd.readouterr().err == "".join(f"ehmmzip: {name}: bad\n" for name in "abc")


@pytest.mark.parametrize("second", ["a", "hard", "a.out", "fifo", "missing"])
def test_files_that_bear_on_each_other_take_turns(tmp_path, monkeypatch, second):
    monkeypatch.chdir(tmp_path)
    os.link(write(tmp_path / "a"), "hard")
    write(tmp_path / "a.out")
    os.mkfifo("fifo")
    events = []

    def work(path):
        events.append("start")
        threading.Event().wait(0.02)
        events.append("end")

    for_each(["a", second], work, at_once=2, output_of=lambda path: path + ".out")
    assert events == ["start", "end"] * 2


def test_an_error_that_ends_the_command_lets_the_files_in_hand_finish(tmp_path):
    paths = [str(write(tmp_path / name)) for name in "abc"]
    finished = []

    def work(path):
        if path == paths[0]:
            raise BrokenPipeError
        threading.Event().wait(0.1)
        finished.append(path)

    with pytest.raises(BrokenPipeError):
        for_each(paths, work, at_once=2)
    assert finished == [paths[1]]


MEETING = """
import threading, ehmmzip.codec.drafts as drafts
real, together, seats = drafts.encode_block, threading.Barrier({0}, timeout=20), list(range({0}))
def encode(*arguments, **options):
    seat = seats.pop()
    together.wait()
    threading.Event().wait(0.01)
    seats.append(seat)
    return real(*arguments, **options)
drafts.encode_block = encode
"""


@pytest.mark.parametrize(("flags", "expected"), [("-T2", 2), ("-qT4 --memory=1M", 1)])
def test_all_files_together_keep_to_the_threads_and_memory(cli, tmp_path, flags, expected):
    files = [write(tmp_path / name).name for name in "abcd"]
    cli.run(hooked(MEETING.format(expected), "--rm", *flags.split(), *files))
    assert [restored(tmp_path / name) for name in names(tmp_path)] == [TEXT] * 4

"""Behaviour on a real pseudo-terminal: refusals and the progress bar."""

import os
import re
import select
import signal
import subprocess
import termios

import pytest
from cli.support import hooked, prose, restored, write, write_archive

from ehmmzip.cli.progress import status_line
from ehmmzip.text import columns


class Terminal:
    def __init__(self):
        self.screen, self.device = os.openpty()
        termios.tcsetwinsize(self.device, (24, 70))
        self.shown = b""

    def wait_for(self, pattern):
        while not re.search(pattern, self.shown):
            assert select.select([self.screen], [], [], 60)[0], self.shown
            self.shown += os.read(self.screen, 4096)

    def everything(self):
        os.write(self.device, b"<end>")
        self.wait_for(b"<end>")
        return self.shown.removesuffix(b"<end>")


@pytest.fixture
def terminal():
    opened = Terminal()
    yield opened
    os.close(opened.screen)
    os.close(opened.device)


def test_an_archive_is_written_to_a_terminal_only_with_force(cli, terminal):
    assert "not written to a terminal" in cli.fails(stdin=terminal.device, stdout=terminal.device)
    assert "terminal" in cli.fails("-o", os.ttyname(terminal.device), input=b"x")
    assert terminal.everything() == b""
    cli("-f", input=b"x", stdout=terminal.device)
    terminal.wait_for(b"EHZ")


@pytest.mark.parametrize("command", ["decompress", "test", "info"])
def test_an_archive_is_read_from_a_terminal_only_with_force(cli, terminal, command):
    assert "not read from a terminal" in cli.fails(command, stdin=terminal.device)
    os.write(terminal.screen, b"typed\n\x04\x04\x04")
    assert "not an ehmmzip archive" in cli.fails(command, "-f", stdin=terminal.device)


def test_one_end_of_file_ends_typed_input(cli, terminal, tmp_path):
    os.write(terminal.screen, b"typed\n\x04")
    cli("-o", "out", stdin=terminal.device)
    assert restored(tmp_path / "out") == b"typed\n"


def test_short_work_shows_no_bar(cli, terminal, tmp_path):
    write(tmp_path / "a")
    setup = "from ehmmzip.cli import progress; progress._DELAY_SECONDS = 1000"
    cli.run(hooked(setup, "a"), stderr=terminal.device)
    assert terminal.everything() == b""


# Every job is long work here, and writes only after the bar has had time to appear.
SLOW = """
import time
from ehmmzip.cli import progress
progress._DELAY_SECONDS, progress._REDRAW_SECONDS = 0, 0.01
before("write", lambda file, _: file > 2 and time.sleep(0.1))
"""


def test_the_bar_is_erased_before_a_message(cli, terminal, tmp_path):
    write_archive(tmp_path / "a.ehz")
    cli.run(hooked(SLOW, "-dv", "a.ehz"), stderr=terminal.device)
    assert re.search(rb"left\r +\ra.ehz: \d+ -> 3000 [^\r]*\r\n$", terminal.everything())


def test_no_bar_when_quiet_or_redirected_or_across_the_output(cli, terminal, tmp_path):
    write(tmp_path / "a", b"text")
    assert cli.run(hooked(SLOW, "a")).stderr == ""
    cli.run(hooked(SLOW, "-qf", "a"), stderr=terminal.device)
    cli.run(hooked(SLOW, "-dc", "a.ehz"), stdout=terminal.device, stderr=terminal.device)
    assert terminal.everything() == b"text"


def test_the_bar_moves_within_a_block_and_a_signal_erases_it(cli, terminal, tmp_path):
    write(tmp_path / "a", prose(4_000_000))
    process = cli.start("-9", "a", stderr=terminal.device, stdout=subprocess.DEVNULL)
    terminal.wait_for(rb" ([1-9]\d?)% .*B/s +\d+:\d\d left[\s\S]* (?!\1%)\d\d?% ")
    process.terminate()
    assert process.wait() == -signal.SIGTERM
    assert re.search(rb"left *\r +\r$", terminal.everything())


def test_the_figures_in_the_bar():
    line = status_line("a", 1 << 20, 4 << 20, 30, 79)
    assert line.split() == ["a", "[#####---------------]", "25%", "34.1", "KiB/s", "1:30", "left"]
    assert status_line("a", 1, 2, 3725, 79).endswith(" 1:02:05 left")
    assert status_line("a", 2048, None, 2, 79).split() == [
        "a",
        "2.0",
        "KiB",
        "1.0",
        "KiB/s",
        "0:02",
    ]


@pytest.mark.parametrize("name", ["a", "long/" * 40, "\u6587" * 60, "\x1b[2J\n"])
def test_the_bar_never_wraps(name):
    for width in range(1, 120):
        for done, total in ((0, 100), (100, 100), (200, 100), (5, None), (0, 0)):
            line = status_line(name, done, total, 1.5, width)
            assert line.isprintable() and columns(line) <= width

"""Progress on standard error: a bar on a terminal when the work is long, or a line on request."""

import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from ehmmzip import system
from ehmmzip.cli import terminal
from ehmmzip.text import columns, format_size, printable

_DELAY_SECONDS = 1.0
_REDRAW_SECONDS = 0.2
_BAR_COLUMNS = 20
_LEAST_NAME_COLUMNS = 12
_LINE_COLUMNS = 200  # for a line that may go to a log


def _clock(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours}:{minutes:02}:{seconds:02}" if hours else f"{minutes}:{seconds:02}"


def _shorten(name: str, width: int) -> str:
    """Keep the end of a name, which is what tells files apart."""
    if columns(name) <= width:
        return name
    while name and columns(name) > width - 3:
        name = name[1:]
    return "..." + name if name else ""


def status_line(name: str, done: int, total: int | None, seconds: float, width: int) -> str:
    """The line for `done` of `total` bytes after `seconds`, in at most `width` columns."""
    speed = f"{format_size(done / seconds):>10}/s"
    # A file that grows, or one under /proc, can be longer than it said.
    if total and done <= total:
        left = _clock(seconds * (total - done) / done) if done else "-:--"
        figures = f"{100 * done // total:3}%  {speed}  {left:>5} left"
        bar = f"[{'#' * (_BAR_COLUMNS * done // total):-<{_BAR_COLUMNS}}] "
        if len(bar + figures) + _LEAST_NAME_COLUMNS <= width:
            figures = bar + figures
    else:
        figures = f"{format_size(done):>10}  {speed}  {_clock(seconds):>5}"
    name = _shorten(printable(name), width - len(figures) - 2)
    return f"{name}  {figures}" if name else figures[:width]


def _free_columns() -> int:
    """The room for a status line: none while another job has the terminal."""
    try:
        width = os.get_terminal_size(terminal.STDERR).columns or 80
    except OSError:
        return 0
    # Writing the last column makes some terminals start a new line.
    return 0 if system.in_background(terminal.STDERR) else width - 1


class _Meter:
    """How far the work on one file is."""

    def __init__(self, name: str, total: int | None) -> None:
        self._name, self._total = name, total
        self._done = 0
        self._lock = threading.Lock()
        self._start = time.monotonic()

    def advance(self, count: int) -> None:
        with self._lock:
            self._done += count

    def line(self, width: int) -> str:
        seconds = max(time.monotonic() - self._start, 1e-6)
        return status_line(self._name, self._done, self._total, seconds, width)


_meters: list[_Meter] = []  # of the files in hand, the oldest first


def tell() -> None:
    """Say a line for each file in hand, wherever standard error goes."""
    for line in [meter.line(_LINE_COLUMNS) for meter in _meters[:]] or ["ehmmzip: working"]:
        terminal.say(line)


@contextmanager
def progress_bar(
    name: str, total: int | None, *, quiet: bool = False
) -> Iterator[Callable[[int], None]]:
    """Yield a function that any thread may call with a number of further bytes done."""
    meter = _Meter(name, total)
    finished = threading.Event()

    def draw() -> None:
        finished.wait(_DELAY_SECONDS)
        while not finished.is_set():
            # There is one line for all files, and the oldest has it.
            if _meters[:1] == [meter] and (width := _free_columns()):
                terminal.show_status(meter.line(width))
            finished.wait(_REDRAW_SECONDS)
        if _meters[:1] == [meter]:
            terminal.show_status("")

    _meters.append(meter)
    painter = threading.Thread(target=draw, daemon=True)
    hidden = quiet or terminal.quiet or terminal.no_progress
    if not hidden and system.is_terminal(terminal.STDERR):
        with suppress(RuntimeError):  # no thread to be had: work without a bar
            painter.start()
    try:
        yield meter.advance
    finally:
        finished.set()
        if painter.is_alive():
            painter.join()
        _meters.remove(meter)

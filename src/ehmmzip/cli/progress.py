"""The progress bar: on standard error, only on a terminal, and only when the work is long."""

import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from ehmmzip.cli import terminal
from ehmmzip.text import columns, format_size, printable

_DELAY_SECONDS = 1.0
_REDRAW_SECONDS = 0.2
_BAR_COLUMNS = 20
_LEAST_NAME_COLUMNS = 12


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
    try:
        in_background = os.tcgetpgrp(terminal.STDERR) != os.getpgrp()
    except OSError:  # not the controlling terminal, so no jobs share it
        in_background = False
    # Writing the last column makes some terminals start a new line.
    return 0 if in_background else width - 1


def is_shown(quiet: bool) -> bool:
    """Whether long work gets a bar."""
    return not quiet and os.isatty(terminal.STDERR)


@contextmanager
def progress_bar(
    name: str, total: int | None, *, quiet: bool = False
) -> Iterator[Callable[[int], None]]:
    """Yield a function that any thread may call with a number of further bytes done."""
    if not is_shown(quiet):
        yield lambda count: None
        return
    done = 0
    lock = threading.Lock()
    finished = threading.Event()
    start = time.monotonic()

    def advance(count: int) -> None:
        nonlocal done
        with lock:
            done += count

    def draw() -> None:
        finished.wait(_DELAY_SECONDS)
        while not finished.is_set():
            if width := _free_columns():
                seconds = time.monotonic() - start
                terminal.show_status(status_line(name, done, total, seconds, width))
            finished.wait(_REDRAW_SECONDS)

    painter = threading.Thread(target=draw, daemon=True)
    with suppress(RuntimeError):  # no thread to be had: work without a bar
        painter.start()
    try:
        yield advance
    finally:
        finished.set()
        if painter.is_alive():
            painter.join()
        terminal.show_status("")

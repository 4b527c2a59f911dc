"""The standard streams, and standard error shared between messages and one status line."""

import contextlib
import os
import sys
import threading
from collections.abc import Iterator

from ehmmzip import system
from ehmmzip.text import columns, printable

STDIN, STDOUT, STDERR = range(3)

quiet = False  # no notices and no progress bar
no_progress = False

_lock = threading.RLock()
_thread = threading.local()
_status_width = 0


def prepare() -> None:
    """Make the standard streams safe to use, even if the caller closed them."""
    # A closed descriptor would be reused by the next file opened, and a message could land in an
    # archive. Input and output are filled the wrong way round, so that using them is an error.
    for descriptor, access in ((STDIN, os.O_WRONLY), (STDOUT, os.O_RDONLY), (STDERR, os.O_WRONLY)):
        try:
            os.fstat(descriptor)
        except OSError:
            os.open(os.devnull, access)


def say(text: str) -> None:
    """Write text and a newline to standard error, in place of the status line."""
    if (held := getattr(_thread, "held", None)) is not None:
        held.append(text)
        return
    with _lock:
        show_status("")
        _write(text + "\n")


def warn(*parts: str) -> None:
    """Say one line, such as `ehmmzip: name: cause`."""
    say(printable(": ".join(("ehmmzip", *parts))))


def notice(*parts: str) -> None:
    """Like `warn`, for what is no failure."""
    if not quiet:
        warn(*parts)


@contextlib.contextmanager
def held_back(messages: list[str]) -> Iterator[None]:
    """Collect what this thread says, in place of writing it."""
    _thread.held = messages
    try:
        yield
    finally:
        del _thread.held


def show_status(text: str) -> None:
    """Replace the status line, or erase it if `text` is empty."""
    global _status_width
    # Only carriage returns and spaces: they work on every terminal.
    with _lock:
        width = columns(text)
        if width or _status_width:
            _write("\r" + text + " " * (_status_width - width) + ("" if text else "\r"))
        _status_width = width


def _write(text: str) -> None:
    # Unbuffered and never failing: a full or closed standard error must not spoil the work.
    data = text.encode(sys.getfilesystemencoding(), "backslashreplace")
    with contextlib.suppress(OSError):
        while data:
            data = data[system.write(STDERR, data) :]

"""Ending at once on a signal, without leaving a temporary file.

Python runs signal handlers only between two steps of the main thread, which may be inside a call
that takes seconds. So the signals are blocked everywhere and a thread of its own waits for them.
"""

import contextlib
import os
import signal
import threading
from typing import NoReturn

from ehmmzip.cli import terminal

# Paths to remove before dying. Hold the lock while creating, renaming or removing one.
temporaries: set[str] = set()
lock = threading.Lock()

_FATAL = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGXCPU)
_ERASE_SECONDS = 0.2


def watch() -> None:
    """Start waiting. Call this before any other thread exists, as threads inherit the mask."""
    # A signal that the caller ignores, as nohup does, stays ignored.
    watched = {number for number in _FATAL if signal.getsignal(number) != signal.SIG_IGN}
    for number in watched:
        signal.signal(number, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_BLOCK, watched)
    threading.Thread(target=lambda: die(signal.sigwait(watched)), daemon=True).start()


def die(number: int) -> NoReturn:
    """Clean up and end by the signal itself, which is how shells and make know to stop too."""
    lock.acquire()  # never released: nothing may be created or renamed from here on
    for path in temporaries:
        with contextlib.suppress(OSError):
            os.unlink(path)
    # Writing to a stopped terminal blocks, so the wait for it has a limit.
    with contextlib.suppress(RuntimeError):
        eraser = threading.Thread(target=terminal.show_status, args=("",), daemon=True)
        eraser.start()
        eraser.join(_ERASE_SECONDS)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, {number})
    signal.raise_signal(number)
    os._exit(128 + number)  # the first process of a container is immune to its own signals


def die_of_closed_pipe() -> NoReturn:
    """End silently, as every filter does once its reader has left. For the main thread."""
    # Until now SIGPIPE was ignored, so that a lost connection to a cluster is an ordinary error.
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    die(signal.SIGPIPE)

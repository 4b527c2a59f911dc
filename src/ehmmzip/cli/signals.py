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

# Paths to remove before dying. Hold the lock while creating or renaming one.
temporaries: set[str] = set()
lock = threading.RLock()

_FATAL = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGXCPU)
_ERASE_SECONDS = 0.2


def watch() -> None:
    """Start waiting. Call this before any other thread exists, as threads inherit the mask."""
    # A signal that the caller ignores, as nohup does, stays ignored.
    watched = {number for number in _FATAL if signal.getsignal(number) != signal.SIG_IGN}
    for number in watched:
        signal.signal(number, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_BLOCK, watched)
    try:
        threading.Thread(target=lambda: die(signal.sigwait(watched)), daemon=True).start()
    except RuntimeError:  # the system has no thread to give, so ordinary handlers must do
        for number in watched:
            signal.signal(number, lambda received, frame: die(received))
        signal.pthread_sigmask(signal.SIG_UNBLOCK, watched)


def die(number: int) -> NoReturn:
    """Clean up and end by the signal itself, which is how shells and make know to stop too."""
    lock.acquire()  # never released: nothing may be created or renamed from here on
    for path in tuple(temporaries):
        with contextlib.suppress(OSError):
            os.unlink(path)
    # Writing to a stopped terminal blocks, so the wait for it has a limit.
    with contextlib.suppress(RuntimeError):
        eraser = threading.Thread(target=terminal.show_status, args=("",), daemon=True)
        eraser.start()
        eraser.join(_ERASE_SECONDS)
    if threading.current_thread() is threading.main_thread():  # no other may set a handler
        signal.signal(number, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, {number})
    signal.raise_signal(number)
    os._exit(128 + number)  # the first process of a container is immune to its own signals

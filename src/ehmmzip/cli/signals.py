"""Ending at once on a signal, without leaving a temporary file; and progress on `SIGUSR1`.

Python runs signal handlers only between two steps of the main thread, which may be inside a call
that takes seconds. So the signals are blocked everywhere and a thread of its own waits for them.
"""

import contextlib
import faulthandler
import os
import signal
import threading
from collections.abc import Callable
from typing import NoReturn

from ehmmzip import system
from ehmmzip.cli import progress, terminal

# Paths to remove before dying. Hold the lock while creating or renaming one.
temporaries: set[str] = set()
lock = threading.RLock()

# All other signals end a process, and can be caught.
_SPARED = "KILL STOP CHLD CONT INFO TSTP TTIN TTOU URG WINCH"
# After a real fault no code can run, but another process may send these like any other.
_FAULTS = "ABRT BUS FPE ILL SEGV SYS TRAP"
_ERASE_SECONDS = 0.2


def _numbers(names: str) -> set[int]:
    return {getattr(signal, f"SIG{name}", 0) for name in names.split()}


def watch() -> None:
    """Start waiting. Call this before any other thread exists, as threads inherit the mask."""
    if signal.getsignal(signal.SIGINT) == signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    faults = _numbers(_FAULTS)
    others = _numbers(_SPARED) | (faults if faulthandler.is_enabled() else set())
    # A signal that the caller ignores, as nohup does, stays ignored; a profiler's stays its own.
    watched: set[int] = {
        number
        for number in signal.valid_signals()
        if number not in others and signal.getsignal(number) == signal.SIG_DFL
    }
    if wait := system.block_signals(watched):
        with contextlib.suppress(RuntimeError):
            threading.Thread(target=_keep_answering, args=[wait], daemon=True).start()
            return
    # The system cannot block signals, or has no thread to give, so ordinary handlers must do.
    for number in watched - faults:
        signal.signal(number, lambda received, frame: _answer(received))
    system.unblock_signals(watched)


def _keep_answering(wait: Callable[[], int]) -> None:
    while True:
        _answer(wait())


def _answer(number: int) -> None:
    if number != system.PROGRESS_SIGNAL:
        die(number)
    # Standard error may be blocked, and the next signal must not wait for it.
    try:
        threading.Thread(target=progress.tell, daemon=True).start()
    except RuntimeError:
        progress.tell()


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
    system.raise_signal(number)
    os._exit(128 + number)  # the first process of a container is immune to its own signals

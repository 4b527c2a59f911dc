"""One call at a time on an object that threads share, without ever waiting for a dead thread."""

from __future__ import annotations

import functools
import os
import sys
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

from ehmmzip.errors import Error
from ehmmzip.kernel.floats import default_floats

Method = TypeVar("Method", bound=Callable[..., Any])


class Turns:
    """The state of `in_turn`, which an object keeps as `_turns`."""

    def __init__(self) -> None:
        self.busy = False
        self._lock = threading.RLock()
        self._process = os.getpid()

    def lock(self) -> threading.RLock:
        # A fork and Python's exit both stop all other threads, wherever they are.
        if self._process != os.getpid() or sys.is_finalizing():
            if self.busy:
                raise Error("another thread was in the middle of a call at the fork or exit")
            self._lock, self._process = threading.RLock(), os.getpid()
        return self._lock


def in_turn(method: Method) -> Method:
    """Make each call of a method whole, and run it with the default floats."""

    @default_floats
    @functools.wraps(method)
    def whole(self: Any, /, *arguments: Any, **keywords: Any) -> Any:
        turns: Turns = self._turns
        with turns.lock():
            if turns.busy:
                raise Error("called from inside another call, such as by a signal handler")
            try:
                turns.busy = True
                return method(self, *arguments, **keywords)
            finally:
                turns.busy = False

    return cast(Method, whole)

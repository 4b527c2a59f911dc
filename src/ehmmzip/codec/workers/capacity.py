"""How many blocks may be coded at once: by one pipeline, or by several together."""

from __future__ import annotations

import sys
import threading
from functools import cached_property
from typing import TYPE_CHECKING

from ehmmzip import system
from ehmmzip.codec.workers import resources

if TYPE_CHECKING:
    from concurrent.futures import Executor

# A signal that the system hands to a worker thread does not wake the main one.
WAKE_SECONDS = 0.1


class Capacity:
    """The threads and memory that the options and the machine allow."""

    def __init__(self, threads: int | None, memory: int | None, executor: Executor | None) -> None:
        # Executors have no public size; this attribute is the custom that Dask relies on too.
        self._threads = threads or getattr(executor, "_max_workers", 0)
        self._memory = memory
        self._chosen = bool(threads) or executor is not None

    # These two are first needed for a second block, so a small input never pays for them.
    @cached_property
    def width(self) -> int:
        return self._threads or resources.available_cores()

    @cached_property
    def _machine(self) -> tuple[int, int]:
        return resources.available_memory(), resources.thread_overhead()

    def holds(self, threads: int, memory: int) -> bool:
        """Whether so many threads may run, with this much memory in use altogether."""
        if threads > self.width or (self._memory is not None and memory > self._memory):
            return False
        if self._chosen:
            return True
        available, overhead = self._machine
        return memory + threads * overhead <= available


class Seats(Capacity):
    """A capacity that several pipelines share. One block alone always gets a seat."""

    def __init__(self, threads: int | None, memory: int | None, executor: Executor | None) -> None:
        super().__init__(threads, memory, executor)
        self._local = executor is None
        self._taken: list[int] = []
        self._changed = threading.Condition()

    def share_among(self, files: int, block: int, held: int) -> int:
        """How many of so many files to work on at once. Sets aside the memory that they hold.

        What ran one file at a time must not fail now, so the machine's memory counts from here on,
        even if the user chose the number of threads.
        """
        available, overhead = self._machine
        block = block if self._local else 1
        # Each file has a thread. Those may reserve only a small part of what there is.
        room = available // (block + held + 4 * overhead)
        allowed = sys.maxsize if self._memory is None else self._memory // (block + held)
        descriptors = system.most_descriptors() // 8  # each file takes up to four
        # Half as many again are being opened or put in place meanwhile, so that no seat is empty.
        count = max(1, min(files, self.width * 3 // 2, room, allowed, descriptors))
        if count > 1:
            self._chosen = not self._local
            self._machine = available - count * overhead, overhead
            self.set_aside(count * held)
        return count

    def set_aside(self, memory: int) -> None:
        """Leave this much to something else than the blocks."""
        available, overhead = self._machine
        self._machine = available - memory, overhead
        if self._memory is not None:
            self._memory -= memory

    def take(self, memory: int) -> None:
        """Wait until a block that needs `memory` may start."""
        with self._changed:
            while self._taken and not self.holds(len(self._taken) + 1, sum(self._taken) + memory):
                self._changed.wait(WAKE_SECONDS)
            self._taken.append(memory)

    def leave(self, memory: int) -> None:
        with self._changed:
            self._taken.remove(memory)
            self._changed.notify_all()

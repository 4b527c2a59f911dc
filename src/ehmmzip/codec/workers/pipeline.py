"""Blocks run side by side, on threads or an executor, and come back in order.

The calling thread only reads, writes and waits, so it always answers a signal. Each block gets a
daemon thread of its own that nobody joins: abandoning the work never waits for a long call in C.
"""

from __future__ import annotations

import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Generic, TypeVar

from ehmmzip.codec.workers.capacity import WAKE_SECONDS, Capacity
from ehmmzip.errors import Error
from ehmmzip.kernel.floats import default_floats
from ehmmzip.text import format_size

if TYPE_CHECKING:
    from concurrent.futures import Future

    from ehmmzip.codec.format.engine import Progress
    from ehmmzip.codec.options import Options

Label = TypeVar("Label")
Result = TypeVar("Result")

_SMALL_JOB = 1 << 12  # bytes


class _Abandoned(BaseException):
    """Unwinds a worker whose result is no longer wanted."""


class _Preload:
    """Unpickled before a job, so that a worker imports the codec with the default floats."""

    def __reduce__(self) -> tuple[Callable[[str], object], tuple[str]]:
        from pkgutil import resolve_name

        return resolve_name, ("ehmmzip:compress",)


@default_floats
def _work_remotely(preload: object, work: Callable[[None], Result]) -> Result:
    return work(None)


class Job(Generic[Label, Result]):
    """One block on its way through a pipeline."""

    _value: Result

    def __init__(
        self,
        label: Label,
        work: Callable[[Progress | None], Result],
        *,
        length: int,
        weight: int,
        memory: int,
    ) -> None:
        """`work` takes a progress callback, or None on an executor, where it must pickle."""
        self.label = label
        self.length = length  # original bytes, which is what `work` reports
        self.weight = weight  # what the whole block adds to the pipeline's progress
        self.memory = memory  # bytes held; falls to the result's size when the work is done
        self.advanced = 0  # of `length`
        self.reported = 0  # of `weight`
        self.done = False
        self.work: Callable[[Progress | None], Result] | None = work
        self.future: Future[Result] | None = None
        self._error: BaseException | None = None

    @default_floats
    def run(self, progress: Progress | None) -> None:
        assert self.work is not None
        try:
            self._value = self.work(progress)
        except BaseException as error:
            self._error = error
        self.work = None

    def result(self) -> Result:
        """Hand over what the work returned or raised. Keeps nothing, so that memory stays flat."""
        future, self.future = self.future, None
        if future is not None:
            return future.result()
        if self._error is not None:
            raise self._error
        value = self._value
        del self._value
        return value


class Pipeline(Generic[Label, Result]):
    """Call `make_room`, then read a block and `submit` it; finish with `drain` or `abandon`."""

    def __init__(self, options: Options) -> None:
        """One job alone is always admitted, whatever memory it needs."""
        self._capacity = Capacity(options.threads, options.memory, options.executor)
        self._seats = options.seats
        self._executor = options.executor
        self._progress = options.progress
        self._memory = options.memory
        self._notice: Callable[[str], None] | None = options.notice
        self._process = options.process
        self._jobs: deque[Job[Label, Result]] = deque()
        self._finished: SimpleQueue[Job[Label, Result]] = SimpleQueue()
        self._progress_lock = threading.Lock()
        self._abandoned = False

    @property
    def busy(self) -> bool:
        """Whether any job has yet to be yielded."""
        return bool(self._jobs)

    def make_room(self, memory: int) -> Iterator[Job[Label, Result]]:
        """Yield finished jobs in order until one more, which needs `memory`, may start."""
        return self._collect(lambda: self._has_room(memory))

    def drain(self) -> Iterator[Job[Label, Result]]:
        """Yield all jobs in order."""
        return self._collect(lambda: False)

    def submit(self, job: Job[Label, Result], *, alone: bool = False, beside: int = 0) -> None:
        """A job that is small, and `alone` in its archive, is done without a thread.

        `beside` is the memory that the caller holds meanwhile.
        """
        self._follow_fork()
        needed = job.memory + beside
        if self._memory is not None and needed > self._memory and self._notice is not None:
            notice, self._notice = self._notice, None
            notice(
                f"one thread needs up to {format_size(needed)}, more than the memory limit of "
                f"{format_size(self._memory)}; going on with one; smaller blocks need less"
            )
        self._jobs.append(job)
        self._start(job, here=alone and job.length <= _SMALL_JOB)

    def abandon(self) -> None:
        """Tell all work to stop, without waiting. No progress is reported after this."""
        if self._process != os.getpid():
            self._jobs.clear()  # they are the parent's
            self._follow_fork()
        with self._progress_lock:
            self._abandoned = True
        while self._jobs:
            if (future := self._jobs.pop().future) is not None:
                future.cancel()

    def _start(self, job: Job[Label, Result], *, here: bool = False) -> None:
        if self._seats is not None:
            self._seats.take(job.memory)
        if self._executor is not None:
            assert job.work is not None
            try:
                job.future = self._executor.submit(_work_remotely, _Preload(), job.work)
            except BaseException:
                self._finish(job)
                raise
            job.future.add_done_callback(lambda _: self._finish(job))
        elif here or sys.is_finalizing():
            self._run(job)
        else:
            try:
                threading.Thread(target=self._run, args=[job], name="ehmmzip", daemon=True).start()
            except RuntimeError:
                # The system has no thread to give, or Python is about to exit.
                self._run(job)

    def _follow_fork(self) -> None:
        """A forked child has none of its parent's threads, so it does their work again itself."""
        if self._process == os.getpid():
            return
        self._process = os.getpid()
        self._executor = self._seats = None
        self._finished = SimpleQueue()
        self._progress_lock = threading.Lock()
        for job in self._jobs:
            if job.work is not None:
                job.future, job.advanced = None, 0
                self._start(job)
            elif not job.done:
                self._finished.put(job)

    def _has_room(self, memory: int) -> bool:
        # Finished blocks may queue behind a slow one, so that no thread idles, but not without end.
        running = sum(not job.done for job in self._jobs)
        memory += sum(job.memory for job in self._jobs)
        capacity = self._capacity
        return len(self._jobs) < 2 * capacity.width and capacity.holds(running + 1, memory)

    def _collect(self, enough: Callable[[], bool]) -> Iterator[Job[Label, Result]]:
        while self._jobs:
            self._follow_fork()
            if not self._finished.empty():
                self._settle(self._finished.get())
            elif self._jobs[0].done:
                yield self._jobs.popleft()
            elif enough():
                return
            elif sys.is_finalizing():
                raise Error("Python is exiting and has stopped the threads")
            else:
                with suppress(Empty):
                    self._settle(self._finished.get(timeout=WAKE_SECONDS))

    def _run(self, job: Job[Label, Result]) -> None:
        job.run(lambda count: self._advance(job, count))
        self._finish(job)

    def _finish(self, job: Job[Label, Result]) -> None:
        if self._seats is not None:
            self._seats.leave(job.memory)
        self._finished.put(job)

    def _settle(self, job: Job[Label, Result]) -> None:
        job.done, job.work = True, None
        job.memory = job.length
        self._advance(job, job.length - job.advanced)

    def _advance(self, job: Job[Label, Result], count: int) -> None:
        with self._progress_lock:
            if self._abandoned:
                raise _Abandoned
            job.advanced += count
            share = job.weight * job.advanced // job.length if job.length else job.weight
            step, job.reported = share - job.reported, share
            if step and self._progress is not None:
                self._progress(step)

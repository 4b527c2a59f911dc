"""The last bytes before a block: in memory while they fit, and then in a temporary file."""

from __future__ import annotations

import os
import sys
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from ehmmzip import system
from ehmmzip.codec.workers import resources
from ehmmzip.errors import Error
from ehmmzip.kernel._native import WINDOW_PAGE as PAGE

Bytes = bytes | bytearray | memoryview


class Window:
    """A ring of `size` bytes, which takes memory only where it has been written."""

    def __init__(self, size: int, limit: int | None) -> None:
        """`limit` is the memory for the window and one thread together."""
        self.size = size
        self._limit = sys.maxsize if limit is None else limit
        self._available: int | None = None
        self._pages: dict[int, bytearray] = {}
        self._file: IO[bytes] | None = None
        self._process = 0  # that made the file

    @property
    def memory(self) -> int:
        return len(self._pages) * PAGE

    def reserve(self, end: int, beside: int) -> int:
        """Prepare for the bytes up to `end`, while others need `beside`. Returns their memory."""
        needed = max(min(self.size, end), min(self.size, self.memory))
        if needed and self._file is None:
            if self._available is None:
                # The system's figure is a guess, and the window is the one need that can wait.
                self._available = resources.available_memory() // 2
            room = min(self._limit, self._available) - beside
            # A window that will not fit in the end leaves early, and the memory to the threads.
            if needed > (room if self.size <= room else room // 4):
                self._spill()
        return needed if self._file is None else 0

    def put(self, offset: int, data: Bytes) -> None:
        with memoryview(data) as view:
            done = max(len(view) - self.size, 0)
            for number, start, count in self._pieces(offset + done, len(view) - done):
                if self._file is not None:
                    self._write(number * PAGE + start, view[done : done + count])
                else:
                    if number not in self._pages:
                        self._pages[number] = bytearray(min(PAGE, self.size - number * PAGE))
                    memoryview(self._pages[number])[start : start + count] = view[done:][:count]
                done += count

    def copy(self, offset: int, length: int, target: memoryview, place: int) -> None:
        """Copy bytes that were put here to `target`, from `place` on."""
        for number, start, count in self._pieces(offset, length):
            if self._file is None:
                target[place : place + count] = memoryview(self._pages[number])[start:][:count]
            else:
                with explained():
                    piece = system.read_at(self._descriptor(), count, number * PAGE + start)
                    if len(piece) < count:
                        raise OSError("it was cut short")
                target[place : place + count] = piece
            place += count

    def kept(self) -> int | tuple[bytearray, ...]:
        """The file's descriptor, or the pages of a window that was written in order."""
        return tuple(self._pages.values()) if self._file is None else self._descriptor()

    def close(self) -> None:
        self._pages.clear()
        if self._file is not None:
            self._file.close()
            self._file = None

    def _pieces(self, offset: int, length: int) -> Iterator[tuple[int, int, int]]:
        """The page, the start in it and the length of each part of a stretch."""
        while length:
            at = offset % self.size
            count = min(length, PAGE - at % PAGE, self.size - at)
            yield at // PAGE, at % PAGE, count
            offset, length = offset + count, length - count

    def _spill(self) -> None:
        import tempfile

        with explained():
            self._file = tempfile.TemporaryFile(buffering=0, prefix="ehmmzip-")  # noqa: SIM115
        self._process = os.getpid()
        weakref.finalize(self, self._file.close).atexit = False
        while self._pages:
            number, page = self._pages.popitem()
            self._write(number * PAGE, memoryview(page))

    def _descriptor(self) -> int:
        assert self._file is not None
        if self._process != os.getpid():
            raise Error("the window is in a temporary file, which a forked child cannot share")
        return self._file.fileno()

    def _write(self, position: int, data: memoryview) -> None:
        with explained():
            while data:
                written = system.write_at(self._descriptor(), data, position)
                position, data = position + written, data[written:]


@contextmanager
def explained() -> Iterator[None]:
    """Say that a fault is the temporary file's, and not the input's or the output's."""
    try:
        yield
    except OSError as error:
        import tempfile

        folder = f" in {tempfile.tempdir}" if tempfile.tempdir else ""
        raise Error(
            f"cannot keep the window in a temporary file{folder}: {error.strerror or error}; "
            "allow more memory, or set TMPDIR to a folder with room"
        ) from None

"""Streams over open descriptors, and the paths that name the caller's own."""

import errno
import io
import os
import re
import stat
from typing import TYPE_CHECKING

from ehmmzip import system
from ehmmzip.cli.failures import about

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer, WriteableBuffer

STANDARD = "-"
STANDARD_OUTPUT = "standard output"
_MOST_LINKS = 40
_SHORTEST_HOLE = bytes(8192)


class Reader(io.RawIOBase):
    """Reads a descriptor that stays the caller's, waiting if it is in non-blocking mode."""

    def __init__(self, descriptor: int) -> None:
        self._file = io.FileIO(descriptor, closefd=False)
        self._peeked = b""
        self._ended = False  # a terminal would wait for a second end of input

    def peek(self, size: int) -> bytes:
        """The next `size` bytes, or all that are left, without moving on."""
        head = b""
        while len(head) < size and (more := self.read(size - len(head))):
            head += more
        if self.seekable():
            self.seek(-len(head), os.SEEK_CUR)
        else:
            self._peeked, self._ended = head + self._peeked, self._ended or len(head) < size
        return head

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        # Terminals and other character devices may accept a seek and ignore it.
        mode = os.fstat(self._file.fileno()).st_mode
        return stat.S_ISREG(mode) or stat.S_ISBLK(mode)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        return self._file.seek(offset, whence)

    def readinto(self, buffer: "WriteableBuffer") -> int:
        if self._peeked or self._ended:
            with memoryview(buffer) as view:
                head, self._peeked = self._peeked[: len(view)], self._peeked[len(view) :]
                view[: len(head)] = head
            return len(head)
        while (count := self._file.readinto(buffer)) is None:
            self.wait_for_input(None)
        return count

    def wait_for_input(self, seconds: float | None) -> bool:
        """Whether a read would return at once, having waited up to so long for that."""
        if self._peeked or self._ended or self.seekable():
            return True
        return system.wait_for_input(self._file.fileno(), seconds)


class Writer(io.RawIOBase):
    """Writes all that it is given to a descriptor, and blames failures on the output's name."""

    def __init__(self, descriptor: int, name: str, *, seekable: bool = False) -> None:
        self._seekable = seekable
        self._descriptor = descriptor
        self.name = name

    def writable(self) -> bool:
        return True

    def isatty(self) -> bool:
        return system.is_terminal(self._descriptor)

    def seekable(self) -> bool:
        return self._seekable

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        if not self._seekable:
            raise io.UnsupportedOperation("cannot seek in a stream")
        return os.lseek(self._descriptor, offset, whence)

    def write(self, data: "ReadableBuffer") -> int:
        view = memoryview(data).cast("B")
        done = 0
        with about(self.name):
            while done < len(view):
                try:
                    done += system.write(self._descriptor, view[done:])
                except BlockingIOError:
                    import select

                    select.select([], [self._descriptor], [])
        return done


class SparseWriter(Writer):
    """Leaves holes for long runs of zeros. For a regular file that nobody else appends to."""

    def write(self, data: "ReadableBuffer") -> int:
        whole, done = bytes(data), 0
        while (start := whole.find(_SHORTEST_HOLE, done)) >= 0:
            super().write(memoryview(whole)[done:start])
            run = re.compile(rb"\0+").match(whole, start)
            assert run is not None
            done = run.end()
            if not self._extend(done - start):
                super().write(run[0])
        super().write(memoryview(whole)[done:])
        return len(whole)

    def _extend(self, size: int) -> bool:
        """Lengthen the file at once, so that it is right whenever the work stops."""
        try:
            position = os.lseek(self._descriptor, 0, os.SEEK_CUR)
            if position != os.fstat(self._descriptor).st_size:
                return False  # old bytes would show through
            os.ftruncate(self._descriptor, position + size)
        except OSError:
            return False
        with about(self.name):
            os.lseek(self._descriptor, size, os.SEEK_CUR)
        return True


def inherited_descriptor(path: str, standard: int) -> int | None:
    """The descriptor meant by /dev/stdout, /dev/fd/3 or a link to one; `standard` for `-`.

    Such a path may lead to a regular file, but it is not ours to replace or remove.
    """
    if path == STANDARD:
        return standard
    for _ in range(_MOST_LINKS):
        folder, name = os.path.split(path)
        if name.isdecimal() and os.path.realpath(folder) == os.path.realpath("/dev/fd"):
            # Whatever Python opens is closed on exec, so an inheritable one is the caller's.
            if os.path.lexists(path) and os.get_inheritable(int(name)):
                return int(name)
            raise OSError(errno.EBADF, os.strerror(errno.EBADF))
        if not os.path.islink(path):
            break
        path = os.path.join(folder, os.readlink(path))
    return None

"""Input: a file, a device, a pipe or standard input."""

import errno
import io
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, BinaryIO

from ehmmzip.cli.failures import Failure, about
from ehmmzip.cli.terminal import STDIN

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

STANDARD = "-"
_MOST_LINKS = 40


class _Reader(io.RawIOBase):
    """Reads a descriptor that stays the caller's, waiting if it is in non-blocking mode."""

    def __init__(self, descriptor: int) -> None:
        self._file = io.FileIO(descriptor, closefd=False)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        # Terminals and other character devices may accept a seek and ignore it.
        mode = os.fstat(self._file.fileno()).st_mode
        return stat.S_ISREG(mode) or stat.S_ISBLK(mode)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        return self._file.seek(offset, whence)

    def readinto(self, buffer: "WriteableBuffer") -> int:
        while (count := self._file.readinto(buffer)) is None:
            import select

            select.select([self._file], [], [])
        return count


class Source:
    """An open input, and what was true of it when it was opened."""

    def __init__(self, path: str, descriptor: int, inherited: bool) -> None:
        self.path = path
        self.inherited = inherited  # a stream that the caller opened, such as `-` or `<(command)`
        self.name = source_name(path)
        self.status = os.fstat(descriptor)
        if stat.S_ISDIR(self.status.st_mode):
            raise Failure(
                self.name, "is a folder; name its files, or pack it: tar -I ehmmzip -cf OUT FOLDER"
            )
        regular = stat.S_ISREG(self.status.st_mode)
        self.is_named_file = regular and not inherited
        self.is_terminal = os.isatty(descriptor)
        self.size = self.status.st_size if regular else None
        # Read one or the other. `raw` hands over what has arrived; `stream` waits for a full count.
        self.raw = _Reader(descriptor)
        self.stream: BinaryIO = io.BufferedReader(self.raw)

    def changed(self) -> bool:
        """Whether a named file has been written to, moved or replaced since it was opened."""
        if not self.is_named_file:
            return False
        try:
            return _version(os.stat(self.path)) != _version(self.status)
        except FileNotFoundError:
            return True


def _version(status: os.stat_result) -> tuple[int, ...]:
    # The change time gives away a writer that puts the modification time back.
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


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


def source_name(path: str) -> str:
    """What messages call the input at `path`."""
    return "standard input" if path == STANDARD else path or "''"


@contextmanager
def open_source(path: str) -> Iterator[Source]:
    """Open `path`, or standard input for `-`. Failures inside are blamed on it."""
    with about(source_name(path)):
        given = inherited_descriptor(path, STDIN)
        descriptor = os.open(path, os.O_RDONLY | os.O_NOCTTY) if given is None else os.dup(given)
        try:
            yield Source(path, descriptor, inherited=given is not None)
        finally:
            os.close(descriptor)


@contextmanager
def open_archive(path: str, *, force: bool) -> Iterator[Source]:
    """Like `open_source`, for input that nobody would type."""
    with open_source(path) as source:
        if source.is_terminal and not force:
            raise Failure(
                source.name, "an archive is not read from a terminal; name a file, or use -f"
            )
        yield source

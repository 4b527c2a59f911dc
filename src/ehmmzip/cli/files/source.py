"""Input: a file, a device, a pipe or standard input."""

import io
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

from ehmmzip import system
from ehmmzip.cli.failures import Failure, about
from ehmmzip.cli.files.access import Access
from ehmmzip.cli.files.descriptors import STANDARD, Reader, inherited_descriptor
from ehmmzip.cli.terminal import STDIN


class Found(str):
    """A path that `-r` found and nobody named. It is opened only if it is still a regular file."""

    problem: str | None = None  # why it stands here in place of a folder's files


class Source:
    """An open input, and what was true of it when it was opened."""

    def __init__(self, path: str, descriptor: int, inherited: bool) -> None:
        self.path = path
        self.inherited = inherited  # a stream that the caller opened, such as `-` or `<(command)`
        self.name = source_name(path)
        self.status = os.fstat(descriptor)
        if stat.S_ISDIR(self.status.st_mode):
            advice = "name its files, use -r, or pack it: tar -I ehmmzip -cf OUT FOLDER"
            raise Failure(self.name, f"is a folder; {advice}")
        regular = stat.S_ISREG(self.status.st_mode)
        if isinstance(path, Found) and not regular:
            raise Failure(self.name, "is no longer a regular file")
        self._descriptor = descriptor
        self.is_named_file = regular and not inherited
        self.is_terminal = system.is_terminal(descriptor)
        self.size = self.status.st_size if regular else None
        # Read one or the other. `raw` hands over what has arrived; `stream` waits for a full count.
        self.raw = Reader(descriptor)
        self.stream: BinaryIO = io.BufferedReader(self.raw)

    def access(self) -> Access:
        return Access.of(self._descriptor)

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
    times = status.st_mtime_ns, system.change_time(status)
    return status.st_dev, status.st_ino, status.st_size, *times


def source_name(path: str) -> str:
    """What messages call the input at `path`."""
    return "standard input" if path == STANDARD else path or "''"


@contextmanager
def open_source(path: str) -> Iterator[Source]:
    """Open `path`, or standard input for `-`. Failures inside are blamed on it."""
    with about(source_name(path)):
        flags = os.O_RDONLY | system.NO_TERMINAL_CONTROL
        if isinstance(path, Found):
            if path.problem:
                raise Failure(path, path.problem)
            flags |= system.NO_FOLLOWING | system.NO_BLOCKING
        given = inherited_descriptor(path, STDIN)
        descriptor = system.open_descriptor(path, flags) if given is None else os.dup(given)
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

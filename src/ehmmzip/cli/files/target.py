"""Output that appears whole or not at all, and never harms what is already there."""

import contextlib
import errno
import os
import stat
from collections.abc import Iterator
from typing import BinaryIO, cast

from ehmmzip import system
from ehmmzip.cli import signals, terminal
from ehmmzip.cli.failures import Failure, about, describe
from ehmmzip.cli.files.access import Access, usual_mode
from ehmmzip.cli.files.descriptors import (
    STANDARD,
    STANDARD_OUTPUT,
    SparseWriter,
    Writer,
    inherited_descriptor,
)
from ehmmzip.cli.files.source import Source

TEMPORARY_PREFIX = ".ehmmzip-"
_EXISTS = "already exists; use -f to overwrite it"
# How file systems say that they have no such sync. Any other error may mean lost data.
_NO_SYNC = (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS)
_NO_FOLDER_SYNC = (*_NO_SYNC, errno.EBADF, errno.EISDIR, errno.EACCES, errno.EPERM)


class Target:
    """Output that is written in place: standard output, a pipe or a device."""

    def __init__(self, name: str, descriptor: int, *, seekable: bool = False) -> None:
        self.name = name
        self.is_terminal = system.is_terminal(descriptor)
        self._descriptor = descriptor
        self._open = True
        self.stream = cast(BinaryIO, Writer(descriptor, name, seekable=seekable))

    def allow_holes(self) -> None:
        """From now on leave holes for long runs of zeros, if this is a regular file."""
        regular = stat.S_ISREG(os.fstat(self._descriptor).st_mode)
        if regular and system.can_leave_holes(self._descriptor):
            writer = SparseWriter(self._descriptor, self.name, seekable=self.stream.seekable())
            self.stream = cast(BinaryIO, writer)

    def commit(self) -> None:
        """Finish. Some file systems report a failed write only now."""
        self._open = False
        os.close(self._descriptor)

    def release(self) -> None:
        """Undo whatever `commit` has not made final."""
        if self._open:
            with contextlib.suppress(OSError):
                os.close(self._descriptor)


class FileTarget(Target):
    """A private temporary file beside `path`, which takes that name when it is complete."""

    def __init__(self, path: str, force: bool) -> None:
        self._path = path
        self._force = force
        self._folder = os.path.dirname(path) or os.curdir
        # Not derived from the target's name, which may already be as long as a name can be.
        self.temporary = os.path.join(self._folder, TEMPORARY_PREFIX + os.urandom(8).hex())
        self.durable = False  # whether the commit syncs the file and its folder
        self._owner: int | None = None
        self._access: Access | None = None
        self._times: tuple[int, int] | None = None
        try:
            with signals.lock:
                signals.temporaries.add(self.temporary)
                flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL
                descriptor = system.open_descriptor(self.temporary, flags, 0o600)
        except OSError as error:
            signals.temporaries.remove(self.temporary)
            raise Failure(path, f"cannot create a file in its folder: {describe(error)}") from error
        super().__init__(path, descriptor, seekable=True)

    def imitate(self, source: Source, *, times: bool) -> None:
        """At the commit, take the source's owner and access, and perhaps its times."""
        status = source.status
        self._owner, self._access = status.st_uid, source.access()
        self._times = (status.st_atime_ns, status.st_mtime_ns) if times else None

    def commit(self) -> None:
        self._set_attributes()
        # Without a sync, a crash just after replacing a file could leave neither old nor new.
        if self.durable or os.path.lexists(self._path):
            with _passing_over(_NO_SYNC):
                system.sync(self._descriptor)
        super().commit()
        with signals.lock:
            if self._force:
                self._replace()
            else:
                self._create()
        if self.durable:
            self._sync_folder()

    def in_place(self) -> Target:
        """Take the name now, while the file is empty, and go on as a stream that a kill leaves."""
        made = os.fstat(self._descriptor)
        try:
            self.commit()
        finally:
            self.release()
        flags = os.O_WRONLY | system.NO_FOLLOWING | system.NO_BLOCKING
        target = Target(self.name, system.open_descriptor(self._path, flags))
        if os.fstat(target._descriptor).st_uid != made.st_uid or os.path.getsize(self._path):
            target.release()
            raise Failure(self.name, "was replaced by another program just after it was made")
        return target

    def release(self) -> None:
        super().release()
        with contextlib.suppress(OSError):
            os.unlink(self.temporary)
        signals.temporaries.remove(self.temporary)

    def _replace(self) -> None:
        status = _status(self._path)
        if status and not stat.S_ISREG(status.st_mode):
            raise Failure(self.name, "is no longer a regular file, so it was not replaced")
        os.replace(self.temporary, self._path)

    def _create(self) -> None:
        """Take the name only if it is still free: a rename would destroy a newcomer."""
        try:
            os.link(self.temporary, self._path)
        except OSError as error:
            # Either the name is taken, or this file system has no hard links.
            if os.path.lexists(self._path):
                raise Failure(self.name, _EXISTS) from error
            os.rename(self.temporary, self._path)

    def _set_attributes(self) -> None:
        # The data is sound without them, and some file systems keep neither modes nor times.
        try:
            self._set_access()
        except OSError as error:
            terminal.notice(self.name, f"cannot set its mode: {describe(error)}")
        try:
            if self._times:
                system.set_times(self._descriptor, *self._times)
        except OSError as error:
            terminal.notice(self.name, f"cannot set its time: {describe(error)}")
        if self._owner is not None:
            with contextlib.suppress(OSError):  # only root may give a file away
                system.set_owner(self._descriptor, self._owner, -1)

    def _set_access(self) -> None:
        if self._access is not None:
            self._access.give(self._descriptor)
            return
        mode = usual_mode(self._folder)
        if os.path.isfile(self._path):  # whoever was kept from the file stays kept from its heir
            replaced = Access.of(self._path)
            replaced._replace(mode=replaced.mode & mode | mode & 0o700).give(self._descriptor)
        else:
            system.set_mode(self._descriptor, mode)

    def _sync_folder(self) -> None:
        try:
            with _passing_over(_NO_FOLDER_SYNC):
                descriptor = os.open(self._folder, os.O_RDONLY)
                try:
                    system.sync(descriptor)
                finally:
                    os.close(descriptor)
        except OSError as error:
            cause = f"cannot sync its folder, so the source is kept: {describe(error)}"
            raise Failure(self.name, cause) from error


@contextlib.contextmanager
def _passing_over(numbers: tuple[int, ...]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in numbers:
            raise


def _status(path: str) -> os.stat_result | None:
    """What `path` leads to, or None if nothing is there or it is a link to nothing."""
    try:
        return os.stat(path)
    except OSError as error:
        if error.errno in (errno.ENOENT, errno.ELOOP):
            return None
        raise


def refuse_same_file(name: str, source: os.stat_result, target: os.stat_result) -> None:
    """Fail if writing `target` would change what is read from `source`."""
    # A terminal, a socket or /dev/null can well be both input and output.
    two_way = stat.S_ISCHR(target.st_mode) or stat.S_ISSOCK(target.st_mode)
    if system.same_file(source, target) and not two_way:
        raise Failure(name, "input and output are the same file")


def _open(path: str, name: str, force: bool, source: Source | None, derived: bool) -> Target:
    descriptor = inherited_descriptor(path, terminal.STDOUT)
    status = _status(path) if descriptor is None else os.fstat(descriptor)
    if source and status:
        refuse_same_file(source.name, source.status, status)
    if descriptor is not None:
        return Target(name, os.dup(descriptor))
    if status and stat.S_ISDIR(status.st_mode):
        raise Failure(name, "is a folder; give the output a file's name")
    # Writing to a pipe or a character device overwrites nothing, if that is what the user named.
    harmless = (
        status and not derived and stat.S_IFMT(status.st_mode) in (stat.S_IFIFO, stat.S_IFCHR)
    )
    if os.path.lexists(path) and not (force or harmless):
        raise Failure(name, _EXISTS)
    if status and not stat.S_ISREG(status.st_mode):
        return Target(name, system.open_descriptor(path, os.O_WRONLY | system.NO_TERMINAL_CONTROL))
    return FileTarget(path, force)


@contextlib.contextmanager
def open_target(
    path: str,
    *,
    force: bool,
    source: Source | None = None,
    derived: bool = False,
    live: bool = False,
) -> Iterator[Target]:
    """Open `path`, or standard output for `-`, and commit it if the block ends without an error.

    `derived` says that the name was made from the source's and not given by the user.
    `live` says that what is written must be readable at once, and must outlast a failure.
    """
    name = STANDARD_OUTPUT if path == STANDARD else path
    if not path:
        raise Failure("''", "the output's name is empty")
    with about(name):
        target = _open(path, name, force, source, derived)
        if live and isinstance(target, FileTarget):
            target = target.in_place()
    try:
        yield target
        with about(name):
            target.commit()
    finally:
        target.release()

"""All that differs between Linux, macOS and Windows. No other module asks which one it is on.

A function with two forms is described at its POSIX one.
"""

import errno
import os
import signal
import sys
from collections.abc import Callable, Iterable

# Flags for `open_descriptor` that mean nothing where they are missing.
NO_TERMINAL_CONTROL: int = getattr(os, "O_NOCTTY", 0)
NO_FOLLOWING: int = getattr(os, "O_NOFOLLOW", 0)
NO_BLOCKING: int = getattr(os, "O_NONBLOCK", 0)

PROGRESS_SIGNAL: int | None = getattr(signal, "SIGUSR1", None)
CLOSED_PIPE_SIGNAL: int = getattr(signal, "SIGPIPE", 13)


def same_file(one: os.stat_result, other: os.stat_result) -> bool:
    # Windows gives every pipe and device the number 0.
    return os.path.samestat(one, other) and one.st_ino != 0


def cores() -> int:
    """Those that this process may run on."""
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def get_attribute(file: int | str, name: str) -> bytes:
    """One of Linux's extended attributes. Empty if the file has none, as on any other system."""
    if sys.platform == "linux" and hasattr(os, "getxattr"):  # which a build for musl may lack
        try:
            return os.getxattr(file, name)
        except OSError as error:
            if error.errno not in (errno.ENODATA, errno.ENOTSUP):
                raise
    return b""


def set_attribute(descriptor: int, name: str, value: bytes) -> None:
    """Change an attribute that `get_attribute` has found somewhere. An empty value removes it."""
    if sys.platform != "linux":
        raise OSError(errno.ENOTSUP, os.strerror(errno.ENOTSUP))
    elif value:
        os.setxattr(descriptor, name, value)
    else:
        os.removexattr(descriptor, name)


if sys.platform != "win32":
    import fcntl
    import resource
    import threading

    def open_descriptor(path: str, flags: int, mode: int = 0o666) -> int:
        """As `os.open`: no byte is translated, and the file can be removed while it is open."""
        return os.open(path, flags, mode)

    def write(descriptor: int, data: bytes | memoryview) -> int:
        """As `os.write`: a terminal takes the file names' encoding, and a closed pipe says so."""
        return os.write(descriptor, data)

    def read_at(descriptor: int, size: int, position: int) -> bytes:
        """This and `write_at` may move the descriptor's position, but never where a fork can."""
        return os.pread(descriptor, size, position)

    def write_at(descriptor: int, data: memoryview, position: int) -> int:
        return os.pwrite(descriptor, data, position)

    def wait_for_input(descriptor: int, seconds: float | None) -> bool:
        """Whether a read would return at once, having waited up to so long for that."""
        import selectors

        # macOS cannot poll a terminal. Elsewhere poll is better, as it takes any descriptor.
        kind = selectors.SelectSelector if sys.platform == "darwin" else selectors.PollSelector
        with kind() as selector:
            selector.register(descriptor, selectors.EVENT_READ)
            return bool(selector.select(seconds))

    def sync(descriptor: int) -> None:
        """Put a file on the disk itself. On macOS, fsync leaves it in the drive's cache."""
        if sys.platform == "darwin":
            try:
                fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            except OSError as error:
                if error.errno not in (errno.ENOTSUP, errno.ENOTTY, errno.EINVAL):
                    raise
            else:
                return
        os.fsync(descriptor)

    def can_leave_holes(descriptor: int) -> bool:
        """Whether lengthening a regular file and seeking on is a cheap way to write zeros."""
        return not fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_APPEND

    def set_owner(descriptor: int, user: int, group: int) -> None:
        os.fchown(descriptor, user, group)

    def set_mode(descriptor: int, mode: int) -> None:
        os.fchmod(descriptor, mode)

    def set_times(descriptor: int, accessed_ns: int, modified_ns: int) -> None:
        os.utime(descriptor, ns=(accessed_ns, modified_ns))

    def change_time(status: os.stat_result) -> int:
        """When the file or its attributes last changed, which no program can put back."""
        return status.st_ctime_ns

    def is_terminal(descriptor: int) -> bool:
        return os.isatty(descriptor)

    def in_background(descriptor: int) -> bool:
        """Whether another job has the terminal."""
        try:
            return os.tcgetpgrp(descriptor) != os.getpgrp()
        except OSError:  # not the controlling terminal, so no jobs share it
            return False

    def physical_memory() -> int:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")

    def most_descriptors() -> int:
        return os.sysconf("SC_OPEN_MAX")

    def share_one_heap() -> None:
        """glibc would reserve 64 MiB of addresses for each thread, which `ulimit -v` counts."""
        if resource.getrlimit(resource.RLIMIT_AS)[0] == resource.RLIM_INFINITY:
            return
        try:
            import ctypes
        except (ImportError, MemoryError):
            return
        most_arenas = -8  # M_ARENA_MAX
        if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
            mallopt(most_arenas, 1)

    def block_signals(numbers: Iterable[int]) -> Callable[[], int] | None:
        """Return a function that waits for one of them, or None if the system blocks none."""
        signal.pthread_sigmask(signal.SIG_BLOCK, numbers)
        return lambda: signal.sigwait(numbers)

    def unblock_signals(numbers: Iterable[int]) -> None:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, numbers)

    def raise_signal(number: int) -> None:
        """Let the signal do what it does by default."""
        if threading.current_thread() is threading.main_thread():  # no other may set a handler
            signal.signal(number, signal.SIG_DFL)
        unblock_signals({number})
        signal.raise_signal(number)

else:
    import _winapi
    import ctypes
    import msvcrt
    import stat
    import time
    from ctypes.wintypes import DWORD, HANDLE

    _api = ctypes.WinDLL("kernel32", use_last_error=True)
    _api.CreateFileW.restype = HANDLE
    _READ, _WRITE, _SHARE_ALL, _CREATE_NEW, _OPEN_EXISTING = 1 << 31, 1 << 30, 7, 1, 3
    _FOLDERS_TOO = 1 << 25  # FILE_FLAG_BACKUP_SEMANTICS
    _TICKS_AT_1970 = 116_444_736_000_000_000  # of 100 ns, since 1601
    _POLL_SECONDS = 0.002

    def _handle(descriptor: int) -> HANDLE:
        return HANDLE(msvcrt.get_osfhandle(descriptor))

    def open_descriptor(path: str, flags: int, mode: int = 0o666) -> int:
        access = DWORD(_WRITE if flags & os.O_WRONLY else _READ)
        how = _CREATE_NEW if flags & os.O_EXCL else _OPEN_EXISTING
        handle = _api.CreateFileW(path, access, _SHARE_ALL, None, how, _FOLDERS_TOO, None)
        if handle == HANDLE(-1).value:
            raise ctypes.WinError(ctypes.get_last_error())
        return msvcrt.open_osfhandle(handle, os.O_NOINHERIT)

    def write(descriptor: int, data: bytes | memoryview) -> int:
        if is_terminal(descriptor):
            with open(descriptor, "wb", buffering=0, closefd=False) as console:  # takes UTF-8
                return console.write(data) or os.write(descriptor, data)
        try:
            return os.write(descriptor, data)
        except OSError as error:
            if error.errno == errno.EINVAL and stat.S_ISFIFO(os.fstat(descriptor).st_mode):
                raise OSError(errno.EPIPE, os.strerror(errno.EPIPE)) from error
            raise

    def read_at(descriptor: int, size: int, position: int) -> bytes:
        os.lseek(descriptor, position, os.SEEK_SET)
        return os.read(descriptor, size)

    def write_at(descriptor: int, data: memoryview, position: int) -> int:
        os.lseek(descriptor, position, os.SEEK_SET)
        return os.write(descriptor, data)

    def wait_for_input(descriptor: int, seconds: float | None) -> bool:
        start = time.monotonic()
        try:
            while not _winapi.PeekNamedPipe(msvcrt.get_osfhandle(descriptor))[0]:
                if seconds is not None and time.monotonic() - start >= seconds:
                    return False
                time.sleep(_POLL_SECONDS)
        except OSError:  # the pipe has ended, or it is none
            return not is_terminal(descriptor)
        return True

    def sync(descriptor: int) -> None:
        os.fsync(descriptor)

    def can_leave_holes(descriptor: int) -> bool:
        return False

    def set_owner(descriptor: int, user: int, group: int) -> None:
        """A new file keeps the owner and the rights that its folder gives it."""

    def set_mode(descriptor: int, mode: int) -> None:
        """See `set_owner`."""

    def set_times(descriptor: int, accessed_ns: int, modified_ns: int) -> None:
        ticks = (ctypes.c_uint64(ns // 100 + _TICKS_AT_1970) for ns in (accessed_ns, modified_ns))
        if not _api.SetFileTime(_handle(descriptor), None, *map(ctypes.byref, ticks)):
            raise ctypes.WinError(ctypes.get_last_error())

    def change_time(status: os.stat_result) -> int:
        return 0  # st_ctime is the time of creation, or not, by the call and by Python's version

    def is_terminal(descriptor: int) -> bool:
        # isatty alone is true of NUL.
        mode = ctypes.byref(DWORD())
        return os.isatty(descriptor) and bool(_api.GetConsoleMode(_handle(descriptor), mode))

    def in_background(descriptor: int) -> bool:
        return False

    def physical_memory() -> int:
        status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX: its own size, and then the total
        _api.GlobalMemoryStatusEx(status)
        return int(status[1])

    def most_descriptors() -> int:
        return 8192  # in the C runtime

    def share_one_heap() -> None:
        """There is only one."""

    def block_signals(numbers: Iterable[int]) -> Callable[[], int] | None:
        return None

    def unblock_signals(numbers: Iterable[int]) -> None:
        """None was blocked."""

    def raise_signal(number: int) -> None:
        """No exit status tells of a signal here."""

"""Archives as file objects."""

from __future__ import annotations

import atexit
import builtins
import io
import os
import stat
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from typing import IO, TYPE_CHECKING, Any, Literal, TypedDict, Unpack, get_args, overload
from weakref import WeakSet

from ehmmzip import system
from ehmmzip.codec.decoder import Decoder
from ehmmzip.codec.io import flush_fully
from ehmmzip.codec.options import Options
from ehmmzip.codec.reader import Reader
from ehmmzip.errors import Error, OptionError
from ehmmzip.kernel.floats import default_floats
from ehmmzip.library.turns import Turns, in_turn

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from _typeshed import ReadableBuffer, StrOrBytesPath

    from ehmmzip.codec.dictionary import Dictionary
    from ehmmzip.codec.encoder import Encoder
    from ehmmzip.models.model import Expert, Model

_BinaryMode = Literal["r", "rb", "w", "wb", "x", "xb", "a", "ab"]
_TextMode = Literal["rt", "wt", "xt", "at"]


class FileOptions(TypedDict, total=False):
    level: int | None
    model: str | Model | None
    experts: str | Sequence[str | Expert] | None
    block_size: int | None
    window: int | None
    dictionary: ReadableBuffer | Dictionary | None
    unpack: bool | None
    memory: int | None
    max_size: int | None
    max_work: int | None
    threads: int | None
    executor: Executor | None


# The files that are open for writing.
_unfinished: WeakSet[EhmmzipFile] = WeakSet()


@atexit.register
def _write_unfinished() -> None:
    """Code what files left open still hold, while threads and imports work.

    Python closes them later, after whatever wraps them has handed over its last bytes.
    """
    with ExitStack() as stack:
        for file in list(_unfinished):
            if file._process == os.getpid():
                stack.callback(file._cut)


def _refuse(mode: str, names: list[str]) -> None:
    if names:
        raise OptionError(f"{names[0]} has no meaning in mode {mode!r}")


class _OwnPosition(io.FileIO):
    """A regular file whose position is not the descriptor's, which a forked child would share."""

    _position = 0

    def read(self, size: int | None = -1, /) -> bytes:
        assert size is not None and size >= 0
        data = system.read_at(self.fileno(), size, self._position)
        self._position += len(data)
        return data

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        if whence == io.SEEK_CUR:
            offset, whence = self._position + offset, io.SEEK_SET
        self._position = super().seek(offset, whence)
        return self._position

    def tell(self) -> int:
        return self._position


def _open_path(path: StrOrBytesPath, mode: str) -> IO[bytes]:
    """Unbuffered, so that a forked child holds no bytes that it could write a second time."""
    with suppress(OSError):
        if mode == "rb" and stat.S_ISREG(os.stat(path).st_mode):
            return _OwnPosition(os.fspath(path))
    return builtins.open(path, mode, buffering=0)


class EhmmzipFile(io.BufferedIOBase):
    """A binary file that is compressed as it is written, or decompressed as it is read.

    `filename` is a path, or a file object, which is left open. Mode "a" adds an archive after
    those that are there; reading gives them all as one. The options are those of `compress`
    and `decompress`. Threads may share it: each call stays whole.
    """

    # Defaults for `close`, which also runs on an object whose construction failed.
    _reader: io.BufferedReader[Reader] | None = None
    _encoder: Encoder | None = None
    _turns = Turns()
    _owned: IO[bytes] | None = None

    @default_floats
    def __init__(
        self,
        filename: StrOrBytesPath | IO[bytes],
        mode: str = "r",
        *,
        level: int | None = None,
        model: str | Model | None = None,
        experts: str | Sequence[str | Expert] | None = None,
        block_size: int | None = None,
        window: int | None = None,
        dictionary: ReadableBuffer | Dictionary | None = None,
        unpack: bool | None = None,
        memory: int | None = None,
        max_size: int | None = None,
        threads: int | None = None,
        executor: Executor | None = None,
        max_work: int | None = None,
    ) -> None:
        self._turns = Turns()
        self._process = os.getpid()  # the one that may write
        options = Options.among(locals())
        if mode not in get_args(_BinaryMode):
            raise OptionError(f"invalid mode {mode!r}: use r, w, x or a, with b or (in open) t")
        self._reading = mode[0] == "r"
        self._written = 0
        _refuse(mode, options.misplaced(reading=self._reading))
        if self._reading:
            decoder = Decoder(options)
            self._file = self._open(filename, "rb")
            self._reader = io.BufferedReader(Reader(self._file, decoder))
        else:
            # Made first: a wrong option must not cost the file that is there.
            from ehmmzip.codec.encoder import Encoder  # and so the planner, which a reader spares

            encoder = Encoder(None, options)
            encoder.sink = self._file = self._open(filename, mode[0] + "b")
            self._encoder = encoder
            _unfinished.add(self)

    def _open(self, filename: StrOrBytesPath | IO[bytes], mode: str) -> IO[bytes]:
        if isinstance(filename, str | bytes | os.PathLike):
            self._owned = _open_path(filename, mode)
            return self._owned
        if not hasattr(filename, "read" if self._reading else "write"):
            raise TypeError("filename must be a path or a binary file object")
        return filename

    @in_turn
    def close(self) -> None:
        """End the archive, if writing, and close the file if it was opened by path, or flush it."""
        if self.closed:
            return
        with ExitStack() as stack:
            if self._owned is not None:
                stack.callback(self._owned.close)
            stack.callback(super().close)
            if self._reader is not None:
                self._reader.close()
            if self._encoder is not None:
                _unfinished.discard(self)
                if self._process != os.getpid():
                    self._check_process()
                # After a failed write the archive is not whole, so it gets no end marker.
                elif not self._encoder.failed:
                    self._encoder.finish()
                    flush_fully(self._file)

    def __del__(self) -> None:
        # A child that merely inherited the file has nothing to complain of.
        if self._encoder is not None and self._process != os.getpid():
            self._encoder, self._turns = None, Turns()
        super().__del__()

    @in_turn
    def _cut(self) -> None:
        if not self.closed and self._encoder is not None and not self._encoder.failed:
            self._encoder.cut()
            flush_fully(self._file)

    def _check_process(self) -> None:
        """Two processes cannot both go on with one archive. A child may take over an empty one."""
        if self._written and self._process != os.getpid():
            raise Error("the file was written to before a fork, so only the parent can go on")

    @property
    def name(self) -> Any:
        """The name of the underlying file, if it has one."""
        return self._file.name

    @property
    def mode(self) -> str:
        return "rb" if self._reading else "wb"

    def fileno(self) -> int:
        self._check_open()
        return self._file.fileno()

    def readable(self) -> bool:
        self._check_open()
        return self._reading

    def writable(self) -> bool:
        return not self.readable()

    def seekable(self) -> bool:
        return self.readable() and self._input().seekable()

    @in_turn
    def read(self, size: int | None = -1) -> bytes:
        return self._input().read(size)

    @in_turn
    def read1(self, size: int = -1) -> bytes:
        return self._input().read1(size)

    @in_turn
    def readline(self, size: int | None = -1) -> bytes:
        return self._input().readline(size)

    @in_turn
    def peek(self, size: int = -1) -> bytes:
        """Some of the coming bytes, at least one unless at the end, without moving on."""
        return self._input().peek(size)

    @in_turn
    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        """Move within the original bytes. Only the blocks that a read then needs get decoded."""
        return self._input().seek(offset, whence)

    def tell(self) -> int:
        return self._input().tell() if self.readable() else self._written

    @in_turn
    def write(self, data: ReadableBuffer) -> int:
        """Take all of `data`. The archive is complete only after `close`."""
        self._check_open()
        if self._encoder is None:
            raise io.UnsupportedOperation("the file is not open for writing")
        self._check_process()
        self._process = os.getpid()
        size = self._encoder.write(data)
        self._written += size
        return size

    def _check_open(self) -> None:
        if self.closed:
            raise ValueError("I/O operation on closed file")

    def _input(self) -> io.BufferedReader[Reader]:
        self._check_open()
        if self._reader is None:
            raise io.UnsupportedOperation("the file is not open for reading")
        return self._reader


@overload
def open(
    filename: StrOrBytesPath | IO[bytes], mode: _BinaryMode = "rb", **options: Unpack[FileOptions]
) -> EhmmzipFile: ...
@overload
def open(
    filename: StrOrBytesPath | IO[bytes],
    mode: _TextMode,
    *,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    **options: Unpack[FileOptions],
) -> io.TextIOWrapper: ...
@overload
def open(
    filename: StrOrBytesPath | IO[bytes],
    mode: str,
    *,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    **options: Unpack[FileOptions],
) -> EhmmzipFile | io.TextIOWrapper: ...
def open(
    filename: StrOrBytesPath | IO[bytes],
    mode: str = "rb",
    *,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    **options: Unpack[FileOptions],
) -> EhmmzipFile | io.TextIOWrapper:
    """Open an archive, by path or file object, in binary mode or, with "t", in text mode.

    The further options are those of `EhmmzipFile`.
    """
    if mode not in get_args(_TextMode):
        for_text = {"encoding": encoding, "errors": errors, "newline": newline}
        _refuse(mode, [name for name, value in for_text.items() if value is not None])
        return EhmmzipFile(filename, mode, **options)
    encoding = io.text_encoding(encoding)
    # A trial, so that an unknown encoding does not cost the file that is there.
    io.TextIOWrapper(io.BytesIO(), encoding, errors, newline)
    file = EhmmzipFile(filename, mode[0], **options)
    # Text that waits in the wrapper is not safe from other threads, nor from a fork.
    return io.TextIOWrapper(file, encoding, errors, newline, write_through=True)

"""Reading and writing in full, whatever the stream does: short counts, or no blocking."""

import io
from typing import TYPE_CHECKING, Protocol, cast, runtime_checkable

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

# Small enough that a signal is never kept waiting, and that a short input or a false length
# never costs a large allocation.
CHUNK = 1 << 20
_MOMENT_SECONDS = 0.005


class Source(Protocol):
    def read(self, size: int, /) -> bytes | None: ...


class Sink(Protocol):
    def write(self, data: memoryview, /) -> int | None: ...


@runtime_checkable
class LiveSource(Protocol):
    """A source that hands over what has arrived, and can tell whether anything has."""

    def read(self, size: int, /) -> bytes | None: ...
    def wait_for_input(self, seconds: float, /) -> bool: ...


class SeekableSource(Source, Protocol):
    def seek(self, offset: int, whence: int = ..., /) -> int: ...
    def tell(self) -> int: ...


def byte_view(data: "ReadableBuffer") -> memoryview:
    """The bytes of any buffer. Use it in a `with`: while it lives, `data` cannot be resized."""
    try:
        whole = memoryview(data)
    except ValueError:  # items that a view has no name for, such as NumPy's dates
        return memoryview(b"".join([data, b""]))
    with whole:
        flat = whole.c_contiguous and whole.nbytes
        return whole.cast("B") if flat else memoryview(whole.tobytes())


def can_seek(source: Source) -> bool:
    seekable = getattr(source, "seekable", None)
    return seekable is not None and bool(seekable())


def read_some(source: Source, size: int = CHUNK) -> bytes:
    """Up to `size` bytes, and none only at the end of the input."""
    while (data := source.read(min(size, CHUNK))) is None:
        _wait(source, writing=False)
    return data


def read_fully(source: Source, size: int) -> bytearray:
    """`size` bytes, and fewer only at the end of the input. Grows with what really arrives."""
    data = bytearray()
    while len(data) < size and (chunk := read_some(source, size - len(data))):
        data += chunk
    return data


class Input:
    """A source of archives, which knows its position and can pass over padding."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._ahead = bytearray()  # read from the source, but not from here
        self._origin = cast(SeekableSource, source).tell() if can_seek(source) else None
        self.position = 0

    @property
    def seekable(self) -> bool:
        return self._origin is not None

    def arrived(self, size: int) -> bool:
        """False if reading `size` bytes would wait for a live source, which has had a moment."""
        if self.seekable or not isinstance(self._source, LiveSource):
            return True
        while len(self._ahead) < size:
            if not self._source.wait_for_input(_MOMENT_SECONDS):
                return False
            if not (chunk := read_some(self._source, size - len(self._ahead))):
                break
            self._ahead += chunk
        return True

    def read(self, size: int) -> bytearray:
        """`size` bytes, and fewer only at the end of the input."""
        data = self._take(size)
        while len(data) < size and (chunk := read_some(self._source, size - len(data))):
            data += chunk
        self.position += len(data)
        return data

    def seek(self, position: int) -> None:
        assert self._origin is not None
        cast(SeekableSource, self._source).seek(self._origin + position)
        self._ahead, self.position = bytearray(), position

    def skip(self, size: int) -> int:
        """Pass over `size` bytes; returns how many of them were there."""
        skipped = len(self._take(size))
        skipped += skip(self._source, size - skipped)
        self.position += skipped
        return skipped

    def skip_zeros(self) -> int:
        """Pass over zero bytes, and count them. Without any, it waits for one byte only."""
        zeros = 0
        while chunk := self._take(zeros + 1) or read_some(self._source, zeros + 1):
            rest = chunk.lstrip(b"\0")
            zeros += len(chunk) - len(rest)
            if rest:
                self._ahead[:0] = rest
                break
        self.position += zeros
        return zeros

    def _take(self, size: int) -> bytearray:
        """Up to `size` of the bytes that were read ahead."""
        if size >= len(self._ahead):
            taken, self._ahead = self._ahead, bytearray()
        else:
            taken = self._ahead[:size]
            del self._ahead[:size]
        return taken


def skip(source: Source, size: int) -> int:
    """Pass over `size` bytes; returns how many of them were there."""
    skipped = 0
    if size > 1 and can_seek(source):
        # Seeking past the end succeeds, so the last byte is read to see that it exists.
        file: SeekableSource = source  # type: ignore[assignment]
        start = file.tell()
        file.seek(start + size - 1)
        if read_some(file, 1):
            return size
        file.seek(start)
    while skipped < size and (chunk := read_some(source, size - skipped)):
        skipped += len(chunk)
    return skipped


def write_fully(sink: Sink | None, data: bytes | bytearray | memoryview) -> None:
    """Write all of `data`. A sink of None discards it."""
    if sink is None:
        return
    rest = memoryview(data)
    while rest:
        chunk = rest[:CHUNK]
        try:
            written = sink.write(chunk)
        except BlockingIOError as error:
            written = getattr(error, "characters_written", 0)
        if written is None:
            # From a raw stream this means "would block"; other objects just return nothing.
            written = 0 if isinstance(sink, io.RawIOBase) else len(chunk)
        if written == 0:
            _wait(sink, writing=True)
        rest = rest[written:]


def flush_fully(sink: Sink | None) -> None:
    """Empty the sink's own buffer, if it has one."""
    while flush := getattr(sink, "flush", None):
        try:
            flush()
        except BlockingIOError:
            _wait(sink, writing=True)
        else:
            return


def _wait(stream: object, *, writing: bool) -> None:
    """Sleep until a non-blocking stream is ready."""
    import selectors

    with selectors.DefaultSelector() as selector:
        event = selectors.EVENT_WRITE if writing else selectors.EVENT_READ
        selector.register(stream, event)  # type: ignore[arg-type]
        selector.select()

"""`-dcf`: passing on what is not an archive, but never what is left of a damaged one."""

import io
from collections.abc import Callable

from ehmmzip.cli.files.source import Source
from ehmmzip.cli.files.target import Target
from ehmmzip.codec.format.container.headers import MAGIC, MAX_HEADER_SIZE, Header, read_header
from ehmmzip.codec.io import read_some
from ehmmzip.errors import DataError, LimitError, UnsupportedError


def _header(data: bytes) -> Header | None:
    try:
        return read_header(io.BytesIO(data).read)
    except (DataError, UnsupportedError):
        return None


def is_plain(source: Source) -> bool:
    """Whether the input starts neither like an archive, nor like one with a damaged start."""
    if (head := source.raw.peek(len(MAGIC))) and MAGIC.startswith(head):
        return False
    head = source.raw.peek(2 * len(MAGIC) + MAX_HEADER_SIZE)
    # A header's checksum covers its first bytes, so it proves what those were.
    mended = (MAGIC + head[lost:] for lost in range(2 * len(MAGIC) + 1))
    return not any(map(_header, mended))


def copy(source: Source, target: Target, most: int | None, advance: Callable[[int], None]) -> int:
    """Copy the input and return its size. Stop if it proves to be an archive without a start."""
    copied, window, first = 0, b"", None
    while chunk := read_some(source.raw):
        if most is not None and copied + len(chunk) > most:
            raise LimitError(f"the output would pass the size limit of {most} bytes")
        # Plain data may hold whole archives, as a tar file can. Those begin with their block 1.
        window, start = window[-MAX_HEADER_SIZE:] + chunk, -1
        while first is None and (start := window.find(MAGIC, start + 1)) >= 0:
            first = _header(window[start : start + MAX_HEADER_SIZE])
        if first is not None and first.number:
            raise DataError("damaged: it holds an archive's later blocks, but not its start")
        target.stream.write(chunk)
        copied += len(chunk)
        advance(len(chunk))
    return copied

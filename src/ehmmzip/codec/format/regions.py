"""How a block is cut into regions, and how the regions make up its streams."""

from collections.abc import Sequence

from ehmmzip.codec.format.cursor import Cursor, numbers
from ehmmzip.codec.format.engine import Bytes
from ehmmzip.errors import DataError

Span = tuple[int, int]
"""A start and an end."""

MAX_STREAMS = 255
MAX_REGIONS = 1 << 16

_SEVERAL = 0x80  # no stream starts with this byte


def gather(data: Bytes, spans: Sequence[Span]) -> Bytes:
    view = memoryview(data)
    pieces = [view[start:end] for start, end in spans]
    return pieces[0] if len(pieces) == 1 else b"".join(pieces)


def join(streams: Sequence[tuple[Sequence[Span], bytes]]) -> bytes:  # not decoding: the encoder's
    """The payload, from each stream's regions and coded bytes."""
    if len(streams) == 1:
        return streams[0][1]
    regions = sorted((*span, index) for index, (spans, _) in enumerate(streams) for span in spans)
    table = [len(streams), len(regions)]
    table += (number for start, end, index in regions for number in (index, end - start))
    table += (len(coded) for _, coded in streams)
    return b"".join([bytes([_SEVERAL]), numbers(table), *(coded for _, coded in streams)])


def split(payload: Bytes, length: int) -> list[tuple[list[Span], memoryview]]:
    """The inverse of `join`, for a block of `length` bytes."""
    cursor = Cursor(payload)
    if cursor.take(1)[0] != _SEVERAL:
        return [([(0, length)], memoryview(payload))]
    spans: list[list[Span]] = [[] for _ in range(cursor.number(MAX_STREAMS))]
    start = 0
    for _ in range(cursor.number(MAX_REGIONS)):
        index, size = cursor.number(len(spans) - 1), cursor.number(length - start)
        if size:
            spans[index].append((start, start := start + size))
    sizes = [cursor.number(len(payload)) for _ in spans]
    if start != length or not all(spans) or sum(sizes) != len(cursor.rest):
        raise DataError("the block's regions do not add up")
    return list(zip(spans, map(cursor.view, sizes), strict=True))

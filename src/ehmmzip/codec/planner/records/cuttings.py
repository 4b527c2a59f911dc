"""How to cut a stream into cells: which of the kernel's cutters, and with which settings."""

import re
from collections import Counter
from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

from ehmmzip.codec.format.cursor import numbers
from ehmmzip.codec.format.engine import Bytes

_MAX_FIELDS = 4096
_WIDE = 32  # columns, from which those of few rows share their fields
_APART = 4  # columns at either end of a wide table, which seldom are like the others
_LOOKED_AT = 1 << 15  # bytes
_MOST_HEADINGS = 64  # lines above the rows
_NUMBER = re.compile(rb' *"?[-+]?(\d*)([.,]\d+)?(?:[eE][-+]?\d+)?"? *')


class Cutting(NamedTuple):
    cutter: str
    """Its name in kernel/binding/split.c."""
    settings: bytes
    periods: Mapping[int, int] = MappingProxyType({})
    """For a field that has several cells in a record, how many."""


LINES = Cutting("delimited", numbers([0, *b"\n\n\0", 1, 0]))
"""Each line is one cell."""


def delimited(data: Bytes, separator: int, line_end: int) -> Cutting:
    """For rows that mostly have the same number of cells. Titles and a header stay literal."""
    mark, end = bytes([separator]), bytes([line_end])
    quoted = re.compile(rb'(?<![^%b])"[^"]*(?:""[^"]*)*"' % re.escape(mark + end))

    def rows(text: Bytes) -> list[list[bytes]]:
        return [line.split(mark) for line in quoted.sub(b"x", text).split(end)]

    view = memoryview(data)
    size = _LOOKED_AT
    while len(middle := rows(view[len(view) // 2 :][:size])[1:-1]) < 4 and size < len(view):
        size *= 8
    ((columns, _),) = Counter(map(len, middle or [[b""]])).most_common(1)
    usual = [row for row in middle if len(row) == columns]
    fields = list(range(columns))
    count = len(view) * len(middle) // min(size, len(view) // 2 + 1)
    if columns > _MAX_FIELDS or (columns > _WIDE and count < 4 * columns):
        kinds = [
            Counter(map(_kind, cells)).most_common(1)[0][0]
            for cells in zip(*usual[:8], strict=True)
        ]
        fields[_APART:-1] = (_APART + kind for kind in kinds[_APART:-1])
        fields[-1] = _APART + 3
    start = _first_row(bytes(view[:size]), mark, end, columns)
    periods = {field: cells for field, cells in Counter(fields).items() if cells > 1}
    settings = numbers([start, separator, line_end, ord('"'), columns, *fields])
    return Cutting("delimited", settings, periods)


def _kind(cell: bytes) -> int:
    """0 for a whole number or nothing, 1 for a decimal, and 2 for text."""
    match = _NUMBER.fullmatch(cell.rstrip(b"\r"))
    return bool(match[2]) if match else 2


def _first_row(head: bytes, mark: bytes, end: bytes, columns: int) -> int:
    """Where the line after the first whole row starts. That one is a header, or as good as one."""
    start = 0
    for line in head.split(end, _MOST_HEADINGS)[:-1]:
        start += len(line) + 1
        if line.count(mark) + 1 >= columns and not line.startswith(b"#"):
            return start
    return 0

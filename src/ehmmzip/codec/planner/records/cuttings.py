"""How to cut a stream into cells: which of the kernel's cutters, and with which settings."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise, takewhile
from types import MappingProxyType
from typing import NamedTuple

from ehmmzip.codec.format.cursor import numbers
from ehmmzip.codec.format.engine import Bytes
from ehmmzip.codec.planner.records.widths import cell_starts, kinds_of_line

_MAX_FIELDS = 4096
LONGEST_TUPLE = 3  # as in lists.h
_WIDE = 32  # columns, from which those of few rows share their fields
_APART = 4  # columns at either end of a wide table, which seldom are like the others
_LOOKED_AT = 1 << 15  # bytes
_MOST_HEADINGS = 64  # lines above the rows
_NUMBER = re.compile(rb' *"?[-+]?(\d*)([.,]\d+)?(?:[eE][-+]?\d+)?"? *')

_FEWEST_USES, _FEWEST_CELLS = 4, 100
_WHOLE, _PAIRS, _PARTS = range(3)  # the forms of cut_compound.c
_HAS_PAIRS = rb'(?:\w+;)*[\w.]+(?:=[^;]*;\w| "[^"]*";)|\w\w:[AifZHB]:'
_NAMES_PARTS = rb"[A-Z]\w*(?::[A-Z]\w*)+$"


class Binary(NamedTuple):
    """How a field's cells are read as binary numbers."""

    scaling: bytes
    kind: int
    fills: bytes


class Cutting(NamedTuple):
    cutter: str
    """Its name in kernel/binding/split.c."""
    settings: bytes
    periods: Mapping[int, int] = MappingProxyType({})
    """For a field that has several cells in a record, how many."""
    binaries: Mapping[int, Binary] = MappingProxyType({})
    """For a field whose cells are binary numbers, how to read them."""
    names: Sequence[str] = ()
    """Of the fields of binary records. One that no header gives is empty."""


LINES = Cutting("delimited", numbers([0, *b"\n\n\0", 1, 0]))
"""Each line is one cell."""


def cutting_for(cutter: str, data: Bytes) -> Cutting:
    """For the cutters that need to be told nothing but the text."""
    if cutter == "fixed":
        return fixed(data)
    if cutter == "sql":
        # MySQL escapes a quote with a backslash. Others double it, and a string may end in one.
        return _outlined(cutter, [re.search(rb"\\'[^,)']", data) is not None])
    return _outlined(cutter)


def _outlined(cutter: str, settings: Sequence[int] = ()) -> Cutting:
    """For a cutter that learns its fields from the text: see kernel/planner/cutters/outline.h."""
    return Cutting(cutter, numbers([_FEWEST_USES, _FEWEST_CELLS, *settings]))


def fixed(data: Bytes) -> Cutting:
    """For lines whose cells stand below each other. Headings stay literal."""
    lines = some_lines(data)
    points, rows, others = kinds_of_line(lines)
    head = bytes(data[:_LOOKED_AT]).split(b"\n", _MOST_HEADINGS)[:-1]
    digits = min((count_digits(line) for line in rows), default=0)
    headings = takewhile(lambda line: 2 * count_digits(line) < digits or line[:1] == b"#", head)
    first = sum(len(line) + 1 for line in headings)
    settings = [first, len(points), *points]
    for kind in rows, others:
        starts = [0, *cell_starts(kind)][: _MAX_FIELDS // 2] if kind else [0]
        settings += len(starts), *(b - a for a, b in pairwise(starts))
    return Cutting("fixed", numbers(settings))


def count_digits(line: bytes) -> int:
    return len(line) - len(line.translate(None, b"0123456789"))


def some_lines(data: Bytes, places: int = 32, size: int = 1 << 11) -> list[bytes]:
    """Whole lines from all over, without their ends."""
    starts = [len(data) * (2 * place + 1) // (2 * places) for place in range(places)]
    return [line for at in starts for line in bytes(data[at : at + size]).splitlines()[1:-1][:12]]


def compound(data: Bytes) -> Cutting | None:
    """For tab-separated rows, if some of their cells have fields inside."""
    lines = some_lines(data, 4, _LOOKED_AT) or some_lines(data, 2, 16 * _LOOKED_AT)
    rows = [line.split(b"\t", _WIDE + 1)[: _WIDE + 1] for line in lines if line[:1] not in b"#@"]
    forms = [_form(cells) for cells in zip(*rows, strict=False)]
    while len(forms) > 1 and forms[-1] == forms[-2] != _WHOLE:
        forms.pop()
    if _PARTS in forms:  # the first such column names the parts of the others
        forms[forms.index(_PARTS) :] = _WHOLE, _PARTS
    if not any(forms) or len(forms) > _WIDE:
        return None
    return _outlined("compound", forms)


def _form(cells: Sequence[bytes]) -> int:
    for form, pattern in (_PAIRS, _HAS_PAIRS), (_PARTS, _NAMES_PARTS):
        if 2 * sum(bool(re.match(pattern, cell)) for cell in cells) > len(cells):
            return form
    return _WHOLE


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

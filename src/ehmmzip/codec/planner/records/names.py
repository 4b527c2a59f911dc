"""What a user would call each field of a cutting. Compressing never asks."""

import csv
import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from ehmmzip.codec.format.cursor import Cursor
from ehmmzip.codec.format.engine import Bytes
from ehmmzip.codec.planner.records.cuttings import Cutting

_HEADER_SAMPLE = 1 << 15  # bytes
_LONGEST_HEADING = 100
_NUMERAL = re.compile(r"[-+]?[\d.][\d.,:/eET Z+-]*")


class Name(NamedTuple):
    kind: str
    """column, key, element, attribute or message."""
    name: str
    """Fields of one name are one part. Bytes that are not UTF-8 are surrogate escapes."""
    given: bool = True
    """False if the text has no name for it, so that it goes by its place: `column 3`."""


def field_names(cutting: Cutting, data: Bytes) -> dict[int, Name]:
    """By field. `data` is the text that is cut."""
    return _of_delimited(cutting, data)


def _text(spelt: Bytes) -> str:
    return str(spelt, "utf-8", "surrogateescape")


def _of_delimited(cutting: Cutting, data: Bytes) -> dict[int, Name]:
    cursor, view = Cursor(cutting.settings), memoryview(data)
    start, separator, line_end, _, count = (cursor.number(1 << 32) for _ in range(5))
    columns = defaultdict(list)
    for column in range(count):
        columns[cursor.number(1 << 32)].append(column)
    above = bytes(view[: max(start - 1, 0)]).rfind(line_end) + 1
    lines = _text(view[above : start + _HEADER_SAMPLE]).removeprefix("\ufeff").split(chr(line_end))
    try:
        rows = list(csv.reader(lines[:-1][:64], delimiter=chr(separator))) if start else []
    except (csv.Error, ValueError):
        rows = []
    header = _header([[cell.strip() for cell in row] for row in rows], count)
    names = {}
    for field, (first, *others) in columns.items():
        if others:
            names[field] = Name("column", f"columns {first + 1} to {others[-1] + 1}", given=False)
        else:
            names[field] = _column_name(header, first)
    return names


def _column_name(header: Sequence[str], column: int) -> Name:
    name, place = header[column] if header else "", f"column {column + 1}"
    if not name:
        return Name("column", place, given=False)
    return Name("column", name if header.count(name) == 1 else f"{name} ({place})")


def _header(rows: Sequence[Sequence[str]], width: int) -> Sequence[str]:
    """The first row, if it is unlike those below it."""
    if len(rows) < 2 or len(rows[0]) != width:
        return ()
    names, rest = rows[0], [row for row in rows[1:] if len(row) == width]
    below = list(zip(*rest, strict=True)) or [()] * width
    unlike = sum(map(_stands_out, names, below))
    if (
        unlike
        and all(names[1:-1])
        and all(len(name) < _LONGEST_HEADING for name in names)
        and not any(_NUMERAL.fullmatch(name) for name in names[:2])
        and 2 * len(set(names)) > width
        and not any(name and name in cells for name, cells in zip(names, below, strict=True))
        and (3 * unlike >= width or all(_NUMERAL.fullmatch(each) for each in names[2:]))
    ):
        return names
    return ()


def _stands_out(first: str, rest: Sequence[str]) -> bool:
    """Whether the first cell has few digits where the others have many, or else is no value."""

    def digits(text: str) -> int:
        return sum(map(str.isdigit, text))

    if not rest or 2 * digits(first) > len(first):
        return False
    return (
        min(map(digits, filter(None, rest)), default=0) > digits(first)
        or 2 * sum(bool(_NUMERAL.fullmatch(text)) for text in rest) > len(rest)
        or 2 * len(set(rest)) < len(rest)
        or not min(map(len, rest)) <= len(first) <= max(map(len, rest))
    )

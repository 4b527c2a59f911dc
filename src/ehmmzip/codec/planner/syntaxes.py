"""Whether some text is a table, and how it is delimited."""

import re
from collections import Counter
from typing import NamedTuple

from ehmmzip.codec.format.engine import Bytes
from ehmmzip.codec.planner.records import cuttings
from ehmmzip.codec.planner.records.cuttings import Cutting
from ehmmzip.experts.features import MAX_COLUMNS
from ehmmzip.experts.plans import Cells

_LINES = 32  # that are looked at
_WHITESPACE_FROM = 8192  # bytes that it takes to trust spaces as separators
_LONGEST_CYCLE = 6
# These are compiled when they are first needed, which a small job seldom does.
_QUOTED = rb'"(?<![^,;|\t\n]")[^"]*(?:""[^"]*)*"(?![^,;|\t\r\n])'
_INSERT = rb"INSERT INTO (\S{1,80}) "
_SQL_STRING = rb"(?s)'(?:[^'\\]|\\.)*'?"
_SQL_ROW = rb"\(([^()]*)\)[,;]"


class Table(NamedTuple):
    """Tables that are equal in this are taken to be one."""

    cells: Cells
    name: bytes = b""

    @property
    def whitespace(self) -> bool:
        """Whether only white space divides it, as it does much that is no table."""
        return self.cells.separator in b" \n"

    def cutting(self, data: Bytes) -> Cutting | None:
        """How to cut a stream of it into cells, if a cutter knows its syntax."""
        cells = self.cells
        if cells.keyed or self.whitespace or cells.row_end not in b"\r\n":
            return None
        return cuttings.delimited(data, cells.separator, cells.row_end)

    def fits(self, line: bytes) -> bool:
        """Roughly, whether a line is one of its rows."""
        if self.cells.keyed:
            return b'":' in line
        if self.name:
            return self.name in line
        if self.cells.separator == ord(" "):
            return len(line.split()) == self.cells.columns
        return re.sub(_QUOTED, b"", line).count(self.cells.separator) == self.cells.columns - 1


JSON = Table(Cells(MAX_COLUMNS, keyed=1))


def sniff(text: bytes, keys: int, *, whitespace: bool) -> Table | None:
    """`text` may start and end anywhere. It has so many quotes before a colon."""
    lines = re.sub(_QUOTED, b"", text).split(b"\n") if b'"' in text else text.split(b"\n")
    rows = lines[1:-1][-_LINES:]
    keys -= text.count(b'"":')  # as in JSON within a quoted cell
    if 400 * keys > len(text) and all(row[:1] in b' \t\r{}[]",:' for row in rows):
        return JSON
    if table := _sql(text) or _delimited(rows, b",\t;|", 6):
        return table
    if not whitespace or len(text) < _WHITESPACE_FROM:
        return None
    return _cycle(lines[1:-1]) or _delimited([b" ".join(row.split()) for row in rows], b" ", 9)


def _usual(counts: list[int], tenths: int) -> int:
    """The count that so many tenths of them are, or 0."""
    for count, times in Counter(counts).most_common(1):
        if times >= 2 and 10 * times >= tenths * len(counts):
            return count
    return 0


def _delimited(rows: list[bytes], separators: bytes, tenths: int) -> Table | None:
    rows = [row for row in rows if row.strip()]
    joined, best = b"".join(rows), (0, 0)
    for separator in separators:
        if 10 * joined.count(separator) >= tenths * len(rows):
            best = max(best, (_usual([row.count(separator) for row in rows], tenths), separator))
    count, separator = best
    if not count or count * len(rows) < 16 or (count == 1 and not _is_even(rows, separator)):
        return None
    return Table(Cells(min(count + 1, MAX_COLUMNS), separator, *b'\n"'))


def _is_even(rows: list[bytes], separator: int) -> bool:
    """One separator in most lines says little: many logs have that."""
    return all(row.count(separator) == 1 for row in rows) and sum(map(len, rows)) < 64 * len(rows)


def _sql(text: bytes) -> Table | None:
    """A row starts at its bracket. The statement around it goes into the last column."""
    names = re.findall(_INSERT, text) if b"INSERT" in text else []
    if len(names) < 3 and text.count(b"),(") + text.count(b"),\n(") + text.count(b"),\n\t(") < 8:
        return None
    start = re.search(rb"\),\s*\(|VALUES ?\(", text)
    rows = re.findall(_SQL_ROW, re.sub(_SQL_STRING, b"", text[start.end() - 1 :])) if start else []
    if not (count := _usual([row.count(b",") for row in rows[-_LINES:]], 4)):
        return None
    # A dump with a statement for each row is SQLite's or PostgreSQL's, without backslashes.
    single = len(names) >= 3 and len(rows) <= 2 * len(names) + 2
    cells = Cells(min(count + 1, MAX_COLUMNS), ord(","), ord("("), ord("'"), not single)
    return Table(cells, names[-1] if single else b"")


def _cycle(lines: list[bytes]) -> Table | None:
    """Records of a few lines each, of which two start with a mark of their own."""
    heads = [line[:1] for line in lines[:_LINES]]
    for length in range(2, min(_LONGEST_CYCLE, len(heads) // 4) + 1):
        marks = {heads[first] for first in range(length) if len(set(heads[first::length])) == 1}
        marks = {mark for mark in marks if mark.strip() and not mark.isalnum()}
        if len(marks) >= min(2, length - 1) and len(set(heads)) > 2:
            return Table(Cells(length, *b"\n\n"))
    return None

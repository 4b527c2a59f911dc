"""Whether some text is records, and of which syntax."""

import re
from collections import Counter
from collections.abc import Hashable
from functools import reduce
from operator import or_
from typing import NamedTuple

from ehmmzip.codec.format.engine import Bytes
from ehmmzip.codec.format.methods import records
from ehmmzip.codec.planner.records import cuttings
from ehmmzip.codec.planner.records.cuttings import Cutting, some_lines
from ehmmzip.experts.features import MAX_COLUMNS
from ehmmzip.experts.plans import Cells

_LINES = 32  # that are looked at
_WHITESPACE_FROM = 8192  # bytes that it takes to trust spaces as separators
_FEWEST_LINES = 4
_SHORT_LINE = 8  # bytes
_LONGEST_CYCLE = 6
_IN_ARRAYS = b"0123456789[],;|.-+eE \t\r\n"
_PLAIN = "delimited", records.OF_BYTES, ord("\n")
_FILLED = bytes(byte > ord(" ") for byte in range(256))
_LETTERS = bytes(byte if byte >= ord("_") or 64 < byte < 91 else ord(" ") for byte in range(256))
# These are compiled when they are first needed, which a small job seldom does.
_QUOTED = rb'"(?<![^,;|\t\r\n]")[^"]*(?:""[^"]*)*"(?![^,;|\t\r\n])'
_BETWEEN_QUOTED = rb'"((?:,[^"\n]*+|\r)?\n(?:[^"\n]*,)?)"'
_INSERT = rb"(?:INSERT|insert|REPLACE) (?:[A-Z ]*INTO |into |(?=\[))([^\s(]{1,80})"
_BETWEEN_ROWS = rb"\),(?:\r?\n(?:--.*\n)*+\t? {0,4})?\("
_SQL_STRING = rb"(?s)'(?:[^'\\]|\\.)*'?"
_SQL_ROW = rb"\(([^()]*)\)[,;\r\n]"
_TIMED = rb".{0,80}?\d:\d\d?:\d\d?\b"
_JSON_KEY = rb'[\s{\[]*"[^"]*" ?:'
_IN_PROSE = rb"</(?:(?:a|p|li|div|span|code)>|[\w:]+> ?[A-Za-z])"  # HTML, or text after an element
_KEY = rb"\n(?: *(?:- )?[A-Za-z][-\w.]{0,40}: |[A-Za-z][-\w.]{0,40} ?[:=])"


class Table(NamedTuple):
    """Records of any syntax. Those that are equal in this are taken to be one."""

    cells: Cells
    """How the byte coder would read them. LINES, if it has no way to."""
    name: bytes = b""
    cutter: str = "delimited"
    encoding: int = records.OF_BYTES

    @property
    def whitespace(self) -> bool:
        """Whether only white space divides it, as it does much that is no table."""
        return self.cells.separator in b" \n"

    @property
    def syntax(self) -> Hashable:
        """Tables that are equal in this can be cut as one, since the cutter learns their fields."""
        return self if self.cutter == "delimited" else (self.cutter, self.encoding)

    @property
    def is_plain(self) -> bool:
        """Whether it is lines of delimited cells, which a jumble may have."""
        return (self.cutter, self.encoding, self.cells.row_end) == _PLAIN and not self.whitespace

    def cutting(self, data: Bytes) -> Cutting | None:
        """How to cut a stream of it into cells, if a cutter knows its syntax."""
        separator, row_end = self.cells.separator, self.cells.row_end
        if self.cutter != "delimited":
            return cuttings.cutting_for(self.cutter, data)
        if separator == ord("\n"):
            return None
        if self.whitespace and _is_padded(some_lines(data, 8)):
            return None
        compound = cuttings.compound(data) if bytes([separator, row_end]) == b"\t\n" else None
        return compound or cuttings.delimited(data, separator, row_end)

    def fits(self, line: bytes) -> bool:
        """Roughly, whether a line is one of its rows."""
        if self.cells.keyed:
            return b'":' in line
        if self.cells == LINES:
            return False
        if self.name:
            return self.name in line
        if self.cells.separator == ord(" "):
            return len(line.split()) == self.cells.columns
        count = (re.sub(_QUOTED, b"", line) if b'"' in line else line).count(self.cells.separator)
        return min(count + 1, MAX_COLUMNS) == self.cells.columns


LINES = Cells(1, *b"\n\n")
JSON = Table(Cells(MAX_COLUMNS, keyed=1), cutter="json")
LOOSE_JSON = Table(LINES, cutter="json")
"""It has few keys, or spaces before its colons, so that the byte coder does not read it by key."""
XML = Table(LINES, cutter="xml")
LOG = Table(LINES, cutter="words")
JUMBLE = Table(LINES, cutter="jumble")
STANZAS = Table(LINES, cutter="stanzas")


def sniff(text: bytes, keys: int) -> Table | None:
    """`text` may start and end anywhere. It has so many quotes before a colon."""
    end = b"\r" if b"\n" not in text and b"\r" in text else b"\n"
    rows = text.rsplit(end, _LINES + 1)[1:-1]
    if _is_json(text, keys, rows):
        return JSON
    if _is_loose_json(rows):
        return LOOSE_JSON
    if _is_xml(text, rows):
        return XML
    if table := _sql(text):
        return table
    unquoted = rows
    if b'"' in (joined := b"".join(rows)):
        tail = text[-3 * len(joined) :]  # a quoted cell may have several lines
        unquoted = re.sub(_QUOTED, b"", tail).rsplit(end, _LINES + 1)[1:-1]
    # Cells between tabs often have other separators inside.
    tabbed = _delimited(unquoted, b"\t", 6, end, 6) if b"\t" in joined else None
    table = tabbed or _delimited(unquoted, b",\t;|", 6, end)
    if end == b"\r" or (table and _is_strict(table, unquoted)):
        return table
    rows = [row for row in rows if row.strip()]
    if len(rows) < _FEWEST_LINES:
        return table or _wide(text)
    if _is_stanzas(text, rows):
        return STANZAS
    if not table and (b',"' in text or b'\n"' in text) and (table := _with_long_cells(text)):
        return table
    if 50 * (digits := _digits(rows)) < len(joined):
        return table
    if _mostly(rows, _TIMED) or _has_traces(text):
        return LOG
    if table and 2 * digits < len(joined):
        return table
    found = LOG if _is_aligned(rows) else None
    if not found and not table and 8 * digits > len(joined):
        found = _delimited([*map(_without_quoted, rows)], b" ", 10, end, 2)
    found = found or (LOG if _is_regular(rows) else None)
    return found if found and not _repeats(text) else table


def refined(table: Table, data: Bytes) -> Table:
    """Whether lines have fixed widths can be told only from all over a long run of them."""
    if table.cutter != LOG.cutter or table.encoding != records.OF_BYTES:
        return table
    rows = [row for row in some_lines(data, 16) if row.strip()]
    if len(rows) < _FEWEST_LINES or not _is_aligned(rows):
        return table
    return Table(LINES, b"%d" % _usual([len(row) for row in rows], 8), "fixed")


def has_times(data: Bytes) -> bool:
    return _share(cuttings.some_lines(data, 12), _TIMED) > 1 / 4


def is_untimed_log(data: Bytes) -> bool:
    """Whether its lines are words, and start in few ways. A window has too few lines to tell."""
    lines = [line for line in some_lines(data, 12) if len(line) > _SHORT_LINE]
    starts = {tuple(line.translate(_LETTERS).split(None, 2)[:2]) for line in lines}
    if 6 * len(starts) >= len(lines):
        return False
    joined = b"".join(lines)
    return 4 * len(joined.translate(None, _IN_ARRAYS)) > len(joined)


def _digits(rows: list[bytes]) -> int:
    return cuttings.count_digits(b"".join(rows))


def spaced(text: bytes, separators: bytes = b"") -> Table | None:
    """A table that only white space divides, or one of `separators`, as the byte coder reads it."""
    if len(text) < _WHITESPACE_FROM:
        return None
    lines = re.sub(_QUOTED, b"", text).split(b"\n")[1:-1]
    rows = [b" ".join(row.split()) for row in lines[-_LINES:]]
    table = _delimited(lines[-_LINES:], separators, 6, b"\n") if separators else None
    return table or _cycle(lines) or _delimited(rows, b" ", 9, b"\n")


def _share(rows: list[bytes], pattern: bytes) -> float:
    """Of the rows that start with it."""
    return sum(map(bool, map(re.compile(pattern).match, rows))) / max(len(rows), 1)


def _mostly(rows: list[bytes], pattern: bytes) -> bool:
    return _share(rows, pattern) > 3 / 4


def _is_json(text: bytes, keys: int, rows: list[bytes]) -> bool:
    """It has many keys; or some, in one long line; or it is all short arrays."""
    keys -= keys and text.count(b'"":')  # as in JSON within a quoted cell
    if 400 * keys > len(text) or (keys and not rows):
        return all(row[:1] in b' \t\r{}[]",:' for row in rows)
    if b"]" not in text or text.count(b"],") < 2 * _FEWEST_LINES:
        return False
    piece = text[text.find(b"],") :][: _WHITESPACE_FROM // 4]
    rest = re.sub(rb'"[^"\n]*"?|null|true|false', b"", piece)
    return 16 * len(rest.translate(None, _IN_ARRAYS)) < len(rest)


def _is_loose_json(rows: list[bytes]) -> bool:
    """All lines look like JSON, and some start with a key."""
    if not all(row.lstrip()[:1] in b'{}[]"-0123456789tfn' for row in rows):
        return False
    return _share(rows, _JSON_KEY) > 1 / 3


def _is_xml(text: bytes, rows: list[bytes]) -> bool:
    """It has many tags, and they are no mere marks in running text."""
    piece = text[-_WHITESPACE_FROM // 2 :]
    if b">" not in piece or 1000 * (piece.count(b"</") + piece.count(b"/>")) < len(piece):
        return False
    if 8 * len(re.findall(_IN_PROSE, piece)) > piece.count(b"</"):
        return False
    if not rows or _mostly(rows, rb'\s*(?:<|$|[-\w:]+="|[-.\d])'):
        return True
    # An element's text may have several lines, if no element starts within one.
    return _share(rows, rb"\s*<") > 1 / 3 and not _share(rows, rb"\s*[^<\s].*<[^/]")


def _is_stanzas(text: bytes, rows: list[bytes]) -> bool:
    """Its lines have a few keys in turn; or its paragraphs start alike, and with a number."""
    lines = b"\n".join([b"", *rows])
    keys = re.findall(_KEY, lines) if b":" in lines or b"=" in lines else []
    if 3 * len(keys) > len(rows) and _mostly([b"\n" + row for row in rows], _KEY + rb"|\n[][ }]"):
        keys = re.findall(_KEY, text[-_WHITESPACE_FROM:])
        return 2 < len(set(keys)) < len(keys) // 3
    starts = re.findall(rb"\n\r?\n(.{1,16})", text[-_WHITESPACE_FROM // 2 :])
    if len(starts) < 2 * _FEWEST_LINES or not _mostly(starts, rb"\S{0,8}\d"):
        return False
    ((_, alike),) = Counter(re.sub(rb"\w+", b"w", start) for start in starts).most_common(1)
    return 5 * alike > 4 * len(starts)


def _has_traces(text: bytes) -> bool:
    """Most lines that are not indented have a time, as in a log with stack traces."""
    times = len(re.findall(rb":\d\d:\d\d", text))
    return times > 2 and 2 * times > len(re.findall(rb"\n\S", text))


def _with_long_cells(text: bytes) -> Table | None:
    """A table with a quoted cell of many lines, known by what stands between two of those."""
    counts = [between.count(b",") for between in re.findall(_BETWEEN_QUOTED, text)]
    count = _usual(counts, 8)
    return Table(Cells(min(count + 1, MAX_COLUMNS), *b',\n"')) if count else None


def _is_strict(table: Table, rows: list[bytes]) -> bool:
    """A log may have as many commas in most of its lines, but it has more spaces."""
    joined, separator = b"".join(rows), table.cells.separator
    counts = [row.count(separator) for row in rows if row.strip()]
    if separator == ord("\t") or (table.cells.columns > 3 and len(set(counts)) == 1):
        return True
    return joined.count(b" ") < 2 * sum(counts) and bool(_usual(counts, 8))


def _wide(text: bytes) -> Table | None:
    """A table of which too few rows fit in the text to count their cells."""
    if len(text) < _WHITESPACE_FROM:
        return None
    count, separator = max((text.count(each), each) for each in b",\t;|")
    if 100 * text.count(b"\t") > len(text):
        separator = ord("\t")
    elif 32 * count < len(text) or 3 * len(text.translate(None, _IN_ARRAYS)) > len(text):
        return None
    return Table(Cells(MAX_COLUMNS, separator, *b'\n"'))


def _is_aligned(rows: list[bytes]) -> bool:
    """Most words of a line end or start at a gap that all lines have; or it is all digits."""
    width = _usual([len(row) for row in rows], 8)
    rows = [row for row in rows if len(row) == width or not width]
    padded = 2 * sum(b"  " in row.strip() for row in rows) > len(rows)
    if width > 24 or not padded:
        digital = width > 24 and 3 * _digits(rows) > 2 * width * len(rows)
        return padded or (digital and _words(rows) < 3)
    filled = reduce(or_, (int.from_bytes(row.translate(_FILLED), "little") for row in rows))
    cells = filled.to_bytes(max(map(len, rows)) + 1, "little").count(b"\1\0")
    return cells > 2 and 4 * cells >= (2 if width else 3) * _words(rows)


def _is_padded(rows: list[bytes]) -> bool:
    """Of a table that white space divides: whether its rows differ in how many spaces they have."""
    return not _usual([_without_quoted(row).count(b" ") for row in rows], 9)


def _without_quoted(row: bytes) -> bytes:
    return b"".join(row.split(b'"')[::2])


def _words(rows: list[bytes]) -> int:
    """In the median row."""
    return sorted(len(row.split()) for row in rows)[len(rows) // 2]


def _repeats(text: bytes) -> bool:
    """Whether some lines come more than once, which suits the byte coder."""
    lines = [line for line in text.split(b"\n") if len(line) > _SHORT_LINE]
    return 40 * len(set(lines)) < 39 * len(lines)


def _is_regular(rows: list[bytes]) -> bool:
    """Nearly all lines have a number, and start in one of two ways, with a number or a tag."""
    if not _mostly(rows, rb"(?= *[-+\[]?\d|- \d|[A-Z]+\b[^\n\d]*\d)"):
        return False
    starts = Counter(re.sub(rb"\w+", b"", b" ".join(row.split()[:2])[:32])[:3] for row in rows)
    return 4 * sum(count for _, count in starts.most_common(2)) > 3 * len(rows)


def _usual(counts: list[int], tenths: int) -> int:
    """The count that so many tenths of them are, or 0."""
    for count, times in Counter(counts).most_common(1):
        if times >= 2 and 10 * times >= tenths * len(counts):
            return count
    return 0


def _delimited(
    rows: list[bytes], separators: bytes, tenths: int, end: bytes, fewest: int = 1
) -> Table | None:
    rows = [row for row in rows if row.strip()]
    joined, best = b"".join(rows), (0, 0)
    for separator in separators:
        if 10 * joined.count(separator) >= tenths * len(rows):
            best = max(best, (_usual([row.count(separator) for row in rows], tenths), separator))
    count, separator = best
    if count < fewest or count * len(rows) < 16 or (count == 1 and not _is_even(rows, separator)):
        return None
    if separator == ord("\t") and not _usual([row.lstrip().count(separator) for row in rows], 5):
        return None  # they only indent
    return Table(Cells(min(count + 1, MAX_COLUMNS), separator, end[0], ord('"')))


def _is_even(rows: list[bytes], separator: int) -> bool:
    """One separator in most lines says little: many logs have that."""
    return all(row.count(separator) == 1 for row in rows) and sum(map(len, rows)) < 64 * len(rows)


def _sql(text: bytes) -> Table | None:
    """A row starts at its bracket. The statement around it goes into the last column."""
    names = re.findall(_INSERT, text) if b"VALUES" in text or b"values" in text else []
    if len(names) < 3 and len(re.findall(_BETWEEN_ROWS, text)) < 8:
        return None
    start = re.search(_BETWEEN_ROWS + rb"|(?:VALUES|values) ?\(", text)
    rows = re.findall(_SQL_ROW, re.sub(_SQL_STRING, b"", text[start.end() - 1 :])) if start else []
    if not (count := _usual([row.count(b",") for row in rows[-_LINES:]], 4)):
        return None
    # A dump with a statement for each row is SQLite's or PostgreSQL's, without backslashes.
    single = len(names) >= 3 and len(rows) <= 2 * len(names) + 2
    cells = Cells(min(count + 1, MAX_COLUMNS), ord(","), ord("("), ord("'"), not single)
    return Table(cells, names[-1] if single else b"", "sql")


def _cycle(lines: list[bytes]) -> Table | None:
    """Records of a few lines each, of which two start with a mark of their own."""
    heads = [line[:1] for line in lines[:_LINES]]
    for length in range(2, min(_LONGEST_CYCLE, len(heads) // 4) + 1):
        marks = {heads[first] for first in range(length) if len(set(heads[first::length])) == 1}
        marks = {mark for mark in marks if mark.strip() and not mark.isalnum()}
        if len(marks) >= min(2, length - 1) and len(set(heads)) > 2:
            return Table(Cells(length, *b"\n\n"))
    return None

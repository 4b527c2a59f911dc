"""The columns and keys of a table that is coded as bytes. fields.py has those of records."""

import json
import re
from collections import Counter
from collections.abc import Hashable, Iterator
from contextlib import suppress
from itertools import pairwise

import numpy as np

from ehmmzip.codec.planner import syntaxes
from ehmmzip.codec.planner.records.names import headings
from ehmmzip.codec.planner.regions import content_of
from ehmmzip.experts.packing import pack_schema
from ehmmzip.experts.plans import Cells
from ehmmzip.kernel import _native
from ehmmzip.reporting.bins import Indices
from ehmmzip.reporting.parts.fields import Fields, Mask

_CHUNK = 1 << 17  # bytes that are parsed at once
_HEADER_SAMPLE = 1 << 15
_WINDOW = 1 << 13
_LONGEST_NAME = 200
_ROWS_BELOW = 63  # a header, that it is compared with
_MOST_TITLES = 100  # rows above a header
_MOST_KEYS = 500  # in one stream
_KEY = re.compile(rb'"((?:[^"\\]|\\.)*)"\s*:\Z')
_FIRST_KEY = re.compile(rb'"((?:[^"\\]|\\.){0,200})"\s*:')

OTHER_KEYS = 1 << 16
SYNTAX = "keys and brackets"


class Table:
    """The cells of one stream. A field is a column's number, or the kernel's hash of a key."""

    def __init__(self, schema: Cells) -> None:
        self.schema = schema
        self.names: dict[int, str] = {}  # by field
        self.sample = b""  # its start
        self._syntax = pack_schema(schema)
        # A short stream has a preset's schema, which allows any number of columns.
        delimited = not schema.keyed and schema.separator != schema.row_end
        self.shapes: tuple[Hashable, ...] = tuple(
            (schema.separator, schema.row_end, columns)
            for columns in (schema.columns, 0)
            if delimited
        )
        """A table that shares the first may have the same columns. The second says less."""

    def part(self, field: int) -> tuple[str, str]:
        """Its kind and its name."""
        return "key" if self.schema.keyed else "column", field_name(self, field)

    def marks(self, name: str) -> tuple[Mask, Mask, int]:
        """As `Fields.marks`. No line of a record is optional, so none is marked."""
        chunks = list(self.cells(memoryview(self.sample)))
        fields, lengths = (np.concatenate(each) for each in zip(*chunks, strict=True))
        wanted = [each for each in np.unique(fields).tolist() if field_name(self, each) == name]
        lines = self.schema.separator == self.schema.row_end > 0
        own, data = np.isin(fields, [] if lines else wanted), np.frombuffer(self.sample, np.uint8)
        cells = own & ~((data[np.cumsum(lengths) - 1] == ord(":")) & bool(self.schema.keyed))
        values = np.repeat(cells, lengths) & (data != self.schema.separator)
        return np.repeat(own, lengths), values, int(np.count_nonzero(cells))

    def cells(self, data: memoryview) -> Iterator[tuple[Indices, Indices]]:
        """The fields and lengths of cells that cover `data`, some at a time.

        A cell has the separator after it, and a value the key before it.
        """
        closing = b"}" if self.schema.keyed else bytes([self.schema.row_end])
        while data:
            chunk = bytes(data[:_CHUNK])
            columns, ends, keys = self._parse(chunk + closing)
            # The next chunk starts where a row does, if there is such a place.
            rows = np.flatnonzero(columns[1:] == 0)
            if len(data) > _CHUNK and len(rows):
                columns, ends, keys = (each[: rows[-1] + 1] for each in (columns, ends, keys))
            else:
                ends = np.minimum(ends, len(chunk))
                ends[-1] = len(chunk)
            fields = self._fields(chunk, columns, ends, keys) if self.schema.keyed else columns
            yield fields, np.diff(ends, prepend=0)
            data = data[int(ends[-1]) :]

    def read_header(self, data: memoryview) -> None:
        """Name the columns, if a row at the start of `data` is unlike those below it."""
        schema, sample = self.schema, bytes(data[:_HEADER_SAMPLE])
        self.sample = sample
        if schema.keyed:
            return
        columns, ends, _ = self._parse(sample)
        cells = [sample[start : end - 1] for start, end in pairwise([0, *ends.tolist()])]
        firsts = sorted({0, *np.flatnonzero(columns == 0).tolist()})
        rows = [cells[start:end] for start, end in pairwise([*firsts, len(cells)])]
        values: dict[int, list[bytes]] = {}
        for column, cell in zip(columns.tolist(), cells, strict=True):
            values.setdefault(column, []).append(cell)
        if schema.separator == schema.row_end:
            self.names = _line_names([values.get(each, []) for each in range(schema.columns)])
            return
        if is_json(sample):  # whose lines all have the same keys
            keys = {at: _FIRST_KEY.search(each[len(each) // 2]) for at, each in values.items()}
            self.names = {at: _key_text(key[1]) for at, key in keys.items() if key}
            return
        # Among spaces, a line of prose could pass for a header.
        titled = schema.row_end == ord("\n") and schema.separator != ord(" ")
        full = _title_rows(rows) if titled else 0
        for first in dict.fromkeys([full, 0]):
            chosen = rows[first], *rows[max(first + 1, full) :][:_ROWS_BELOW]
            if names := headings([list(map(_cell_text, row)) for row in chosen]):
                self.names = names
                return

    def _parse(self, data: bytes) -> tuple[Indices, Indices, Indices]:
        """Each cell's column, end and key. There is one cell at least."""
        probed = _native.probe_cells(self._syntax, data, len(data))
        figures = np.frombuffer(probed, np.int64).reshape(-1, 5)
        if not len(figures):
            figures = np.array([[0, len(data), 0]])
        return figures[:, 0], figures[:, 1].copy(), figures[:, 2]

    def _fields(self, chunk: bytes, columns: Indices, ends: Indices, keys: Indices) -> Indices:
        leads = np.flatnonzero(columns[:-1] == 0)  # what stands before a value
        found, firsts, counts = np.unique(keys[leads + 1], return_index=True, return_counts=True)
        for index in np.argsort(-counts, kind="stable")[: _MOST_KEYS - len(self.names)]:
            end = int(ends[leads[firsts[index]]])
            start = int(ends[leads[firsts[index]] - 1]) if leads[firsts[index]] else 0
            if name := _KEY.search(chunk[max(start, end - _LONGEST_NAME) : end]):
                self.names.setdefault(int(found[index]), _key_text(name[1]))
        fields = keys.copy()
        fields[leads] = keys[leads + 1]
        known = np.full(OTHER_KEYS, OTHER_KEYS)
        known[list(self.names)] = list(self.names)
        return known[fields]


class Headings:
    """Give it the tables in order. One without a header gets the names of the last like it."""

    def __init__(self) -> None:
        self._known: dict[Hashable, dict[int, str]] = {}

    def complete(self, table: Table | Fields, continued: bool) -> None:
        """`continued` says that the table starts with its block, and perhaps within a row."""
        alike = map(self._known.get, table.shapes if continued else table.shapes[:1])
        earlier = next(filter(None, alike), None)
        if earlier and (continued or not table.names):
            table.names = earlier
        self._known |= dict.fromkeys(table.shapes, table.names)


def is_json(sample: bytes) -> bool:
    """Whether it has many keys, and few lines that start as no line of JSON does."""
    keys = sample.count(b'":') - sample.count(b'"":') - sample.count(b'\\":')
    others = len(re.findall(rb'\n\s*[^\s"{}\[\],]', sample))
    return 200 * keys > len(sample) and 2 * others <= sample.count(b"\n")


def reading_of(data: memoryview, planned: Cells | None) -> Cells | None:
    """How a person would cut up some bytes, which the planner may have read in another way."""
    middle = len(data) // 2
    windows = [bytes(data[at : at + _WINDOW]) for at in (0, middle, max(len(data) - _WINDOW, 0))]
    if all(map(is_json, windows)):
        return planned if planned and planned.keyed else syntaxes.JSON.cells
    if planned:
        return planned
    contents = {content_of(window) for window in windows}
    if len(contents) == 1 and isinstance(content := contents.pop(), syntaxes.Table):
        return content.cells if content.cells.separator in b",;\t|" else None
    return None


def field_name(table: Table, field: int) -> str:
    if field in table.names:
        return table.names[field]
    if table.schema.keyed:
        return "other keys"
    lines = table.schema.separator == table.schema.row_end
    return f"{'line' if lines else 'column'} {field + 1}"


def chain_name(table: Table, column: int) -> str:
    """What the kernel's column is called. In JSON it has only some keys, and one for the syntax."""
    if not table.schema.keyed:
        return field_name(table, column)
    keys = table.schema.keys
    if not column:
        return SYNTAX
    return field_name(table, keys[column - 1] if column <= len(keys) else OTHER_KEYS)


def _cell_text(cell: bytes) -> str:
    text = cell.decode("utf-8", "surrogateescape").removeprefix("\ufeff").strip()
    return text[1:-1].replace('""', '"') if len(text) > 1 and text[0] == text[-1] == '"' else text


def _key_text(spelt: bytes) -> str:
    text = spelt.decode("utf-8", "surrogateescape")
    with suppress(ValueError):
        return str(json.loads(f'"{text}"'))
    return text


def _title_rows(rows: list[list[bytes]]) -> int:
    """Those above the first that has the usual width, is mostly filled, and has a row below.

    A title may look like such a row, so one that has an early blank row below it is passed over.
    """
    ((width, _),) = Counter(map(len, rows)).most_common(1)
    filled = [sum(bool(_cell_text(cell)) for cell in row) for row in rows[:_MOST_TITLES]]
    blank = [at for at, count in enumerate(filled[:-2]) if not count]
    start = blank[-1] if blank and blank[-1] < _MOST_TITLES // 10 else 0
    for at in range(start, len(filled) - 1):
        mark = rows[at][0][:1]
        comment = mark in (b"#", b"@", b"%", b"/") and rows[at + 1][0].startswith(mark)
        if len(rows[at]) == width and 2 * filled[at] > width and filled[at + 1] and not comment:
            return at
    return 0


def _line_names(lines: list[list[bytes]]) -> dict[int, str]:
    """A block may start anywhere in a record, so its lines go by the marks that some start with."""
    heads = [{line[:1] for line in each[1:]} for each in lines]
    marks = [_cell_text(min(each)) if len(each) == 1 else "" for each in heads]
    names = {}
    for at in range(len(marks) * any(marks)):
        back = next(back for back in range(len(marks)) if marks[at - back])
        which = "lines that start with" if not back else f"line {back} after each"
        names[at] = f"{which} {marks[at - back]}"
    return names

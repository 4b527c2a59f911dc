"""What a user would call each field of a cutting. Compressing never asks."""

import csv
import json
import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from itertools import accumulate
from typing import NamedTuple

from ehmmzip.codec.format.cursor import Cursor
from ehmmzip.codec.format.engine import Bytes
from ehmmzip.codec.planner.records.cuttings import LONGEST_TUPLE, Cutting
from ehmmzip.codec.planner.records.outlines import NOWHERE, Node, Outline, Role
from ehmmzip.kernel import _native

_HEADER_SAMPLE = 1 << 15  # bytes
_LONGEST_PREAMBLE = 1 << 20
_CELLS_OF_A_LINE = 16  # in cut_stanzas.c
_LONGEST_HEADING = 100
_SQL_QUOTES = b'`"[]'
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
    if cutting.cutter == "delimited":
        return _of_delimited(cutting, data)
    if cutting.cutter == "fixed":
        return _of_fixed(cutting, data)
    if cutting.cutter == "binary":
        return {field: _column_name(cutting.names, field) for field in range(len(cutting.names))}
    split = _native.Split(data, cutting.cutter, cutting.settings)
    outline = Outline(split.outline())
    names = dict.fromkeys((field for field, *_ in split.fields()), _OTHERS[cutting.cutter])
    # Of the nodes that share a field, the one with most uses names it.
    for number, node in sorted(enumerate(outline.nodes), key=lambda each: each[1].uses):
        if node.uses and node.field in names:
            names[node.field] = _of_node(cutting.cutter, outline, number, data)
        if node.uses and node.role == Role.ANY_KEY and node.label_field in names:
            kind, name, given = _of_node(cutting.cutter, outline, number, data)
            names[node.label_field] = Name(kind, f"names in {name}", given)
    pooled = outline.nodes[NOWHERE].label_field
    return names | ({pooled: _OTHERS[cutting.cutter]} if pooled in names else {})


_OTHERS = {
    "json": Name("key", "other keys"),
    "xml": Name("element", "other elements"),
    "words": Name("message", "other messages"),
    "stanzas": Name("key", "other lines"),
    "jumble": Name("column", "other columns"),
    "sql": Name("column", "other columns"),
    "compound": Name("column", "other columns"),
}


def _of_node(cutter: str, outline: Outline, number: int, data: Bytes) -> Name:
    if cutter == "words":
        return Name("message", _text(outline.message(number)))
    path = outline.path(number)
    if cutter == "json":
        return Name("key", "".join(map(_json_step, path)).removeprefix("."))
    if cutter == "xml":
        steps = "/".join(filter(None, map(_xml_step, path))) or "text"
        return Name("attribute" if "@" in steps else "element", steps)
    if cutter == "jumble":
        return Name(
            "column", f"column {path[-1].place + 1} of {path[0].place // 4 + 1}", given=False
        )
    if cutter == "stanzas":
        (node,) = path
        if node.role != Role.VARIABLE:
            return Name("key", _text(node.label) or "*")
        line, cell = divmod(node.place, _CELLS_OF_A_LINE)
        return Name("column", f"line {line + 1}" + f", cell {cell + 1}" * bool(cell), given=False)
    if cutter == "sql":
        return _of_sql(path, data)
    column, inner = path[0].place, _text(path[-1].label) or "*" * (path[-1].role == Role.ANY_KEY)
    header = re.search(rb"(?m)^#([^#\t\n]+(?:\t[^\t\r\n]+)+)", data[:_LONGEST_PREAMBLE])
    name = _column_name(_text(header[1]).split("\t") if header else (), column)
    if inner and header and name.name != "INFO" and "FORMAT" in _text(header[1]):
        return Name("column", f"samples.{inner}")
    return name._replace(name=f"{name.name}.{inner}") if inner else name


def _json_step(node: Node) -> str:
    if node.role == Role.KEY:
        with suppress(ValueError):
            return "." + str(json.loads(f'"{_text(node.label)}"'))
        return "." + _text(node.label)
    return {Role.ANY_KEY: ".*", Role.POSITION: f"[{node.place}]"}.get(Role(node.role), "[]")


def _xml_step(node: Node) -> str:
    if node.role == Role.ITEM:
        return "comment()" * node.place
    attribute = node.role == Role.ATTRIBUTE or node.place
    return "@" * attribute + (_text(node.label) or "*")


def _of_sql(path: Sequence[Node], data: Bytes) -> Name:
    """The names are in the INSERT, or else in the CREATE TABLE."""
    table, column = path[0].label, path[-1].place
    if path[-1].role != Role.POSITION:
        return _OTHERS["sql"]
    bare, header = table.strip(_SQL_QUOTES), []
    statement = rb"(?is)(?:INTO|TABLE|EXISTS) \W?%b\W?\s*\(([^;]{1,65536})" % re.escape(bare)
    if bare and (found := re.search(statement, data)):
        flat = re.sub(rb"'[^']*'|\([^()]*\)", b"", found[1]).split(b")")[0]
        starts = (re.match(rb'\s*("[^"]*"|`[^`]*`|\S*)', each) for each in flat.split(b","))
        header = [_text(start[1].strip(_SQL_QUOTES)) for start in starts if start]
    name = _column_name(header, column)
    return name._replace(name=f"{_text(bare)}.{name.name}") if bare else name


def _of_fixed(cutting: Cutting, data: Bytes) -> dict[int, Name]:
    """A heading names a cell if it is the only one that ends above it."""
    cursor = Cursor(cutting.settings)
    number = partial(cursor.number, 1 << 32)
    start = number()
    for _ in range(number()):  # the places of the points
        number()
    count = number()
    starts = [0, *accumulate(number() for _ in range(count - 1))]
    above: list[list[str]] = [[] for _ in starts]
    for line in bytes(data[:start]).splitlines():
        words = list(re.finditer(rb"[^\s#]*[A-Za-z]\S*", line))
        if 2 * len(words) > count and not all(above):
            above = [[] for _ in starts]
            for word in words:
                above[bisect_right(starts, word.end() - 1) - 1].append(_text(word[0]))
    if 4 * sum(len(words) == 1 for words in above) < 3 * count:
        above = []
    header = [" ".join(words) for words in above]
    others = dict.fromkeys(range(count, count + number()), Name("column", "other lines"))
    return {column: _column_name(header, column) for column in range(count)} | others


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
    lists = max(names) + 1
    return names | {
        lists + LONGEST_TUPLE * field + place: name
        for field, name in names.items()
        for place in range(LONGEST_TUPLE)
    }


def headings(rows: Sequence[Sequence[str]]) -> dict[int, str]:
    """The names in the first row by column, or none if it looks like the rows below it."""
    header = _header(rows, len(rows[0]))
    return {at: _column_name(header, at).name for at, name in enumerate(header) if name}


def _column_name(header: Sequence[str], column: int) -> Name:
    name, place = header[column] if column < len(header) else "", f"column {column + 1}"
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

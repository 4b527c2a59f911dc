"""Where the kind of data changes in a block."""

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Iterator
from enum import Enum
from functools import cache
from itertools import accumulate, groupby, pairwise
from typing import NamedTuple

from ehmmzip.codec.format.engine import Bytes
from ehmmzip.codec.format.methods.records import ENCODINGS, OF_BYTES, from_encoding
from ehmmzip.codec.planner.arrays import find_structure
from ehmmzip.codec.planner.binary.layouts import Layout
from ehmmzip.codec.planner.syntaxes import JUMBLE, LINES, LOG, Table, refined, sniff, spaced
from ehmmzip.experts.plans import Numbers
from ehmmzip.kernel import _native

_WINDOW = 1 << 14  # bytes that are given one type of content
_STRIDE, _FAST_STRIDE = 4, 12  # windows
_SHORTEST_TABLE = 256
_SHORTEST_ARRAY = 2048
_SHAPE_FROM = 1 << 14
_MOST_SEARCHES = 32  # for a shape, in a block
_LARGE = 1 << 18  # plain bytes of one kind that are worth a stream of their own
_SMALL_MEMBER = 1 << 17
_FEW_MEMBERS, _MEMBER_STRIDE = 3, 24
MANY_TABLES = 8
"""More small ones than this are cut together, as a jumble."""
_SHORT_RUN = 8  # windows
_PREAMBLE = rb"(?:[#@].*\n)++"  # as VCF and SAM have. It names their columns, so it stays with them
_LONGEST_GAP = 4  # windows within a table that may look otherwise
_WITHIN, _AT_AN_END = 2, 12  # one part in so many of a document may look otherwise


class Plain(Enum):
    MIXED = 0
    TEXT = 1
    BINARY = 2
    NOISE = 3


Content = Plain | Table | Numbers | Layout


class Pace(NamedTuple):
    fast: bool = False
    """It tests less, and less often."""
    thorough: bool = False
    """It tells even small tables apart."""


class Region(NamedTuple):
    start: int
    end: int
    content: Content


def find_regions(data: Bytes, pace: Pace) -> Iterator[Region]:
    """In order. What none of them covers is mixed."""
    view, done = memoryview(data), 0
    if len(view) < _SHORTEST_ARRAY:
        yield from _by_content(view, 0, len(view), pace)
        return
    from ehmmzip.codec.planner import hints  # which a small job does without

    members = list(hints.tar_members(view))
    arrays = hints.arrays(view, [0, *(start for start, _ in members)])[::-1]
    kin: dict[bytes, tuple[Table | None, int]] = {}
    # A member ends at the next header at the latest: copies may have been taken out of it.
    limits = [start - 512 for start, _ in members] + [len(view)]
    for (start, end), limit in zip([(0, len(view)), *members], limits, strict=True):
        done, end = max(start, done), min(end, limit)
        while arrays and arrays[-1].start < end:
            first, last, numbers = arrays.pop()
            last = min(last, end)
            last -= (last - first) % numbers.width
            if first >= done and last - first >= _SHORTEST_ARRAY:
                yield from _by_content(view, done, first, pace)
                yield Region(first, done := last, numbers)
        if (
            not pace.thorough
            and done == start > 0
            and _SHORTEST_TABLE <= end - start < _SMALL_MEMBER
        ):
            yield from _like_its_kin(view, start, end, pace, kin)
        else:
            yield from _by_content(view, done, end, pace)
        done = max(done, end)


def _like_its_kin(
    data: memoryview, start: int, end: int, pace: Pace, kin: dict[bytes, tuple[Table | None, int]]
) -> list[Region]:
    """Once a few members with one suffix were alike, only some of the next ones are looked at.

    `kin` has for each suffix the last member's table, or None for text, and how many were like it.
    """
    suffix = bytes(data[start - 512 : start - 412]).rstrip(b"\0").rpartition(b".")[2]
    table, alike = kin.get(suffix, (None, 0))
    is_text = 0 not in bytes(data[start : start + 64])
    if is_text and alike >= _FEW_MEMBERS and alike % _MEMBER_STRIDE:
        regions = [Region(start, end, table)] if table else []
    else:
        regions = list(_by_content(data, start, end, pace))
        whole = regions[0].content if regions and regions[0][:2] == (start, end) else None
        found = whole if isinstance(whole, Table) else None
        table, alike = found, alike * (found == table and is_text)
    kin[suffix] = table, alike + 1
    return regions


def content_of(window: Bytes, *, whitespace: bool = True) -> Plain | Table:
    size = len(window)
    figures = memoryview(_native.probe_chunks(window, size)).cast("I")
    controls, keys, unevenness = figures
    if size >= 2048 and unevenness < 320 + size // 32:
        return Plain.NOISE
    if 100 * controls > size:
        return _in_utf16(window) or Plain.BINARY
    text = bytes(window)
    return sniff(text, keys) or (spaced(text) if whitespace else None) or Plain.TEXT


def _in_utf16(window: Bytes) -> Table | None:
    """Records in which most characters have a zero for their high byte."""
    head = bytes(window[:256])
    zeros = head[1::2].count(0), head[::2].count(0)
    if len(head) < 2 or 4 * max(zeros) < len(head) or min(zeros) > 2:
        return None
    encoding = list(ENCODINGS)[zeros[1] > zeros[0]]
    text = from_encoding(encoding, window[: len(window) & ~1])
    controls, keys, _ = memoryview(_native.probe_chunks(text, len(text))).cast("I")
    table = None if controls else sniff(bytes(text), keys)
    return table and table._replace(encoding=encoding)


def _by_content(data: memoryview, start: int, end: int, pace: Pace) -> Iterator[Region]:
    if end - start < _SHORTEST_TABLE:
        return
    count = -((start - end) // _WINDOW)
    edges = [*(start + (end - start) * index // count // 2 * 2 for index in range(count)), end]

    def window(at: int) -> memoryview:
        return data[edges[at] : edges[at + 1]]

    content_at = cache(lambda at: content_of(window(at), whitespace=not pace.fast))
    marks = [*range(0, count - 1, _FAST_STRIDE if pace.fast else _STRIDE), count - 1]
    contents = [each for pair in pairwise(marks) for each in _between(content_at, *pair)]
    contents.append(content_at(count - 1))
    if data[start] in b"#@" and (preamble := re.compile(_PREAMBLE).match(data, start, end)):
        below = min(bisect_left(edges, preamble.end()), count - 1)
        if isinstance(table := content_at(below), Table) and table.cells.separator == ord("\t"):
            contents[:below] = [table] * below
    contents = (
        _smoothed(contents) if pace.thorough else _unified(_smoothed(_jumbled(contents)), window)
    )
    first = 0
    for content, run in groupby(
        contents, lambda content: None if content in _UNSTRUCTURED else content
    ):
        kinds = Counter(run)
        after = first + kinds.total()
        stop = (
            end
            if after == count
            else _boundary(data, start, edges[after], *contents[after - 1 :][:2])
        )
        if isinstance(content, Table) and stop - start >= _LARGE // 2:
            yield Region(start, stop, refined(content, data[start:stop]))
        elif content is not None:
            yield Region(start, stop, content)
        else:
            yield from _unstructured(data, start, stop, kinds)
        first, start = after, stop


_UNSTRUCTURED = Plain.TEXT, Plain.BINARY


def _between(
    content_at: Callable[[int], Plain | Table], first: int, after: int
) -> list[Plain | Table]:
    """By bisection: between two windows that look alike, the others are not looked at."""
    if after - first == 1 or content_at(first) == content_at(after):
        return [content_at(first)] * (after - first)
    middle = (first + after) // 2
    return _between(content_at, first, middle) + _between(content_at, middle, after)


def _jumbled(contents: list[Plain | Table]) -> list[Plain | Table]:
    """Where small tables follow each other closely, their boundaries are not looked for."""
    runs = [(content, len(list(run))) for content, run in groupby(contents)]
    short = [each for each, count in runs if isinstance(each, Table) and count < _SHORT_RUN]
    if sum(each.is_plain for each in short) <= MANY_TABLES:
        return contents
    joins = {each for each in short if each.is_plain or each == LOG}
    return [
        JUMBLE if each in joins and count < _SHORT_RUN else each
        for each, count in runs
        for _ in range(count)
    ]


def _smoothed(contents: list[Plain | Table]) -> list[Plain | Table]:
    """Close short gaps in a table, and drop what is seen only in passing."""
    last_seen: dict[Table, int] = {}
    for at, content in enumerate(contents):
        if isinstance(content, Table):
            before = last_seen.get(content, at)
            if at - before <= _LONGEST_GAP + 1:
                contents[before:at] = [content] * (at - before)
            last_seen[content] = at
    runs = [(content, len(list(run))) for content, run in groupby(contents)]
    fewest = min(len(contents), 3)
    smoothed: list[Plain | Table] = []
    for content, count in runs:
        if count < fewest and content == Plain.NOISE:
            content = Plain.BINARY
        elif count < fewest and isinstance(content, Table) and content.whitespace:
            content = Plain.TEXT
        smoothed += [content] * count
    return smoothed


def _unified(
    contents: list[Plain | Table], window: Callable[[int], memoryview]
) -> list[Plain | Table]:
    """Give a document its preamble, and the odd stretches within it.

    Apart they would be too short for records, and would learn nothing from the rest.
    """
    counts = Counter(each for each in contents if isinstance(each, Table))
    syntaxes = Counter(each.syntax for each in counts.elements())
    ((syntax, count),) = syntaxes.most_common(1) or [(None, 0)]
    if count < _SHORT_RUN or 3 * count < len(contents):
        return contents
    kin = [each for each in counts if each.syntax == syntax]
    main = max(kin, key=counts.__getitem__)
    contents = [main if each in kin else each for each in contents]

    def is_odd(at: int) -> bool:
        content = contents[at]
        if not isinstance(content, Table):
            return content == Plain.TEXT
        return content != main and (content.whitespace or counts[content] < _SHORT_RUN)

    def has_rows(at: int) -> bool:
        lines = bytes(window(at)[: _WINDOW // 4]).split(b"\n")[1:-1]
        return 2 * sum(map(main.fits, lines)) >= len(lines)

    unified = contents.copy()
    for run in ([*group] for odd, group in groupby(range(len(contents)), is_odd) if odd):
        first, after = run[0], run[-1] + 1
        sides = [*contents[:first][-1:], *contents[after:][:1]].count(main)
        short = len(run) <= (0, count // _AT_AN_END + 1, count // _WITHIN)[sides]
        # Other lines would spoil the columns of a cutter that does not learn its fields.
        if short and (main.cutter != "delimited" or len(run) <= 2 or all(map(has_rows, run))):
            unified[first:after] = [main] * len(run)
    return unified


def _boundary(data: memoryview, floor: int, edge: int, before: Content, after: Content) -> int:
    """The end of a line near `edge` that leaves the most rows with their own table."""
    encodings = {each.encoding for each in (before, after) if isinstance(each, Table)}
    if encodings != {OF_BYTES}:
        return edge
    if all(not isinstance(each, Table) or each.cells == LINES for each in (before, after)):
        return edge + bytes(data[edge : edge + _SHORTEST_TABLE]).find(b"\n") + 1
    start = max(edge - _WINDOW // 2, floor + 1)
    lines = bytes(data[start : edge + _WINDOW // 4]).splitlines(keepends=True)[:-1]

    def belongs(content: Content, line: bytes) -> bool:
        return isinstance(content, Table) and content.fits(line)

    scores = list(accumulate(belongs(before, line) - belongs(after, line) for line in lines))
    return start + sum(map(len, lines[: scores.index(max(scores)) + 1])) if scores else edge


def _unstructured(
    data: memoryview, start: int, end: int, kinds: Counter[Plain | Table]
) -> Iterator[Region]:
    binary = 2 * kinds[Plain.BINARY] > kinds.total()
    worth_a_search = binary and end - start >= max(_SHAPE_FROM, len(data) // _MOST_SEARCHES)
    if worth_a_search and (found := find_structure(data[start:end])):
        yield Region(start + found[0], start + found[1], found[2])
    elif end - start >= _LARGE:
        yield Region(start, end, Plain.BINARY if binary else Plain.TEXT)

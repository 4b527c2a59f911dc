"""Finding the fields of binary records from the data, by the shortest path through a record."""

import re
from collections.abc import Iterator
from functools import cache
from itertools import accumulate

from ehmmzip.codec.format.engine import Bytes
from ehmmzip.codec.planner.binary.layouts import MOST_FIELDS, Layout, Member
from ehmmzip.codec.planner.trials import sample
from ehmmzip.experts.plans import Kind
from ehmmzip.kernel import _native

_ROWS = 512  # records that are looked at
_WIDTHS = 1, 2, 4, 8
# In 16ths of a bit a record: what a field costs, and what makes a likely one cheaper.
_FIELD, _ALIGNED, _FLOAT = 8, 3, 6
_UNLIKE = 94  # percent of the cost as an array
_RUN = "tt[t0]+"  # of the letters of text
_TEXT = bytes([0, *range(32, 127)])
# The highest bytes of floats from about 1e-7 to 1e9, or 1e-15 to 1e14; and of zeros.
_FLOAT_TOPS = {
    width: bytes(top | sign for top in (0, *tops) for sign in (0, 128))
    for width, tops in ((4, range(0x34, 0x4F)), (8, range(0x3C, 0x43)))
}


def find_layout(data: Bytes, width: int) -> Layout | None:
    """The fields that make records so wide cheapest, unless they are all alike as in an array."""
    piece = sample(data, (_ROWS + 2) * width, width, slices=32)
    columns = [piece[at::width] for at in range(width)]
    costs = memoryview(_native.probe_fields(piece, width)).cast("I")
    texts = 2 * "".join(map(_letter, columns))
    floats = [[size for size in _FLOAT_TOPS if are_floats(each, size)] for each in columns]

    @cache
    def members(place: int, big_endian: bool) -> list[tuple[int, Member]]:
        """Those that may start there, with their costs."""
        if found := re.match(_RUN, texts[place : place + width]):
            return [(_FIELD, Member(found.end()))]
        possible = []
        for shape, size in enumerate(_WIDTHS):
            is_float = size in floats[(place + (0 if big_endian else size - 1)) % width]
            if is_float or not re.search(_RUN, texts[place + 1 : place + size + 2]):
                cost = costs[8 * place + 4 * big_endian + shape] + _FIELD - _FLOAT * size * is_float
                possible.append(
                    (cost, Member(size, Kind.FLOAT if is_float else Kind.SIGNED, big_endian))
                )
        return possible

    def cheapest(start: int, big_endian: bool) -> tuple[int, Layout]:
        best: dict[int, tuple[int, tuple[Member, ...]]] = {0: (0, ())}
        for at in filter(best.__contains__, range(width)):
            for cost, member in members((start + at) % width, big_endian):
                if member.kind is None:
                    member = Member(min(member.width, width - at))
                total = best[at][0] + cost - _ALIGNED * (at % member.width == 0)
                if (end := at + member.width) not in best or total < best[end][0]:
                    best[end] = total, (*best[at][1], member)
        return best[width][0], Layout(best[width][1], start)

    # Records usually end with the data. If not, one of the next few bytes starts a field.
    starts = [(len(data) + shift) % width for shift in range(min(width, 8))]
    tried = (cheapest(start, big_endian) for big_endian in (False, True) for start in starts)
    least, layout = min(tried, key=lambda each: each[0])
    alike = min(
        sum(costs[8 * at + shape :: 8 * size]) + (_FIELD - _ALIGNED) * width // size
        for shape, size in enumerate(2 * _WIDTHS)
        for at in range(size * (width % size == 0))
    )
    places = accumulate((member.width for member in layout.members), initial=layout.start)
    kinds = {
        member.kind
        for member, at in zip(layout.members, places, strict=False)
        if any(costs[8 * ((at + byte) % width)] for byte in range(member.width))  # it varies
    }
    uniform = len(set(layout.members)) == 1 or (len(kinds) < 2 and 100 * least > _UNLIKE * alike)
    if uniform or len(layout.members) > MOST_FIELDS:
        return None
    return layout._replace(members=tuple(_with_signs(layout, columns)))


def _letter(column: bytes) -> str:
    """t for text, 0 for what may pad text, and otherwise a dot."""
    if 64 * len(column.translate(None, _TEXT)) > len(column):
        return "."
    return "0" if 2 * column.count(0) > len(column) else "t"


def are_floats(tops: bytes, width: int) -> bool:
    """Judged by the highest bytes of some numbers of 4 or 8 bytes."""
    others = len(tops.translate(None, _FLOAT_TOPS[width]))
    return 8 * others < len(tops) and 8 * (len(tops) - others - tops.count(0)) > len(tops)


def _with_signs(layout: Layout, columns: list[bytes]) -> Iterator[Member]:
    """An integer is unsigned if its highest byte is more often just over 127 than near 255."""
    at = layout.start
    for member in layout.members:
        tops = columns[(at + (0 if member.big_endian else member.width - 1)) % len(columns)]
        middle, top = (sum(map(tops.count, range(first, first + 16))) for first in (128, 240))
        unsigned = member.kind == Kind.SIGNED and middle > top
        yield member._replace(kind=Kind.UNSIGNED) if unsigned else member
        at += member.width

"""Where the cells of lines of fixed widths start, judged from the bytes at each position."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import pairwise

_DIGITS = b"0123456789"
_CLASSES = bytes(
    ord("0") if byte in _DIGITS else byte if byte in b" .-+" else ord("a") for byte in range(256)
)
_LONGEST_NUMBER = 6  # digits, from which a run without spaces or a point may be several numbers
_FEWEST_POINTS, _MOST_POINTS = 3, 8  # as in cut_fixed.c
_LONGEST_LINE = 1 << 16
_WORD = 3  # positions without digits, that tell text from a unit or a flag


def kinds_of_line(lines: Sequence[bytes]) -> tuple[list[int], list[bytes], list[bytes]]:
    """The places of the rows' decimal points; the rows; and the commonest other kind of line.

    A few remarks among the lines would hide the gaps between the cells.
    """
    places = [{at.start() for at in re.finditer(rb"\.\d", line[:_LONGEST_LINE])} for line in lines]
    counts = Counter(place for each in places for place in each)
    points = [place for place, count in counts.most_common(_MOST_POINTS) if 3 * count > len(lines)]
    if len(points) < _FEWEST_POINTS:
        return [], _usual(lines, len, 3 / 4), []
    rows = [line for line, each in zip(lines, places, strict=True) if len(each & {*points}) > 1]
    others = [line for line, each in zip(lines, places, strict=True) if each.isdisjoint(points)]
    others = _usual(others, lambda line: line[:4], 1 / 2) if 8 * len(others) > len(lines) else []
    return points, _usual(rows, len, 3 / 4), others


def _usual(lines: Sequence[bytes], key: Callable[[bytes], object], share: float) -> list[bytes]:
    """Those with the commonest key, if they are over that `share`. Otherwise all."""
    for usual, count in Counter(map(key, lines)).most_common(1):
        if count > share * len(lines):
            return [line for line in lines if key(line) == usual]
    return list(lines)


def cell_starts(lines: Sequence[bytes]) -> list[int]:
    """All but the first, which is 0. Padding belongs to the cell that it aligns."""
    width = max(map(len, lines))
    block = b"".join(line.ljust(width) for line in lines)
    classes = block.translate(_CLASSES)
    columns = [classes[at::width] for at in range(width)]
    few = len(lines) // 64
    blank = [column.count(b" ") >= len(lines) - few for column in columns]
    edges = [at for at, (one, other) in enumerate(pairwise([True, *blank, True])) if one != other]
    starts, end = [], 0
    for first, after in zip(edges[::2], edges[1::2], strict=True):
        if end:
            # A rare long value grows into the gap, on the side on which its cell is ragged.
            ragged = columns[end - 1].count(b" ") > columns[max(end - 2, 0)].count(b" ")
            starts.append(first - 1 if ragged else end)
        starts += _within(block, columns, first, after, few)
        end = after
    return starts


def _within(block: bytes, columns: list[bytes], first: int, after: int, few: int) -> list[int]:
    """Cells that touch: a number ends, and padding, a sign, a letter or another number follows."""
    spaces = min(column.count(b" ") for column in columns[first:after])
    filled = len(columns[0]) - spaces - few
    digit = {at: columns[at].count(b"0") >= filled for at in range(first, after)}
    last = max((at for at in digit if digit[at]), default=first)
    starts = [
        at
        for at in range(first + 1, last + 1)
        if digit[at - 1] and columns[at].count(b" ") > spaces + few and b"." not in columns[at]
    ]
    wordy = [2 * column.count(b"0") <= few and b"a" in column for column in columns]
    starts += (
        at
        for at in range(first + 1, after - _WORD)
        if (digit[at - 1] and all(wordy[at : at + _WORD]) and at not in starts)
        or (digit[at] and at >= first + _WORD and all(wordy[at - _WORD : at]))
    )
    if after - first <= 4 * _LONGEST_NUMBER or 2 * sum(digit.values()) < after - first:
        return sorted(starts)
    kinds = {at: len(set(block[at :: len(columns)])) for at in digit}
    for at in range(first + 1, after):
        if b"." in columns[at] or b"." in columns[at - 1] or at in starts:
            continue
        if digit[at] and not digit[at - 1] and b"a" not in columns[at - 1]:
            continue  # that is this number's padding or sign
        # The last digit of a number takes all values, and the first of the next few.
        if digit[at] != digit[at - 1] or (digit[at] and kinds[at] < kinds[at - 1] - 1):
            starts.append(at)
    return sorted(starts)

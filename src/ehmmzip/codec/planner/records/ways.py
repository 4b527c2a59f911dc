"""The ways in which a field can become columns.

They are a dictionary in the order of arrival, a sorted dictionary, and templates with numbers in
their holes. The likeliest comes first, and each is made only when it is asked for.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from ehmmzip.codec.planner.records.cuttings import Binary
from ehmmzip.codec.planner.records.notations import notation_of
from ehmmzip.codec.planner.records.search.trials import FEW
from ehmmzip.kernel import _native

_EXAMPLES = 24  # cells that a notation is judged by
_PEEK, _PEEKED_LINES = 400, 16  # of a dictionary, that its cost is judged by
_DIGIT_BITS = 3.5


class Field(NamedTuple):
    number: int
    cells: int
    distinct: int
    size: int
    """Of the distinct cells together."""


class Shredded(NamedTuple):
    """A column of templates, and the columns of numbers in its holes."""

    text: bytes
    templates: int
    length: int
    values: bytes
    numbers: Sequence[tuple[int, int, int, int, bytes]]
    """Each one's slot, greatest value, origin, unit and values."""
    controls: int
    """A bit for each byte under 32 that its strings have."""


class Way(NamedTuple):
    shredded: Shredded
    ordered: bool = False
    """The dictionary is sorted."""
    last: bool = True
    """No other way follows."""
    numeric: bool = False
    """The dictionary's entries are just numbers."""

    def text_bits(self) -> float:
        """About what its dictionary costs: a digit for each byte that the entry before lacks."""
        text = self.shredded.text
        middle = len(text) // 2
        lines = text[middle : middle + _PEEK].split(b"\n")[1:-1][:_PEEKED_LINES]
        if len(lines) < 4:
            return 2 * len(text)
        novel = 0
        for before, line in pairwise(lines):
            rest = line[_common(before, line) :]
            novel += len(rest) - _common(before[::-1], rest[::-1])
        bits = _DIGIT_BITS * novel + (0 if self.ordered else 2) * len(lines[1:])
        return bits * len(text) / len(b"\n".join([*lines[1:], b""]))


def _common(one: bytes, other: bytes) -> int:
    """The length of their common prefix."""
    size = min(len(one), len(other))
    difference = int.from_bytes(one[:size]) ^ int.from_bytes(other[:size])
    return size - (difference.bit_length() + 7) // 8


def ways_of(split: _native.Split, field: Field, binary: Binary | None) -> Iterator[Way]:
    """`binary` says how its cells hold a number, if they are not text."""
    number, cells, distinct, _ = field
    numeric = False
    if binary and distinct > 2:
        yield Way(Shredded(*split.binary(number, *binary)), last=4 * distinct > cells)
    elif not binary and distinct > 1 and (how := notation_of(split.examples(number, _EXAMPLES))):
        parsed = Shredded(*split.numbers(number, distinct // 4 + 1, *how))
        numeric = 0 < parsed.templates <= FEW
        if parsed.templates and parsed.numbers:
            spans = [most + 1 for _, most, *_ in parsed.numbers if most]
            dense = len(spans) == 1 and spans[0] < 1.3 * distinct and parsed.templates == 1
            yield Way(parsed, last=dense or (numeric and 5 * distinct > 4 * cells))
        if 2 * distinct < cells and (parsed.templates or distinct <= 2 * FEW):
            yield Way(Shredded(*split.dictionary(number, True)), True, distinct <= FEW, numeric)
    yield Way(Shredded(*split.dictionary(number, False)), numeric=numeric)

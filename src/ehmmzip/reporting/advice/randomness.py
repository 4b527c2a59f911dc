"""Whether a column is random, so that leaving it out would save what it costs."""

from collections.abc import Callable

import numpy as np

from ehmmzip.reporting.parts.columns import Table
from ehmmzip.reporting.parts.fields import Fields
from ehmmzip.reporting.results import Part

_RANDOM_FROM = 0.8  # of what the frequencies of its characters would cost
_MOST_SHRINKING = 4  # times; a column that shrinks more has a pattern, if only a skew
_SAVED_FROM = 0.85
_SYNTAX = b' "{}[],\r\n'


def is_removable(part: Part, table: Table | Fields, size_of: Callable[[bytes], int]) -> bool:
    """Whether it is a random column of this table, whose cost would go with it."""
    (own, values, cells), data = table.marks(part.name), np.frombuffer(table.sample, np.uint8)
    counts = np.bincount(data[values], minlength=256)
    counts[[*_SYNTAX]] = 0
    if not len(counts := counts[counts > 0]):
        return False
    expected = part.compressed_bytes * int(own.sum()) / part.unpacked_bytes
    if _MOST_SHRINKING * expected < counts.sum() + cells:
        return False
    if 8 * expected < _RANDOM_FROM * (counts * np.log2(counts.sum() / counts)).sum():
        return False
    # If another column repeats it, its cost would only move there.
    without = data[~own | (data == ord("\n"))].tobytes()
    return size_of(table.sample) - size_of(without) > _SAVED_FROM * expected

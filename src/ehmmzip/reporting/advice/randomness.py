"""Whether a column is random, so that leaving it out would save what it costs."""

from collections.abc import Callable

import numpy as np

from ehmmzip.reporting.parts.columns import Table, field_name
from ehmmzip.reporting.results import Part

_RANDOM_FROM = 0.8  # of what the frequencies of its characters would cost
_MOST_SHRINKING = 4  # times; a column that shrinks more has a pattern, if only a skew
_SAVED_FROM = 0.85
_SYNTAX = b' "{}[],\r\n'


def is_removable(part: Part, table: Table, size_of: Callable[[bytes], int]) -> bool:
    """Whether it is a random column of this table, whose cost would go with it."""
    if table.schema.separator == table.schema.row_end > 0:  # no line of a record is optional
        return False
    sample = table.sample
    chunks = list(table.cells(memoryview(sample)))
    fields, lengths = (np.concatenate(each) for each in zip(*chunks, strict=True))
    wanted = [each for each in np.unique(fields).tolist() if field_name(table, each) == part.name]
    own, data = np.isin(fields, wanted), np.frombuffer(sample, np.uint8)
    is_key = (data[np.cumsum(lengths) - 1] == ord(":")) & bool(table.schema.keyed)
    counts = np.bincount(data[np.repeat(own & ~is_key, lengths)], minlength=256)
    counts[[*_SYNTAX, table.schema.separator]] = 0
    if not len(counts := counts[counts > 0]):
        return False
    expected = part.compressed_bytes * int(lengths[own].sum()) / part.unpacked_bytes
    if _MOST_SHRINKING * expected < counts.sum() + np.count_nonzero(own & ~is_key):
        return False
    if 8 * expected < _RANDOM_FROM * (counts * np.log2(counts.sum() / counts)).sum():
        return False
    # If another column repeats it, its cost would only move there.
    without = data[~np.repeat(own, lengths) | (data == ord("\n"))].tobytes()
    return size_of(sample) - size_of(without) > _SAVED_FROM * expected

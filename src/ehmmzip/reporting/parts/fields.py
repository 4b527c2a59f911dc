"""The fields of a stream of records: which bytes they have, and what they are called."""

from collections.abc import Hashable

import numpy as np
from numpy.typing import NDArray

from ehmmzip.codec.format.cursor import Cursor
from ehmmzip.codec.format.engine import Bytes
from ehmmzip.codec.planner.records.cuttings import Cutting
from ehmmzip.codec.planner.records.names import field_names
from ehmmzip.kernel import _native
from ehmmzip.reporting.bins import Indices

NO_FIELD, LITERAL = 4096, 0x8000  # as in kernel/planner/records/owners.h
SYNTAX = "syntax", "layout and headings"
_SAMPLE = 1 << 15  # bytes

Mask = NDArray[np.bool_]


class Fields:
    """`text` is cut by `cutting`. Its first `wrapper` bytes are a header, such as gzip's."""

    def __init__(self, cutting: Cutting, text: Bytes, wrapper: int) -> None:
        self._found = field_names(cutting, b"\n" * wrapper + text[wrapper:] if wrapper else text)
        self.names = {field: name for field, (_, name, given) in self._found.items() if given}
        self.shapes = _shapes(cutting)
        self.numbers: list[int] = []
        """Of the fields that have cells, and NO_FIELD."""
        self.sample = b""
        self._owners = np.zeros(0, np.uint16)

    def cut(self, cutting: Cutting, text: Bytes) -> tuple[NDArray[np.uint16], Indices]:
        """The field of each byte, and the start of each record.

        A cell has the separator after it, and a value the key before it.
        """
        trailing = all(name.kind == "column" for name in self._found.values())
        split = _native.Split(text, cutting.cutter, cutting.settings)
        self.numbers = [NO_FIELD, *(number for number, *_ in split.fields())]
        fields, starts = split.owners(trailing)
        del split
        owners, middle = np.frombuffer(fields, np.uint16), max(len(text) - _SAMPLE, 0) // 2
        self.sample = bytes(text[middle : middle + _SAMPLE])
        self._owners = owners[middle : middle + _SAMPLE].copy()
        return owners & np.uint16(LITERAL - 1), np.frombuffer(starts, np.uint32).astype(np.intp)

    def part(self, field: int) -> tuple[str, str]:
        """Its kind and its name."""
        if found := self._found.get(field):
            return found.kind, self.names.get(field, found.name)
        return SYNTAX

    def marks(self, name: str) -> tuple[Mask, Mask, int]:
        """In the sample: the bytes of a part, those of them that are values, and their cells."""
        wanted = [field for field in self._found if self.part(field)[1] == name]
        values = np.isin(self._owners, wanted)
        cells = int(np.count_nonzero(values[1:] > values[:-1]))
        return np.isin(self._owners & LITERAL - 1, wanted), values, cells


def _shapes(cutting: Cutting) -> tuple[Hashable, ...]:
    """As `Table.shapes`."""
    if cutting.cutter != "delimited":
        return ()
    cursor = Cursor(cutting.settings)
    _, separator, line_end, _, columns = (cursor.number(1 << 32) for _ in range(5))
    if cutting.periods:  # some columns share a field
        return ((separator, line_end, bytes(cursor.rest)),)
    return (separator, line_end, columns), (separator, line_end, 0)

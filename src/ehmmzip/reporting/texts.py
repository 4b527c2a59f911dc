"""The texts of a stream of records: its dictionaries and strings, which are streams themselves."""

import zlib
from typing import NamedTuple

import numpy as np

from ehmmzip.codec.planner.records.tracing import Trace
from ehmmzip.models.chains import members
from ehmmzip.reporting.bins import Floats, Indices

DEFLATED_SAMPLE = 1 << 20  # bytes of each part


class Records(NamedTuple):
    """Where a stream's records lie."""

    positions: Indices
    """In the block."""
    members: Indices
    """The label of each one that has its own, and otherwise 0."""
    fields: Indices
    """The label of each column."""

    def labels(self, records: Indices, columns: Indices | int) -> Indices:
        own = self.members[records]
        return np.where(own, own, self.fields[columns])


class Text:
    """Its bytes are spread evenly over the records, and each has the label of its column."""

    def __init__(self, trace: Trace, number: int, records: Records) -> None:
        self._data, self._records = trace.texts[number], records
        columns, sizes = np.array(trace.dictionaries(number), np.intp).reshape(-1, 2).T
        self._columns = np.repeat(columns.astype(np.uint16), sizes)
        if strings := self._data[len(self._columns) :]:
            owners = np.frombuffer(trace.table.owners(number, strings), np.uint16)
            self._columns = np.append(self._columns, owners)
        self.estimated = bool(np.ptp(records.members))
        """It is shared out among members by their numbers of records."""

    def locate(self, offsets: Indices) -> tuple[Indices, Indices]:
        """The positions in the block of some of its bytes, and their labels."""
        records = offsets * len(self._records.positions) // len(self._data)
        labels = self._records.labels(records, self._columns[offsets].astype(np.intp))
        return self._records.positions[records], labels

    def by_label(self, count: int, deflated: bool) -> Floats:
        """Its bytes of each of so many labels, or what deflate would make of them."""
        counts, data = np.zeros(count), np.frombuffer(self._data, np.uint8)
        for start in range(0, len(data), DEFLATED_SAMPLE):
            piece = data[start : start + DEFLATED_SAMPLE]
            for label, own in members(self.locate(start + np.arange(len(piece)))[1]):
                counts[label] += len(own) * (deflation(piece[own].tobytes()) if deflated else 1)
        return counts


def deflation(sample: bytes | bytearray) -> float:
    return len(zlib.compress(sample, 1, wbits=-15)) / len(sample)

"""What each part costs along the file, for the page's picture."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ehmmzip.reporting.bins import Bins, Floats, Indices, bin_width
from ehmmzip.reporting.parts.folding import REST, family
from ehmmzip.reporting.parts.labels import Named
from ehmmzip.reporting.results import Part, Timeline

_MOST_BINS = 1 << 10
_KEPT = 16  # of a block's parts, and of the families of its other members
_LABEL_BITS = 16
_OTHERS = Named(REST, "")


class Spending:
    """Of one block, by label until it is `named`, and then by its costliest parts."""

    def __init__(self, length: int, total: int) -> None:
        self.bins = Bins(length, 0, bin_width(total, _MOST_BINS))
        self.parts: list[Named] = []
        self._keys = [np.zeros(0, np.intp)]
        self._bits: list[Floats] = [np.zeros(0)]

    def add(self, positions: Indices, labels: Indices, bits: Floats) -> None:
        keys = positions // self.bins.width << _LABEL_BITS | labels
        keys, which = np.unique(keys, return_inverse=True)
        self._keys.append(keys)
        self._bits.append(np.bincount(which, bits).astype(float))

    def name(self, parts: Sequence[Named]) -> None:
        """`parts` has one for each label."""
        keys, bits = np.concatenate(self._keys), np.concatenate(self._bits)
        self._keys, self._bits = [], []
        labels = keys & (1 << _LABEL_BITS) - 1
        totals = np.bincount(labels, bits, len(parts)).tolist()
        costliest = sorted(range(len(parts)), key=lambda label: -totals[label])
        parts, families = list(parts), Counter[Named]()
        for label in costliest[_KEPT:]:
            parts[label] = _family(parts[label])
            families[parts[label]] += round(totals[label])
        kept = [parts[label] for label in costliest[:_KEPT]]
        self.parts = list(dict.fromkeys([_OTHERS, *kept, *dict(families.most_common(_KEPT))]))
        columns = {part: column for column, part in enumerate(self.parts)}
        chosen = np.array([columns.get(part, 0) for part in parts])
        self.bins = Bins(self.bins.length, len(self.parts), self.bins.width)
        np.add.at(self.bins.sums, (keys >> _LABEL_BITS, chosen[labels]), bits)

    def widen(self, total: int) -> None:
        self.bins.widen(bin_width(total, _MOST_BINS))


def along(blocks: Sequence[Spending], rows: Sequence[Part]) -> Timeline:
    """Bits in a column for each of `rows`, and in a last one for all else."""
    columns = {Named(row.kind, row.name): column for column, row in enumerate(rows)}
    others = len(rows) - (rows[-1].kind == REST)
    offset, starts, sums = 0, [], []
    for block in blocks:
        table = np.zeros((len(block.bins.sums), len(rows) + 1))
        for part, bits in zip(block.parts, block.bins.sums.T, strict=True):
            table[:, columns.get(part, columns.get(_family(part), others))] += bits
        sums.append(table)
        starts.append(offset + block.bins.starts)
        offset += block.bins.length
    return Timeline(blocks[0].bins.width, np.concatenate([*starts, [offset]]), np.vstack(sums))


def _family(part: Named) -> Named:
    return Named("members", family(part.name)) if part.kind == "member" else part

"""What a longer window would save: repeats from beyond it, found by a sample of fingerprints.

The bytes themselves pick the sample, so that both ends of a repeat are in it or neither is.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ehmmzip.reporting.bins import Floats, Indices

Prints = NDArray[np.uint64]

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_REACH, _STRIDE = 512, 16  # a fingerprint is of eight bytes at each stride
_RARE = np.uint64(1 << 56)  # one place in 256 has a hash below this
_STEP = 1 << 16
_MOST_KEPT = 1 << 17
_FEWEST_HITS = 32


class Fingerprints(NamedTuple):
    """The sample of one block."""

    positions: Indices
    prints: Prints


def fingerprints(data: memoryview) -> Fingerprints:
    usable = max(len(data) - _REACH, 0)
    words = np.ndarray(max(len(data) - 7, 0), "<u8", data, strides=(1,))
    found = [np.zeros(0, np.intp)]
    for start in range(0, usable, _STEP):
        hashes = words[start : min(start + _STEP, usable)] * _GOLDEN
        hashes += _GOLDEN
        # More than this are one string over and over, which costs nothing as it is.
        found.append(start + np.flatnonzero(hashes < _RARE)[: _STEP // 32])
    positions = np.concatenate(found)
    prints = np.zeros(len(positions), np.uint64)
    for offset in range(0, _REACH, _STRIDE):
        prints = (prints ^ prints >> np.uint64(29) ^ words[positions + offset]) * _GOLDEN
    return Fingerprints(positions, prints)


class FarRepeats:
    """Give it the blocks in order. It thins its sample as the file grows."""

    def __init__(self, window: int) -> None:
        self._window = window
        self._limit = np.uint64(2**64 - 1)
        self._prints = np.zeros(0, np.uint64)  # in order
        self._offsets = np.zeros(0, np.intp)  # where each was seen last
        self._hits = 0
        self._saved = 0.0
        self.furthest = 0

    @property
    def saved(self) -> float:
        return self._saved if self._hits >= _FEWEST_HITS else 0.0

    def add(self, offset: int, found: Fingerprints, costs: Floats, size: int) -> None:
        """A block that took `size` bytes, in proportion to `costs` at its fingerprints."""
        kept = found.prints <= self._limit
        prints, positions, costs = found.prints[kept], offset + found.positions[kept], costs[kept]
        if len(self._prints) and costs.sum() > 0:
            at = np.minimum(np.searchsorted(self._prints, prints), len(self._prints) - 1)
            distances = np.where(self._prints[at] == prints, positions - self._offsets[at], 0)
            hits = (distances > self._window) & (costs > 0)
            self._hits += int(hits.sum())
            self._saved += size * float(costs[hits].sum() / costs.sum())
            self.furthest = int(distances[hits].max(initial=self.furthest))
        self._prints, firsts = np.unique(np.append(prints, self._prints), return_index=True)
        self._offsets = np.append(positions, self._offsets)[firsts]
        if len(self._prints) > _MOST_KEPT:
            self._limit = self._prints[_MOST_KEPT - 1]
            self._prints, self._offsets = self._prints[:_MOST_KEPT], self._offsets[:_MOST_KEPT]

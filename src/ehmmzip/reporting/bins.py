"""Sums over bins of consecutive bytes or rows, which stand in for a rounds x experts array."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

_CHAIN_BITS = 24
_FEWEST_TO_MERGE = 1 << 12


def bin_width(rounds: int, most_bins: int) -> int:
    """The least power of two that cuts `rounds` into at most `most_bins` bins."""
    return 1 << max(0, -(-rounds // max(1, most_bins)) - 1).bit_length()


def seated(values: Floats, columns: int) -> Floats:
    """`values` (n, k) of a narrower pool, whose last expert also takes the seats that are left."""
    if values.shape[1] == columns:
        return values
    return values.take(np.arange(columns), axis=1, mode="clip")


class Bins:
    """Column sums over `length` positions: bytes or rows. Only the last bin may be short."""

    def __init__(self, length: int, columns: int, width: int) -> None:
        self.length = length
        self.width = width
        self.sums: Floats = np.zeros((-(-length // width), columns))

    @property
    def starts(self) -> Indices:
        """The first position of each bin."""
        return np.arange(0, self.length, self.width)

    def add(self, positions: Indices, values: Floats) -> None:
        """Count `values` (n, k) at `positions` (n,), which are in order.

        Further columns get what the last of the k does.
        """
        bins = positions >> (self.width - 1).bit_length()
        firsts = np.append(0, np.flatnonzero(bins[1:] != bins[:-1]) + 1)
        if len(firsts) < len(bins):
            bins, values = bins[firsts], np.add.reduceat(values, firsts)
        self.sums[bins] += seated(values, self.sums.shape[1])

    def widen(self, width: int) -> None:
        """Join bins until they are at least `width` wide.

        Always by pairs: the sums then round alike whenever the steps are taken, and a report does
        not depend on the order in which threads finish.
        """
        while self.width < width:
            joined = self.sums[::2].copy()
            joined[: len(self.sums) // 2] += self.sums[1::2]
            self.sums, self.width = joined, 2 * self.width


class Visits:
    """How many rounds of each bin belong to each chain. Chains are numbered below 2**24."""

    def __init__(self, width: int) -> None:
        self.width = width
        self._keys = [np.zeros(0, np.intp)]  # a bin's first position, above its chain
        self._counts = [np.zeros(0, np.intp)]

    def add(self, positions: Indices, chains: Indices) -> None:
        """Count `chains` (n,) of the rounds at `positions` (n,)."""
        keys = (positions & -self.width) << _CHAIN_BITS | chains
        keys, counts = np.unique(keys, return_counts=True)
        self._keys.append(keys)
        self._counts.append(counts)

    def widen(self, width: int) -> None:
        """Join bins until they are at least `width` wide."""
        self.width = max(self.width, width)
        starts, chains, counts = self.pieces()
        keys, positions = np.unique(
            (starts & -self.width) << _CHAIN_BITS | chains, return_inverse=True
        )
        self._keys, self._counts = [keys], [np.bincount(positions, counts).astype(np.intp)]

    def pieces(self) -> tuple[Indices, Indices, Indices]:
        """For each visit, in order: the first position of its bin, its chain, and its rounds."""
        keys = np.concatenate(self._keys)
        return keys >> _CHAIN_BITS, keys & (1 << _CHAIN_BITS) - 1, np.concatenate(self._counts)


class ChainLosses:
    """The experts' losses in each chain and bin. Only pairs that have had a round take room."""

    def __init__(self, experts: int, width: int) -> None:
        self._width = width
        self._keys = [np.zeros(0, np.intp)]  # as in `Visits`
        self._sums: list[Floats] = [np.zeros((0, experts))]
        self._unmerged = 0

    def add(self, positions: Indices, chains: Indices, losses: Floats) -> None:
        """Count `losses` (n, k) of the rounds at `positions` (n,), in `chains` (n,)."""
        keys, sums = _grouped((positions & -self._width) << _CHAIN_BITS | chains, losses)
        self._keys.append(keys)
        self._sums.append(sums)
        self._unmerged += len(keys)
        if self._unmerged > max(len(self._keys[0]), _FEWEST_TO_MERGE):
            self._merge()

    def totals(self) -> tuple[Indices, Floats]:
        """The chains (m,) that have had a round, in order, and their losses (m, k)."""
        self._merge()
        return _grouped(self._keys[0] & (1 << _CHAIN_BITS) - 1, self._sums[0])

    def of(self, chains: Indices, experts: Indices) -> tuple[Indices, Floats]:
        """Places in order, and the losses (n, 1) there of one expert for each chain of `totals`."""
        keys = self._keys[0]
        chosen = experts[np.searchsorted(chains, keys & (1 << _CHAIN_BITS) - 1)]
        return keys >> _CHAIN_BITS, np.take_along_axis(self._sums[0], chosen[:, None], 1)

    def _merge(self) -> None:
        keys, sums = _grouped(np.concatenate(self._keys), np.vstack(self._sums))
        self._keys, self._sums, self._unmerged = [keys], [sums], 0


def _grouped(keys: Indices, values: Floats) -> tuple[Indices, Floats]:
    """Each key once, in order, and the sum of its rows of `values`."""
    if (keys[1:] < keys[:-1]).any():
        order = np.argsort(keys, kind="stable")
        keys, values = keys[order], values.take(order, axis=0)
    firsts = np.flatnonzero(np.diff(keys, prepend=-1))
    return keys[firsts], np.add.reduceat(values, firsts)

"""The best sequence of experts in hindsight, over a table of losses (bins, experts) in bits."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ehmmzip.kernel import _native
from ehmmzip.reporting.bins import Floats, Indices

# The exact search for at most m segments keeps m entries a bin, and takes m steps a loss.
_MOST_ENTRIES = 1 << 25
_MOST_STEPS = 1 << 31


class Path(NamedTuple):
    """An expert for each run of bins. Neighbours differ."""

    starts: Indices
    experts: Indices
    codelengths: Floats

    @property
    def codelength(self) -> float:
        return float(self.codelengths.sum())

    @property
    def segments(self) -> int:
        return len(self.starts)


def priced(losses: Floats, price: float) -> Path:
    """Viterbi's path when a switch costs `price`. No path with as few segments loses less."""
    choices = np.empty(len(losses), np.int32)
    _native.priced_path(losses, price, choices)
    return _read_path(losses, choices)


def fewest(losses: Floats) -> Path:
    """The path that switches only where its expert held the outcome impossible."""
    finite = np.isfinite(losses)
    spread = losses.max(where=finite, initial=0) - losses.min(where=finite, initial=0)
    return priced(losses, 1 + len(losses) * float(spread))


def thinned(losses: Floats, path: Path, most: int) -> Path:
    """Raise the price that gave `path` just until at most `most` segments are left.

    More are left only if no path that short has a finite loss.
    """
    if path.segments <= most:
        return path
    few, many = fewest(losses), path
    while few.segments < most and np.isfinite(few.codelength):
        # At this price both cost the same, so any better path has a count between theirs.
        price = (few.codelength - many.codelength) / (many.segments - few.segments)
        middle = priced(losses, max(price, 0.0))
        if not few.segments < middle.segments < many.segments:
            break
        few, many = (middle, many) if middle.segments <= most else (few, middle)
    return few


def limited(losses: Floats, most: int) -> tuple[Path, bool]:
    """The best path of at most `most` segments, and whether it is certain to be the best."""
    free = priced(losses, 0.0)
    if free.segments <= most:
        return free, True
    if len(losses) * most > _MOST_ENTRIES or losses.size * most > _MOST_STEPS:
        path = thinned(losses, free, most)
        if path.segments <= most:
            return path, path.segments == most
        most = 1  # Every path that is short enough loses infinitely much.
    choices = np.empty(len(losses), np.int32)
    _native.limited_path(losses, most, choices)
    return _read_path(losses, choices), True


def frontier(losses: Floats) -> list[tuple[int, float]]:
    """Points of the least codelength against the number of segments, from few to many."""
    path = fewest(losses)
    points = {path.segments: path.codelength}
    many = priced(losses, 0.0)
    price = path.codelength - many.codelength
    while 0.5 < price < np.inf and path.segments < many.segments:
        price /= 2
        path = priced(losses, price)
        points[path.segments] = path.codelength
    points[many.segments] = many.codelength
    return sorted(points.items())


def _read_path(losses: Floats, choices: NDArray[np.int32]) -> Path:
    starts = np.flatnonzero(np.diff(choices, prepend=-1))
    chosen = losses[np.arange(len(losses)), choices]
    return Path(starts, choices[starts].astype(np.intp), np.add.reduceat(chosen, starts))

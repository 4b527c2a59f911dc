"""Work on whole tables of losses, on which no coder depends. Each call releases the GIL.

`losses` is a C-contiguous float64 array (cells, experts), not empty, of bits that are finite or
plus infinity. `path` is an int32 array (cells,) that gets an expert for each cell. A cell in which
every expert's loss is infinite has no say in the path.
"""

from typing import Any, TypeAlias

_Buffer: TypeAlias = Any

def priced_path(losses: _Buffer, price: float, path: _Buffer, /) -> None:
    """Viterbi: the path of least loss when each switch costs `price` bits."""

def limited_path(losses: _Buffer, segments: int, path: _Buffer, /) -> None:
    """The path of least loss with at most `segments` segments, in 8 bytes a cell and segment."""

def worst_stretch(losses: _Buffer, bits: _Buffer, /) -> tuple[int, int, int, float]:
    """Start, end, expert and regret of the cells where `bits` (cells,) passes an expert's losses
    by most. All four are zero if it never does."""

def percolate(
    shape: tuple[int, int],
    edges: _Buffer,
    targets: _Buffer,
    mass: _Buffer,
    losses: _Buffer,
    bits: _Buffer,
    weights: _Buffer,
    /,
) -> int:
    """Run one layer of an EHMM, of `shape` (nodes, sources), for each row of `losses`.

    Returns the rounds done. percolate.h lays out the arrays.
    """

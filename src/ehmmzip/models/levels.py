"""The levels. An archive names one by its key in `LEVELS`, so entries are never changed.

To retune a level, add an entry and point `NUMBER_OF_FLAG` at it.
"""

from typing import NamedTuple

from ehmmzip.models.experts import SORTED_EXPERTS

MEBIBYTE = 1 << 20


class Level(NamedTuple):
    flag: int
    """The flag that it is known by."""
    block_size: int
    model: str
    experts: dict[str, int]
    """Each expert's name, and its weight in the prior."""
    table_megabytes: int
    """The most that the hash table of a context pool takes."""
    sorted_rates: tuple[float, ...] = ()
    """If the level sorts: the experts' learning rates, for the first decision and for the tree."""
    shortest_repeat: int = 0
    """If not 0, repeats this long are taken out first."""


_NAMES = (
    "o0 o1 o2 o3 o4 o6 word match blend-orders blend-bits blend-byte blend-classes stack uniform"
)

LEVELS = {
    1: Level(
        flag=1,
        block_size=20 * MEBIBYTE,
        model="fixed-share:alpha=0.01,anchor=0.5",
        experts=dict.fromkeys(SORTED_EXPERTS, 1) | {"sorted-blend": 100},
        table_megabytes=128,
        sorted_rates=(0.2, 0.02, 0.03, 0.05, 0.02, 0.02, 0.02, 0.002)
        + (0.3, 0.01, 0.06, 0.06, 0.01, 0.06, 0.03, 0.002),
        shortest_repeat=64,
    ),
    2: Level(
        flag=6,
        block_size=12 * MEBIBYTE,
        model="past-posteriors:alpha=0.1,forget=0.01,anchor=0.5",
        experts=dict.fromkeys(_NAMES.split(), 1),
        table_megabytes=192,
    ),
    3: Level(
        flag=9,
        block_size=20 * MEBIBYTE,
        model="past-posteriors:alpha=0.1,forget=0.01,anchor=0.5",
        experts=dict.fromkeys(_NAMES.split(), 1),
        table_megabytes=768,
    ),
}

NUMBER_OF_FLAG = {1: 1, 2: 1, 3: 1, 4: 2, 5: 2, 6: 2, 7: 3, 8: 3, 9: 3}

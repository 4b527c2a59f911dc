"""The levels. An archive names one by its key in `LEVELS`, so entries are never changed.

To retune a level, add an entry and point `NUMBER_OF_FLAG` at it.

A new method needs new numbers too, so that an older release calls its blocks unsupported. Repeat
each planned level under a new number (`10: LEVELS[4]` and so on), point `NUMBER_OF_FLAG` at those,
and give the lowest as the method's `since`. A block that does not use the method still gets the old
number in its header: see `Recipe.oldest`.
"""

from typing import NamedTuple

from ehmmzip.experts.catalogue import BWT_EXPERTS
from ehmmzip.experts.presets import BYTES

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
    shortest_repeat: int
    """Repeats this long are taken out first, from a block that has many."""
    blend_inputs: int = 2
    """How many figures, 2 or 3, each raw expert gives the blends."""
    guess_from: float = 1.0
    """A match that is right so often has its byte asked for first. 1 is never."""
    bwt_rates: tuple[tuple[float, ...], ...] = ()
    """With the BWT: the learning rates, as `pack_bwt_pool` takes them."""
    rough_blend: bool = False
    """With the BWT: whether its blend has the quicker way from a logit to a probability."""
    fixed: int = 0
    """If the level's blocks carry plans: the level whose pool serves where a plan's cannot.

    `experts` then stands for the widest pool that a plan may have.
    """


def _pool(raw: str, blends: str, stacks: str = "") -> dict[str, int]:
    weights = [(raw, 1), (blends, 5 if stacks else 50), (stacks, 100), ("uniform", 1)]
    return {name: weight for names, weight in weights for name in names.split()}


def _planned(flag: int, fixed: int, width: int, table_megabytes: int) -> Level:
    prior = BYTES[width].prior
    experts = {f"lane-{lane}": weight for lane, weight in enumerate(prior)}
    model = LEVELS[1 if width == 4 else 2].model
    return Level(flag, LEVELS[fixed].block_size, model, experts, table_megabytes, 0, fixed=fixed)


LEVELS = {
    1: Level(
        flag=1,
        block_size=12 * MEBIBYTE,
        model="fixed-share:alpha=0.15,anchor=0.5",
        experts=dict.fromkeys(BWT_EXPERTS, 1) | {"sorted-blend": 61},
        table_megabytes=64,
        shortest_repeat=96,
        bwt_rates=(
            (0.03, 0.05, 0.02, 0.025, 0.003),
            (0.12, 0.11, 0.033, 0.016, 0.004),
            (0.09, 0.03, 0.02, 0.017, 0.003),
        ),
    ),
    2: Level(
        flag=6,
        block_size=12 * MEBIBYTE,
        model="past-posteriors:alpha=0.1,forget=0.001,anchor=0.5",
        experts=_pool(
            "o1 o2 o3 o4 o6/sample words/dots match match-word",
            "blend-orders blend-bits blend-byte blend-classes",
        ),
        table_megabytes=48,
        shortest_repeat=2048,
        guess_from=0.8,
    ),
    3: Level(
        flag=9,
        block_size=20 * MEBIBYTE,
        model="past-posteriors:alpha=0.1,forget=0.001,anchor=0.5",
        experts=_pool(
            "o1 o2 o3 o4 o6 word/sparse words/sample skip/rows column shape/dots followers "
            "tokens/sparse field/sample above/phase match match-short",
            "blend-orders blend-bits blend-byte blend-classes "
            "blend-match blend-second blend-word blend-noise",
            "stack stack-bits stack-match stack-surprise",
        ),
        table_megabytes=512,
        shortest_repeat=4096,
        blend_inputs=3,
        guess_from=0.96,
    ),
}

LEVELS |= {
    4: _planned(1, 1, 4, 32),
    5: _planned(3, 1, 8, 32),
    6: _planned(6, 2, 8, 56),
    7: _planned(8, 3, 16, 448),
    8: _planned(9, 3, 24, 448),
    9: LEVELS[1]._replace(shortest_repeat=320, rough_blend=True),
}

# The same settings, for blocks that use a method which release 2.0 lacks.
LEVELS |= {number + 6: LEVELS[number] for number in range(4, 9)}

BWT_LEVEL = 9
"""The level whose pool and filters a BWT stream has."""

NUMBER_OF_FLAG = {1: 10, 2: 11, 3: 11, 4: 12, 5: 12, 6: 12, 7: 13, 8: 13, 9: 14}

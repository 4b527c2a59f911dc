"""What each level may spend on records."""

from typing import NamedTuple


class Effort(NamedTuple):
    share: int
    """A column's sample has one value in so many,"""
    fewest: int
    most: int
    """but from `fewest` to `most`."""
    sources: int
    """Other columns that are tried as contexts, keys and terms."""
    rows: int
    """Of a regression."""
    breadth: int
    """Choices that go on from a quick estimate to a real trial."""
    experts: int
    price: float
    """The bits that a nanosecond of decoding is worth."""
    tuned: bool
    """Whether each expert's rates are tried out."""


EFFORTS = {
    1: Effort(16, 512, 4096, 12, 128, 1, 3, 0.004, False),
    3: Effort(10, 1024, 8192, 16, 256, 2, 4, 0.002, False),
    6: Effort(5, 2048, 16384, 24, 512, 2, 6, 0.0008, True),
    8: Effort(2, 8192, 65536, 40, 1024, 3, 6, 0.0001, True),
    9: Effort(1, 16384, 131072, 64, 2048, 4, 6, 0.00002, True),
}
"""By the level's flag."""

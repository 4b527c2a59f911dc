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
    negligible: float
    """A column is searched no further once it takes so few bits for each byte of the stream."""
    major: float
    """One that takes so many gets all of the sample, and has its experts' rates tried out."""
    patience: float | None
    """Decoding may take e times as long, for one part in so many of the size. None: any time."""
    slot_bits: int = 19
    doubt: int = 7
    """These two are for a text that `Softmax` codes."""
    strings: bool = True
    """Whether free text may keep the order of the records. The BWT does better by column."""


EFFORTS = {
    1: Effort(16, 640, 4096, 20, 192, 1, 3, 0.004, 0.001, 9, 4, 17, 4, strings=False),
    3: Effort(12, 1024, 8192, 20, 192, 1, 4, 0.002, 0.001, 0.1, 12, 18, 5),
    6: Effort(6, 2048, 32768, 24, 768, 2, 5, 0.0008, 0.0005, 0.04, 22),
    8: Effort(6, 2048, 32768, 24, 768, 2, 6, 0.0001, 0.0005, 0.04, None),
}
"""By the level's flag."""
EFFORTS[9] = EFFORTS[8]

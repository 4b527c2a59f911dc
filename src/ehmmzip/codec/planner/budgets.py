"""What each level may spend."""

from typing import NamedTuple


class Budget(NamedTuple):
    width: int
    """Raw experts in a pool."""
    sample: int
    """Bytes of a stream that are coded, to compare two plans."""
    rounds: int
    """Rounds on which contexts are tried."""
    taps: int
    stride: int
    """Of the prediction of numbers."""
    guess_under: int = 0
    sleep_under: int = 0
    """For long streams, where these are above the preset's."""
    bwt_from: int = 1 << 31
    """Plain bytes may get the BWT if there are so many,"""
    bwt_bits: int = 0
    """if the pool takes at least so many bits a byte on a sample,"""
    bwt_within: int = 0
    """and if the BWT of that takes at most so many percent more."""
    blended: bool = False
    """Whether a pool whose preset has no blends gets the next wider one's."""


ALWAYS = 1000

BUDGETS = {
    1: Budget(4, 24 << 10, 16 << 10, 12, 8, 13000, 2000, bwt_from=0, bwt_within=ALWAYS),
    3: Budget(4, 32 << 10, 24 << 10, 16, 4, 20000, 4000, 1 << 16, bwt_within=17, blended=True),
    6: Budget(8, 64 << 10, 48 << 10, 24, 3, 15000, 2200, 8 << 20, bwt_bits=2, bwt_within=13),
    8: Budget(16, 128 << 10, 128 << 10, 32, 1, 4000, 300),
    9: Budget(24, 256 << 10, 256 << 10, 32, 1, 2600, 130),
}
"""By the level's flag."""

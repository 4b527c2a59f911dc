"""The Python engine's binary range coder: constriction's where that is installed, or else a twin.

Both write the words of kernel/format/coder/range_coder.h. A decision comes with the share of
`SCALE` that a 0 has.
"""

from typing import Any

import numpy as np

from ehmmzip.errors import DataError

try:
    import constriction
except ImportError:  # it has releases for some platforms only
    constriction = None

SCALE = 1 << 24
_WORD = 1 << 32
_FULL_WIDTH = _WORD * _WORD - 1


def _narrow(width: int, share: int, decision: int) -> tuple[int, int, bool]:
    """How far the interval's lower end rises, its next width, and whether a word moves between."""
    unit = width // SCALE
    width = unit * (SCALE - share if decision else share)
    shifts = width < _WORD
    return unit * share * decision, width * _WORD if shifts else width, shifts


def _distribution(share: int) -> Any:
    # constriction adds one to each weight, which makes the probability exactly share / SCALE.
    weights = np.array([share - 1, SCALE - 1 - share], np.float64)
    return constriction.stream.model.Categorical(weights, perfect=False)


class Encoder:
    def __init__(self) -> None:
        self._library = constriction and constriction.stream.queue.RangeEncoder()
        self._words: list[int] = []
        self._lower, self._width = 0, _FULL_WIDTH

    def encode(self, decision: int, share: int) -> None:
        if self._library is not None:
            self._library.encode(decision, _distribution(share))
            return
        rise, self._width, shifts = _narrow(self._width, share, decision)
        self._raise(rise)
        if shifts:
            self._words.append(self._lower // _WORD)
            self._lower = self._lower % _WORD * _WORD

    def finish(self) -> bytes:
        """The words, little-endian. They stay inside the interval whatever follows them."""
        if self._library is not None:
            return bytes(self._library.get_compressed().astype("<u4").tobytes())
        if self._width != _FULL_WIDTH:
            upper = (self._lower + self._width) // _WORD % _WORD
            self._raise(_WORD - 1)
            last = self._lower // _WORD
            self._words += [last, 0] if last == upper else [last]
        return np.array(self._words, "<u4").tobytes()

    def _raise(self, amount: int) -> None:
        carry, self._lower = divmod(self._lower + amount, _WORD * _WORD)
        place = len(self._words)
        while carry:
            place -= 1
            carry, self._words[place] = divmod(self._words[place] + 1, _WORD)


class Decoder:
    def __init__(self, coded: bytes | bytearray | memoryview) -> None:
        if len(coded) % 4:
            raise DataError("the coded data is not a whole number of words")
        self._words = np.frombuffer(coded, "<u4").astype(np.uint32)
        self._library = constriction and constriction.stream.queue.RangeDecoder(self._words)
        self._width, self._used = _FULL_WIDTH, 0
        # The coded point, less the interval's lower end.
        self._offset = self._next_word() * _WORD + self._next_word()

    def decode(self, share: int) -> int:
        # constriction reads zeros past the end without telling, so the interval is always followed.
        unit = self._width // SCALE
        if self._offset >= unit * SCALE:
            raise DataError("the coded data is damaged")
        if self._library is None:
            decision = int(self._offset >= unit * share)
        else:
            decision = int(self._library.decode(_distribution(share)))
        rise, self._width, shifts = _narrow(self._width, share, decision)
        self._offset -= rise
        if shifts:
            self._offset = self._offset * _WORD + self._next_word()
        if self._used > len(self._words) + 1:  # further than a sound stream is ever read
            raise DataError("the coded data ends before the block does")
        return decision

    def _next_word(self) -> int:
        self._used += 1
        return int(self._words[self._used - 1]) if self._used <= len(self._words) else 0

"""Which compressor wrote a stream? Known ones race, and drop out at their first wrong guesses."""

import sys
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ehmmzip.codec.format.deflate.layout import Matcher

GREEDY, LAZY, BACKWARD, RUNS = range(4)
HASHES_FOUR, NO_FAR_THREES, WHOLE_WINDOW, ENDS_EARLY, FORGETS, HASHES_LAST = 1, 2, 4, 8, 16, 32

ALL_HABITS = 63

Describe = Callable[[Matcher, int], tuple[bytes | None, int]]
"""Given how many wrong guesses to bear: the corrections if it got through, and the bytes done."""

# For each level, likeliest first: style, good, limit, nice, chain.
_ZLIB = {
    6: (LAZY, 8, 16, 128, 128),
    9: (LAZY, 32, 258, 258, 4096),
    1: (GREEDY, 4, 4, 8, 4),
    5: (LAZY, 8, 16, 32, 32),
    4: (LAZY, 4, 4, 16, 16),
    7: (LAZY, 8, 32, 128, 256),
    8: (LAZY, 32, 128, 258, 1024),
    3: (GREEDY, 4, 6, 32, 32),
    2: (GREEDY, 4, 5, 16, 8),
}
_ZLIB_NG = {
    6: (BACKWARD, 8, 256, 128, 128),
    1: (GREEDY, 4, 0, 258, 1),
    2: (GREEDY, 4, 4, 8, 4),
    3: (GREEDY, 4, 96, 16, 6),
    4: (GREEDY, 4, 192, 32, 24),
    5: (BACKWARD, 8, 256, 32, 32),
    7: (LAZY, 8, 32, 128, 256),
    8: (LAZY, 32, 128, 258, 1024),
}
THOROUGH = Matcher(LAZY, WHOLE_WINDOW, 15, 16, 0, 3, 258, 258, 258, 1024)
"""No compressor's own, but the best guide to those that weigh all their choices."""

_FEW = 4  # wrong guesses of the right matcher: at the stream's end, say
_CUT = 160  # bytes
_TRIAL = 4096  # what starting a trial costs, in bytes matched
_MOST_CREDIT = 1 << 21


def known() -> Iterator[Matcher]:
    filtered = 6  # the shortest match under zlib's strategy for images
    for level, (style, *search) in _ZLIB.items():
        habits = NO_FAR_THREES * (style == LAZY)
        for shortest in (3, filtered) if style == LAZY else (3,):
            yield Matcher(style, habits, 15, 15, 14, shortest, *search)
            yield Matcher(style, habits, 15, 16, 15, shortest, *search)
        # GNU gzip and Info-ZIP.
        yield Matcher(style, habits | ENDS_EARLY * (level > 2), 15, 15, 15, 3, *search)
    yield Matcher(RUNS, 0, 15, 8, 14, 3, 0, 0, 0, 0)
    yield Matcher(GREEDY, 0, 15, 8, 14, 3, 0, 0, 0, 0)  # no matches at all
    for level, (style, *search) in _ZLIB_NG.items():
        habits = HASHES_FOUR | HASHES_LAST * (2 <= level <= 6)
        for shortest in (4, filtered) if style == LAZY else (4,):
            yield Matcher(style, habits, 15, 16, 14, shortest, *search)
    for shortest in 3, filtered:  # zlib-ng's level 9
        yield Matcher(LAZY, 0, 15, 15, 14, shortest, 258, 258, 258, 4096)
    # Near to Chromium's zlib, and to libdeflate's level 6.
    yield Matcher(LAZY, HASHES_FOUR, 15, 15, 14, 4, *_ZLIB[6][1:])
    yield Matcher(LAZY, HASHES_FOUR | WHOLE_WINDOW, 15, 16, 0, 4, 4, 65, 65, 35)
    yield THOROUGH


class Clues(NamedTuple):
    window_bits: int  # as a zlib header states it
    first_tokens: int  # in the first whole block, or 0
    whole: bool  # a cut through a block costs its codes, whatever the matcher

    def fit(self, matcher: Matcher) -> Matcher:
        """zlib's memory level sets both the tokens in a block and the size of its hash."""
        if not matcher.block_bits:
            return matcher
        if self.window_bits < matcher.window_bits:
            matcher = matcher._replace(window_bits=self.window_bits)
        bits = self.first_tokens.bit_length()
        if 7 <= bits <= 15 and self.first_tokens + 1 == 1 << bits:
            follows = matcher.hash_bits == matcher.block_bits + 1 and matcher.style != RUNS
            hash_bits = bits + 1 if follows else matcher.hash_bits
            matcher = matcher._replace(block_bits=bits, hash_bits=hash_bits)
        return matcher


class _Race:
    """The trials on one piece."""

    def __init__(self, describe: Describe, budget: int) -> None:
        self._describe = describe
        self._budget = budget
        self.reached: dict[Matcher, int] = {}
        self.finished: dict[Matcher, bytes] = {}
        self.effort = 0

    def run(self, matcher: Matcher, patience: int = sys.maxsize) -> None:
        """Once the budget is spent, nothing runs but the one trial that gives a result."""
        needed = patience == sys.maxsize and not self.finished
        if matcher not in self.finished and (self.effort < self._budget or needed):
            corrections, self.reached[matcher] = self._describe(matcher, patience)
            self.effort += self.reached[matcher] + _TRIAL
            if corrections is not None:
                self.finished[matcher] = corrections

    def leaders(self) -> list[Matcher]:
        return sorted(self.reached, key=lambda matcher: -self.reached[matcher])

    def cost(self, matcher: Matcher) -> int:
        return len(self.finished[matcher]) if matcher in self.finished else sys.maxsize


class Chooser:
    """Remembers who has won, since a file's streams tend to have one author."""

    def __init__(self) -> None:
        self._order = list(known())  # the latest winners first
        self._credit = _MOST_CREDIT  # bytes that losers may still match: races take bounded time

    def choose(self, describe: Describe, size: int, clues: Clues) -> tuple[Matcher, bytes]:
        """The matcher for a piece of `size` plain bytes, and its corrections."""
        self._credit = min(self._credit, _MOST_CREDIT) + size // 2 + 4 * _TRIAL
        race = _Race(describe, max(self._credit, 0) + size + 4 * _TRIAL)
        field: dict[Matcher, Matcher] = {}  # as fitted, and as listed
        for listed in self._order if self._credit > 0 else self._order[:3]:
            if (matcher := clues.fit(listed)) not in field:
                field[matcher] = listed
                race.run(matcher, _FEW)
                if race.cost(matcher) <= size // 8192 + _CUT * (not clues.whole):
                    break
        latest = next(iter(field))
        if not race.finished and self._credit > 0:
            # None is exact. The best few go again, with more patience.
            first, *others = race.leaders()
            forgetful = first._replace(habits=first.habits | FORGETS)
            field |= {forgetful: field[first], THOROUGH: THOROUGH}
            for matcher in dict.fromkeys([first, *others[:3], latest, forgetful, THOROUGH]):
                race.run(matcher, min(64 + size // 512, 1024))
            if not race.finished:
                race.run(leader := race.leaders()[0])
                # A wrong guess costs less for a matcher that sees all the choices.
                if race.cost(leader) > size // 512:
                    race.run(THOROUGH)
        if not race.finished:
            race.run(latest)
        best = min(race.finished, key=race.cost)
        self._credit -= race.effort - size
        self._order.insert(0, self._order.pop(self._order.index(field[best])))
        return best, race.finished[best]

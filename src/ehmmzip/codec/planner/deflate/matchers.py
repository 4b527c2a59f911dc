"""Which compressor wrote a stream? Each known one is tried until it mispredicts."""

import sys
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ehmmzip.codec.format.deflate.layout import Matcher

GREEDY, LAZY, BACKWARD, RUNS = range(4)
HASHES_FOUR, NO_FAR_THREES, WHOLE_WINDOW, ENDS_EARLY, FORGETS, HASHES_LAST = 1, 2, 4, 8, 16, 32

ALL_QUIRKS = 63


class Trial(NamedTuple):
    corrections: bytes | None  # None if it gave up
    reached: int  # bytes done
    steps: int  # along the matcher's chains
    too_slow: bool


Describe = Callable[[Matcher, int], Trial]
"""Tries a matcher, up to so many mispredictions."""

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

_FEW = 4  # mispredictions of the right matcher: at the stream's end, say
_ANY = -1
_STEPS = 128  # that take as long as a matched byte and its share of them usually do
_CUT = 160  # bytes
_TRIAL = 4096  # what starting a trial costs, in bytes matched
_MOST_CREDIT = 1 << 21


def known() -> Iterator[Matcher]:
    filtered = 6  # the shortest match under zlib's strategy for images
    for level, (style, *search) in _ZLIB.items():
        quirks = NO_FAR_THREES * (style == LAZY)
        for shortest in (3, filtered) if style == LAZY else (3,):
            yield Matcher(style, quirks, 15, 15, 14, shortest, *search)
            yield Matcher(style, quirks, 15, 16, 15, shortest, *search)
        # GNU gzip and Info-ZIP.
        yield Matcher(style, quirks | ENDS_EARLY * (level > 2), 15, 15, 15, 3, *search)
    yield Matcher(RUNS, 0, 15, 8, 14, 3, 0, 0, 0, 0)
    yield Matcher(GREEDY, 0, 15, 8, 14, 3, 0, 0, 0, 0)  # no matches at all
    for level, (style, *search) in _ZLIB_NG.items():
        quirks = HASHES_FOUR | HASHES_LAST * (2 <= level <= 6)
        for shortest in (4, filtered) if style == LAZY else (4,):
            yield Matcher(style, quirks, 15, 16, 14, shortest, *search)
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


class _Trials:
    """The trials on one piece."""

    def __init__(self, describe: Describe, budget: int) -> None:
        self._describe = describe
        self._budget = budget
        self._hopeless: set[Matcher] = set()  # whose corrections outgrew the gain
        self.reached: dict[Matcher, int] = {}
        self.finished: dict[Matcher, bytes] = {}
        self.effort = 0
        self.over = False

    def run(self, matcher: Matcher, max_mispredictions: int = _ANY) -> None:
        """Once the budget is spent, nothing runs but one trial that may give a result."""
        if self.over or matcher in self.finished or matcher in self._hopeless:
            return
        needed = max_mispredictions == _ANY and not self.finished and not self._hopeless
        if self.effort >= self._budget and not needed:
            return
        trial = self._describe(matcher, max_mispredictions)
        self.reached[matcher] = trial.reached
        self.effort += trial.reached + trial.steps // _STEPS + _TRIAL
        if trial.corrections is not None:
            self.finished[matcher] = trial.corrections
        elif max_mispredictions == _ANY:
            self._hopeless.add(matcher)
        # This is the stream's compressor, and it searched for longer than a decoder may.
        self.over = trial.too_slow and max_mispredictions == _FEW

    def leaders(self) -> list[Matcher]:
        return sorted(self.reached, key=lambda matcher: -self.reached[matcher])

    def cost(self, matcher: Matcher) -> int:
        return len(self.finished[matcher]) if matcher in self.finished else sys.maxsize


class Chooser:
    """Remembers who has won, since a file's streams tend to have one author."""

    def __init__(self) -> None:
        self._order = list(known())  # the latest winners first
        self._credit = _MOST_CREDIT  # bytes that losers may still match: trials take bounded time

    def choose(self, describe: Describe, size: int, clues: Clues) -> tuple[Matcher, bytes] | None:
        """The matcher for a piece of `size` plain bytes and its corrections, if any is of use."""
        self._credit = min(self._credit, _MOST_CREDIT) + size // 2 + 4 * _TRIAL
        trials = _Trials(describe, max(self._credit, 0) + size + 4 * _TRIAL)
        field: dict[Matcher, Matcher] = {}  # as fitted, and as listed
        for listed in self._order if self._credit > 0 else self._order[:3]:
            if (matcher := clues.fit(listed)) not in field:
                field[matcher] = listed
                trials.run(matcher, _FEW)
                if trials.over or trials.cost(matcher) <= size // 8192 + _CUT * (not clues.whole):
                    break
        latest = next(iter(field))
        if trials.over and not trials.finished and 8 * trials.reached[matcher] > 7 * size:
            trials.over = False  # only the piece's end is beyond the credit
            trials.run(matcher)
            trials.over = True
        if not trials.finished and self._credit > 0:
            # None is exact. The best few go again, and may mispredict more.
            first, *others = trials.leaders()
            forgetful = first._replace(quirks=first.quirks | FORGETS)
            field |= {forgetful: field[first], THOROUGH: THOROUGH}
            for matcher in dict.fromkeys([first, *others[:3], latest, forgetful, THOROUGH]):
                trials.run(matcher, min(64 + size // 512, 1024))
            if not trials.finished:
                trials.run(leader := trials.leaders()[0])
                # A misprediction costs less for a matcher that sees all the choices.
                if trials.cost(leader) > size // 512:
                    trials.run(THOROUGH)
        if not trials.finished:
            trials.run(latest)
        self._credit -= trials.effort - size
        if not trials.finished:
            return None
        best = min(trials.finished, key=trials.cost)
        self._order.insert(0, self._order.pop(self._order.index(field[best])))
        return best, trials.finished[best]

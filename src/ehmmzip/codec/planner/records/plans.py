"""A column's plan, and its bytes as kernel/format/records/plan.c reads them."""

from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from ehmmzip.codec.format.cursor import numbers, varint

MAX_EXPERTS = 6
MAX_CANDIDATES = 3
MAX_FEATURES = 3
MAX_TERMS = 8
MAX_TABLE_BITS = 18
ALL_NIBBLES = 15

RUNS, RELATIVE, NEWCOMER, FROM_NEWCOMER = 1, 2, 4, 8  # a plan's flags

VALUE, VALUE_BEFORE, SYMBOL, CHANGE, ORDINAL, VALUE_AFTER, COARSE = range(7)
"""What a feature takes from another column. COARSE + n keeps the value's n + 1 leading bits."""


class Own(IntEnum):
    """What a context takes from its column's past. A candidate's has only those before BASE."""

    NOTHING = 0
    LAST_VALUE = 1
    SECOND_LAST_VALUE = 2
    LAST_3_VALUES = 3
    LAST_6_VALUES = 4
    LAGGED_VALUE = 5
    LAST_SYMBOL = 6
    LAST_3_SYMBOLS = 7
    LAST_RESIDUAL = 8
    SPREAD = 9
    BASE = 10
    COARSE_BASE = 11
    CONFIDENCE = 12
    CANDIDATE = 13
    LAGGED_SYMBOL = 14


Feature = tuple[int, int]
"""How many columns back its source is, and its kind."""


class Context(NamedTuple):
    own: tuple[Own, ...] = ()
    features: tuple[Feature, ...] = ()

    def joined(self, other: "Context") -> "Context | None":
        """The context that has all of both, if the format allows it."""
        own, features = {*self.own, *other.own}, {*self.features, *other.features}
        if len(own) > 2 or len(features) > MAX_FEATURES:
            return None
        return Context(tuple(sorted(own)), tuple(sorted(features)))


@lru_cache(maxsize=4096)
def pack_context(context: Context) -> bytes:
    own = sum(each << 4 * place for place, each in enumerate(context.own))
    return numbers([own, len(context.features), *(n for each in context.features for n in each)])


class Expert(NamedTuple):
    context: Context
    inertia: int = 3
    """What a context starts from counts as 2^inertia / 4 visits: 0 to 7."""
    memory: int = 9
    """It forgets visits after about 2^(memory + 1): 0 to 9."""


class Estimate(NamedTuple):
    """A linear prediction: the sum of a constant and products, shifted right."""

    shift: int = 0
    constant: int = 0
    own: tuple[int, ...] = (0, 0, 0, 0)
    """On the last value and the one before; on the lagged value and the one before."""
    terms: tuple[tuple[Feature, int], ...] = ()

    @property
    def is_constant(self) -> bool:
        return not (self.terms or any(self.own))


def _signed(value: int) -> int:
    return (2 * value if value >= 0 else -2 * value - 1) % (1 << 64)


@lru_cache(maxsize=64)
def _pack_estimate(estimate: Estimate) -> bytes:
    shift, constant, own, terms = estimate
    products = (n for feature, factor in terms for n in (*feature, _signed(factor)))
    return numbers([shift, *map(_signed, (constant, *own)), len(terms), *products])


class ValuePlan(NamedTuple):
    experts: tuple[Expert, ...] = (Expert(Context()),)
    """Each starts its new contexts from the one before."""
    candidates: tuple[Context, ...] = ()
    flags: int = 0
    nibbles: int = 0
    """How many of a bin's are modelled."""
    lag: int = 1
    estimate: Estimate = Estimate()
    lowest: int = 0
    """The residual that the first bin starts at."""
    bins: bytes = b"\0"
    """The bits of each."""

    def pack(self, table_bits: int, candidate_bits: int) -> bytes:
        counts = len(self.experts), len(self.candidates)
        return b"".join(
            [
                bytes([*counts, self.flags, table_bits, candidate_bits, self.nibbles]),
                varint(self.lag - 1),
                _pack_estimate(self.estimate),
                varint(_signed(self.lowest)),
                bytes([len(self.bins)]),
                self.bins,
                *map(pack_context, self.candidates),
                *(pack_context(c) + bytes([i << 4 | m]) for c, i, m in self.experts),
            ]
        )

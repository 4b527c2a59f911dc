"""What predicts a column's value itself: a linear function of other values, or a key."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from ehmmzip.codec.format.cursor import numbers
from ehmmzip.codec.planner.records.plans import (
    MAX_TERMS,
    VALUE,
    VALUE_AFTER,
    VALUE_BEFORE,
    Context,
    Estimate,
    Feature,
    pack_context,
)
from ehmmzip.codec.planner.records.search.trials import Trials

LAST = Estimate(own=(1, 0, 0, 0))

_MOST_SOURCES = 16  # of a regression
_LOOKED_AHEAD = 2  # of those. An interval often ends where the next one starts
_VISITS = 6  # to each key, that it is judged by


class Key(NamedTuple):
    hits: float
    """The share of values that it recalls, and the last value does not."""
    saving: float
    """The bits that its value saves as a base, on the last value."""
    context: Context


def regressions(trials: Trials, lag: int, key: Context) -> Iterator[Estimate]:
    """The best linear prediction, and the same in whole numbers if it is near that.

    If the `key` has features, it is for use relative to the last value that had the same ones.
    """
    values = trials.values
    sources = {back: each for back, each in trials.sources if each.ordered}
    backs = list(sources)[: min(_MOST_SOURCES - _LOOKED_AHEAD, trials.effort.sources * 2 // 3)]
    ahead = [back for back in backs if sources[back].length == values.length][:_LOOKED_AHEAD]
    features = [(back, VALUE) for back in backs] + [(back, VALUE_AFTER) for back in ahead]
    packed = numbers([n for feature in features for n in feature])
    rows = min(trials.effort.rows, values.length)
    fitted = trials.table.regress(pack_context(key), packed, lag, rows)
    constant, last, change, lagged, lagged_change, *rest = memoryview(fitted).cast("d")
    own = [last + change, -change, lagged + lagged_change, -lagged_change]
    terms: dict[Feature, float] = defaultdict(float)
    for (back, kind), level, step in zip(features, rest[::2], rest[1::2], strict=True):
        terms[back, kind] += level + step
        terms[back, VALUE_BEFORE if kind == VALUE else VALUE] -= step
    terms = {feature: factor for feature, factor in terms.items() if factor}
    factors = [*own, *terms.values()]
    trivial = not any(factors[1:]) and own[0] in (0, 1)
    if trivial or len(terms) > MAX_TERMS or not all(abs(f) < 2**60 for f in (constant, *factors)):
        return

    def rounded(shift: int, constant: float) -> Estimate:
        whole = ((feature, round(factor * 2**shift)) for feature, factor in terms.items())
        own_whole = tuple(round(factor * 2**shift) for factor in own)
        return Estimate(
            shift, round(constant * 2**shift), own_whole, tuple(t for t in whole if t[1])
        )

    if all(abs(factor - round(factor)) < 0.1 for factor in factors):
        yield rounded(0, 0)
    if any(factor != round(factor) for factor in factors):
        greatest = max([values.most, *(sources[back].most for back, _ in terms)])
        shift = max(min(greatest.bit_length() + 1, 58 - values.most.bit_length(), 30), 0)
        yield rounded(shift, 0 if any(key) else constant + 0.5)


def keys(trials: Trials) -> list[Key]:
    """The columns, and pairs of them, that recall values: the best first."""
    values, effort = trials.values, trials.effort
    distinct = {back: each.distinct for back, each in trials.sources}

    def recall(context: Context) -> Key:
        count = _VISITS
        for back, _ in context.features:
            count *= distinct[back]
        count = min(max(count, trials.size // 2), 4 * trials.size)
        return Key(*trials.table.recall(pack_context(context), count), context)

    found = sorted(
        (
            recall(Context((), ((back, VALUE),)))
            for back, each in trials.sources
            if 2 < each.distinct < 0.9 * each.length
            and (
                30 * each.distinct > min(values.distinct, 300)
                or values.ordered
                or effort.breadth > 1
            )
        ),
        reverse=True,
    )
    if found and 0.02 < found[0].hits < 0.9:
        pairs = combinations([key.context for key in found[: 1 + effort.breadth]], 2)
        found += (recall(context) for one, other in pairs if (context := one.joined(other)))
    return sorted(found, reverse=True)

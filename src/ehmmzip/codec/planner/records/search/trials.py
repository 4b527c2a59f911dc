"""Judging a column's plans on a sample. A plan costs its bits, plus the price of its time."""

from collections.abc import Iterable, Sequence
from operator import itemgetter
from typing import NamedTuple

from ehmmzip.codec.planner.records.efforts import Effort
from ehmmzip.codec.planner.records.plans import (
    ALL_NIBBLES,
    FROM_NEWCOMER,
    MAX_TABLE_BITS,
    RELATIVE,
    RUNS,
    Context,
    Expert,
    Own,
    ValuePlan,
)
from ehmmzip.kernel import _native

FEW = 14
"""Values, so few that each has a bin of its own."""
ORDER_0 = Expert(Context(), 5)

_TAILS = 0.01  # of the residuals, which the bins leave out
_RUNS_FROM = 0.7  # the share of expected values
_STEP_TIME, _EXPERT_TIME, _CANDIDATE_TIME = 9, 6, 4  # nanoseconds
_MISS_TIME, _CACHED = 100, 4096  # for each context, once there are more than the cache holds
_ON_A_GRID = 0.1  # of the residuals repeat where values do not, as steps of a second of arc do
_PLAN_BITS = 4  # for each of its bytes
_REPEATS = 4  # of each value, that a sample should have
_LEAST = 200  # bits that any column takes
_GLANCE = 1024  # values that bins are fitted to


class Values(NamedTuple):
    """What the search is told about a column."""

    number: int
    length: int
    most: int
    distinct: int
    """At most."""
    ordered: bool
    """Whether near values are alike. Otherwise they are numbered in the order of arrival."""
    period: int = 0
    """How many values one record has, if it has several."""


class Judged(NamedTuple):
    cost: float
    plan: ValuePlan
    fresh: float = 0
    """About how many contexts the column has."""


class Fitted(NamedTuple):
    cost: float
    """With a fixed code for the bins."""
    plan: ValuePlan
    hits: Sequence[float]
    """The share of the values that each candidate is."""
    mode: int
    mode_share: float
    """The commonest residual of the others, and its share."""


def own(*features: Own) -> Context:
    return Context(tuple(sorted(features)))


def cheapest(judged: Iterable[Judged | None]) -> Judged:
    return min(filter(None, judged), key=itemgetter(0))


class Trials:
    """`sources` are columns before this one, in order. The stream has `length` bytes."""

    def __init__(
        self,
        table: _native.Table,
        values: Values,
        sources: Sequence[Values],
        effort: Effort,
        length: int,
    ) -> None:
        self.table, self.values, self.effort = table, values, effort
        self.sources = [(values.number - each.number, each) for each in reversed(sources)]
        """Each with how many columns back it is."""
        self.negligible, self.major = _LEAST + effort.negligible * length, effort.major * length
        self._full = min(max(values.length // effort.share, effort.fewest), effort.most)
        if 4 * values.distinct < 3 * values.length:  # a sample must be long enough to see repeats
            self._full = max(self._full, min(_REPEATS * values.distinct, 2 * self._full))
        self.size = self._full
        self._focused = 0

    def scale_to(self, cost: float) -> None:
        """Spend less on a column that costs little."""
        if self.major < self.values.length * 8:
            share = min(max(cost / self.major, 0.35), 1)
            self.size = max(int(self._full * share), self.effort.fewest // 2)

    def focus(self, size: int) -> None:
        count = self.values.length
        size = count if 3 * size > 2 * count else size
        if size != self._focused:
            slices = 1 if size == count else 4 if size < 2048 else 8
            self.table.sample(self.values.number, slices, size // slices)
            self._focused = size

    def table_bits(self, entries: float) -> int:
        return min(int(entries).bit_length(), self.values.length.bit_length() + 4, MAX_TABLE_BITS)

    def judged(self, plan: ValuePlan, *, remember: bool = False) -> Judged:
        self.focus(self.size)
        experts, count = len(plan.experts), self.values.length
        packed = plan.pack(
            min(self.table_bits(self.size * experts), 15), self._candidate_bits(plan)
        )
        bits, rounds, fresh = self.table.trial(packed, remember)
        contexts = fresh * (1 + count / self._focused) / 2
        time = rounds * (_STEP_TIME + _EXPERT_TIME * experts)
        time += _MISS_TIME * min(contexts, rounds) * (contexts > _CACHED)
        time += count * (_CANDIDATE_TIME * len(plan.candidates) + len(plan.estimate.terms))
        cost = bits + self.effort.price * time + _PLAN_BITS * len(packed)
        return Judged(cost, plan, contexts)

    def fitted(self, plan: ValuePlan) -> Fitted:
        """With bins. Only a candidate that has much to learn needs the whole sample."""
        self.focus(self.size if self._candidate_bits(plan) else min(self.size, _GLANCE))
        packed = plan._replace(bins=b"\0").pack(0, self._candidate_bits(plan))
        bits, hits, mode, share, repeats, lowest, bins = self.table.fit(packed, _TAILS)
        nibbles = ALL_NIBBLES if self.is_lumpy(plan) else 1
        if nibbles == 1 and repeats > _ON_A_GRID:
            nibbles, bits = 2, bits * (1 - repeats / 2)
        plan = plan._replace(lowest=lowest, bins=bins, nibbles=nibbles)
        return Fitted(bits, plan, hits, mode, share)

    def is_lumpy(self, plan: ValuePlan) -> bool:
        """Whether its residuals are values that come again and again."""
        based = plan.flags & (RELATIVE | FROM_NEWCOMER) or not plan.estimate.is_constant
        return not based and 2 * self.values.distinct < self.values.length

    def as_runs(self, fitted: Fitted) -> Judged | None:
        """The plan that skips runs of expected values, if those are long."""
        _, plan, hits, mode, share = fitted
        if (hits[0] if plan.candidates else share) < _RUNS_FROM:
            return None
        if not plan.candidates:
            constant = plan.estimate.constant + (mode << plan.estimate.shift)
            estimate = plan.estimate._replace(constant=constant)
            plan = plan._replace(estimate=estimate, lowest=plan.lowest - mode)
        if not any(plan.estimate.own[2:]) and not any(
            Own.LAGGED_VALUE in c.own for c in plan.candidates
        ):
            plan = plan._replace(lag=1)
        experts = ORDER_0, Expert(own(Own.LAST_VALUE), 1)
        return self.judged(plan._replace(flags=plan.flags | RUNS, experts=experts))

    def packed(self, judged: Judged) -> bytes:
        """With tables for the whole column."""
        keyed = self._candidate_bits(judged.plan)
        candidate_bits = min(self.table_bits(self.values.length), 16) if keyed else 0
        return judged.plan.pack(
            self.table_bits(min(8 * judged.fresh, 2 * judged.fresh + _CACHED) + 32), candidate_bits
        )

    def _candidate_bits(self, plan: ValuePlan) -> int:
        keyed = len(plan.candidates) > 1 or any(map(any, plan.candidates))
        return self.table_bits(self.size * len(plan.candidates)) if keyed else 0

"""The search for one column's plan: first its form, and then its experts.

The form is the estimate, the candidates and the bins. Each choice is narrowed by a quick estimate
and settled by coding a sample, at a cost of its bits plus the price of its time.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations
from operator import itemgetter
from typing import Any, NamedTuple

from ehmmzip.codec.format.cursor import numbers
from ehmmzip.codec.planner.records.efforts import Effort
from ehmmzip.codec.planner.records.plans import (
    ALL_NIBBLES,
    CHANGE,
    COARSE,
    FROM_NEWCOMER,
    MAX_CANDIDATES,
    MAX_TABLE_BITS,
    NEWCOMER,
    ORDINAL,
    RELATIVE,
    RUNS,
    SYMBOL,
    VALUE,
    VALUE_BEFORE,
    Context,
    Estimate,
    Expert,
    Feature,
    Own,
    ValuePlan,
    pack_context,
)
from ehmmzip.kernel import _native

_FEW = 14  # values, each of which has a bin of its own
_SHORT = 48  # values, too few for any search
_TAILS = 0.01
_RUNS_FROM = 0.85  # the share of expected values
_STEP_TIME, _EXPERT_TIME, _CANDIDATE_TIME = 9, 3, 3  # nanoseconds
_PLAN_BITS = 5  # for each of its bytes
_MOST_TERMS = 16

_PLAIN = Expert(Context(), 5)
_LAST = Estimate(own=(1, 0, 0, 0))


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
    fresh: int = 0
    """The contexts that its sample has."""


def _own(*features: Own) -> Context:
    return Context(tuple(sorted(features)))


def _best(judged: Iterable[Judged]) -> Judged:
    return min(judged, key=itemgetter(0))


class Search:
    """`sources` are the columns that come before, the likeliest helps first. A search that is
    over `negligible` bits from perfect goes on."""

    def __init__(
        self,
        table: _native.Table,
        values: Values,
        sources: Sequence[Values],
        effort: Effort,
        negligible: float,
    ) -> None:
        self._table, self._values, self._effort = table, values, effort
        self._sources = [(values.number - each.number, each) for each in sources[: effort.sources]]
        self._negligible = negligible
        self._size = min(max(values.length // effort.share, effort.fewest), effort.most)
        self._keys: list[Context] = []

    def form(self) -> Judged:
        values = self._values
        self._focus()
        flags = NEWCOMER if not values.ordered and values.distinct > _FEW else 0
        start = ValuePlan(flags=flags, candidate_bits=self._bits(self._size))
        if values.length < _SHORT:
            return self._judged(self._fitted(start._replace(nibbles=values.distinct < 256)).plan)
        if run := self._as_runs(start, within=self._negligible):
            return run
        best = self._with_estimate(start)
        if best.cost > self._negligible:
            best = self._with_candidates(best)
        return best

    def finish(self, form: Judged) -> Judged:
        """With its experts, and tables for the whole column."""
        values, best = self._values, form
        self._focus()
        if values.length >= _SHORT and form.cost > self._negligible:
            best = self._with_experts(form)
            if run := self._as_runs(form.plan, within=best.cost):
                best = run
        growth = 1 + (values.length / self._size - 1) / 2
        keyed = any(each != Context() for each in best.plan.candidates)
        plan = best.plan._replace(
            table_bits=self._bits(int(4 * best.fresh * growth)),
            candidate_bits=min(self._bits(values.length), 16) if keyed else 2,
        )
        return best._replace(plan=plan)

    def _focus(self) -> None:
        count = self._values.length
        if 3 * self._size > 2 * count:
            self._size = count
            self._table.sample(self._values.number, 1, count)
        else:
            slices = 4 if self._size < 4096 else 8
            self._table.sample(self._values.number, slices, self._size // slices)

    def _bits(self, entries: int) -> int:
        return min(entries.bit_length(), self._values.length.bit_length() + 4, MAX_TABLE_BITS)

    def _judged(self, plan: ValuePlan, *, remember: bool = False) -> Judged:
        experts = len(plan.experts)
        packed = plan._replace(table_bits=min(self._bits(self._size * experts), 15)).pack()
        bits, rounds, fresh = self._table.trial(packed, remember)
        time = rounds * (_STEP_TIME + _EXPERT_TIME * experts)
        time += self._values.length * (
            _CANDIDATE_TIME * len(plan.candidates) + len(plan.estimate[3])
        )
        return Judged(bits + self._effort.price * time + _PLAN_BITS * len(packed), plan, fresh)

    def _fitted(self, plan: ValuePlan) -> Judged:
        """With bins, and about what a fixed code for those costs."""
        bits, _, _, _, lowest, bins = self._table.fit(plan._replace(bins=b"\0").pack(), _TAILS)
        return Judged(bits, plan._replace(lowest=lowest, bins=bins))

    def _as_runs(self, plan: ValuePlan, *, within: float) -> Judged | None:
        """The best plan that skips runs of expected values, if it costs less than `within`."""
        if plan.flags & RUNS:
            return None
        plain = plan._replace(bins=b"\0", flags=plan.flags | RUNS)
        forms = [plain]
        if not plan.candidates and plan.estimate == Estimate():
            forms.append(plain._replace(candidates=(Context(),)))
            if plan.flags & NEWCOMER:
                forms.append(plain._replace(flags=RUNS | FROM_NEWCOMER))
            elif self._values.ordered:
                forms.append(plain._replace(estimate=_LAST))
        runs = []
        for form in forms:
            _, hits, mode, share, lowest, bins = self._table.fit(form.pack(), _TAILS)
            if (hits[0] if form.candidates else share) < _RUNS_FROM:
                continue
            if not form.candidates:
                estimate = form.estimate
                constant = estimate.constant + (mode << estimate.shift)
                form, lowest = (
                    form._replace(estimate=estimate._replace(constant=constant)),
                    lowest - mode,
                )
            experts = _PLAIN, Expert(_own(Own.LAST_VALUE), 1)
            form = form._replace(
                experts=experts, lowest=lowest, bins=bins, nibbles=self._nibbles(form)
            )
            runs.append(self._judged(form))
        return _best(runs) if runs and _best(runs).cost < within else None

    def _nibbles(self, plan: ValuePlan) -> int:
        values = self._values
        absolute = plan.estimate.own == (0, 0, 0, 0) and not plan.estimate.terms
        absolute &= not plan.flags & (RELATIVE | FROM_NEWCOMER)
        return ALL_NIBBLES if absolute and 2 * values.distinct < values.length else 1

    def _tried(self, plan: ValuePlan) -> Judged:
        """With the experts that stand in for those still to be chosen."""
        absolute = self._nibbles(plan) == ALL_NIBBLES
        past = Own.CONFIDENCE if plan.candidates else Own.LAST_SYMBOL if absolute else Own.SPREAD
        experts: tuple[Expert, ...] = _PLAIN, Expert(_own(past), 4, 7)
        if absolute and self._values.distinct > _FEW:
            experts += (Expert(_own(Own.LAST_VALUE), 2),)
        return self._judged(plan._replace(experts=experts, nibbles=self._nibbles(plan)))

    def _with_estimate(self, start: ValuePlan) -> Judged:
        values = self._values
        if values.length > 1024 or values.period:
            start = start._replace(lag=self._table.lag(32 * self._effort.breadth, values.period))
        forms = [start._replace(estimate=each) for each in self._estimates(start.lag)]
        if start.flags & NEWCOMER:
            forms.append(start._replace(flags=FROM_NEWCOMER))
        recalls = self._recalls()
        self._keys = [key for hits, _, key in sorted(recalls, reverse=True) if hits > 0.02]
        if values.ordered and recalls and (best := max(recalls, key=itemgetter(1)))[1] > 0.1:
            forms.append(start._replace(flags=RELATIVE, candidates=(best[2],)))
        plain = self._fitted(start)
        fitted = sorted(map(self._fitted, forms), key=itemgetter(0))[: self._effort.breadth]
        chosen = [each.plan for each in fitted if each.cost < 1.05 * plain.cost]
        if not chosen or 2 * values.distinct < values.length or plain.cost < 1.1 * fitted[0].cost:
            chosen.append(plain.plan)
        return _best(map(self._tried, chosen))

    def _estimates(self, lag: int) -> Iterator[Estimate]:
        values = self._values
        if values.distinct <= 2:
            return
        yield _LAST
        if not values.ordered:
            return
        sources = [(back, each) for back, each in self._sources if each.ordered][:_MOST_TERMS]
        packed = numbers([n for back, _ in sources for n in (back, VALUE)])
        rows = min(self._effort.rows, values.length)
        constant, last, change, lagged, lagged_change, *rest = memoryview(
            self._table.regress(pack_context(Context()), packed, lag, rows)
        ).cast("d")
        own = [last + change, -change, lagged + lagged_change, -lagged_change]
        terms: dict[Feature, float] = {}
        for (back, _), level, step in zip(sources, rest[::2], rest[1::2], strict=True):
            terms |= {(back, VALUE): level + step, (back, VALUE_BEFORE): -step}
        terms = {feature: factor for feature, factor in terms.items() if factor}
        factors = [constant, *own, *terms.values()]
        if (not any(factors[2:]) and own[0] in (0, 1)) or not all(abs(f) < 2**60 for f in factors):
            return
        greatest = max([values.most, *(each.most for b, each in sources if (b, VALUE) in terms)])
        shift = max(min(greatest.bit_length() + 2, 58 - values.most.bit_length(), 30), 0)

        def rounded(shift: int, constant: float) -> Estimate:
            whole = {feature: round(factor * 2**shift) for feature, factor in terms.items()}
            return Estimate(
                shift,
                round(constant * 2**shift),
                tuple(round(factor * 2**shift) for factor in own),
                tuple(term for term in whole.items() if term[1]),
            )

        yield rounded(shift, constant + 0.5)
        if all(abs(factor - round(factor)) < 0.1 for factor in factors[1:]):
            yield rounded(0, 0)

    def _recalls(self) -> list[tuple[float, float, Context]]:
        """For each key: the share of values that it recalls, and the bits that it saves on each."""

        def recall(context: Context) -> tuple[float, float, Context]:
            return *self._table.recall(pack_context(context), 4 * self._size), context

        values = self._values
        keys = [
            Context((), ((back, VALUE),))
            for back, each in self._sources
            if each.distinct < 0.9 * each.length and 30 * each.distinct > min(values.distinct, 100)
        ]
        found = sorted(map(recall, keys), reverse=True)
        if found and 0.02 < found[0][0] < 0.9:
            pairs = combinations([key for _, _, key in found[: 1 + self._effort.breadth]], 2)
            found += (recall(key) for one, other in pairs if (key := one.joined(other)))
        return found

    def _with_candidates(self, best: Judged) -> Judged:
        if self._values.distinct <= _FEW:  # a candidate is then of use only to make runs
            plans = [best.plan._replace(candidates=(key,), flags=0) for key in self._keys[:1]]
            runs = [self._as_runs(plan, within=self._negligible) for plan in plans]
            return _best([best, *filter(None, runs)])
        offered = [Context(), _own(Own.LAST_VALUE), _own(Own.LAST_VALUE, Own.SECOND_LAST_VALUE)]
        offered += [_own(Own.LAGGED_VALUE)] * (best.plan.lag > 1)
        offered += self._keys[: 1 + self._effort.breadth]
        if 10 * self._values.distinct > 9 * self._values.length:
            return best
        while offered and len(best.plan.candidates) < MAX_CANDIDATES:
            plan, last = best.plan, len(best.plan.candidates)
            ranked = []
            for key in offered:
                keyed = plan._replace(candidates=(*plan.candidates, key))
                bits, hits, _, _, lowest, bins = self._table.fit(
                    keyed._replace(bins=b"\0").pack(), _TAILS
                )
                if hits[last] > 0.02:
                    ranked.append((bits, key, keyed._replace(lowest=lowest, bins=bins)))
            ranked.sort(key=itemgetter(0))
            tried = _best([best, *(self._tried(p) for *_, p in ranked[: self._effort.breadth])])
            if tried.cost > 0.99 * best.cost:
                break
            best = tried
            offered = [key for _, key, _ in ranked if key not in best.plan.candidates][:3]
        return best

    def _singles(self, plan: ValuePlan) -> Iterator[Context]:
        values = self._values
        owns = [Own.LAST_VALUE, Own.LAST_3_SYMBOLS, Own.LAST_3_VALUES, Own.LAST_6_VALUES]
        if values.distinct > _FEW or plan.estimate != Estimate():
            owns += Own.LAST_SYMBOL, Own.LAST_RESIDUAL, Own.SPREAD
        if plan.estimate != Estimate() or plan.flags & RELATIVE:
            owns += Own.BASE, Own.COARSE_BASE
        if plan.candidates:
            owns += Own.CONFIDENCE, Own.CANDIDATE
        if plan.lag > 1:
            owns += Own.LAGGED_VALUE, Own.LAGGED_SYMBOL
        yield from map(_own, owns)
        yield _own(Own.LAST_VALUE, Own.SECOND_LAST_VALUE)
        if values.period:
            yield Context((), ((0, ORDINAL),))
        for back, source in self._sources:
            if 2 * source.distinct < source.length or source.distinct <= _FEW:
                yield Context((), ((back, VALUE),))
            yield Context((), ((back, SYMBOL),))
            if source.ordered and source.distinct > _FEW and self._effort.breadth > 1:
                yield Context((), ((back, COARSE + 2),))

    def _with_experts(self, form: Judged) -> Judged:
        """Add the expert that helps most, for as long as one does."""
        effort = self._effort
        best = self._judged(form.plan._replace(experts=(_PLAIN,)), remember=True)
        sizes: dict[Context, int] = {Context(): 0}

        def screened(contexts: Iterable[Context | None]) -> list[tuple[float, Expert]]:
            gains = []
            for context in dict.fromkeys(filter(None, contexts)):
                if all(context != each.context for each in best.plan.experts):
                    gain, inertia, sizes[context] = self._table.screen(pack_context(context))
                    gains.append((gain, Expert(context, inertia + 1, 8)))
            return sorted(gains, key=itemgetter(0), reverse=True)

        ranked = screened(self._singles(form.plan))
        singles = [each.context for _, each in ranked[: 2 + 3 * effort.breadth]]
        changes = [(back, CHANGE) for each in singles[:3] for back, _ in each.features if back]
        singles += (Context((), (feature,)) for feature in dict.fromkeys(changes))
        pool = [*singles, *(a.joined(b) for a, b in combinations(singles[: 1 + effort.breadth], 2))]
        while len(best.plan.experts) < effort.experts and best.cost > self._negligible:
            ranked = screened(pool)
            if ranked and effort.breadth > 1:
                ranked += screened(ranked[0][1].context.joined(each) for each in singles)
                ranked = sorted(dict.fromkeys(ranked), key=itemgetter(0), reverse=True)
            worth = best.cost / 1000 + effort.price * self._values.length
            plans = [
                best.plan._replace(
                    experts=tuple(sorted((*best.plan.experts, new), key=lambda e: sizes[e.context]))
                )
                for gain, new in ranked[: effort.breadth]
                if gain > worth
            ]
            tried = _best([best, *map(self._judged, plans)])
            if tried is best:
                break
            (added,) = {*tried.plan.experts} - {*best.plan.experts}
            best = self._judged(tried.plan, remember=True)
            pool = [each.context for _, each in ranked[: 3 * effort.breadth + 1]]
            pool += (added.context.joined(each) for each in singles[: 2 + 2 * effort.breadth])
        return self._tuned(_best([form, best]))

    def _tuned(self, best: Judged) -> Judged:
        def improve(plans: Iterable[ValuePlan]) -> None:
            """Take the plans in turn, for as long as each is better than the last."""
            nonlocal best
            for plan in plans:
                if (tried := self._judged(plan)).cost >= best.cost:
                    return
                best = tried

        def changed(index: int, **changes: Any) -> ValuePlan:
            experts = list(best.plan.experts)
            experts[index] = experts[index]._replace(**changes)
            return best.plan._replace(experts=tuple(experts))

        needed = (max(best.plan.bins) + 3) // 4
        nibbles = min(best.plan.nibbles, needed)
        improve(best.plan._replace(nibbles=each) for each in range(nibbles - 1, -1, -1))
        improve(
            best.plan._replace(nibbles=each) for each in range(best.plan.nibbles + 1, needed + 1)
        )
        if len(best.plan.experts) < self._effort.experts:  # one that follows the recent values
            first, *others = best.plan.experts
            improve([best.plan._replace(experts=(first, Expert(Context(), 2, 3), *others))])
        for index, expert in enumerate(best.plan.experts if self._effort.tuned else ()):
            improve(changed(index, memory=each) for each in range(expert.memory - 3, 0, -2))
            for step in (-2, 2) if index else ():
                inertias = range(expert.inertia + step, 8 if step > 0 else -1, step)
                improve(changed(index, inertia=each) for each in inertias)
        return best

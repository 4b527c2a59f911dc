"""The search for a column's experts, once it has its form.

It is greedy. The kernel screens many contexts cheaply against the mixture so far, and the best one
gets a real trial. Contexts that have helped are joined into longer ones.
"""

from collections.abc import Iterable, Iterator
from itertools import combinations
from operator import itemgetter
from typing import Any

from ehmmzip.codec.planner.records.plans import (
    CHANGE,
    COARSE,
    MAX_EXPERTS,
    ORDINAL,
    RELATIVE,
    RUNS,
    SYMBOL,
    VALUE,
    Context,
    Expert,
    Own,
    ValuePlan,
    pack_context,
)
from ehmmzip.codec.planner.records.search.estimates import LAST
from ehmmzip.codec.planner.records.search.forms import SHORT
from ehmmzip.codec.planner.records.search.trials import FEW, ORDER_0, Judged, Trials, cheapest, own

_RECENT, _FORGETFUL = Expert(Context(), 2, 3), Expert(Context(), 0, 2)
_SCATTERED = 8  # bits a value, from which they may be in clusters
_SURE = 1.2  # bits a value, under which runs may do
_VISITS = 6  # to each context, from which it may need nothing to back off to


def choose_experts(trials: Trials, form: Judged) -> Judged:
    if trials.values.length < SHORT or form.plan.flags & RUNS:
        return form
    trials.scale_to(form.cost)
    best = form
    if form.cost > trials.negligible:
        best = _tuned(trials, _with_experts(trials, form.plan))
        if (clusters := _as_clusters(trials, best.cost)) and clusters.cost < best.cost:
            best = _tuned(trials, clusters)
    if best.cost < _SURE * trials.values.length:
        plan = best.plan
        plans = [plan]
        if not plan.candidates:  # the last expert may know the value outright
            last = plan.experts[-1].context
            last = last._replace(own=tuple(each for each in last.own if each < Own.BASE))
            plans += [plan._replace(estimate=LAST)] * plan.estimate.is_constant
            plans += [plan._replace(candidates=(last,))] * any(last)
        runs = trials.as_runs(min(map(trials.fitted, plans), key=itemgetter(0)))
        best = cheapest([best, runs])
    return best


def _as_clusters(trials: Trials, cost: float) -> Judged | None:
    """For numbers that jump between a few levels, as the times of a user's visits do.

    No estimate follows those, but experts that forget fast learn their leading digits.
    """
    values = trials.values
    if not values.ordered or cost < _SCATTERED * values.length or 2 * cost < trials.major:
        return None
    plan = trials.fitted(ValuePlan()).plan
    nibbles = max((max(plan.bins) - 1) // 4, 1)  # all but the last, which is noise
    return trials.judged(plan._replace(nibbles=nibbles, experts=(ORDER_0, _FORGETFUL)))


def _singles(trials: Trials, plan: ValuePlan) -> Iterator[Context]:
    values = trials.values
    based = not plan.estimate.is_constant or plan.flags & RELATIVE
    owns = [Own.LAST_VALUE, Own.LAST_3_SYMBOLS, Own.LAST_3_VALUES]
    owns += [Own.LAST_SYMBOL, Own.SPREAD] if values.distinct > FEW or based else [Own.LAST_6_VALUES]
    owns += [Own.LAST_RESIDUAL, Own.BASE, Own.COARSE_BASE] if based else []
    owns += [Own.CONFIDENCE, Own.CANDIDATE] if plan.candidates else []
    owns += [Own.LAGGED_VALUE, Own.LAGGED_SYMBOL] if plan.lag > 1 else []
    yield from map(own, owns)
    if values.period:
        yield Context((), ((0, ORDINAL),))
    for back, source in trials.sources:
        if 2 * source.distinct < source.length or source.distinct <= FEW:
            yield Context((), ((back, VALUE),))
        if source.distinct > FEW:
            yield Context((), ((back, SYMBOL),))


def _kin(context: Context, trials: Trials) -> Iterator[Context]:
    """Other features of a column that helps."""
    for back, _ in context.features:
        if source := dict(trials.sources).get(back):
            kinds = [CHANGE, COARSE + 2] if source.ordered and source.distinct > FEW else [CHANGE]
            yield from (Context((), ((back, kind),)) for kind in kinds)


def _with_experts(trials: Trials, plan: ValuePlan) -> Judged:
    effort = trials.effort
    best = trials.judged(plan._replace(experts=(ORDER_0,)), remember=True)
    sizes = {Context(): 0}  # how many contexts each has, since the sparser ones back off

    def screened(contexts: Iterable[Context | None]) -> list[tuple[float, Expert]]:
        gains = []
        for context in contexts:
            if context and context not in seen:
                seen.add(context)
                gain, inertia, sizes[context] = trials.table.screen(pack_context(context))
                gains.append((gain, Expert(context, inertia + 1, 8)))
        return gains

    def leaders(count: int) -> list[Context]:
        ranked.sort(key=itemgetter(0), reverse=True)
        return [expert.context for gain, expert in ranked[:count] if gain > 0]

    seen: set[Context] = set()
    ranked = screened(_singles(trials, plan))
    ranked += screened(kin for each in leaders(1 + effort.breadth) for kin in _kin(each, trials))
    singles = leaders(2 + 2 * effort.breadth)
    ranked += screened(a.joined(b) for a, b in combinations(singles[: 1 + effort.breadth], 2))
    while True:
        ranked += screened(each.joined(other) for each in leaders(1) for other in singles)
        leaders(0)
        if not ranked or ranked[0][0] < best.cost / 400 + effort.price * trials.values.length:
            return best
        new = ranked[0][1]
        experts = sorted((*best.plan.experts, new), key=lambda expert: sizes[expert.context])
        last = len(experts) == effort.experts
        tried = trials.judged(best.plan._replace(experts=tuple(experts)), remember=not last)
        if last or tried.cost >= best.cost or tried.cost < trials.negligible:
            return cheapest([best, tried])
        best, pool = tried, leaders(2 + 2 * effort.breadth)
        seen = {expert.context for expert in experts}
        ranked = screened([*pool, *singles[: 2 * effort.breadth]])


def _tuned(trials: Trials, best: Judged) -> Judged:
    def improve(plans: Iterable[ValuePlan]) -> bool:
        """Take the plans in turn, for as long as each is better than the last."""
        nonlocal best
        before = best
        for plan in plans:
            if (tried := trials.judged(plan)).cost >= best.cost:
                break
            best = tried
        return best is not before

    def changed(index: int, **changes: Any) -> ValuePlan:
        experts = list(best.plan.experts)
        experts[index] = experts[index]._replace(**changes)
        return best.plan._replace(experts=tuple(experts))

    def modelling(counts: Iterable[int]) -> bool:
        return improve(best.plan._replace(nibbles=each) for each in counts)

    if best.plan.experts[1:] and best.fresh < trials.values.length / _VISITS:
        improve([best.plan._replace(experts=best.plan.experts[1:])])
    needed = (max(best.plan.bins) + 3) // 4
    nibbles = min(best.plan.nibbles, needed)
    if not modelling(range(nibbles - 1, -1, -1)):
        modelling(range(nibbles + 1, needed + 1))
    if len(best.plan.experts) <= min(trials.effort.experts, MAX_EXPERTS - 1):
        first, *others = best.plan.experts
        improve([best.plan._replace(experts=(first, _RECENT, *others))])
    for index, expert in enumerate(best.plan.experts if best.cost > trials.major else ()):
        if index:
            improve(changed(index, memory=each) for each in range(expert.memory - 4, 0, -2))
        if expert.context != Context():
            inertias = range(expert.inertia + 2, 8, 2), range(expert.inertia - 2, -1, -2)
            any(improve(changed(index, inertia=each) for each in way) for way in inertias)
    return best

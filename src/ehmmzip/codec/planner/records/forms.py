"""The search for a column's form: its estimate, its candidates and its bins.

Each choice is narrowed by fitting bins alone, and settled by a trial with a few stand-ins for the
experts that are still to be chosen.
"""

from operator import attrgetter, itemgetter

from ehmmzip.codec.planner.records import estimates
from ehmmzip.codec.planner.records.estimates import LAST, Key
from ehmmzip.codec.planner.records.plans import (
    FROM_NEWCOMER,
    MAX_CANDIDATES,
    NEWCOMER,
    RELATIVE,
    Context,
    Expert,
    Own,
    ValuePlan,
)
from ehmmzip.codec.planner.records.trials import FEW, ORDER_0, Fitted, Judged, Trials, cheapest, own

SHORT = 48
"""Values, too few for any search."""

_LAGS_FROM = 1024  # values
_FOUR_TAPS = 3
_FEWEST_HITS = 0.02
_LUMPY = 0.95  # a sample is hard on a form that must learn each value


def choose_form(trials: Trials) -> Judged:
    values = trials.values
    start = ValuePlan(flags=NEWCOMER * (not values.ordered and values.distinct > FEW))
    plain = trials.fitted(start)
    if values.length < SHORT:
        return trials.judged(plain.plan)
    trials.scale_to(plain.cost)
    fitted = [plain]
    if plain.mode_share < 0.99:
        fitted.append(trials.fitted(start._replace(estimate=LAST)))
    if start.flags:
        fitted.append(trials.fitted(start._replace(flags=FROM_NEWCOMER)))
    if runs := _as_runs(trials, fitted):
        return runs

    if values.length >= _LAGS_FROM or values.period:
        start = start._replace(lag=trials.table.lag(32 * trials.effort.breadth, values.period))
        fitted = [each._replace(plan=each.plan._replace(lag=start.lag)) for each in fitted]
    if values.distinct > 2 and values.ordered:
        guesses = estimates.regressions(trials, start.lag, Context())
        more = [trials.fitted(start._replace(estimate=each)) for each in guesses]
        if more and (runs := _as_runs(trials, more)):
            return runs
        fitted += more
        if start.lag == 1 and any(each.plan.estimate.own[1] < 0 for each in more):
            # A smooth signal. This lag gives it four taps, which average out more of its noise.
            guesses = estimates.regressions(trials, _FOUR_TAPS, Context())
            fitted += (trials.fitted(start._replace(lag=_FOUR_TAPS, estimate=e)) for e in guesses)
    trials.scale_to(min(each.cost for each in fitted))

    keys = estimates.keys(trials) if values.distinct > FEW else []
    if keys and values.ordered and (key := max(keys, key=attrgetter("saving"))).saving > 0.1:
        relative = start._replace(flags=RELATIVE, candidates=(key.context,))
        fitted.append(trials.fitted(relative))
        if key.hits < 0.9 and trials.effort.breadth > 1:
            guesses = estimates.regressions(trials, start.lag, key.context)
            fitted += (trials.fitted(relative._replace(estimate=each)) for each in guesses)
    plain, *based = fitted
    based = sorted((each for each in based if each.cost <= 1.05 * plain.cost), key=itemgetter(0))
    based = [each for each in based[: trials.effort.breadth] if each.cost <= 1.1 * based[0].cost]
    forms = [_tried(trials, each.plan, keys) for each in based]
    if not based or trials.is_lumpy(plain.plan) or plain.cost < 1.1 * based[0].cost:
        forms.append(_tried(trials, plain.plan, keys))
    best = cheapest(forms)
    repeats = FEW < values.distinct < 0.9 * values.length
    return (
        _with_candidates(trials, best, keys) if repeats and best.cost > trials.negligible else best
    )


def _as_runs(trials: Trials, fitted: list[Fitted]) -> Judged | None:
    """The best of them with runs, if that leaves next to nothing."""
    best = min(fitted, key=itemgetter(0))
    runs = trials.as_runs(best) if best.cost < 4 * trials.negligible else None
    return runs if runs and runs.cost < trials.negligible else None


def _tried(trials: Trials, plan: ValuePlan, keys: list[Key]) -> Judged:
    lumpy = trials.is_lumpy(plan)
    past = Own.CONFIDENCE if plan.candidates else Own.LAST_SYMBOL if lumpy else Own.SPREAD
    experts = [ORDER_0, Expert(own(past), 4, 7)]
    if not lumpy or trials.values.distinct <= FEW:
        return trials.judged(plan._replace(experts=tuple(experts)))
    helps = [key.context for key in keys[:1] if key.hits > _FEWEST_HITS and not plan.candidates]
    near = sorted((key for key in keys if key.saving > 0.3), key=attrgetter("saving"))[-1:]
    contexts = dict.fromkeys([*(key.context for key in near), *helps] or [own(Own.LAST_VALUE)])
    experts += (Expert(context, 2) for context in contexts)
    judged = trials.judged(plan._replace(experts=tuple(experts)))
    return (
        judged._replace(cost=judged.cost * _LUMPY) if trials.size < trials.values.length else judged
    )


def _with_candidates(trials: Trials, best: Judged, keys: list[Key]) -> Judged:
    """Add the candidate that helps most, for as long as one does."""
    breadth = trials.effort.breadth
    offered = [Context(), own(Own.LAST_VALUE), own(Own.LAST_VALUE, Own.SECOND_LAST_VALUE)][
        : 1 + breadth
    ]
    offered += [own(Own.LAGGED_VALUE)] * (best.plan.lag > 1)
    offered += (key.context for key in keys[: 1 + breadth] if key.hits > _FEWEST_HITS)
    while len(taken := best.plan.candidates) < min(MAX_CANDIDATES, 1 + breadth):
        plans = (
            best.plan._replace(candidates=(*taken, key)) for key in offered if key not in taken
        )
        fitted = [each for each in map(trials.fitted, plans) if each.hits[len(taken)] > 0.04]
        fitted.sort(key=itemgetter(0))
        if not fitted or (tried := _tried(trials, fitted[0].plan, keys)).cost > 0.99 * best.cost:
            break
        best, offered = tried, [each.plan.candidates[-1] for each in fitted[1 : 1 + breadth]]
    return best

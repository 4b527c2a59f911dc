"""The search for a column's form: its estimate, its candidates and its bins.

Each choice is narrowed by fitting bins alone, and settled by a trial with a few stand-ins for the
experts that are still to be chosen.
"""

from operator import attrgetter, itemgetter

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
from ehmmzip.codec.planner.records.search import estimates
from ehmmzip.codec.planner.records.search.estimates import LAST, Key
from ehmmzip.codec.planner.records.search.trials import (
    FEW,
    ORDER_0,
    Fitted,
    Judged,
    Trials,
    cheapest,
    own,
)

SHORT = 48
"""Values, too few for any search."""

_LAGS_FROM = 1024  # values
_MOST_LAG = 64
_FOUR_TAPS = 3
_FEWEST_HITS = 0.02  # the share of values that a key must recall; a candidate, twice that
_FROM_THE_PAST = Context(), own(Own.LAST_VALUE), own(Own.LAST_VALUE, Own.SECOND_LAST_VALUE)
_LUMPY = 0.95  # a sample is hard on a form that must learn each value


def choose_form(trials: Trials) -> Judged:
    values = trials.values
    start = ValuePlan(flags=NEWCOMER * (not values.ordered and values.distinct > FEW))
    fitted = [trials.fitted(start)]
    if values.length < SHORT:
        return trials.judged(fitted[0].plan)
    trials.scale_to(fitted[0].cost)
    if fitted[0].mode_share < 0.99:
        fitted.append(trials.fitted(start._replace(estimate=LAST)))
    if start.flags:
        fitted.append(trials.fitted(start._replace(flags=FROM_NEWCOMER)))
    if runs := _as_runs(trials, fitted):
        return runs

    if values.length >= _LAGS_FROM or values.period:
        start = start._replace(lag=trials.table.lag(_MOST_LAG, values.period))
        fitted = [each._replace(plan=each.plan._replace(lag=start.lag)) for each in fitted]
    if values.distinct > 2 and values.ordered and (linear := _linear(trials, start)):
        if runs := _as_runs(trials, linear):
            return runs
        fitted += linear
    trials.scale_to(min(each.cost for each in fitted))

    keys = estimates.keys(trials) if values.distinct > FEW else []
    fitted += _relative(trials, start, keys) if keys and values.ordered else []
    best = cheapest(_tried(trials, plan, keys) for plan in _promising(trials, *fitted))
    if not FEW < values.distinct < 0.9 * values.length or best.cost <= trials.negligible:
        return best
    best = _with_candidates(trials, best, keys)
    # Candidates now take the repeats, so what they miss may suit another estimate.
    other = min(fitted, key=itemgetter(0)).plan
    if best.plan.candidates and not other.candidates and other.estimate != best.plan.estimate:
        plan = trials.fitted(other._replace(candidates=best.plan.candidates)).plan
        best = cheapest([best, _tried(trials, plan, keys)])
    return best


def _regressed(trials: Trials, plan: ValuePlan) -> list[Fitted]:
    (key,) = plan.candidates or [Context()]
    guesses = estimates.regressions(trials, plan.lag, key)
    return [trials.fitted(plan._replace(estimate=each)) for each in guesses]


def _linear(trials: Trials, start: ValuePlan) -> list[Fitted]:
    fitted = _regressed(trials, start)
    if start.lag == 1 and any(each.plan.estimate.own[1] < 0 for each in fitted):
        # A smooth signal. This lag gives it four taps, which average out more of its noise.
        fitted += _regressed(trials, start._replace(lag=_FOUR_TAPS))
    return fitted


def _relative(trials: Trials, start: ValuePlan, keys: list[Key]) -> list[Fitted]:
    """Forms whose base is the last value with the same key, such as a share's last price."""
    key = max(keys, key=attrgetter("saving"))
    if key.saving <= 0.1:
        return []
    plan = start._replace(flags=RELATIVE, candidates=(key.context,))
    further = key.hits < 0.9 and trials.effort.breadth > 1
    return [trials.fitted(plan), *(_regressed(trials, plan) if further else ())]


def _promising(trials: Trials, plain: Fitted, *others: Fitted) -> list[ValuePlan]:
    """Bins do not see that values come again, so the plain form may be better than it looks."""
    based = sorted((each for each in others if each.cost <= 1.05 * plain.cost), key=itemgetter(0))
    plans = [
        each.plan for each in based[: trials.effort.breadth] if each.cost <= 1.1 * based[0].cost
    ]
    if not based or trials.is_lumpy(plain.plan) or plain.cost < 1.1 * based[0].cost:
        plans.append(plain.plan)
    return plans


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
    sampled = trials.size < trials.values.length
    return judged._replace(cost=judged.cost * _LUMPY) if sampled else judged


def _with_candidates(trials: Trials, best: Judged, keys: list[Key]) -> Judged:
    """Add the candidate that helps most, for as long as one does."""
    breadth = trials.effort.breadth
    offered = list(_FROM_THE_PAST[: 1 + breadth])
    offered += [own(Own.LAGGED_VALUE)] * (best.plan.lag > 1)
    offered += (key.context for key in keys[: 1 + breadth] if key.hits > _FEWEST_HITS)
    while len(taken := best.plan.candidates) < min(MAX_CANDIDATES, 1 + breadth):
        plans = (
            best.plan._replace(candidates=(*taken, key)) for key in offered if key not in taken
        )
        fitted = [
            each for each in map(trials.fitted, plans) if each.hits[len(taken)] > 2 * _FEWEST_HITS
        ]
        fitted.sort(key=itemgetter(0))
        if not fitted or (tried := _tried(trials, fitted[0].plan, keys)).cost > 0.99 * best.cost:
            break
        best, offered = tried, [each.plan.candidates[-1] for each in fitted[1 : 1 + breadth]]
    return best

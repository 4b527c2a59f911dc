"""Evaluating plans by coding samples, and contexts by a cheaper stand-in for that."""

import heapq
from array import array
from collections.abc import Callable, Iterable, Sequence

from ehmmzip.codec.format.engine import Bytes
from ehmmzip.codec.format.recipe import Recipe
from ehmmzip.codec.planner.budgets import BUDGETS
from ehmmzip.codec.planner.codings import Modelled
from ehmmzip.experts.packing import pack_context, pack_pool
from ehmmzip.experts.plans import Context, Plan
from ehmmzip.kernel import _native

_TRIAL_BYTES = 24 << 20  # of features
_SHORT = 16 << 10  # bytes, for which a plan that has to be stored in full costs too much
_LONG = 600 << 10  # bytes
_WORTHWHILE = 400  # a context must save one part in so many
_SLICE = 16 << 10  # bytes, in a sample of at least four


class Evaluator:
    """Goes by the level alone, so that a block has the same experts under every model."""

    def __init__(self, recipe: Recipe) -> None:
        self.recipe = recipe.plain
        self.level = recipe.level
        self.budget = BUDGETS[recipe.level]

    def preset(self, family: dict[int, Plan], length: int = 0) -> Plan:
        """The family's plan for this level. On a long stream it gives a little size for time."""
        plan = family[self.budget.width]
        if self.budget.blended:
            wider = family[2 * self.budget.width]
            lean = plan._replace(blends=wider.blends, tuning=wider.tuning)
            plan = wider if length < _SHORT else lean
        if length < _LONG:
            return plan
        tuning = plan.tuning._replace(
            table_megabytes=self.recipe.settings.table_megabytes,
            guess_under=max(plan.tuning.guess_under, self.budget.guess_under),
            sleep_under=max(plan.tuning.sleep_under, self.budget.sleep_under),
        )
        return plan._replace(tuning=tuning)

    def rounds(self, length: int) -> int:
        """On how many to try contexts, for a stream so long."""
        return min(self.budget.rounds, length // 12)

    def size(self, coding: Modelled, data: Bytes) -> int:
        """The bytes that `data` takes, apart from the head."""
        prepared = coding.prepare(self.recipe, data)
        return prepared.extra + len(prepared.engine.encode(prepared.rounds, _ignore))


def _ignore(count: int) -> None:
    pass


def sample(data: Bytes, size: int, unit: int = 0, slices: int = 4) -> bytes:
    """About `size` bytes, from several places: whole lines, or with a `unit` whole units."""
    if len(data) <= size:
        return bytes(data)
    view, pieces = memoryview(data), []
    slices = max(size // max(_SLICE, 8 * unit), slices)
    for index in range(slices):
        start, length = (
            (len(data) - size // slices) * (2 * index + 1) // (2 * slices),
            size // slices,
        )
        if unit:
            start, length = start // unit * unit, max(length // unit, 1) * unit
        piece = bytes(view[start : start + length])
        first, last = piece.find(b"\n") + 1, piece.rfind(b"\n") + 1
        pieces.append(piece if unit or last - first < length // 2 else piece[first:last])
    return b"".join(pieces)


def start_trial(plan: Plan, rounds: Bytes, contexts: Iterable[Context], most: int) -> _native.Trial:
    """A trial in which any of the features of `contexts` may be combined."""
    features = sorted({0, *(feature for context in contexts for feature in context.features)})
    most = min(most, len(rounds), _TRIAL_BYTES // (4 * len(features)))
    lean = plan._replace(blends=(), stacks=(), tuning=plan.tuning._replace(table_megabytes=1))
    packed = array("I", features).tobytes()
    return _native.Trial(pack_pool(lean, len(rounds)), rounds, packed, most)


def ranked(trial: _native.Trial, candidates: Iterable[Context]) -> list[Context]:
    """The best addition to the focused chain first."""
    return sorted(candidates, key=lambda context: trial.cost(pack_context(context), False))


def pick(
    trial: _native.Trial,
    given: Sequence[Context],
    candidates: Iterable[Context],
    count: int,
    fallbacks: Iterable[Context],
    suggest: Callable[[Context], Iterable[Context]] = lambda _: (),
) -> list[Context]:
    """`count` more contexts for the focused chain, each the one that adds most to those before.

    A gain seldom grows as others are adopted, so only the leader's is worked out again. Each pick
    may `suggest` more candidates. Once none gains clearly, `spares` fill the room: those that
    seldom harm, or that need more data than a sample has.
    """
    cost = 0
    for context in given:
        cost = trial.cost(pack_context(context), True)
    picked: list[Context] = []
    queue: list[tuple[int, int, Context]] = []  # the change in cost, and the picks made by then
    seen = set(given)

    def consider(context: Context) -> None:
        change = trial.cost(pack_context(context), False) - cost
        heapq.heappush(queue, (change, len(picked), context))

    def offer(contexts: Iterable[Context]) -> None:
        for context in contexts:
            if (key := Context(context.mask, tuple(sorted(context.features)))) not in seen:
                seen.update((key, context))
                consider(context)

    seen |= {Context(each.mask, tuple(sorted(each.features))) for each in given}
    offer(candidates)
    while queue and len(picked) < count:
        change, made, context = heapq.heappop(queue)
        if made < len(picked):
            consider(context)
            continue
        if -change * _WORTHWHILE <= cost:
            break
        cost = trial.cost(pack_context(context), True)
        picked.append(context)
        if len(picked) < count:
            offer(suggest(context))
    return list(dict.fromkeys([*given, *picked, *fallbacks]))[len(given) :][:count]

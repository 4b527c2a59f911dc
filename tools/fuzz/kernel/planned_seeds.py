"""The first inputs for planned pools, numbers and the planner's loops, for seeds.py."""

from array import array
from functools import cache

from experts import random_plans
from kernel import samples
from kernel.support import Job

from ehmmzip.codec.format.methods import planned
from ehmmzip.codec.format.priming import Primer
from ehmmzip.codec.planner.filters import for_plan
from ehmmzip.experts.packing import pack_context, pack_pool, pack_schema
from ehmmzip.experts.plans import Cells, Numbers


@cache
def prepared():
    """The plan, head and rounds of each preset and of some random plans."""
    cases = [*random_plans.presets(), *map(random_plans.case, range(24))]
    return [(plan, *for_plan(plan, data)) for plan, data in cases]


def jobs():
    """Short ones, which are also encoded again, and some that are long enough for a survey."""
    recipe = random_plans.WIDEST
    for index, (plan, head, rounds) in enumerate(prepared()):
        rounds = bytes(rounds[: 390 if index % 5 else 4000])
        pool = head._replace(rounds=len(rounds)).engine(recipe, None).pool
        yield Job(pool, recipe.model.switching(plan.prior).pack(), rounds)


def primed_pools():
    """The decoder's output starts zeroed, and so that is what it is primed on."""
    for plan, *_ in prepared()[:12:3]:
        pool = planned.Head(plan, 200, primed=True).engine(random_plans.WIDEST, Primer(bytes(99)))
        switching = random_plans.WIDEST.model.switching(plan.prior).pack()
        yield array("I", [299]).tobytes(), pool.pool, switching, samples.noise(400)


def samples_of_numbers():
    for plan, head, rounds in prepared():
        if isinstance(plan.schema, Numbers):
            yield pack_schema(plan.schema), bytes(rounds), head.extra


def probes():
    for plan, _, rounds in prepared():
        if isinstance(plan.schema, Cells):
            yield pack_schema(plan.schema), bytes(rounds)


def trials():
    for plan, _, rounds in prepared():
        contexts = plan.chains[0].contexts
        features = sorted({0, *(feature for context in contexts for feature in context.features)})
        pool = pack_pool(plan._replace(blends=(), stacks=()), 1000)
        packed = b"".join(map(pack_context, contexts))
        yield pool, bytes(rounds[:1000]), array("I", features).tobytes(), packed

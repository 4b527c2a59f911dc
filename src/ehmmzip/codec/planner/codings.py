"""The ways to code a stream, made alike for all who encode: blocks, the planner and reports."""

from typing import NamedTuple

from ehmmzip.codec.format import fixed_pool
from ehmmzip.codec.format.engine import Bytes, Engine
from ehmmzip.codec.format.filters import Filtered
from ehmmzip.codec.format.methods import bwt
from ehmmzip.codec.format.priming import Primer
from ehmmzip.codec.format.recipe import Recipe
from ehmmzip.codec.planner import filters
from ehmmzip.experts.plans import Method, Plan


class Ready(NamedTuple):
    """A stream whose filters have run."""

    head: bytes
    """All that comes before the range coder's words."""
    engine: Engine
    rounds: Bytes
    experts: Plan | Recipe
    filtered: Filtered
    spare: int
    """The bytes of the head that are spare bits."""


def ready(recipe: Recipe, method: Method, data: Bytes, primer: Primer | None = None) -> Ready:
    """A recipe with a fixed pool knows only that method."""
    if isinstance(method, Plan):
        head, rounds = filters.for_plan(method, data, primer)
        filtered = Filtered(head.rounds, len(data), head.x86)
        engine = head.engine(recipe, primer)
        return Ready(head.pack(), engine, rounds, method, filtered, len(head.spare))
    packed, spare = b"", 0
    if recipe.planned:
        before, data = bwt.prepare(method, data)
        recipe, packed, spare = recipe.sorting, before.pack(), len(before.spare)
    filtered, rounds = filters.for_fixed_pool(recipe, data, own=method is not None)
    engine = fixed_pool.engine_for(recipe, filtered)
    return Ready(packed + filtered.header(len(data)), engine, rounds, recipe, filtered, spare)

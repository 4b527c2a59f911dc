"""The first inputs for scaled arrays and for numbers under a mask, for seeds.py."""

from array import array

from experts import random_plans
from kernel.scaled_arrays import random_coding
from kernel.support import Job

from ehmmzip.codec.format import residuals
from ehmmzip.codec.planner.codings import Planned
from ehmmzip.experts.packing import pack_schema

WITH_ORIGIN = 0xFFFF00  # added to the kind, for the one slow probe


def arrays():
    for seed, (data, coding) in enumerate(map(random_coding, range(40))):
        head, _, _ = coding.splitter.split(data)
        layout = array("I", [coding.schema.kind + WITH_ORIGIN * (seed == 2), *head.grid])
        yield head.scaling.config(), data, layout.tobytes(), head.mask + head.corrections


def masked_numbers():
    for data, coding in map(random_coding, range(12)):
        (integers, mask), schema = coding.splitter.integers(data), coding.inner.schema
        rounds, extra = residuals.split(schema, integers, mask)
        yield pack_schema(schema, len(mask)) + mask, bytes(rounds), extra


def jobs():
    recipe = random_plans.WIDEST
    for data, coding in map(random_coding, range(8)):
        if isinstance(coding.inner, Planned):
            prepared = coding.prepare(recipe, data)
            switching = recipe.model.switching(coding.inner.plan.prior).pack()
            yield Job(prepared.engine.pool, switching, bytes(prepared.rounds))

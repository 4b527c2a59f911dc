"""Binary records of one width: how to read each field, and whether to."""

from collections.abc import Iterator
from itertools import chain
from math import lcm

from ehmmzip.codec.format.cursor import numbers
from ehmmzip.codec.format.engine import Bytes
from ehmmzip.codec.format.recipe import Recipe
from ehmmzip.codec.format.scaling import Scale, Scaling
from ehmmzip.codec.planner.binary.layouts import Layout
from ehmmzip.codec.planner.codings import Coding, Modelled
from ehmmzip.codec.planner.records.coding import Records, size_as_records
from ehmmzip.codec.planner.records.cuttings import Binary, Cutting
from ehmmzip.codec.planner.scaled import find_splitters
from ehmmzip.codec.planner.texts import plan_bytes
from ehmmzip.codec.planner.trials import Evaluator, sample
from ehmmzip.experts.plans import Numbers

_SCALE_ROWS = 1 << 12  # records in which the scales are looked for
_CLEARLY = 88  # percent, since context mixing gains more than records do from what a sample lacks
_FEWEST = 128  # records
_SAMPLE, _SAMPLE_ROWS = 1 << 15, 1 << 11  # bytes and records that a trial has at least


def plan_records(
    recipe: Recipe, layout: Layout, data: Bytes, array: Modelled | None
) -> Coding | None:
    """None unless a sample does better as records than as `array`, or without one as bytes."""
    width, evaluator = layout.width, Evaluator(recipe)
    count = (len(data) - layout.start) // width
    if count < _FEWEST or recipe.model.switching([1, 1]) is None:
        return None
    whole = _records(layout, data)
    size = max(min(len(whole) // 8, 4 * evaluator.budget.sample), _SAMPLE, _SAMPLE_ROWS * width)
    piece, cutting = sample(whole, size, width), cutting_of(layout, data)
    from_start = cutting._replace(settings=_settings(layout._replace(start=0)))
    cost = size_as_records(recipe, from_start, piece)
    if array and isinstance(array.schema, Numbers):  # whose samples start where `data` does
        unit = lcm(width, array.schema.width)
        rival = evaluator.size(array, sample(data, size, unit) if len(data) > size else data)
    else:
        rival = evaluator.size(plan_bytes(evaluator, piece), piece)
    if 100 * cost >= rival * (_CLEARLY if len(piece) < len(whole) else 100):
        return None
    return Records(cutting, lambda: array or plan_bytes(evaluator, data))


def cutting_of(layout: Layout, data: Bytes) -> Cutting:
    members, width = layout.members, layout.width
    periods = {field: member.cells for field, member in enumerate(members) if member.cells > 1}
    binaries = dict(_binaries(layout, sample(_records(layout, data), _SCALE_ROWS * width, width)))
    return Cutting("binary", _settings(layout), periods, binaries, [each.name for each in members])


def _records(layout: Layout, data: Bytes) -> memoryview:
    return memoryview(data)[layout.start : len(data) - (len(data) - layout.start) % layout.width]


def _settings(layout: Layout) -> bytes:
    fields = enumerate(layout.members)
    cells = [(field, member.width) for field, member in fields for _ in range(member.cells)]
    return numbers([layout.start, len(cells), *chain.from_iterable(cells)])


def _binaries(layout: Layout, records: bytes) -> Iterator[tuple[int, Binary]]:
    """The columns find an integer's unit by themselves, and no hole has an offset."""
    at, step = 0, layout.width
    for field, (width, kind, big_endian, cells, _) in enumerate(layout.members):
        if kind is not None:
            column = b"".join(
                records[first : first + width] for first in range(at, len(records), step)
            )
            scale, fills = Scale(), b""
            for splitter in find_splitters(Numbers(width, big_endian, kind), column)[:1]:
                (found,), fills = splitter.scaling.scales, splitter.fills
                scale = scale if found.offset else found
            yield field, Binary(Scaling(width, big_endian, width, (scale,)).config(), kind, fills)
        at += width * cells

"""What a higher level would save on one block: it is planned in full, and samples are coded."""

from collections.abc import Iterable, Sequence
from math import log2
from typing import NamedTuple

import numpy as np

from ehmmzip.codec.block_encoder import encode_block
from ehmmzip.codec.format.engine import Bytes, Progress
from ehmmzip.codec.format.recipe import DEFAULT_LEVEL, Recipe, make_recipe
from ehmmzip.codec.format.regions import gather
from ehmmzip.codec.planner.blocks import plan_block
from ehmmzip.codec.planner.codings import Bwt, Choice, Modelled, Planned, Stored, StreamEncoder
from ehmmzip.codec.planner.trials import Evaluator
from ehmmzip.experts.plans import Cells, Numbers
from ehmmzip.reporting.bins import Floats

_SMALLEST_SAMPLE = 1 << 16  # bytes; a shorter one says little about a longer run
_SLICE = 1 << 12  # bytes, unless that gives too few or too many
_FEWEST_SLICES, _MOST_SLICES = 8, 128
_DOUBTFUL = 1 / 3  # of a gain; if a sample's halves differ by more, it is no guide
# A larger pool learns for longer, so its gain grows with the data, though ever more slowly. Each
# further doubling is given this much of what the sample's own last one added.
_DAMPING = 0.6


class Step(NamedTuple):
    level: int
    share: int
    """One byte in so many is sampled, which takes about as long as the block itself did."""
    whole_up_to: int
    """So short a block is coded in about the time that a report takes to start."""
    steady: bool = False
    """The data is alike throughout, so a gain that falls within a sample does not by chance."""

    def recipe(self, present: Recipe) -> Recipe:
        return make_recipe(self.level, None if present == present.plain else present.model)


def next_step(recipe: Recipe) -> Step | None:
    if not recipe.planned or recipe.level > DEFAULT_LEVEL:
        return None
    if recipe.level < DEFAULT_LEVEL:
        return Step(DEFAULT_LEVEL, 6, 6 * _SMALLEST_SAMPLE)
    return Step(9, 8, 1 << 15)


def size_of(recipe: Recipe, data: Bytes, pulse: Progress | None = None) -> int:
    return len(encode_block(recipe, data, pulse) or data)


def estimate(
    step: Step,
    recipe: Recipe,
    choices: Sequence[Choice],
    size: int,
    data: Bytes,
    pulse: Progress | None,
) -> float | None:
    """The share of its `size` that a block would save, if samples can tell. `recipe` coded it."""
    higher = step.recipe(recipe)
    if len(data) < step.share * _SMALLEST_SAMPLE:
        return None
    others = list(plan_block(higher, data, None, False))
    if not all(isinstance(coding, Modelled | Stored) for _, coding in (*choices, *others)):
        # Records are planned as they are coded, which below the highest levels is quick.
        if step.level > DEFAULT_LEVEL:
            return None
        encoder = StreamEncoder(higher, pulse)
        sizes = (len(encoder.encode(coding, gather(data, spans))) for spans, coding in others)
        return 1 - sum(sizes) / size
    before = _sizes(step, recipe, choices, data, pulse)
    after = _sizes(step, higher, others, data, pulse)
    half, whole = (1 - after / before).tolist()
    if abs(whole - half) > _DOUBTFUL * abs(whole):
        return None
    trend = whole - half if step.steady else max(whole - half, 0)
    return float(whole + _DAMPING * log2(step.share) * trend)


def _sizes(
    step: Step, recipe: Recipe, choices: Iterable[Choice], data: Bytes, pulse: Progress | None
) -> Floats:
    """The block's size, if all went as in the samples' first halves, and as in the samples."""
    sizes = np.zeros(2)
    for choice in choices:
        joined = gather(data, choice.spans)
        if not isinstance(choice.coding, Modelled):
            sizes += len(joined)
        else:
            sample = _sample(joined, step.share, choice.coding)
            coding = _shrunk(choice.coding, recipe.settings.table_megabytes // step.share)
            sizes += _rates(recipe.plain, coding, sample, pulse) * len(joined)
    return sizes


def _shrunk(coding: Modelled, megabytes: int) -> Modelled:
    """A sample crowds its share of a table as the block does all of it."""
    if not isinstance(coding, Planned):
        return coding
    plan = coding.plan
    most = min(plan.tuning.table_megabytes, megabytes)
    return Planned(plan._replace(tuning=plan.tuning._replace(table_megabytes=most)))


def _sample(data: Bytes, share: int, coding: Modelled) -> bytes:
    """Its first half is spread as evenly as all of it."""
    schema, unit = coding.schema, 1
    count = min(max(len(data) // share // _SLICE, _FEWEST_SLICES), _MOST_SLICES)
    if isinstance(schema, Cells | Numbers):  # which are alike throughout, and go by their rows
        count = _FEWEST_SLICES
    if isinstance(schema, Cells) and schema.separator == schema.row_end > 0:
        return bytes(data[: len(data) // share + 2])  # its rows can only be followed from the start
    if isinstance(schema, Numbers):
        row = schema.width * schema.row
        unit = row if 0 < 2 * count * share * row < len(data) else schema.width * schema.channels
    spacing = len(data) // count // unit
    if not (size := spacing // share * unit):
        return bytes(data)
    starts = (
        (at * spacing + spacing // 2) * unit for at in sorted(range(count), key=lambda at: at % 2)
    )
    return b"".join(data[start : start + size] for start in starts)


def _rates(recipe: Recipe, coding: Modelled, sample: bytes, pulse: Progress | None) -> Floats:
    """What a byte takes in the first half of `sample`, and in all of it."""
    if isinstance(coding, Bwt) and coding.schema is None:
        pieces = sample[: len(sample) // 2 + 1], sample
        return np.array([Evaluator(recipe).size(coding, piece) / len(piece) for piece in pieces])
    ready = coding.prepare(recipe, sample)
    batches: list[Floats] = []
    ready.engine.encode(
        ready.rounds, pulse or (lambda _: None), lambda _, bits, __: batches.append(np.array(bits))
    )
    bits = np.concatenate(batches)
    # Numbers are learnt soon, so their halves would differ only by chance.
    half = bits if isinstance(coding.schema, Numbers) else bits[: len(bits) // 2 + 1]
    means = np.array([half.mean(), bits.mean()])
    rates: Floats = (means * len(bits) / 8 + ready.extra) / len(sample)
    return rates

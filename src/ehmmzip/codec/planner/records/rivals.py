"""Whether the byte coder may beat a stream's records, and so is worth its time."""

from math import fsum
from typing import Any

from ehmmzip.codec.format.engine import Bytes
from ehmmzip.codec.format.recipe import Recipe
from ehmmzip.codec.planner.codings import Bwt, Planned
from ehmmzip.codec.planner.trials import Evaluator, sample
from ehmmzip.experts import presets

_SAMPLE = 1 << 13  # bytes at least
_NEAR_BWT, _OVER_PLAN = 0.75, 1.04


def may_lose(recipe: Recipe, data: Bytes, size: int) -> bool:
    """Whether records of that `size` are larger than a sample says that the bytes would be.

    A sample has little to learn from, so it overstates, by up to three times. This therefore finds
    only gross losses: text that was taken for records, or cells that were taken for numbers.
    """
    evaluator = Evaluator(recipe)
    piece = sample(data, max(len(data) // 128, _SAMPLE))
    by_bwt = evaluator.size(Bwt(), piece) * len(data) / len(piece)
    if size < _NEAR_BWT * by_bwt:
        return False
    piece = sample(data, max(len(data) // 64, 2 * _SAMPLE))
    prepared = Planned(evaluator.preset(presets.BYTES, len(data))).prepare(recipe.plain, piece)
    steps: list[tuple[float, int]] = []

    def watch(likelihoods: "memoryview[Any]", bits: "memoryview[Any]", chains: bytes) -> None:
        steps.append((fsum(bits), len(bits)))

    prepared.engine.encode(prepared.rounds, lambda _: None, watch)
    bits, rounds = map(fsum, zip(*steps[len(steps) // 2 :], strict=True))
    return size > min(_OVER_PLAN * bits / 8 * len(data) / rounds, by_bwt)

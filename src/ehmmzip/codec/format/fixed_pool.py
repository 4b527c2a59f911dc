"""The payload of a fixed pool: the filters' header, and then the range coder's words.

Format 1 has nothing else. Format 2 uses it for `--experts`, and inside every BWT stream.
"""

from ehmmzip.codec.format import filters, trees
from ehmmzip.codec.format.engine import Bytes, Engine, Progress, scaled, sound
from ehmmzip.codec.format.filters import Filtered
from ehmmzip.codec.format.recipe import Recipe


def engine_for(recipe: Recipe, filtered: Filtered) -> Engine:
    tree = trees.leaves(filtered.depths, by_depth=recipe.has_bwt)
    return Engine(recipe.setup, recipe.pool_config(tree))


def count_rounds(recipe: Recipe, payload: Bytes, length: int) -> int:
    return filters.read_header(recipe, payload, length)[0].rounds


def decode(recipe: Recipe, payload: Bytes, length: int, progress: Progress | None) -> bytearray:
    filtered, words = filters.read_header(recipe, payload, length)
    advance = scaled(progress, filtered.rounds, length)
    rounds = engine_for(recipe, filtered).decode(words, filtered.rounds, advance)
    return sound(filters.undo, recipe, filtered, rounds, length)

"""Decoding a block's literals: its payload is cut into streams, and each has its own method.

A recipe with a fixed pool has no regions and no methods: its payload is one stream.
"""

from ehmmzip.codec.format import fixed_pool, regions
from ehmmzip.codec.format.engine import Bytes, Progress
from ehmmzip.codec.format.methods.interface import Needs, StreamDecoder
from ehmmzip.codec.format.methods.table import METHODS
from ehmmzip.codec.format.priming import Primer
from ehmmzip.codec.format.recipe import Recipe
from ehmmzip.codec.format.regions import Span
from ehmmzip.errors import DataError

_MOST_PRIMED = 4  # streams in a block, since priming takes time that no byte of theirs pays for


def decode_block(
    recipe: Recipe,
    payload: Bytes,
    length: int,
    progress: Progress | None = None,
    *,
    primer: Primer | None = None,
) -> bytearray:
    """The block's `length` bytes. A wrong payload may give wrong ones, for the checksum to find."""
    recipe.check_size(length)
    if not recipe.planned:
        return fixed_pool.decode(recipe, payload, length, progress)
    _check(recipe, payload, length)
    decoder = StreamDecoder(METHODS, recipe, progress, primer)
    parts = regions.split(payload, length)
    if len(parts) == 1:
        return decoder.decode(parts[0][1], length)
    pieces: list[tuple[int, memoryview]] = []
    for spans, coded in parts:
        rest = memoryview(decoder.decode(coded, _length(spans)))
        for start, end in spans:
            pieces.append((start, rest[: end - start]))
            rest = rest[end - start :]
    return bytearray().join(piece for _, piece in sorted(pieces, key=lambda each: each[0]))


def count_rounds(recipe: Recipe, payload: Bytes, length: int) -> int:
    """The rounds that the EHMM runs for in `decode_block`, for the limit on work."""
    if not recipe.planned:
        return fixed_pool.count_rounds(recipe, payload, length)
    return _check(recipe, payload, length).rounds


def oldest_recipe(recipe: Recipe, payload: Bytes, length: int) -> Recipe:
    """The recipe for the block's header: that of the oldest release that can decode `payload`."""
    if recipe.oldest().number == recipe.number:
        return recipe
    return recipe.oldest(_check(recipe, payload, length).since)


def _check(recipe: Recipe, payload: Bytes, length: int) -> Needs:
    """Read the heads of all streams. The kernel checks more of a plan when it follows that."""
    decoder = StreamDecoder(METHODS, recipe)
    parts = regions.split(payload, length)
    needs = Needs.total(decoder.check(coded, _length(spans)) for spans, coded in parts)
    if needs.primed > _MOST_PRIMED:
        raise DataError(f"the block primes more than {_MOST_PRIMED} streams")
    return needs


def _length(spans: list[Span]) -> int:
    return sum(end - start for start, end in spans)

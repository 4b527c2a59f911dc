"""Decoding a block's literals: its payload is cut into streams, and each has its own method.

A recipe with a fixed pool has no regions and no methods: its payload is one stream.
"""

from ehmmzip.codec.format import filters, fixed_pool, regions
from ehmmzip.codec.format.engine import Bytes, Progress, scaled
from ehmmzip.codec.format.methods import bwt, planned
from ehmmzip.codec.format.methods.planned import SORTED_TOKENS, STORED
from ehmmzip.codec.format.priming import Primer
from ehmmzip.codec.format.recipe import Recipe
from ehmmzip.codec.format.regions import Span
from ehmmzip.errors import DataError

_MOST_PRIMED = 4  # streams in a block, since priming takes time that no byte of theirs pays for
_ROUNDS_PER_CHAIN = 16  # what starting one is worth, as work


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
    count_rounds(recipe, payload, length)  # which checks every plan before any is followed
    parts = regions.split(payload, length)
    if len(parts) == 1:
        return _decode_stream(recipe, parts[0][1], length, progress, primer)
    pieces: list[tuple[int, memoryview]] = []
    for spans, coded in parts:
        rest = memoryview(_decode_stream(recipe, coded, _length(spans), progress, primer))
        for start, end in spans:
            pieces.append((start, rest[: end - start]))
            rest = rest[end - start :]
    return bytearray().join(piece for _, piece in sorted(pieces, key=lambda each: each[0]))


def _decode_stream(
    recipe: Recipe,
    coded: memoryview,
    length: int,
    progress: Progress | None,
    primer: Primer | None,
) -> bytearray:
    if coded[0] == STORED:
        scaled(progress, 1, length)(1)
        return bytearray(coded[1:])
    if coded[0] <= SORTED_TOKENS:
        return bwt.decode(recipe, coded, length, progress)
    return planned.decode(recipe, coded, length, progress, primer)


def count_rounds(recipe: Recipe, payload: Bytes, length: int) -> int:
    """The rounds that the EHMM runs for in `decode_block`, for the limit on work."""
    if not recipe.planned:
        return filters.read_header(recipe, payload, length)[0].rounds
    rounds = primed = 0
    for spans, coded in regions.split(payload, length):
        if not coded or (coded[0] == STORED and len(coded) != 1 + _length(spans)):
            raise DataError("a stream of the block has the wrong length")
        if STORED < coded[0] <= SORTED_TOKENS:
            before, rest = bwt.read_head(coded, _length(spans))
            rounds += count_rounds(recipe.sorting, rest, before.length)
        elif coded[0] != STORED:
            head, _ = planned.read_head(recipe, coded, _length(spans))
            rounds += head.rounds + _ROUNDS_PER_CHAIN * (len(head.plan.chains) - 1)
            primed += head.primed
    if primed > _MOST_PRIMED:
        raise DataError(f"the block primes more than {_MOST_PRIMED} streams")
    return rounds


def _length(spans: list[Span]) -> int:
    return sum(end - start for start, end in spans)

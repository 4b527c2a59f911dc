"""Encoding a block's literals: the planner cuts them into streams, and chooses a coding for each.

A recipe with a fixed pool has no planner: its payload is one stream.
"""

from ehmmzip.codec.format import regions
from ehmmzip.codec.format.engine import Bytes, Progress, scaled
from ehmmzip.codec.format.priming import Primer
from ehmmzip.codec.format.recipe import Recipe
from ehmmzip.codec.observing import Observer
from ehmmzip.codec.planner.codings import FixedPool, StreamEncoder
from ehmmzip.kernel import _native

_NOISE_FROM = 1 << 16  # a shorter block is modelled whatever it looks like


def encode_block(
    recipe: Recipe,
    data: Bytes,
    progress: Progress | None = None,
    observer: Observer | None = None,
    *,
    primer: Primer | None = None,
) -> bytes | None:
    """The payload, or None if the block should be stored.

    Noise is stored without being modelled, except by a fixed pool that has an observer.
    """
    recipe.check_size(len(data))
    if not data:
        return None
    noise = not recipe.chosen and len(data) >= _NOISE_FROM and _native.looks_like_noise(data)
    if noise and not observer:
        scaled(progress, 1, len(data))(1)
        return None
    if not recipe.planned:
        encoder = StreamEncoder(recipe, progress, observer, ((0, len(data)),))
        return FixedPool(watched_only=noise).encode(encoder, data)

    from ehmmzip.codec.planner.blocks import plan_block

    coded = []
    for spans, coding in plan_block(recipe, data, primer, noise):
        encoder = StreamEncoder(recipe, progress, observer, spans)
        coded.append((spans, encoder.encode(coding, regions.gather(data, spans))))
    payload = regions.join(coded)
    return payload if len(payload) < len(data) else None

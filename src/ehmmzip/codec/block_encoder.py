"""One block's payload. The planner cuts it into streams, and each is stored, sorted or modelled.

A recipe with a fixed pool has no planner: its payload is one stream.
"""

from ehmmzip.codec.format import regions
from ehmmzip.codec.format.engine import Bytes, Progress, scaled
from ehmmzip.codec.format.filters import Filtered
from ehmmzip.codec.format.methods.planned import STORED
from ehmmzip.codec.format.priming import Primer
from ehmmzip.codec.format.recipe import Recipe
from ehmmzip.codec.observing import Observer, Stream
from ehmmzip.codec.planner import codings
from ehmmzip.codec.planner.choices import Choice
from ehmmzip.kernel import _native

_SURVEY_FROM = 1 << 16  # a shorter block is modelled whatever it looks like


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
    whole = ((0, len(data)),)
    noise = not recipe.chosen and len(data) >= _SURVEY_FROM and _native.looks_like_noise(data)
    if noise and not observer:
        scaled(progress, 1, len(data))(1)
        return None
    if not recipe.planned:
        return _encode_stream(recipe, data, Choice(whole, None, noise), progress, observer)

    from ehmmzip.codec.planner.blocks import plan_block

    coded = []
    for choice in plan_block(recipe, data, primer, noise):
        joined = regions.gather(data, choice.spans)
        stream = _encode_stream(recipe, joined, choice, progress, observer)
        coded.append((choice.spans, bytes([STORED]) + joined if stream is None else stream))
    payload = regions.join(coded)
    return payload if len(payload) < len(data) else None


def _encode_stream(
    recipe: Recipe,
    data: Bytes,
    choice: Choice,
    progress: Progress | None,
    observer: Observer | None,
) -> bytes | None:
    """None if it should be stored."""
    if choice.stored and (recipe.planned or not observer):
        if observer:
            observer.begin(Stream(choice.spans, None, Filtered(len(data), len(data))), data)
            observer.end(0, len(data), True)
        scaled(progress, 1, len(data))(1)
        return None
    ready = codings.ready(recipe, choice.method, data, choice.primer)
    packed, engine, rounds, experts, filtered, spare = ready
    if observer:
        observer.begin(Stream(choice.spans, experts, filtered, spare, choice.method), rounds)
    advance = scaled(progress, len(rounds), len(data))
    words = engine.encode(rounds, advance, observer.rounds if observer else None)
    size = len(packed) + len(words)
    stored = choice.stored or size >= len(data)
    if observer:
        observer.end(len(words), len(data) if stored else size, stored)
    return None if stored else packed + words

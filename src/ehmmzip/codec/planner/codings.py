"""Codings: the planner's choice for one stream, as an object that can encode it.

There is one for each method of format/methods/table.py, and one for a fixed pool.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

from ehmmzip.codec.format import fixed_pool, residuals
from ehmmzip.codec.format.engine import Bytes, Engine, Progress, scaled
from ehmmzip.codec.format.filters import Filtered
from ehmmzip.codec.format.methods import bwt, stored
from ehmmzip.codec.format.priming import Primer
from ehmmzip.codec.format.recipe import Recipe
from ehmmzip.codec.format.regions import Span
from ehmmzip.codec.observing import Observer, Stream
from ehmmzip.codec.planner import filters
from ehmmzip.experts.plans import Numbers, Plan, Schema


class StreamEncoder(NamedTuple):
    """What a coding works with."""

    recipe: Recipe
    progress: Progress | None = None
    observer: Observer | None = None
    spans: tuple[Span, ...] = ()
    """The regions of the stream at hand, for the observer."""

    def encode(self, coding: Coding, data: Bytes) -> bytes:
        """The coded stream, from its first byte on. It is stored if `coding` gains nothing."""
        coded = coding.encode(self, data)
        return stored.pack(data) if coded is None else coded

    def inner(self, progress: Progress | None = None) -> StreamEncoder:
        """The encoder for the streams that a stream holds. No observer sees those."""
        return StreamEncoder(self.recipe, progress)


class Coding(ABC):
    schema: Schema | None = None
    """What it takes the bytes for, if anything."""

    @abstractmethod
    def encode(self, encoder: StreamEncoder, data: Bytes) -> bytes | None:
        """The coded stream, or None if it should be stored.

        It reports progress that adds up to the length of `data`, and shows the observer the stream.
        """


class Choice(NamedTuple):
    """What the planner hands over for each stream."""

    spans: tuple[Span, ...]
    coding: Coding


class Stored(Coding):
    """For noise, which no expert sees."""

    def encode(self, encoder: StreamEncoder, data: Bytes) -> None:
        if observer := encoder.observer:
            observer.begin(Stream(encoder.spans, self, None, Filtered(len(data), len(data))), data)
            observer.end(0, len(data), True)
        if encoder.progress:
            encoder.progress(len(data))


class Prepared(NamedTuple):
    """A stream whose filters have run."""

    head: bytes
    """All that comes before the range coder's words."""
    engine: Engine
    rounds: Bytes
    experts: Plan | Recipe
    filtered: Filtered
    extra: int = 0
    """The bytes of the head that are extra bits."""


class Modelled(Coding):
    """One whose rounds are bytes, which go through an `Engine`."""

    handicap = 100
    """The percentage of its size on a sample that counts, when codings are compared."""
    watched_only = False
    """The stream is stored whatever its coded size."""

    @abstractmethod
    def prepare(self, recipe: Recipe, data: Bytes) -> Prepared: ...

    def encode(self, encoder: StreamEncoder, data: Bytes) -> bytes | None:
        head, engine, rounds, experts, filtered, extra = self.prepare(encoder.recipe, data)
        if observer := encoder.observer:
            observer.begin(Stream(encoder.spans, self, experts, filtered, extra), rounds)
        advance = scaled(encoder.progress, len(rounds), len(data))
        words = engine.encode(rounds, advance, observer.rounds if observer else None)
        size = len(head) + len(words)
        store = self.watched_only or size >= len(data)
        if observer:
            observer.end(len(words), len(data) if store else size, store)
        return None if store else head + words


class Planned(Modelled):
    def __init__(self, plan: Plan, primer: Primer | None = None) -> None:
        self.plan, self.primer, self.schema = plan, primer, plan.schema

    def prepare(self, recipe: Recipe, data: Bytes, mask: bytes = b"") -> Prepared:
        head, rounds = filters.for_plan(self.plan, data, self.primer, mask)
        filtered = Filtered(head.rounds, len(data), head.x86)
        engine = head.engine(recipe, self.primer, mask)
        return Prepared(head.pack(), engine, rounds, self.plan, filtered, len(head.extra))


class Bwt(Modelled):
    """The Burrows-Wheeler transform of the bytes, or of the tokens of such `numbers`."""

    schema: Numbers | None
    handicap = 90  # it takes under half of a plan's time, and a sample flatters a plan

    def __init__(self, numbers: Numbers | None = None) -> None:
        self.schema = numbers

    def prepare(self, recipe: Recipe, data: Bytes, mask: bytes = b"") -> Prepared:
        numbers = self.schema
        data, extra = residuals.split(numbers, data, mask) if numbers else (data, b"")
        head = bwt.Head(numbers, len(data), extra).pack()
        prepared = _for_fixed_pool(recipe.for_bwt, data, own=numbers is not None)
        return prepared._replace(head=head + prepared.head, extra=len(extra))


class FixedPool(Modelled):
    """The whole payload of a recipe without plans. It names no method."""

    def __init__(self, *, watched_only: bool) -> None:
        self.watched_only = watched_only

    def prepare(self, recipe: Recipe, data: Bytes) -> Prepared:
        return _for_fixed_pool(recipe, data, own=False)


def _for_fixed_pool(recipe: Recipe, data: Bytes, *, own: bool) -> Prepared:
    filtered, rounds = filters.for_fixed_pool(recipe, data, own=own)
    engine = fixed_pool.engine_for(recipe, filtered)
    return Prepared(filtered.header(len(data)), engine, rounds, recipe, filtered)

"""What a method is, and the decoder of streams that it is called by and may call in turn."""

from collections.abc import Callable, Container, Iterable, Sequence
from typing import NamedTuple

from ehmmzip.codec.format.engine import Progress
from ehmmzip.codec.format.priming import Primer
from ehmmzip.codec.format.recipe import Recipe
from ehmmzip.errors import DataError

MAX_NESTING = 2
"""How deep a stream may lie within streams."""


class Needs(NamedTuple):
    """What decoding a stream takes. It is known before anything is decoded."""

    rounds: int = 0
    """Steps of the EHMM, for the limit on work."""
    primed: int = 0
    """Streams whose experts first learn the dictionary."""
    since: int = 0
    """The first level number that has all of its methods. `StreamDecoder.check` fills it in."""

    @staticmethod
    def total(parts: Iterable["Needs"]) -> "Needs":
        rounds, primed, since = zip(Needs(), *parts, strict=True)
        return Needs(sum(rounds), sum(primed), max(since))


class Method(NamedTuple):
    """A way to code a stream. Both functions take the coded stream whole, and its decoded length.

    Either raises `DataError` for a malformed stream.
    """

    name: str
    first_bytes: Container[int]
    """Those that its streams may start with."""
    since: int
    """The first level number that may use it."""
    check: Callable[["StreamDecoder", memoryview, int], Needs]
    """Reads the stream's head, and allocates nothing by what that says."""
    decode: Callable[["StreamDecoder", memoryview, int], bytearray]
    """Runs only once `check` has passed. It reports progress that adds up to the length."""


class StreamDecoder(NamedTuple):
    """Hands each stream of a block to the method that its first byte names."""

    methods: Sequence[Method]
    recipe: Recipe
    progress: Progress | None = None
    primer: Primer | None = None
    depth: int = 0
    mask: bytes = b""
    """For the numbers within a scaled stream: 1 for each sample that was left out as missing."""

    def check(self, coded: memoryview, length: int) -> Needs:
        method = self._method_of(coded)
        needs = method.check(self, coded, length)
        return needs._replace(since=max(needs.since, method.since))

    def decode(self, coded: memoryview, length: int) -> bytearray:
        return self._method_of(coded).decode(self, coded, length)

    def inner(self, progress: Progress | None = None) -> "StreamDecoder":
        """The decoder for the streams that a stream holds."""
        if self.depth == MAX_NESTING:
            raise DataError("the block's streams are nested too deeply")
        return self._replace(progress=progress, depth=self.depth + 1)

    def _method_of(self, coded: memoryview) -> Method:
        if not coded:
            raise DataError("a stream of the block has the wrong length")
        # A new method comes with new level numbers, so an unknown one here is damage.
        for method in self.methods:
            if coded[0] in method.first_bytes and method.since <= self.recipe.number:
                return method
        raise DataError(f"level number {self.recipe.number} has no method {coded[0]:#04x}")

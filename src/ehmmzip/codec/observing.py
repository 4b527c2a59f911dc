"""What a report is shown while a block is coded."""

from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from ehmmzip.codec.format.engine import Bytes, Progress
from ehmmzip.codec.format.filters import Filtered
from ehmmzip.codec.format.recipe import Recipe
from ehmmzip.codec.format.regions import Span
from ehmmzip.experts.plans import Plan

if TYPE_CHECKING:
    from ehmmzip.codec.planner.codings import Coding
    from ehmmzip.codec.planner.records.tracing import Trace


class Stream(NamedTuple):
    """Some regions of a block, joined, and coded as one run of rounds."""

    spans: tuple[Span, ...]
    """The regions' starts and ends in the block."""
    coding: "Coding"
    experts: Plan | Recipe | None
    """A plan, or the recipe whose fixed pool it is. None for noise, and for softmax regression."""
    filtered: Filtered
    """How the joined bytes became rounds. Under a plan, only `rounds` and `x86` tell."""
    extra: int = 0
    """The bytes that the extra bits of numbers take. They are stored as they are."""


class Observer(Protocol):
    """Watches a block being coded, one stream after another, and changes nothing."""

    def begin(self, stream: Stream, rounds: Bytes) -> None:
        """The next stream, and the bytes that its experts will see."""

    def rounds(
        self, likelihoods: "memoryview[Any]", bits: "memoryview[Any]", chains: bytes
    ) -> None:
        """The stream's next rounds, as `engine.Watch` says."""

    def end(self, coded_bytes: int, size: int, stored: bool) -> None:
        """The sizes of the range coder's words and of the whole stream, and if it is stored."""

    def records(self, trace: "Trace") -> None:
        """A whole stream of records, in place of those three calls."""

    def finish(self, literals: Bytes, pulse: Progress | None) -> None:
        """The encoder is done with the block. Long work calls `pulse`, which raises to cancel."""

"""What every model can do, and what an expert must."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, ClassVar, Protocol

from ehmmzip.errors import LimitError, OptionError
from ehmmzip.models.bounds import Reference
from ehmmzip.models.parameters import Parameterised, weights
from ehmmzip.models.portable import normalised

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from ehmmzip.kernel.switching import Switching
    from ehmmzip.models.forward import Forward
    from ehmmzip.models.graph import EHMM
    from ehmmzip.models.running import Run, Trace

Prior = tuple[float, ...]

QUADRATIC_ROUNDS = 1 << 14
MAX_EXPERTS = 1 << 16

# In weights updated. A round may take the first. Past the second, a whole run is held to the third.
_MAX_ROUND_WORK = 1 << 21
_LIGHT_ROUND_WORK = 1 << 16
_MAX_TOTAL_WORK = 1 << 34


class Expert(Protocol):
    """A predictor of bytes. It may also have a `name`, for reports.

    Its predictions must depend on the bytes so far alone, to the last bit, or what it compressed
    cannot be restored.
    """

    def predict(self) -> ArrayLike:
        """The probabilities of the 256 values of the next byte, or any multiple of them."""

    def update(self, byte: int, /) -> None:
        """Learn the byte that came."""


class Model(Parameterised):
    """A way to weigh experts, round by round, by how they have done.

    To make your own, pass an `EHMM` or override `graph`. Wherever a method takes a `prior`, that
    is one weight for each expert, and the model's own `prior`, if it has one, takes its place.
    """

    prior: Sequence[float] = weights(
        "the prior on the experts, in place of the pool's",
        default=(),
        most=MAX_EXPERTS,
        kw_only=True,
    )

    max_rounds: ClassVar[int | None] = None
    """The longest input, for a model whose time grows faster than its input."""
    bounded_losses: ClassVar[bool] = False
    """Whether the model needs bounded losses, which rules out compression."""

    _cost_text: ClassVar[str] = "k"
    _bound_text: ClassVar[str] = ""
    _alternative: ClassVar[str] = "fixed-share"

    def expert_prior(self, prior: Sequence[float]) -> Prior:
        """The prior that the model uses when it is offered `prior`. It sums to one."""
        offered = Model._parameters()["prior"].check(prior, self.name)
        if not offered:
            raise OptionError(f"{self.name} needs at least one expert")
        if self.prior and len(self.prior) != len(offered):
            raise OptionError(
                f"the model's prior has {len(self.prior)} weights for {len(offered)} experts"
            )
        return normalised(self.prior or offered)

    def check_rounds(self, rounds: int, experts: int) -> None:
        """Raise `LimitError` if this much input would take unreasonable time or memory."""
        advice = f"use {self._alternative}, which is fast"
        if self.max_rounds is not None and rounds > self.max_rounds:
            raise LimitError(
                f"{self._family or self.name} takes at most {self.max_rounds:,} rounds (bytes or "
                f"rows), not {rounds:,}, as each is slower than the last; {advice}"
            )
        work = self._work(rounds, experts)
        if work > _MAX_ROUND_WORK or (work > _LIGHT_ROUND_WORK and work * rounds > _MAX_TOTAL_WORK):
            raise LimitError(
                f"{self._family or self.name} would update {work:,} weights in each of "
                f"{rounds:,} rounds, which is too many; take fewer experts or {advice}"
            )

    def bound(
        self, prior: Sequence[float], segments: Iterable[tuple[int, int, int]]
    ) -> float | None:
        """The most bits that the model can lose, on any data, to this sequence of experts.

        `segments` are (start, end, expert), and cover the rounds from 0 in order. None means that
        the model promises nothing against them.
        """
        prior = self.expert_prior(prior)
        reference = Reference.of(segments, len(prior))
        bound = self._bound(prior, reference) if reference.rounds else 0.0
        return bound if bound < math.inf else None

    def graph(self, prior: Sequence[float]) -> EHMM:
        """The model as the paper draws it."""
        raise OptionError(f"{self.name} is not an EHMM with fixed transitions, so it has no graph")

    def run(
        self, table: ArrayLike, prior: Sequence[float] | None = None, *, losses: bool = False
    ) -> Trace:
        """Run over `table` (rounds, experts): the probability that each gave to what happened.

        With `losses` it holds log losses in bits. The prior is uniform unless given.
        """
        from ehmmzip.models.running import run_table

        return run_table(self, table, prior, losses)

    def start(self, prior: Sequence[float], *, wide: bool = False) -> Run:
        """Begin a run that takes its table in pieces.

        Set `wide` if two finite losses of one round may be more than 300 bits apart.
        """
        from ehmmzip.models.running import start_run

        return start_run(self, prior, wide)

    def switching(self, prior: Sequence[float]) -> Switching | None:
        """Internal: the kernel's plan for this model, if the kernel can run it."""
        return self._plan(self.expert_prior(prior))

    # A model overrides what it has of the following. `prior` has been through `expert_prior`.

    def _plan(self, prior: Prior) -> Switching | None:
        return None

    def _forward(self, prior: Prior, portable: bool) -> Forward:
        """The forward algorithm in Python; the same to the last bit everywhere if `portable`."""
        from ehmmzip.models.forward import plan_forward
        from ehmmzip.models.graph_forward import GraphForward

        plan = self._plan(prior)
        return plan_forward(plan) if plan else GraphForward(self.graph(prior), len(prior))

    def _runs_as_graph(self, experts: int) -> bool:
        """Whether a table that the kernel cannot take is quicker by `graph` than by `_forward`."""
        return not self._family

    def _bound(self, prior: Prior, reference: Reference) -> float:
        from ehmmzip.models.graph_forward import sequence_bits

        return sequence_bits(self.graph(prior), len(prior), reference)

    def _work(self, rounds: int, experts: int) -> int:
        """The most weights that one of so many rounds updates."""
        return experts

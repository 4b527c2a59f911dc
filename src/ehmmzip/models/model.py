"""What every model can do, and what an expert must.

`EHMM` is here because each defines the other: a model has a graph, and a graph is a model. What
needs NumPy is imported where it is used, as the kernel's models compress without it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Protocol

from ehmmzip.errors import LimitError, OptionError
from ehmmzip.kernel.floats import default_floats
from ehmmzip.models.bounds import Reference, Segments, summed
from ehmmzip.models.inference.network import Network, State
from ehmmzip.models.parameters import Parameterised, parameters_of, quoted, weights
from ehmmzip.models.portable import normalised

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from ehmmzip.kernel.format.switching import Switching
    from ehmmzip.models.inference.forward import Forward
    from ehmmzip.models.inference.table_runs import Run, Trace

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
        offered = parameters_of(Model)["prior"].check(prior, self.name)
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

    @default_floats
    def bound(self, prior: Sequence[float], segments: Segments) -> float | None:
        """The most bits that the model can lose, on any data, to this sequence of experts.

        `segments` are (start, end, expert), and cover the rounds from 0 in order. None means that
        the model promises nothing against them.
        """
        prior = self.expert_prior(prior)
        reference = Reference.of(segments, len(prior))
        bound = self._bound(prior, reference) if reference.rounds else 0.0
        return bound if bound < math.inf else None

    @default_floats
    def adaptive_bound(
        self, prior: Sequence[float], start: int, end: int, expert: int
    ) -> float | None:
        """The most bits that the model can lose to `expert` from round `start` to before `end`.

        That holds whatever came before. None means that the model promises nothing there.
        """
        prior = self.expert_prior(prior)
        if not (0 <= start <= end and 0 <= expert < len(prior)):
            raise OptionError(
                f"need 0 <= start <= end and an expert from 0 to {len(prior) - 1}, "
                f"not {start}, {end} and {expert}"
            )
        if start == end:
            return 0.0
        bound = self._adaptive_bits(prior, start, end, expert)
        if start == 0:
            bound = min(bound, self._bound(prior, Reference([expert], [end], [], end)))
        return bound if bound < math.inf else None

    # The next three are internal. They bound the sum over independent runs of the model.

    def summed_bound(
        self, prior: Sequence[float], runs: Sequence[Segments], own: float, pool: float
    ) -> float | None:
        """Against a sequence for each run. Those take `own` bits in all, and the experts `pool`."""
        return summed(self.bound(prior, run) for run in runs)

    def best_rate_bound(self, low: float, high: float, lengths: Sequence[int]) -> float | None:
        """Against Fixed Share at a peak of its likelihood that lies between two rates."""
        return None

    def best_mixture_bound(
        self, prior: Sequence[float], best: Sequence[float], lengths: Sequence[int]
    ) -> float | None:
        """Against the fixed mixture of the experts that does best, whose weights are `best`."""
        return None

    def graph(self, prior: Sequence[float]) -> EHMM:
        """The model as the paper draws it."""
        raise OptionError(f"{self.name} is not an EHMM with fixed transitions, so it has no graph")

    @default_floats
    def run(  # not decoding: for reports and track
        self, table: ArrayLike, prior: Sequence[float] | None = None, *, losses: bool = False
    ) -> Trace:
        """Run over `table` (rounds, experts): the probability that each gave to what happened.

        With `losses` it holds log losses in bits. The prior is uniform unless given.
        """
        from ehmmzip.models.inference.table_runs import as_losses, is_wide, prior_for

        checked = as_losses(table, losses)
        self.check_rounds(*checked.shape)
        return self.start(prior_for(checked, prior), wide=is_wide(checked)).trace(checked)

    @default_floats
    # not decoding: for reports and track
    def start(self, prior: Sequence[float], *, wide: bool = False) -> Run:
        """Begin a run that takes its table in pieces.

        Set `wide` if two finite losses of one round may be more than 300 bits apart.
        """
        from ehmmzip.models.inference.graph_run import GraphRun
        from ehmmzip.models.inference.table_runs import PythonRun, kernel_run

        config = self.switching(prior)
        if run := config and kernel_run(config, wide):
            return run
        prior = self.expert_prior(prior)
        if self._runs_as_graph(len(prior)):
            return GraphRun(self.graph(prior).network, len(prior))
        return PythonRun(self._forward(prior, portable=False))

    def forward(self, prior: Sequence[float]) -> Forward:
        """Internal: the forward algorithm for a coder, the same to the last bit everywhere."""
        return self._forward(self.expert_prior(prior), portable=True)

    def switching(self, prior: Sequence[float]) -> Switching | None:
        """Internal: the kernel's config for this model, if the kernel can run it."""
        return self._config(self.expert_prior(prior))

    # A model overrides what it has of the following. `prior` has been through `expert_prior`.

    def _config(self, prior: Prior) -> Switching | None:
        return None

    def _forward(self, prior: Prior, portable: bool) -> Forward:
        """The forward algorithm in Python; the same to the last bit everywhere if `portable`."""
        from ehmmzip.models.inference.forward import band_forward
        from ehmmzip.models.inference.graph_forward import GraphForward

        config = self._config(prior)
        return (
            band_forward(config) if config else GraphForward(self.graph(prior).network, len(prior))
        )

    def _runs_as_graph(self, experts: int) -> bool:
        """Whether a table that the kernel cannot take is quicker by `graph` than by `_forward`."""
        return not self._family

    def _bound(self, prior: Prior, reference: Reference) -> float:
        from ehmmzip.models.inference.graph_forward import sequence_bits

        return sequence_bits(self.graph(prior).network, len(prior), reference)

    def _adaptive_bits(self, prior: Prior, start: int, end: int, expert: int) -> float:
        return math.inf

    def _work(self, rounds: int, experts: int) -> int:
        """The most weights that one of so many rounds updates."""
        return experts


class EHMM(Model):
    """An expert hidden Markov model: a `start` state, `transitions` and a `label`.

    `transitions` gives each state a mapping from its successors to their probabilities. Weight
    sent to the successor None is dropped, and the rest renormalised. `label` gives a productive
    state the index of the expert who predicts there; a silent state has no label, or None.

    Both may be mappings, which are checked at once. Or they may be functions of the state, which
    allows endless graphs; those are checked as they are walked.
    """

    def __init__(
        self,
        start: Hashable,
        transitions: Mapping[Any, Mapping[Any, float]] | Callable[[Any], Mapping[Any, float]],
        label: Mapping[Any, int] | Callable[[Any], int | None],
    ) -> None:
        self._start = start
        self._transitions = transitions if callable(transitions) else dict(transitions).get
        self._label = label if callable(label) else dict(label).get
        if start is None:
            raise OptionError("None cannot be a state: it stands for dropped weight")
        if not callable(transitions):
            self.network.check([start, *transitions])

    @property
    def network(self) -> Network:
        """Internal: the states, for the algorithms that walk them."""
        return Network(self._start, self._transitions, self._label)

    def graph(self, prior: Sequence[float] = ()) -> EHMM:
        return self

    def restarted(self) -> EHMM:
        """The same states, but every round begins again at the start, which must be silent.

        As the `switch` of an interpolation, this makes a switch wipe what the model has learned.
        """
        if self.network.expert(self._start) is not None:
            raise OptionError(f"cannot restart at {quoted(self._start)}: it is not silent")
        return EHMM(self._start, self._restart, self._label)

    def _restart(self, state: State) -> Mapping[State, float]:
        network = self.network
        return network.successors(state) if network.expert(state) is None else {self._start: 1.0}

    def dot(self, rounds: int = 3, names: Sequence[str] = ()) -> str:
        """The first `rounds` rounds in Graphviz's DOT, drawn as the paper draws them."""
        return self.network.dot(rounds, names)


def describe(model: Model) -> dict[str, Any]:
    """One entry of `ehmmzip models --json`. A default is written as in a spec."""
    coded = "kernel" if model.switching((1, 1)) else "python"
    return {
        "name": model.name,
        "summary": (model.__doc__ or "").partition("\n")[0],
        "parameters": [
            {
                "name": name,
                "default": item.write(item.default),
                "range": item.allowed,
                "meaning": item.meaning,
                "shared": name not in vars(type(model)),
            }
            for name, item in parameters_of(type(model)).items()
        ],
        "cost": model._cost_text,
        "bound": model._bound_text,
        "engine": "none" if model.bounded_losses else coded,
        "max_rounds": model.max_rounds,
    }

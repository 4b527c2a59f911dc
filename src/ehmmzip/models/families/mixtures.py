"""Learn the weights of an elementwise mixture: Cover's universal portfolio (section V-E).

Both models spread their own prior over the mixtures, and take none on the experts.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import combinations_with_replacement

import numpy as np

from ehmmzip.errors import LimitError, OptionError
from ehmmzip.models.bounds import Reference, bits, jeffreys_bound, portfolio_bound
from ehmmzip.models.families.diagrams import START
from ehmmzip.models.families.learned_rates import counted, jeffreys_chances, jeffreys_graph
from ehmmzip.models.inference.count_run import CountRun
from ehmmzip.models.inference.forward import BandForward, Forward
from ehmmzip.models.inference.network import State
from ehmmzip.models.inference.table_runs import BayesRun, Run
from ehmmzip.models.inference.wide_floats import Floats, Wide
from ehmmzip.models.model import EHMM, QUADRATIC_ROUNDS, Model, Prior
from ehmmzip.models.parameters import Parameter, whole

_CACHED_CELLS = 1 << 16
# For the universal portfolio, under a gigabyte and a minute.
_MAX_COUNTS = 1 << 25
_MAX_COUNT_UPDATES = 1 << 31


class Mixing(Model):
    @classmethod
    @cache
    def _parameters(cls) -> dict[str, Parameter]:
        return {name: item for name, item in super()._parameters().items() if name != "prior"}


class UniversalPortfolio(Mixing):
    """Learn the best fixed mixture exactly, under Jeffreys' prior. It compresses with two experts.

    With more, only short tables are affordable.
    """

    max_rounds = QUADRATIC_ROUNDS
    _family = "universal-portfolio"
    _cost_text = "t^(k-1)"
    _bound_text = "1 + (k-1)/2 log(t+1) against any fixed mixture"
    _alternative = "portfolio-grid"

    def expert_prior(self, prior: Sequence[float]) -> Prior:
        if len(prior) < 2:
            raise OptionError(f"{self._family} needs at least two experts")
        return (1 / len(prior),) * len(prior)

    def check_rounds(self, rounds: int, experts: int) -> None:
        if experts <= 2:
            return super().check_rounds(rounds, experts)
        # not decoding from here: it compresses with two experts only
        most = 0
        while most < rounds and _is_affordable(most + 1, experts):
            most += 1
        if most < rounds:
            raise LimitError(
                f"{self._family} takes at most {most:,} rounds of {experts:,} experts, not "
                f"{rounds:,}, as its work grows like rounds^experts; take fewer experts, or "
                f"{self._alternative}, which promises less"
            )

    def switching(self, prior: Sequence[float]) -> None:
        """No config. A coder asks for it first, so a pool that it cannot take is refused here."""
        if len(prior) != 2:
            raise OptionError(
                f"{self._family} needs two experts to compress, not {len(prior)}; "
                f"use {self._alternative}"
            )

    # not decoding: for reports and track
    def start(self, prior: Sequence[float], *, wide: bool = False) -> Run:
        if len(self.expert_prior(prior)) == 2:
            return super().start(prior, wide=wide)
        return CountRun(len(prior), self.check_rounds)

    def graph(self, prior: Sequence[float]) -> EHMM:
        experts = len(self.expert_prior(prior))
        if experts == 2:
            return jeffreys_graph()

        def transitions(state: State) -> Mapping[State, float]:
            counts, expert = state
            if expert is not None:
                return {(tuple(n + (e == expert) for e, n in enumerate(counts)), None): 1.0}
            total = sum(counts) + experts / 2
            return {(counts, e): (n + 0.5) / total for e, n in enumerate(counts)}

        return EHMM(((0,) * experts, None), transitions, lambda state: state[1])

    def best_mixture_bound(
        self, prior: Sequence[float], best: Sequence[float], lengths: Sequence[int]
    ) -> float | None:
        return sum(portfolio_bound(rounds, len(prior)) for rounds in lengths)

    def _forward(self, prior: Prior, portable: bool) -> Forward:
        self.switching(prior)

        def step(mass: Wide, i: int) -> Wide:
            second, first = jeffreys_chances(i + 1)
            return counted(mass[:, :1], mass[:, 1:]) * Wide.join([first, second], axis=1)

        return BandForward(Wide.of(prior), step)

    def _bound(self, prior: Prior, reference: Reference) -> float:
        rounds, experts = reference.rounds, len(prior)
        best_mixture = math.fsum(bits(used / rounds, used) for used in reference.usage(experts))
        if experts == 2:
            return best_mixture + jeffreys_bound(rounds)
        return best_mixture + portfolio_bound(rounds, experts)

    def _work(self, rounds: int, experts: int) -> int:
        return 2 * rounds


def _is_affordable(rounds: int, experts: int) -> bool:
    states = math.comb(rounds + experts - 1, experts - 1)
    return states * experts <= _MAX_COUNTS and states * rounds <= _MAX_COUNT_UPDATES


class PortfolioGrid(Mixing):
    """Learn the best fixed mixture of a few experts, on a grid.

    The mixtures are (n_e + 1/2) / (n + k/2) for all counts n_e that sum to n, where n is the
    largest for which there are at most `points` of them.
    """

    points: int = whole("the most mixtures to try", default=1000, low=1, high=1 << 14)

    _family = "portfolio-grid"
    _cost_text = "k points"
    _bound_text = "log(points) against any mixture on the grid"

    def steps(self, experts: int) -> int:
        """Internal: the grid's n."""
        total = 0
        while experts > 1 and math.comb(total + experts, experts - 1) <= self.points:
            total += 1
        return total

    def best_mixture_bound(
        self, prior: Sequence[float], best: Sequence[float], lengths: Sequence[int]
    ) -> float | None:
        """The cost of naming the nearest point, and of its distance in every round."""
        costs = -np.log2(self._grid(len(prior))) @ best
        divergence = max(float(costs.min()) - math.fsum(bits(w, w) for w in best), 0)
        return len(lengths) * math.log2(len(costs)) + sum(lengths) * divergence

    def _grid(self, experts: int) -> Floats:
        """The mixtures (points, k)."""
        total = self.steps(experts)
        if experts == 2:  # the general way would take time quadratic in the points
            counts = [[total - second, second] for second in range(total + 1)]
        else:
            draws = combinations_with_replacement(range(experts), total)
            counts = [
                np.bincount(np.array(draw, int), minlength=experts).tolist() for draw in draws
            ]
        grid: Floats = (np.array(counts) + 0.5) / (total + experts / 2)
        return grid

    def graph(self, prior: Sequence[float]) -> EHMM:
        grid = self._grid(len(prior)).tolist()

        def transitions(state: State) -> Mapping[State, float]:
            match state:
                case (point, _):
                    return {(point,): 1.0}
                case (point,):
                    return {(point, expert): weight for expert, weight in enumerate(grid[point])}
            return {(point,): 1 / len(grid) for point in range(len(grid))}

        return EHMM(START, transitions, lambda state: state[1] if len(state) == 2 else None)

    # not decoding: for reports and track
    def start(self, prior: Sequence[float], *, wide: bool = False) -> Run:
        return _GridRun(self._grid(len(self.expert_prior(prior))))

    def _forward(self, prior: Prior, portable: bool) -> Forward:
        grid = Wide.of(self._grid(len(prior)))
        return BandForward(grid, lambda mass, i: mass.sum(1) * grid)

    def _bound(self, prior: Prior, reference: Reference) -> float:
        costs = -np.log2(self._grid(len(prior))) @ reference.usage(len(prior))
        return math.log2(len(costs)) + float(costs.min())

    def _work(self, rounds: int, experts: int) -> int:
        return self.points * experts


class _GridRun(Run):
    """Bayes over the mixtures of `grid` (points, k), each of which is taken for an expert."""

    def __init__(self, grid: Floats) -> None:
        self._grid = grid
        self._mixer = BayesRun([1.0] * len(grid))
        self._chunk = max(_CACHED_CELLS // len(grid), 1)

    def _advance(self, gaps: Floats, weights: Floats | None) -> Floats:
        with np.errstate(divide="ignore"):
            losses = -np.log2(np.exp2(-gaps) @ self._grid.T)
        shares = np.empty_like(losses)
        bits = self._mixer.advance_losses(losses, shares)
        if weights is not None:
            weights[:] = shares @ self._grid
        return bits

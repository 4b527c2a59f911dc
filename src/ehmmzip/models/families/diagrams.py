"""The paper's diagrams. A state holds the round only where a transition depends on it."""

import math
from collections.abc import Callable, Mapping, Sequence

from ehmmzip.kernel.format.switching import Switching
from ehmmzip.models.inference.network import State
from ehmmzip.models.model import EHMM
from ehmmzip.models.portable import scheduled

START = "start"


def _own_label(state: State) -> int | None:
    return None if state == START else int(state)


def bayes_graph(prior: Sequence[float]) -> EHMM:
    """The Bayesian mixture. Restarted, it is the elementwise mixture."""
    first = dict(enumerate(prior))
    return EHMM(START, lambda state: first if state == START else {state: 1.0}, _own_label)


def with_dropped(successors: Mapping[State, float]) -> dict[State, float]:
    """`successors`, and the drop for whatever they leave of one."""
    return {**successors, None: max(1 - math.fsum(successors.values()), 0.0)}


def matrix_graph(prior: Sequence[float], move: Callable[[int, int], float]) -> EHMM:
    """The states of `bayes_graph`, with an edge for each pair of experts: the kernel EHMM."""

    def transitions(state: State) -> Mapping[State, float]:
        if state == START:
            return dict(enumerate(prior))
        return with_dropped({new: move(state, new) for new in range(len(prior))})

    return EHMM(START, transitions, _own_label)


def band_interpolator(
    shares: Sequence[float],
    rate: Callable[[int, int], float],
    after: Callable[[int, int, int], Mapping[int, float] | None],
    timed: bool = True,
) -> EHMM:
    """An interpolator whose memory is a number, its band.

    The first band is drawn by `shares`. After round i a switch has probability `rate(band, i)`.
    `after(band, i, switched)` is the distribution of the next band, or None to draw it by `shares`
    again. Unless `timed`, neither depends on i.
    """

    def transitions(state: State) -> Mapping[State, float]:
        match state:
            case ("draw", i):
                return {(band, i): share for band, share in enumerate(shares)}
            case (band, i):
                return {(band, i, 0): 1 - rate(band, i), (band, i, 1): rate(band, i)}
        band, i, switched = state
        bands = after(band, i, switched)
        if bands is None:
            return {("draw", i + timed): 1.0}
        return with_dropped({(new, i + timed): chance for new, chance in bands.items()})

    return EHMM(("draw", 1), transitions, lambda state: state[2] if len(state) == 3 else None)


def config_interpolator(config: Switching) -> EHMM:
    return band_interpolator(
        [band.share for band in config.bands],
        lambda band, i: scheduled(config.schedule, config.bands[band].rate, i),
        lambda band, i, switched: None if switched and config.pooled else {band: 1.0},
        timed=bool(config.schedule),
    )


def drift_graph(config: Switching) -> EHMM:
    """Parameter drift in O(k) edges a round: weight climbs or descends a ladder of silent states.

    (i, expert) is productive in round i. (i, expert, direction) is passing that expert on the way
    to round i. ("from", i, expert) is about to leave for round i.
    """
    experts = len(config.prior)

    def transitions(state: State) -> Mapping[State, float]:
        match state:
            case "start":
                return {("from", 1, expert): weight for expert, weight in enumerate(config.prior)}
            case (i, expert):
                return {("from", i + bool(config.schedule), expert): 1.0}
            case ("from", i, expert):
                alpha = scheduled(config.schedule, config.bands[0].rate, i)
                away = {(i, expert + way, way): alpha / (1 + alpha) for way in (1, -1)}
                return {(i, expert): (1 - alpha) / (1 + alpha), **away}
        i, expert, way = state
        if not 0 <= expert < experts:
            return {None: 1.0}
        alpha = scheduled(config.schedule, config.bands[0].rate, i)
        return {(i, expert): 1 - alpha, (i, expert + way, way): alpha}

    return EHMM(START, transitions, lambda state: state[1] if len(state) == 2 else None)

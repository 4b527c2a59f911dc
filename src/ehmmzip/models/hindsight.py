"""Which expert was best when, judged with all of the data (sections V-B and V-C).

A `table` is (rounds, experts), as for `Model.run`. No coder depends on any of this.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ehmmzip.errors import DataError, LimitError, OptionError
from ehmmzip.models.bounds import Segment
from ehmmzip.models.inference.network import Network, State
from ehmmzip.models.inference.table_runs import as_losses, prior_for
from ehmmzip.models.inference.wide_floats import Floats
from ehmmzip.models.model import Model
from ehmmzip.models.portable import scheduled

_MAX_CELLS = 1 << 26  # figures kept for the way back
_EDGE = np.dtype([("old", np.int32), ("new", np.int32), ("bits", np.float64)])


class Segmentation(NamedTuple):
    segments: list[Segment]
    bits: float


class Path(NamedTuple):
    states: list[State]
    """From the start state to the last round's, the silent ones included."""
    segments: list[Segment]
    bits: float
    """The codelength of these states and the data together."""


def _segments(experts: Iterable[int]) -> list[Segment]:
    segments, start = [], 0
    for expert, block in groupby(experts):
        segments.append(Segment(start, start := start + len(list(block)), int(expert)))
    return segments


def _check_possible(bits: float) -> None:
    if bits == math.inf:
        raise DataError("no sequence of experts that is allowed gives the table any probability")


def _either(a: float, b: float) -> float:
    """The codelength of the sum of two probabilities, from theirs."""
    low, high = (a, b) if a < b else (b, a)
    return low if high == math.inf else low - math.log2(1 + 2 ** (low - high))


class _Round(NamedTuple):
    """A `Layer` without its states, which would fill the memory."""

    nodes: int
    edges: np.ndarray[tuple[int], np.dtype[np.void]]
    targets: list[int]
    labels: list[int]


def _sweep(
    graph: Network, losses: Floats, merge: Callable[[float, float], float]
) -> tuple[list[_Round], list[Floats], Floats]:
    """The forward pass in bits, where `merge` joins two ways into a node.

    Returns the rounds, the cost of reaching each of their nodes, and that of the last targets
    with all of the data.
    """
    rounds: list[_Round] = []
    costs: list[Floats] = []
    previous, cells, arrived = None, 0, np.zeros(1)
    for row, layer in zip(losses, graph.layers(), strict=False):
        if layer is not previous:
            layer.check_labels(len(row))
            edges = [(old, new, -math.log2(chance)) for old, new, chance in layer.edges]
            current = _Round(len(layer.states), np.array(edges, _EDGE), layer.targets, layer.labels)
            previous, cells = layer, cells + 2 * len(edges)
        if (cells := cells + current.nodes) > _MAX_CELLS:
            raise LimitError(f"the graph is too large to keep after {len(rounds):,} rounds")
        cost = arrived.tolist() + [math.inf] * (current.nodes - len(arrived))
        for old, new, bits in edges:
            cost[new] = merge(cost[new], cost[old] + bits)
        rounds.append(current)
        costs.append(np.array(cost))
        arrived = costs[-1][layer.targets] + row[layer.labels]
    _check_possible(arrived.min(initial=math.inf))
    return rounds, costs, arrived


def posteriors(
    model: Model, table: ArrayLike, prior: Sequence[float] | None = None, *, losses: bool = False
) -> Floats:
    """The probability (rounds, experts) of each round's expert given all data: forward-backward."""
    table = as_losses(table, losses)
    model.check_rounds(*table.shape)
    rounds, costs, arrived = _sweep(model.graph(prior_for(table, prior)).network, table, _either)
    result = np.zeros(table.shape)
    ahead = np.zeros(len(arrived))  # for each target, the cost of the later rounds
    for i in reversed(range(len(table))):
        nodes, edges, targets, labels = rounds[i]
        onward = np.full(nodes, math.inf)
        onward[targets] = ahead[: len(targets)] + table[i, labels]
        through = (costs[i] + onward)[targets]
        np.add.at(result[i], labels, np.exp2(through.min() - through))
        cost = onward.tolist()
        for old, new, bits in edges[::-1].tolist():
            cost[old] = _either(cost[old], bits + cost[new])
        ahead = np.array(cost)
    result /= result.sum(axis=1, keepdims=True)
    return result


def viterbi(
    model: Model, table: ArrayLike, prior: Sequence[float] | None = None, *, losses: bool = False
) -> Path:
    """The most probable sequence of states of the model's graph."""
    table = as_losses(table, losses)
    model.check_rounds(*table.shape)
    graph = model.graph(prior_for(table, prior)).network
    rounds, costs, arrived = _sweep(graph, table, min)
    walks, experts, target = [], [], int(arrived.argmin())
    for (_, edges, targets, labels), cost in zip(rounds[::-1], costs[::-1], strict=True):
        experts.append(labels[target])
        walk = [targets[target]]
        while len(into := edges[edges["new"] == walk[-1]]):
            walk.append(int(into["old"][(cost[into["old"]] + into["bits"]).argmin()]))
        target = walk.pop()  # a layer's first nodes are the targets of the one before
        walks.append(walk[::-1])
    visited = zip(walks[::-1], graph.layers(), strict=False)
    states = [layer.states[node] for walk, layer in visited for node in walk]
    return Path(states, _segments(experts[::-1]), float(arrived.min()))


def map_sequence(
    model: Model, table: ArrayLike, prior: Sequence[float] | None = None, *, losses: bool = False
) -> Segmentation:
    """The most probable sequence of experts, and its codelength together with the data.

    This sums over the states that give the same experts, where `viterbi` picks among them. It is
    known for Fixed Share, with a constant or a decreasing rate, and for the switch distribution.
    """
    table = as_losses(table, losses)
    config = model.switching(prior_for(table, prior))
    if config is None or config.redraw or len(config.bands) > 1 + config.pooled:
        raise OptionError(f"{model.name} has no quick way to its MAP sequence; use viterbi")
    if not len(table):
        return Segmentation([], 0.0)
    theta = math.fsum(band.share for band in config.bands[1:])  # of the band that never switches
    rates = [scheduled(config.schedule, config.bands[0].rate, i) for i in range(1, len(table))]
    alpha, draw = np.array([1.0, *rates])[:, None], np.array(config.prior)  # into each round
    with np.errstate(divide="ignore"):
        drawn = -np.log2(alpha * draw)
        stays = -np.log2(1 - alpha + alpha * draw * (1 - theta))
        stops, goes_on = -np.log2([theta, 1 - theta])

    # Only the last block can have stopped switching, so the others form a Markov chain.
    # before[i] is the cost of the best of those that fill the first i rounds.
    before, ending = np.zeros(len(table)), np.zeros(len(table), int)
    fresh = np.ones(table.shape, bool)
    cost = np.full(len(draw), math.inf)
    for i in range(len(table) - 1):
        changed, kept = before[i] + drawn[i] + goes_on, cost + stays[i]
        fresh[i] = changed < kept
        cost = np.minimum(changed, kept) + table[i]
        ending[i + 1] = cost.argmin()
        before[i + 1] = cost.min()

    # The last block, by its first round: sum over the ways to keep its expert to the end.
    totals, rest, keeps = np.empty(table.shape), np.zeros(len(draw)), np.zeros(len(draw))
    for i in reversed(range(len(table))):
        rest = rest + table[i]
        totals[i] = before[i] + drawn[i] + rest - np.logaddexp2(-stops, -goes_on - keeps)
        keeps = -np.logaddexp2(-stays[i] - keeps, -drawn[i] - stops)
    _check_possible(totals.min())

    start, expert = divmod(int(totals.argmin()), len(draw))
    experts = [expert] * (len(table) - start)
    expert = ending[start]
    for i in reversed(range(start)):
        experts.append(expert)
        if fresh[i, expert]:
            expert = ending[i]
    return Segmentation(_segments(experts[::-1]), float(totals.min()))


def best_sequence(table: ArrayLike, blocks: int, *, losses: bool = False) -> Segmentation:
    """The sequence of experts with at most `blocks` blocks whose own codelength is least."""
    table = as_losses(table, losses)
    if blocks < 1:
        raise OptionError(f"blocks must be at least 1, not {blocks}")
    blocks = min(blocks, max(len(table), 1))
    if table.size * blocks > 8 * _MAX_CELLS:
        raise LimitError(f"{blocks:,} blocks are too many for a table of {table.size:,} cells")
    cost = np.zeros((blocks, table.shape[1]))  # row j has at most j switches
    fresh = np.zeros((len(table), *cost.shape), bool)
    leaders = np.zeros((len(table), blocks), np.uint16)
    for i, row in enumerate(table):
        leaders[i] = cost.argmin(axis=1)
        changed = cost[:-1].min(axis=1, keepdims=True)
        fresh[i, 1:] = changed < cost[1:]
        cost[1:] = np.minimum(cost[1:], changed)
        cost += row
    _check_possible(cost.min())
    experts, switches, expert = [], blocks - 1, int(cost[-1].argmin())
    for i in reversed(range(len(table))):
        experts.append(expert)
        if fresh[i, switches, expert]:
            switches -= 1
            expert = leaders[i, switches]
    return Segmentation(_segments(experts[::-1]), float(cost.min()))


def adaptive_regret(
    model: Model,
    table: ArrayLike,
    start: int,
    end: int,
    prior: Sequence[float] | None = None,
    *,
    losses: bool = False,
) -> float:
    """The bits that the model loses, from round `start` to before `end`, to the best expert there.

    The model has run since round 0.
    """
    table = as_losses(table, losses)
    if not 0 <= start <= end <= len(table):
        raise OptionError(f"rounds {start} to {end} are not within the table's {len(table)}")
    best = table[start:end].sum(axis=0).min()
    _check_possible(best)
    return float(model.run(table[:end], prior, losses=True).bits[start:].sum() - best)

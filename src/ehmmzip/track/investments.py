"""Prices and their ratios as log losses (section V-E), and the rivals of a portfolio."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ehmmzip.errors import DataError
from ehmmzip.models.families.mixtures import PortfolioGrid
from ehmmzip.models.portfolios import Portfolio
from ehmmzip.reporting.results import NOISE
from ehmmzip.reporting.units import number, percentage
from ehmmzip.reporting.wording import label
from ehmmzip.track.reductions import LARGEST, Combination, Reduction, as_bits
from ehmmzip.track.table import Floats, Table, quoted
from ehmmzip.track.units import WEALTH

_CONVINCING_ROWS = 8
_HOLDINGS_NAMED = 3


class Ratios(Reduction):
    """Each round's closing price over the last one's. The weights are then a portfolio."""

    unit = WEALTH

    def __init__(self, table: Table, *, prices: bool) -> None:
        """With `prices` the table holds those, and its first row is no round."""
        values = table.values
        wrong = (values < 0) | (values > LARGEST)
        if prices:
            table.refuse(wrong, "is not a price")
            caveat, table = _caveat_of_prices(table), _ratios_of(table)
        else:
            table.refuse(wrong, "is not a price ratio (new price / old price, or 1 + return)")
            caveat = _caveat_of_ratios(table)
        super().__init__(table, as_bits(table.values))
        self.caveats += [caveat] if caveat else []

    def combine(self, bits: Floats, weights: Floats) -> Combination:
        totals = np.cumsum(bits)
        with np.errstate(over="ignore"):
            columns = {"ratio": np.exp2(-bits), "wealth": np.exp2(-totals)}
        held = map(WEALTH.value, self.losses.sum(axis=0).tolist())
        wealth = {
            "combined": WEALTH.value(float(totals[-1])),
            "experts": dict(zip(self.table.names, held, strict=True)),
        }
        return Combination(columns, figures={"wealth": wealth})


def _ratios_of(prices: Table) -> Table:
    if len(prices.values) < 2:
        raise DataError("one row of prices makes no round; two are needed")
    before, table = prices.values[:-1], prices.without_first_row()
    table.refuse((before == 0) & (table.values > 0), "follows a price of 0; is that one missing?")
    table.refuse(table.values > LARGEST * before, "is too far above the price before it")
    ratios = np.divide(table.values, before, out=np.zeros_like(before), where=before > 0)
    return replace(table, values=ratios)


def _motion(values: Floats) -> tuple[float, float, int]:
    """In logarithms: a column's mean distance from 1, its mean step, and how often it moves.

    Ratios scatter around 1, so their steps are as long as their distance. Prices creep.
    """
    logs = np.log(values[values > 0])
    steps = np.abs(np.diff(logs))
    if not len(steps):
        return 0.0, 0.0, 0
    return float(np.abs(logs).mean()), float(steps.mean()), int(np.count_nonzero(steps))


def _caveat_of_ratios(table: Table) -> str | None:
    for name, values in zip(table.names, table.values.T, strict=True):
        distance, step, moves = _motion(values)
        if values.min() > 2:
            sign = "more than doubles in every round"
        elif 0 < values.max() < 0.5 and len(values) > 1:
            sign = "loses more than half in every round"
        elif distance > max(0.005, 2.5 * step) and moves >= max(3, len(values) / 10):
            sign = "stays near its last value, and not near 1"
        else:
            continue
        return f"{quoted(name)} {sign}; if these are prices, not ratios, use --input prices"
    return None


def _caveat_of_prices(table: Table) -> str | None:
    scattered = moving = 0
    for values in table.values.T:
        distance, step, moves = _motion(values)
        moving += moves > 0
        scattered += bool(values.min() < 1 < values.max() and 0.6 * distance < step)
    if len(table.values) >= _CONVINCING_ROWS and 2 * scattered >= moving:
        sign = "scatter around 1" if moving else "never change"
        return f"the prices {sign}; if they are ratios already, use --input ratios"
    return None


def against_portfolio(
    best: Portfolio, names: Sequence[str], regret: float, bound: float | None
) -> tuple[str, dict[str, Any]]:
    """A sentence and a JSON object on the best constant portfolio, and the regret against it."""
    order = np.argsort(-best.weights, kind="stable")
    held = [index for index in order.tolist() if best.weights[index] >= 0.005] or [order[0]]
    shares = [f"{percentage(round(best.weights[i], 4))} {label(names[i])}" for i in held]
    listed = ", ".join(shares[:_HOLDINGS_NAMED]) + (", ..." if len(held) > _HOLDINGS_NAMED else "")
    sentence = (
        f"The best constant rebalanced portfolio in hindsight ({listed}) has a wealth of "
        f"{WEALTH.amount(best.bits)}"
    )
    if math.isfinite(regret):
        size = WEALTH.difference(abs(regret) if abs(regret) > NOISE else 0.0)
        sentence += f"; the model ends {size} {'ahead' if regret < -NOISE else 'behind'}"
    sentence += "." if bound is None else f", and could be at most {number(bound)} behind."
    return sentence, {
        "weights": dict(zip(names, best.weights.round(9).tolist(), strict=True)),
        "wealth": WEALTH.value(best.bits),
        "codelength_bits": best.bits,
        "regret_bits": regret,
        "bound_bits": bound,
    }


def caveat_of_grid(
    model: PortfolioGrid, experts: int, lengths: Sequence[int], regret: float
) -> str | None:
    """Say so if a grid is too coarse to stand for the universal portfolio, or has shown to be.

    `regret` is against the best fixed mixture, over chains of these `lengths`.
    """
    covers = sum(1 + (experts - 1) / 2 * math.log2(rounds + 1) for rounds in lengths)
    steps = model.steps(experts)
    if experts == 1 or (steps >= experts and not regret > covers):
        return None
    return (
        f"{model.name} does not keep Cover's guarantee here: with {experts:,} experts none gets "
        f"more than {(steps + 0.5) / (steps + experts / 2):.2%} of the weight. Its regret against "
        f"the best fixed mixture is {number(regret)} bits, where Cover's bound is "
        f"{number(covers)}"
    )

"""Point forecasts as log losses, and a model's weights as one forecast with a loss of its own."""

import math
from typing import Any

import numpy as np

from ehmmzip.errors import OptionError
from ehmmzip.reporting.results import ModelResult, Report
from ehmmzip.reporting.units import number
from ehmmzip.track.losses import SQUARE, Loss
from ehmmzip.track.reductions import LARGEST, Combination, Reduction
from ehmmzip.track.table import Floats, Table
from ehmmzip.track.units import loss_unit


class Forecasts(Reduction):
    """Forecasts of outcomes within `limits`, which are scaled to 0 and 1.

    Square loss takes the outcomes' own limits by default, takes forecasts beyond them, and is
    given in the table's units. The other losses are for probabilities.
    """

    def __init__(self, table: Table, limits: tuple[float, float] | None, loss: Loss) -> None:
        assert table.outcome is not None
        self._loss = loss
        self._outcomes = table.outcome.values
        known = self._outcomes[~np.isnan(self._outcomes)]
        table.refuse(np.abs(table.values) > LARGEST, "is too large for a forecast")
        low, high = limits or ((-LARGEST, LARGEST) if loss is SQUARE else (0.0, 1.0))
        if not (low >= -LARGEST and high <= LARGEST and high - low >= 1 / LARGEST):
            raise OptionError(f"--range needs LOW below HIGH, both within {LARGEST:g} of zero")
        cause = f"is outside the range {low:g} to {high:g}"
        if loss is not SQUARE:
            cause += f" of {loss.name}; --range sets another"
            table.refuse((table.values < low) | (table.values > high), cause)
        if (outside := (known < low) | (known > high)).any():
            first = int(outside.argmax())
            raise table.outcome_error(first, f"{known[first]:.15g} {cause}")
        if loss is SQUARE and not limits:
            low, high = _own_limits(known, table.values)
        self._low, self._high, self._width = low, high, high - low
        too_far = np.abs(table.values - low) > LARGEST * self._width
        table.refuse(too_far, "is too far from the outcomes; give a wider --range")

        self._known = known
        self._scaled = (table.values - low) / self._width
        size = self._width**2 if loss is SQUARE else 1.0
        self.unit = loss_unit(loss.name, size * math.log(2) / loss.rate)
        own, losses = self._loss_of(table.values), np.zeros_like(table.values)
        losses[: len(known)] = own / self.unit.scale
        super().__init__(table, losses)
        self._totals: list[float] = own.sum(axis=0).tolist()
        self.scored_rounds = len(known)
        if len(known) < len(losses):
            self.notes.append(f"no outcome from row {table.rows[len(known)]} on, so no score")

    def require_bounded_losses(self, model_name: str) -> None:
        if self._loss is SQUARE:
            errors = self.table.values[: len(self._known)] - self._known[:, None]
            cause = f"misses by more than the outcomes' range, too much for {model_name}"
            self.table.refuse(np.abs(errors) > self._width, f"{cause}; widen --range")

    def scores(self, bits: Floats, weights: Floats) -> Floats:
        """What the forecast of a model really loses in each scored round, counted in bits."""
        real = self._loss_of(self._forecast(weights)[:, None])[:, 0] / self.unit.scale
        # A probability that only rounding made 0 or 1 must not cost infinitely much.
        return np.where(np.isinf(real), bits[: len(real)], real)

    def combine(self, bits: Floats, weights: Floats) -> Combination:
        loss = self.unit.value(float(self.scores(bits, weights).sum()))
        best = min(self._totals)
        headline = (
            f"The combined forecast's {self.unit.name} is {number(loss)}, against {number(best)} "
            f"for the best expert. Bounds hold for outcomes from {self._low:g} to {self._high:g}.",
        )
        columns = {"forecast": self._forecast(weights), "outcome": self._outcomes}
        return Combination(columns, headline)

    def figures(self, real: Report) -> dict[str, Any]:
        """The JSON's key for this loss, from the report of the real losses."""
        scale, found, worst, rate = self.unit.scale, real.segmentation, real.worst, real.best_rate

        def against(regret: float, bound: float | None) -> dict[str, float | None]:
            return {"regret": regret * scale, "bound": None if bound is None else bound * scale}

        def of(model: ModelResult) -> dict[str, Any]:
            loss = model.codelength * scale
            figures = {"model": model.name, "loss": loss, "switching_gain": model.gain * scale}
            return figures | against(model.regret, model.bound)

        figures = {
            "combined": real.model.codelength * scale,
            "experts": dict(zip(self.table.names, self._totals, strict=True)),
            "range": [self._low, self._high],
            "per_bit": scale,
            "best_per_chain": real.best_per_chain * scale,
            "switching_gain": real.model.gain * scale,
            **against(real.model.regret, real.model.bound),
            "comparison": list(map(of, real.models)),
            "best_rate": rate and {"alpha": rate.alpha, **of(rate.model)},
            "segmentation": {
                "loss": found.codelength * scale,
                **against(found.regret, found.bound),
            },
            "worst_stretch": worst
            and {
                "start": worst.start,
                "end": worst.end,
                "expert": real.experts[worst.expert].name,
                **against(worst.regret, worst.bound),
            },
        }
        return {self.unit.name.lower().replace(" ", "_"): figures}

    def _forecast(self, weights: Floats) -> Floats:
        mixed = self._low + self._width * self._loss.forecast(self._scaled, weights)
        return np.clip(mixed, self._low, self._high)

    def _loss_of(self, forecasts: Floats) -> Floats:
        """The loss in its own unit, in each scored round, of each column of `forecasts`."""
        pair = forecasts[: len(self._known)], self._known[:, None]
        if self._loss is SQUARE:
            return self._loss.of(*pair)
        return self._loss.of(*((each - self._low) / self._width for each in pair))


def _own_limits(outcomes: Floats, forecasts: Floats) -> tuple[float, float]:
    """The narrower the limits, the faster the model learns; but they must not coincide."""
    low, high = float(outcomes.min()), float(outcomes.max())
    if high - low >= 1 / LARGEST:
        return low, high
    margin = max(float(np.abs(forecasts - low).max()), 1 / LARGEST, math.ulp(low))
    return low - margin, high + margin

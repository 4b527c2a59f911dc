"""Each kind of table as log losses in bits, and a model's result back in the table's own terms.

A model sees only losses, so its bounds carry over to investment as they are, and to mixable losses
up to a factor (the paper's sections on online investment and on mixable loss functions).
"""

import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from ehmmzip.reporting.units import BITS, Unit
from ehmmzip.track.table import Floats, Table

LARGEST = 1e100
"""Sums of squares of numbers up to this stay finite."""


class Combination(NamedTuple):
    """The model as one more expert of the table's kind."""

    columns: dict[str, Floats]
    """Each (n,)."""
    headline: tuple[str, ...] = ()
    figures: dict[str, Any] | None = None
    """Further keys of the JSON object."""


class Reduction(ABC):
    """Raises DataError for a table that is not of its kind."""

    unit: Unit = BITS

    def __init__(self, table: Table, losses: Floats) -> None:
        self.table = table
        self.losses = losses
        """(n, k) bits."""
        self.scored_rounds = len(losses)
        """Any rounds after these await their outcome, and have no losses."""
        self.notes: list[str] = []
        self.caveats: list[str] = []
        """Notes without which the report would mislead."""

    @abstractmethod
    def combine(self, bits: Floats, weights: Floats) -> Combination:
        """From a model's `bits` (n,) and its `weights` (n, k) before each round."""


def as_bits(factors: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return -np.log2(factors)


class Probabilities(Reduction):
    """What each expert gave to the outcome that came."""

    def __init__(self, table: Table) -> None:
        wrong = (table.values < 0) | (table.values > 1)
        table.refuse(wrong, "is not a probability; for other kinds of table, see --input")
        super().__init__(table, as_bits(table.values))

    def combine(self, bits: Floats, weights: Floats) -> Combination:
        return Combination({"probability": np.exp2(-bits)})


class LogLosses(Reduction):
    """Losses in bits or nats. Those of densities may be negative."""

    def __init__(self, table: Table, *, nats: bool) -> None:
        values = table.values
        table.refuse((np.abs(values) > LARGEST) & (values != np.inf), "is too large for a log loss")
        self._name, self._bits_in_unit = ("nats", 1 / math.log(2)) if nats else ("bits", 1.0)
        super().__init__(table, values * self._bits_in_unit)
        if values.max() <= 0 and values.min() < 0:
            self.caveats.append("no loss is positive; if these are log probabilities, negate them")

    def combine(self, bits: Floats, weights: Floats) -> Combination:
        return Combination({self._name: bits / self._bits_in_unit})

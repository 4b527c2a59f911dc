"""A model run over a reduced table: its weights, what it combines, and the report."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property
from typing import Any
from unicodedata import normalize

import numpy as np

from ehmmzip.errors import DataError, OptionError
from ehmmzip.models.chains import ChainedRun, members, numbered
from ehmmzip.models.families.mixtures import PortfolioGrid
from ehmmzip.models.inference.table_runs import Trace, is_wide
from ehmmzip.models.model import Model
from ehmmzip.models.portfolios import Portfolio, best_portfolio
from ehmmzip.reporting.analysis import Scores
from ehmmzip.reporting.bins import Floats, Indices
from ehmmzip.reporting.results import Report
from ehmmzip.reporting.units import count
from ehmmzip.track.forecasts import Forecasts
from ehmmzip.track.investments import Ratios, against_portfolio, caveat_of_grid
from ehmmzip.track.losses import LOSSES
from ehmmzip.track.reductions import LogLosses, Probabilities, Reduction
from ehmmzip.track.report import report_table
from ehmmzip.track.table import Table, quoted

MOST_CHAINS = 4096


def _reduce(table: Table, kind: str, limits: tuple[float, float] | None, loss: str) -> Reduction:
    if kind == "forecasts":
        return Forecasts(table, limits, LOSSES[loss])
    if kind in ("ratios", "prices"):
        return Ratios(table, prices=kind == "prices")
    if kind == "probabilities":
        return Probabilities(table)
    return LogLosses(table, nats=kind == "nats")


def _chains_of(table: Table) -> tuple[list[str], Indices | None]:
    """The context's values, and each round's place among them."""
    if table.context is None:
        return [], None
    values, chains = numbered(normalize("NFC", text.strip()) for text in table.context.spelled())
    if len(values) > MOST_CHAINS:
        raise DataError(
            f"the context {quoted(table.context.name)} has {len(values):,} values, "
            f"and {MOST_CHAINS:,} are the most"
        )
    return list(map(str, values)), chains


def _look_alikes(contexts: Sequence[str]) -> list[str]:
    """A note on the first two values that may be one, spelled in two ways."""
    seen: dict[str, str] = {}
    for text in contexts:
        if (first := seen.setdefault(normalize("NFKC", text).casefold().rstrip("."), text)) != text:
            return [f"the contexts {quoted(first)} and {quoted(text)} have a chain each"]
    return []


class Tracking:
    """The first of `models` over `table`. `kind` and `loss` are as `--input` and `--loss`."""

    def __init__(
        self,
        table: Table,
        kind: str,
        models: Sequence[Model],
        limits: tuple[float, float] | None,
        loss: str = "square",
    ) -> None:
        self._models = models
        self._reduction = reduction = _reduce(table, kind, limits, loss)
        self.table = table = reduction.table
        """With a row for each round."""
        self._contexts, self._chains = _chains_of(table)
        self._prior = (1.0,) * len(table.names)
        self._scored = reduction.losses[: reduction.scored_rounds]
        self._wide = is_wide(reduction.losses)
        for model in models:
            model.check_rounds(max(self._lengths(len(table.values))), len(table.names))
            if model.bounded_losses:
                if not isinstance(reduction, Forecasts):
                    raise OptionError(f"{model.name} needs bounded losses, so --input forecasts")
                reduction.require_bounded_losses(model.name)

        self._trace = trace = self._run(models[0])
        self.weights = trace.weights
        """(n, k), before each round."""
        self.combination = reduction.combine(trace.bits, trace.weights)
        self._caveats = [*reduction.caveats, *self._caveats_of_grids()]
        self.notes = table.notes + reduction.notes + self._caveats + _look_alikes(self._contexts)
        """What the user should know of how the table was taken."""
        if (impossible := np.isinf(trace.bits)).any():
            row = table.rows[impossible.argmax()]
            self.notes.append(f"row {row}: no expert that had weight allowed for what happened")

    def report(
        self,
        name: str,
        *,
        segments: int | None,
        compare: bool,
        ordered: bool,
        posterior: bool,
        curves: bool = False,
    ) -> Report:
        reduction, label = self._reduction, self.table.label
        headline, extra = list(self.combination.headline), dict(self.combination.figures or {})
        remarks = [f"Beware: {caveat}." for caveat in self._caveats]
        if isinstance(reduction, Ratios):
            sentence, extra["best_portfolio"] = self._against_portfolio()
            headline.append(sentence)
        chain_kind = "chain"
        if self.table.context is not None:
            chain_kind = f"value of {quoted(self.table.context.name)}"
            extra["chains"] = list(self._chain_figures())
            remarks.append(
                f"The model runs once for each {chain_kind}: "
                f"{count(len(extra['chains']), 'chain')}. A bound is the sum of theirs."
            )
        report = report_table(
            name,
            self.table.names,
            self._scored,
            self._models,
            trace=self._trace,
            chains=None if self._chains is None else self._chains[: len(self._scored)],
            chain_kind=chain_kind,
            scores=self._scores(reduction) if isinstance(reduction, Forecasts) else None,
            unit=reduction.unit,
            labels=None if label is None else label.spelled(),
            headline=headline,
            remarks=remarks,
            extra=extra,
            segments=segments,
            compare=compare,
            ordered=ordered,
            posterior=posterior,
            curves=curves,
        )
        if isinstance(reduction, Forecasts):
            return replace(report, extra=extra | reduction.figures(report.shown))
        return report

    def _run(self, model: Model) -> Trace:
        losses = self._reduction.losses
        run, weights = ChainedRun(model, self._prior, self._wide), np.empty(losses.shape)
        return Trace(run.advance(losses, self._chains, weights, losses=True), weights)

    def _lengths(self, rounds: int) -> list[int]:
        """How many of the first `rounds` rounds each chain has."""
        if self._chains is None:
            return [rounds]
        return [int(length) for length in np.bincount(self._chains[:rounds])]

    def _scores(self, forecasts: Forecasts) -> Scores:
        def rounds(model: Model) -> Floats:
            return forecasts.scores(*self._run(model))

        total = cache(lambda model: float(rounds(model).sum()))
        return Scores(forecasts.scores(*self._trace), rounds, total)

    @cached_property
    def _best_portfolio(self) -> Portfolio:
        return best_portfolio(self._scored, losses=True)

    def _against_portfolio(self) -> tuple[str, dict[str, Any]]:
        best, lengths = self._best_portfolio, self._lengths(len(self._scored))
        bound = None
        if np.isfinite(best.bits):
            bound = self._models[0].best_mixture_bound(self._prior, best.weights.tolist(), lengths)
        return against_portfolio(best, self.table.names, self._trace.codelength - best.bits, bound)

    def _caveats_of_grids(self) -> Iterator[str]:
        lengths = self._lengths(len(self._scored))
        for model in self._models:
            if isinstance(model, PortfolioGrid):
                trace = self._trace if model is self._models[0] else self._run(model)
                regret = trace.codelength - self._best_portfolio.bits
                if caveat := caveat_of_grid(model, len(self._prior), lengths, regret):
                    yield caveat

    def _chain_figures(self) -> Iterator[dict[str, Any]]:
        """For each chain, the first model against the expert who is best there."""
        assert self._chains is not None
        for chain, rows in members(self._chains[: len(self._scored)]):
            totals = self._scored[rows].sum(axis=0)
            best, bits = int(totals.argmin()), float(self._trace.bits[rows].sum())
            own, whole = float(totals[best]), [[(0, len(rows), best)]]
            yield {
                "context": self._contexts[chain],
                "rounds": len(rows),
                "codelength_bits": bits,
                "best_expert": self.table.names[best],
                "regret_bits": bits - own,
                "bound_bits": self._models[0].summed_bound(
                    self._prior, whole, own, float(totals.sum())
                ),
            }

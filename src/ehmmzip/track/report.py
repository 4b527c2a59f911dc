"""The report on a table of other people's experts."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ehmmzip.models.chains import Chains
from ehmmzip.models.inference.table_runs import Trace, is_wide
from ehmmzip.models.model import Model
from ehmmzip.reporting import best_rate as rates
from ehmmzip.reporting.analysis import Analysis, Scores
from ehmmzip.reporting.bins import Floats, Indices
from ehmmzip.reporting.results import Report
from ehmmzip.reporting.tally import Study, Tally, entrants, model_flag
from ehmmzip.reporting.units import BITS, Unit

# Losses that go through all models at once, and so stay in the processor's cache.
_CHUNK = 1 << 17
_MOST_STEPS = 16  # of those at once, so that each of many chains gets enough rows


def report_table(
    name: str,
    names: Sequence[str],
    losses: Floats,
    models: Sequence[str | Model],
    *,
    trace: Trace | None = None,
    chains: Indices | None = None,
    chain_kind: str = "chain",
    scores: Scores | None = None,
    unit: Unit = BITS,
    labels: Sequence[str] | None = None,
    headline: Sequence[str] = (),
    remarks: Sequence[str] = (),
    extra: Mapping[str, Any] | None = None,
    segments: int | None = None,
    compare: bool = False,
    ordered: bool = False,
    posterior: bool = False,
    curves: bool = False,
) -> Report:
    """Run `models` over `losses` (rows, experts): bits, which may be negative or infinite.

    `trace` is the first model's, if it has run already. `chains` numbers each row's chain from 0.
    `labels` name the rows. `headline` opens the text and the page, `remarks` close them, and
    `extra` joins the JSON. Unless the experts are `ordered`, no model that needs that is compared.
    """
    losses = np.ascontiguousarray(losses, np.float64)
    rows, experts = losses.shape
    count = 1 if chains is None else int(chains.max(initial=0)) + 1
    entered, prior = entrants(models, compare, ordered), (1 / experts,) * experts
    study = Study(entered, prior, segments, posterior, count, curves=curves)
    first = study.models[0] if chains is None else Chains(study.models[0], chains.tolist())
    bits, weights = trace or first.run(losses, losses=True)
    wide = len(study.models) > 1 and is_wide(losses)
    tallies = [Tally(study, rows, rows, wide=wide)] if rows else []
    step = max(1, _CHUNK // experts) * min(count, _MOST_STEPS)
    for start in range(0, rows, step):
        part = slice(start, min(start + step, rows))
        among = None if chains is None else chains[part]
        tallies[0].add_losses(losses[part], bits[part], weights[part], among)
    for tally in tallies:
        tally.end()

    def reported(analysis: Analysis) -> Report:
        report = analysis.report(name, [(each, "") for each in names], model_flag, None)
        starts = (segment.start for segment in report.segmentation.segments)
        previews = {} if labels is None else {start: labels[start] for start in starts}
        return replace(
            report,
            unit=unit,
            chain_kind=chain_kind,
            previews=previews,
            headline=tuple(headline),
            remarks=tuple(remarks),
            extra=extra or {},
        )

    analysis = Analysis(study, tallies)
    if scores is None:
        return reported(analysis)
    real = reported(analysis.rescored(scores))
    return _beside(reported(analysis), real, scores)


def _beside(report: Report, real: Report, scores: Scores) -> Report:
    """`report`, whose models now know their real loss and are ranked by it."""
    pairs = zip(report.models, real.models, strict=True)
    models = [model._replace(real=scored.codelength) for model, scored in pairs]
    if rate := report.best_rate:
        loss = scores.total(rates.fixed_share(rate.alpha))
        rate = rate._replace(model=rate.model._replace(real=loss))
    return replace(report, models=models, best_rate=rate, noise=real.noise, real=real)

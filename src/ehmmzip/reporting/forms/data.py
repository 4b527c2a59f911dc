"""A report as JSON and as CSV, for programs."""

import csv
import io
import json
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ehmmzip.reporting import wording
from ehmmzip.reporting.results import Archive, ModelResult, Report, Segment
from ehmmzip.reporting.units import count
from ehmmzip.text import printable


def as_object(report: Report, file: str | None = None) -> dict[str, Any]:
    """The object of `--json`. What is infinite or undefined is None."""
    names = [expert.name for expert in report.experts]
    found, worst, rate = report.segmentation, report.worst, report.best_rate
    content = {
        "file": file,
        **(_archive(report.archive) if report.archive else {}),
        **_model(report.model),
        "best_per_chain_bits": report.best_per_chain,
        "rounds": report.archive.rounds if report.archive else report.length,
        "resolution": report.losses.width,
        "experts": [
            {"name": expert.name, "prior": expert.prior, "codelength_bits": expert.codelength}
            for expert in report.experts
        ],
        "best_expert": {
            "name": report.best_expert.name,
            "codelength_bits": report.best_expert.codelength,
        },
        "segmentation": {
            "codelength_bits": found.codelength,
            "regret_bits": found.regret,
            "bound_bits": found.bound,
            "exact": found.exact,
            "segments": _segments(found.segments, names),
        },
        "plain_segments": _segments(report.plain_segments, names),
        "worst_stretch": worst
        and {
            "start": worst.start,
            "end": worst.end,
            "expert": names[worst.expert],
            "regret_bits": worst.regret,
            "bound_bits": worst.bound,
        },
        "comparison": [
            {**_model(model), "rank": report.rank(model, report.models), "flags": model.flags}
            for model in report.models
        ],
        "best_rate": rate
        and {
            "alpha": rate.alpha,
            **_model(rate.model),
            "flags": rate.model.flags,
            "exact": rate.exact,
            "first_model": {"regret_bits": rate.regret, "bound_bits": rate.bound},
        },
        "notes": [*(report.headline if report.archive else ()), *wording.notes(report)],
        **report.extra,
    }
    return {key: _finite(value) for key, value in content.items()}


def as_json(report: Report, file: str | None = None, one_line: bool = False) -> str:
    indent = None if one_line else 2
    return json.dumps(as_object(report, file), indent=indent, allow_nan=False) + "\n"


def as_csv(report: Report, file: str = "", header: bool = True) -> str:
    """One table: the models by rank, the segmentation, then the experts in the pool's order."""
    unit, found = report.unit, report.segmentation
    rows: list[tuple[str, str, float | None, float, float, float | None]] = [
        ("model" if model in report.models else "best-rate", model.name, None, *model[1:4])
        for model in report.ranked_models()
    ]
    segments = count(len(found.segments), "segment")
    rows.append(("segmentation", segments, None, found.codelength, found.regret, found.bound))
    rows += [
        ("expert", name, prior, bits, report.model.codelength - bits, None)
        for name, _, prior, bits in report.experts
    ]
    titles = ["kind", "name", "prior", "codelength_bits", f"bits_per_{report.round_name}"]
    converted = _converted(report)
    # A table is read alone, and its own loss has always been the last column.
    named = [csv_text(file)] * bool(report.archive)
    table: list[list[Any]] = [
        [*titles, "regret_bits", "bound_bits", *converted, *["file"] * len(named)]
    ]
    losses = [model.loss for model in report.ranked_models()]
    losses += [row[3] for row in rows[len(losses) :]]
    for (kind, name, prior, bits, regret, bound), loss in zip(rows, losses, strict=True):
        mean = bits / report.length if report.length else None
        own = [unit.value(loss)] * len(converted)
        table.append([kind, csv_text(name), prior, bits, mean, regret, bound, *own, *named])
    return _written(table[not header :])


def curves_as_csv(report: Report, file: str, header: bool = True) -> str:
    """A row for each model and offset, with the totals up to that offset."""
    curves, shown, unit = report.curves, report.shown.curves, report.unit
    assert curves and shown
    converted = _converted(report)
    real = [f"{converted[0]}_per_chain_{each}" for each in ("regret", "bound") if report.real]
    titles = ["model", "offset", "codelength_bits", "regret_bits", "per_chain_regret_bits"]
    table: list[Sequence[Any]] = [
        [*titles, "per_chain_bound_bits", *converted, *real, "leader", "file"]
    ]
    leaders = ["", *(csv_text(report.experts[expert].name) for expert in shown.leaders)]
    for column, model in enumerate(report.models):
        bits, loss = curves.codelengths[:, column], shown.codelengths[:, column]
        with np.errstate(invalid="ignore"):
            figures = [bits, bits - curves.best, bits - curves.per_chain, curves.bounds[:, column]]
            if converted:
                figures.append(np.array([unit.value(each) for each in loss.tolist()]))
            if real:
                figures += (
                    unit.scale * (loss - shown.per_chain),
                    unit.scale * shown.bounds[:, column],
                )
        rows = zip(curves.offsets.tolist(), np.transpose(figures).tolist(), leaders, strict=True)
        name, source = csv_text(model.name), csv_text(file)
        table += ([name, offset, *row, leader, source] for offset, row, leader in rows)
    return _written(table[not header :])


def _converted(report: Report) -> list[str]:
    """The title of the column for a table's own loss, unless that is in bits."""
    return [report.unit.name.replace(" ", "_")] * (report.unit.name != "bits")


def _written(rows: Iterable[Sequence[Any]]) -> str:
    """What is undefined gets an empty cell."""
    cleaned = ([cell if cell == cell else None for cell in row] for row in rows)
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(cleaned)
    return text.getvalue()


def csv_text(name: str) -> str:
    """A name that a spreadsheet will not take for a formula, nor a terminal for a command."""
    text = printable(name)
    formula = text != "-" and text.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{text}" if formula else text


def _model(model: ModelResult) -> dict[str, Any]:
    return {
        "model": model.name,
        "codelength_bits": model.codelength,
        "regret_bits": model.regret,
        "bound_bits": model.bound,
        "switching_gain_bits": model.gain,
        "per_chain_bound_bits": model.per_chain_bound,
    }


def _segments(segments: Sequence[Segment], names: Sequence[str]) -> list[dict[str, Any]]:
    return [
        {"start": start, "end": end, "expert": names[expert], "codelength_bits": bits}
        for start, end, expert, bits in segments
    ]


def _archive(archive: Archive) -> dict[str, Any]:
    return {
        "input_bytes": archive.original,
        "compressed_bytes": archive.size,
        "level": archive.level,
        "size": {
            "codelength_bits": archive.coded_bits,
            "coder_bits": archive.coder_bits,
            "stored_bits": archive.stored_bits,
            "container_bits": archive.container_bits,
        },
        "parts": [
            {
                "name": part.name,
                "kind": part.kind,
                "input_bytes": part.input_bytes,
                "compressed_bytes": part.compressed_bytes,
                "note": part.remark,
            }
            for part in archive.parts
        ],
        "advice": [
            {"text": text, "flags": list(flags), "saves_bytes": saves}
            for text, flags, saves in archive.advice
        ],
        "blocks": [
            {
                "input_bytes": block.original,
                "rounds": block.rounds,
                "filters": list(block.filters),
                "stored": block.stored,
                "codelength_bits": block.codelength,
            }
            for block in archive.blocks
        ],
    }


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value

"""A report as JSON and as CSV, for programs."""

import csv
import io
import json
import math
from collections.abc import Sequence
from typing import Any

from ehmmzip.reporting import wording
from ehmmzip.reporting.results import Archive, ModelResult, Report, Segment
from ehmmzip.reporting.units import count
from ehmmzip.text import printable


def as_object(report: Report) -> dict[str, Any]:
    """The object of `--json`. What is infinite or undefined is None."""
    names = [expert.name for expert in report.experts]
    found, worst, rate = report.segmentation, report.worst, report.best_rate
    content = {
        **(_archive(report.archive) if report.archive else {}),
        **_model(report.model),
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
        "notes": wording.notes(report),
        **report.extra,
    }
    return {key: _finite(value) for key, value in content.items()}


def as_json(report: Report) -> str:
    return json.dumps(as_object(report), indent=2, allow_nan=False) + "\n"


def as_csv(report: Report) -> str:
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
    header = ["kind", "name", "prior", "codelength_bits", f"bits_per_{report.round_name}"]
    header += ["regret_bits", "bound_bits"]
    converted = unit.name != "bits"
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header + [unit.name.replace(" ", "_")] * converted)
    losses = [model.loss for model in report.ranked_models()]
    losses += [row[3] for row in rows[len(losses) :]]
    for (kind, name, prior, bits, regret, bound), loss in zip(rows, losses, strict=True):
        mean = bits / report.length if report.length else None
        cells = [prior, bits, mean, None if math.isnan(regret) else regret, bound]
        writer.writerow([kind, csv_text(name), *cells, *[unit.value(loss)] * converted])
    return text.getvalue()


def csv_text(name: str) -> str:
    """A name that a spreadsheet will not take for a formula, nor a terminal for a command."""
    text = printable(name)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _model(model: ModelResult) -> dict[str, Any]:
    return {
        "model": model.name,
        "codelength_bits": model.codelength,
        "regret_bits": model.regret,
        "bound_bits": model.bound,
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
        "parts": [part._asdict() for part in archive.parts],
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

"""The reports on several files as one table of files by models."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ehmmzip.reporting import wording
from ehmmzip.reporting.forms.lines import WIDTH, align, bold, wrap
from ehmmzip.reporting.results import NOISE, ModelResult, Report
from ehmmzip.reporting.units import count, number
from ehmmzip.text import columns, printable

_LONGEST_MODEL, _LONGEST_FILE = 24, 36
_RIVAL = "no switching"
_LEGEND = (
    f'A model switches between predictors (experts). Under "{_RIVAL}", each column, kind of data '
    'or block keeps to its best expert. These figures are bits. A model\'s "gain" is on '
    f'"{_RIVAL}", and its "bound" is the most that it could have lost.'
)


class Row(NamedTuple):
    """What the table needs of one report, whose own tables are too large to keep."""

    name: str
    original: int
    size: int
    best_per_chain: float
    models: dict[str, ModelResult]
    caveats: Sequence[str]

    @classmethod
    def of(cls, report: Report) -> "Row":
        archive, models = report.archive, {model.name: model for model in report.models}
        assert archive
        caveats = *report.headline, *report.remarks
        return cls(
            report.name, archive.original, archive.size, report.best_per_chain, models, caveats
        )


def as_table(files: Sequence[Row], colour: bool = False) -> str:
    """Files are rows, unless the table must be folded less often the other way round."""
    original, size = sum(file.original for file in files), sum(file.size for file in files)
    folder, within = wording.within_folder([file.name for file in files])
    where = f" in {wording.label(folder, _LONGEST_FILE)}" * bool(folder)
    head = f"{count(len(files), 'file')}{where}: {wording.sizes(original, size)}"
    # An archive brings its own model, so a model need not have run on every file.
    names = list(dict.fromkeys(name for file in files for name in file.models))
    totals = {
        name: math.fsum(file.models[name].codelength for file in files)
        for name in names
        if all(name in file.models for file in files)
    }
    names.sort(key=lambda name: totals.get(name, math.inf))
    short = _short_names(names)
    labels = _file_labels(within)
    table = [
        ["", *labels, "total", "gain", "bound", "rank"],
        _plain_column("bytes in", [file.original for file in files]),
        _plain_column("bytes out", [file.size for file in files]),
        _plain_column(_RIVAL, [round(file.best_per_chain) for file in files]),
        *([short[name], *_model_column(name, files, totals)] for name in names),
    ]
    ways = _folded(list(zip(*table, strict=True)), colour), _folded(table, colour)
    lines = min(ways, key=lambda way: way.count(""))
    spelt = [f"{short[name]} is {printable(name)}" for name in names if short[name] != name]
    caveats = [f"{printable(file.name)}: {each}" for file in files for each in file.caveats]
    return "\n".join([bold(head, colour), "", *lines, "", *wrap(*spelt, _LEGEND, *caveats)])


def _plain_column(title: str, values: Sequence[int]) -> list[str]:
    return [title, *(f"{value:,}" for value in (*values, sum(values))), "", "", ""]


def _model_column(name: str, files: Sequence[Row], totals: dict[str, float]) -> list[str]:
    results = [file.models.get(name) for file in files]
    cells = [f"{result.codelength:,.0f}" if result else "-" for result in results]
    if name not in totals:
        return [*cells, *"----"]
    gain = math.fsum(file.models[name].gain for file in files)
    bounds = [result.per_chain_bound for result in results if result]
    bound = "none" if None in bounds else number(math.fsum(filter(None, bounds)))
    rank = 1 + sum(other < totals[name] - NOISE for other in totals.values())
    return [*cells, f"{totals[name]:,.0f}", number(gain), bound, str(rank)]


def _short_names(names: Iterable[str]) -> dict[str, str]:
    """A long spec goes by its family and a number."""
    short, numbered = {}, 0
    for name in names:
        numbered += (long := len(name) > _LONGEST_MODEL)
        short[name] = f"{name.partition(':')[0]} [{numbered}]" if long else printable(name)
    return short


def _file_labels(names: Sequence[str]) -> list[str]:
    """Shortened, unless two files could then not be told apart."""
    labels = [wording.label(name, _LONGEST_FILE) for name in names]
    return labels if len(set(labels)) == len(set(names)) else list(map(printable, names))


def _folded(rows: Sequence[Sequence[str]], colour: bool) -> list[str]:
    """Columns that do not fit the screen go into further tables, each with the first column."""
    widths = [2 + max(map(columns, column)) for column in zip(*rows, strict=True)]
    groups = [[0]]
    for at in range(1, len(widths)):
        if len(groups[-1]) > 1 and sum(widths[each] for each in (*groups[-1], at)) > WIDTH + 2:
            groups.append([0])
        groups[-1].append(at)
    lines = []
    for group in groups:
        own = [[row[at] for at in group] for row in rows]
        filled = [row for row in own if any(row[1:])]
        header, *body = align(filled, "<" + ">" * (len(group) - 1))
        lines += ["", bold(header, colour), *body]
    return lines[1:]

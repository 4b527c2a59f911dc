"""A report as one screen of text."""

import string
import textwrap
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ehmmzip.reporting import wording
from ehmmzip.reporting.parts.folding import folded
from ehmmzip.reporting.results import Archive, Report, longest
from ehmmzip.reporting.units import count, number, percentage
from ehmmzip.text import columns, printable

_WIDTH, _HEIGHT = 80, 24
_MOST_PARTS = 12
_MOST_EXPERTS = 8
_MOST_EXPERTS_BESIDE_MODELS = 4
_MOST_OFFSETS = 16
_OTHER = "*"
# Okabe and Ito's colours, as near as 256 allow. The letters say the same without them.
_BACKGROUNDS = (74, 214, 36, 227, 175, 166, 32, 250)
# Holds a phrase together while its paragraph is wrapped. `printable` lets none through.
_GLUE = "\0"


def as_text(report: Report, colour: bool = False) -> str:
    """For a file, parts, advice and regret, with as much about the experts as a screen holds."""
    report = report.shown
    for layout in _layouts(report):
        sections = _sections(report, layout, colour)
        text = "\n\n".join("\n".join(lines) for lines in sections if lines)
        if text.count("\n") < _HEIGHT:
            break
    return text


class _Layout(NamedTuple):
    parts: int
    """Rows for them. With none, they get one line."""
    experts: int
    """With none, there is no strip of leaders either."""
    starts: bool = True
    """Whether to say where the segments start, and what they cost."""


def _layouts(report: Report) -> list[_Layout]:
    """The fullest first."""
    experts = _MOST_EXPERTS_BESIDE_MODELS if report.best_rate else _MOST_EXPERTS
    if not report.archive:
        return [_Layout(0, experts)]
    if report.archive.studied:
        fewer = range(experts, 1, -1)
        return [_Layout(_MOST_PARTS, experts), *(_Layout(0, each) for each in fewer)]
    return [
        _Layout(_MOST_PARTS, 4),
        *(_Layout(_MOST_PARTS, each, starts=False) for each in (6, 4, 3)),
        *(_Layout(parts, 0, starts=False) for parts in (*range(_MOST_PARTS, 2, -1), 0)),
    ]


def _sections(report: Report, layout: _Layout, colour: bool) -> list[list[str]]:
    head = [_style(f"{printable(report.name)}: {wording.summary(report)}", "1", colour)]
    sections = [head]
    if report.archive and report.length:
        head += _wrap(*wording.handling(report.archive))
        advice = _wrap(*(printable(each.text) for each in report.archive.advice))
        if layout.parts:
            sections += [_parts(report.archive, layout.parts, colour), advice, []]
        else:
            head += [_parts_in_a_line(report.archive), *advice]
    sections[-1] += _wrap(*report.headline, wording.verdict(report))
    if report.length:
        sections[-1] += _wrap(wording.promise(report))
    if report.length and layout.experts:
        keys = _keys(report, layout.experts)
        leaders = _leaders(report, keys, layout.starts, colour)
        sections.append(leaders + _experts(report, keys, colour))
    if report.best_rate:
        sections.append(_models(report, colour))
    return [*sections, _closing(report, layout.starts)]


def _parts(archive: Archive, most: int, colour: bool) -> list[str]:
    parts = folded(archive.parts, most)
    kinds = {part.kind for part in parts} & {"member", "column", "key"}
    rows = [[kinds.pop() if len(kinds) == 1 else "part", "input", "archive", "bytes", ""]]
    for name, _, size, cost, note in parts:
        shares = percentage(size / archive.original), percentage(cost / archive.size)
        rows.append([wording.label(name), *shares, f"{cost:,}", printable(note)])
    header, *lines = _align(rows, "<>>><", _WIDTH)
    return [_style(header, "1", colour), *lines]


def _parts_in_a_line(archive: Archive) -> str:
    line = "Costliest:"
    for name, _, _, cost, _ in archive.parts:
        more = f" {wording.label(name)} {percentage(cost / archive.size)},"
        if columns(line + more) > _WIDTH:
            break
        line += more
    return line[:-1] + "."


def _keys(report: Report, room: int) -> dict[int, str]:
    """The experts to list, best first, with a letter for each that leads somewhere."""
    ranked, leaders = report.ranked_experts(), report.leaders()
    # "1 more expert" would take the line that the expert needs.
    room += len(ranked) == room + 1
    listed = list(dict.fromkeys([report.best, *leaders, *ranked]))[:room]
    letters = iter(string.ascii_uppercase)
    return {index: next(letters) if index in leaders else "" for index in ranked if index in listed}


def _leaders(report: Report, keys: dict[int, str], starts: bool, colour: bool) -> list[str]:
    segments = report.segmentation.segments
    middles = (np.arange(_WIDTH) + 0.5) * report.length / _WIDTH
    places = np.searchsorted([segment.end for segment in segments], middles, "right")
    letters = (keys.get(segments[place].expert, _OTHER) for place in places)
    strip = "".join(_paint("".join(run), colour) for _, run in groupby(letters))

    lines = [f"Who leads, in hindsight ({count(len(segments), 'segment')}):", strip]
    if starts:
        shown = longest(segments, _MOST_OFFSETS)
        marks = (f"{keys.get(part.expert, _OTHER)}{_GLUE}{part.start:,}" for part in shown)
        which = "Starts" if len(shown) == len(segments) else f"Starts of the {len(shown)} longest"
        lines += _wrap(f"{which}:  {'  '.join(marks)}")
    return lines if report.archive else [*lines, ""]


def _experts(report: Report, keys: dict[int, str], colour: bool) -> list[str]:
    unit, leaders = report.unit, report.leaders()

    def row(name: str, bits: float, *rest: str) -> list[str]:
        return [wording.label(name), unit.amount(bits), unit.rate(bits, report.length), *rest]

    rows = [
        ["", unit.name, f"a {report.round_name}", "leads", ""],
        row("mixture", report.model.codelength, "", printable(report.model.name)),
    ]
    for index in keys:
        name, description, _, bits = report.experts[index]
        share = percentage(leaders[index] / report.length) if index in leaders else ""
        rows.append(row(name, bits, share, description))
    header, *lines = _align(rows, "<>>><", _WIDTH - 2)
    marks = [" ", *(_paint(key, colour) if key else " " for key in keys.values())]
    table = [_style(f"  {header}", "1", colour)]
    table += [f"{mark} {line}" for mark, line in zip(marks, lines, strict=True)]
    if left := len(report.experts) - len(keys):
        mark = " " if leaders.keys() <= keys.keys() else _OTHER
        table.append(f"{mark} {left:,} more experts; --csv lists all")
    return table


def _models(report: Report, colour: bool) -> list[str]:
    unit = report.unit
    rows = [["", "model", unit.name, "regret", "bound"]]
    for rank, model in enumerate(report.ranked_models(), 1):
        bound = "none" if model.bound is None else number(model.bound * unit.scale)
        figures = unit.amount(model.codelength), number(model.regret * unit.scale), bound
        rows.append([str(rank), wording.label(model.name, 40), *figures])
    header, *lines = _align(rows, "><>>>", _WIDTH)
    # The flags are not wrapped, so that they can be copied.
    return [_style(header, "1", colour), *lines, *wording.comparison(report)]


def _closing(report: Report, segments: bool) -> list[str]:
    lines = []
    if report.length and segments:
        lines.append(f"Segments: {wording.hindsight(report)}")
        lines.append(f"Worst stretch: {wording.worst_stretch(report)}")
    if report.archive:
        parts = " + ".join(f"{size} {name}" for name, size in wording.size_parts(report))
        lines.append(f"Archive: {count(report.archive.size, 'byte')} = {parts}.")
    return _wrap(*lines, *wording.notes(report, segments))


def _align(rows: Sequence[Sequence[str]], alignments: str, room: int) -> list[str]:
    """Align the rows. A last column of text is cut to what fits in `room`."""
    widths = [max(map(columns, column)) for column in zip(*rows, strict=True)]
    left = max(room - sum(widths[:-1]) - 2 * len(widths[:-1]), 10)
    lines = []
    for *cells, last in rows:
        if alignments[-1] == "<" and columns(last) > left:
            last = last[: left - 2]
            while columns(last) > left - 2:
                last = last[:-1]
            last = last.rstrip() + ".."
        padded = (
            f"{cell:{alignment}{width - columns(cell) + len(cell)}}"
            for cell, alignment, width in zip([*cells, last], alignments, widths, strict=True)
        )
        lines.append("  ".join(padded).rstrip())
    return lines


def _wrap(*paragraphs: str) -> list[str]:
    wrapper = textwrap.TextWrapper(_WIDTH, subsequent_indent="  ", break_on_hyphens=False)
    return [line.replace(_GLUE, " ") for text in paragraphs for line in wrapper.wrap(text)]


def _paint(letters: str, colour: bool) -> str:
    if letters[0] == _OTHER:
        return letters
    background = _BACKGROUNDS[(ord(letters[0]) - ord("A")) % len(_BACKGROUNDS)]
    return _style(letters, f"38;5;16;48;5;{background}", colour)


def _style(text: str, code: str, colour: bool) -> str:
    return f"\x1b[{code}m{text}\x1b[0m" if colour else text

"""A report as one screen of text."""

import string
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ehmmzip.reporting import wording
from ehmmzip.reporting.forms.lines import GLUE, HEIGHT, WIDTH, align, bold, style, wrap
from ehmmzip.reporting.parts.folding import FIELD_KINDS, folded
from ehmmzip.reporting.results import Archive, Report, longest
from ehmmzip.reporting.units import count, number, percentage
from ehmmzip.text import columns, printable

_MOST_PARTS = 12
_MOST_EXPERTS = 8
_MOST_EXPERTS_BESIDE_MODELS = 4
_MOST_OFFSETS = 16
_OTHER = "*"
# Okabe and Ito's colours, as near as 256 allow. The letters say the same without them.
_BACKGROUNDS = (74, 214, 36, 227, 175, 166, 32, 250)


def as_text(report: Report, colour: bool = False) -> str:
    """For a file, parts, advice and regret, with as much about the experts as a screen holds."""
    report = report.shown
    for layout in _layouts(report):
        sections = _sections(report, layout, colour)
        text = "\n\n".join("\n".join(lines) for lines in sections if lines)
        if text.count("\n") < HEIGHT:
            break
    return text


class _Layout(NamedTuple):
    parts: int
    """Rows for them. With none, they get one line."""
    experts: int
    """With none, there is no strip of leaders either."""
    details: bool = False
    """Whether to say where the segments start, and what they cost."""
    brief: bool = False
    """Whether to leave out all that the verdict and the ranking can do without."""


def _layouts(report: Report) -> list[_Layout]:
    """The fullest first."""
    experts = _MOST_EXPERTS_BESIDE_MODELS if report.best_rate else _MOST_EXPERTS
    last = [_Layout(0, 0), _Layout(0, 0, brief=True)]
    if not report.archive or report.archive.studied:
        fewer = [_Layout(0, each, True) for each in range(experts, 1, -1)]
        fewer += [_Layout(0, each) for each in range(experts, 1, -1)]
        return [_Layout(_MOST_PARTS, experts, True), *fewer, *last]
    return [
        *(_Layout(_MOST_PARTS, each) for each in (6, 4, 3)),
        *(_Layout(parts, 0) for parts in range(_MOST_PARTS, 2, -1)),
        *last,
    ]


def _sections(report: Report, layout: _Layout, colour: bool) -> list[list[str]]:
    archive = report.archive if report.length else None
    head = [bold(f"{printable(report.name)}: {wording.summary(report)}", colour)]
    sections = [head + wrap(*report.headline)]
    verdict = [f"{wording.verdict(report)} {wording.promise(report)}"]
    if archive:
        sections[0] += wrap(*wording.handling(archive))
        first, *others = wording.advice(archive)
        advice = wrap(f"What to do: {first}", *others)
        if layout.parts:
            sections += [_parts(archive, layout.parts, colour), advice, []]
        else:
            sections[0] += [_parts_in_a_line(archive), *advice]
        verdict[:0] = [wording.EXPERTS] * report.was_modelled
    sections[-1] += wrap(*verdict)
    if report.was_modelled and layout.experts:
        keys = _keys(report, layout.experts)
        leaders = _leaders(report, keys, layout.details, colour)
        sections.append(leaders + _experts(report, keys, colour))
    if report.best_rate:
        sections.append(_models(report, layout.brief, colour))
    if layout.brief:
        return [[line for section in sections for line in section] + wrap(*report.remarks)]
    return [*sections, _closing(report, layout)]


def _parts(archive: Archive, most: int, colour: bool) -> list[str]:
    parts = folded(archive.parts, most)
    kinds = {part.kind for part in parts} & {"member", *FIELD_KINDS}
    kind = kinds.pop() if len(kinds) == 1 else "part"
    rows = [[f"costliest {kind}", "input", "archive", "bytes", ""]]
    for part in parts:
        shares = wording.shares(part, archive)
        rows.append([wording.label(part.name), *shares, printable(part.remark)])
    header, *lines = align(rows, "<>>><")
    return [bold(header, colour), *lines]


def _parts_in_a_line(archive: Archive) -> str:
    line = "Costliest:"
    for part in archive.parts:
        more = f" {wording.label(part.name)} {wording.shares(part, archive)[1]},"
        if columns(line + more) > WIDTH:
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
    middles = (np.arange(WIDTH) + 0.5) * report.length / WIDTH
    places = np.searchsorted([segment.end for segment in segments], middles, "right")
    letters = (keys.get(segments[place].expert, _OTHER) for place in places)
    strip = "".join(_paint("".join(run), colour) for _, run in groupby(letters))

    lines = [
        f"Which expert was best, from start to end ({count(len(segments), 'segment')}):",
        strip,
    ]
    if starts:
        shown = longest(segments, _MOST_OFFSETS)
        marks = (f"{keys.get(part.expert, _OTHER)}{GLUE}{part.start:,}" for part in shown)
        which = "Starts" if len(shown) == len(segments) else f"Starts of the {len(shown)} longest"
        lines += wrap(f"{which}:  {'  '.join(marks)}")
    return lines if report.archive else [*lines, ""]


def _experts(report: Report, keys: dict[int, str], colour: bool) -> list[str]:
    unit, leaders = report.unit, report.leaders()

    def row(name: str, bits: float, *rest: str) -> list[str]:
        return [wording.label(name), unit.amount(bits), unit.rate(bits, report.length), *rest]

    rows = [
        ["", unit.name, f"a {report.round_name}", "leads", ""],
        row("the model", report.model.codelength, "", printable(report.model.title)),
    ]
    if report.chains > 1:
        rows.append(
            row("no switching", report.best_per_chain, "", f"the best for each {report.chain_kind}")
        )
    marks = [" "] * (len(rows) - 1)
    for index in keys:
        name, description, _, bits = report.experts[index]
        share = percentage(leaders[index] / report.length) if index in leaders else ""
        rows.append(row(name, bits, share, description))
    header, *lines = align(rows, "<>>><", WIDTH - 2)
    marks += (_paint(key, colour) if key else " " for key in keys.values())
    table = [bold(f"  {header}", colour)]
    table += [f"{mark} {line}" for mark, line in zip(marks, lines, strict=True)]
    if left := len(report.experts) - len(keys):
        mark = " " if leaders.keys() <= keys.keys() else _OTHER
        table.append(f"{mark} {left:,} more experts; --csv lists all")
    return table + [wording.PLANNED_NAMES] * bool(report.archive and report.archive.planned)


def _models(report: Report, brief: bool, colour: bool) -> list[str]:
    unit, ranked = report.unit, report.ranked_models()
    rows = [["", "model", unit.name, "gain", "bound"]]
    for model in ranked:
        bound = model.per_chain_bound
        figures = unit.amount(model.codelength), number(model.gain * unit.scale)
        limit = "none" if bound is None else number(bound * unit.scale)
        rank = str(report.rank(model, ranked))
        rows.append([rank, wording.label(model.title, 50), *figures, limit])
    header, *lines = align(rows, "><>>>")
    *sentences, last = wording.comparison(report, brief) or [""]
    # The flags are not wrapped, so that they can be copied.
    return [bold(header, colour), *lines, *wrap(*sentences), *filter(None, [last])]


def _closing(report: Report, layout: _Layout) -> list[str]:
    lines, archive = [], report.archive
    if report.was_modelled and layout.details:
        lines.append(f"Following the segments: {wording.hindsight(report)}")
        lines.append(f"Worst stretch: {wording.worst_stretch(report)}")
    if archive and layout.parts:
        headers = count(archive.container_bits // 8, "byte")
        lines.append(f"The archive's own headers and plans take {headers}.")
    notes = wording.notes(report, layout.details) if layout.experts else report.remarks
    return wrap(*lines, *notes)


def _paint(letters: str, colour: bool) -> str:
    if letters[0] == _OTHER:
        return letters
    background = _BACKGROUNDS[(ord(letters[0]) - ord("A")) % len(_BACKGROUNDS)]
    return style(letters, f"38;5;16;48;5;{background}", colour)

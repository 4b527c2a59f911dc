"""Cumulative regret along the input, a line for each model, over the strip of who leads.

Nothing is told by colour alone: each model also has its own dashes and marker.
"""

import io
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from matplotlib import font_manager, rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ehmmzip.reporting import wording
from ehmmzip.reporting.bins import Floats, Indices
from ehmmzip.reporting.charts import canvas
from ehmmzip.reporting.results import Report
from ehmmzip.reporting.units import count, number

MOST_PANELS = 12
_PRINT_INCHES = 6.5  # the text of a page
_MOST_LANES = 5
_LANE_INCHES = 0.15
_MARKS_A_LINE = 7
_ANY_RIVAL = "the best single expert for each column, kind of data or block"
# Dark enough for a grey print. The three lengths have no common factor.
_COLOURS = "#000000", "#0072b2", "#d55e00", "#007a5a", "#a0457f"
_DASHES = "solid", (0, (5, 1.5)), (0, (6, 1.3, 1.3, 1.3)), (0, (2.5, 1.2))
_MARKERS = "os^vDP*X<>php"
_DOTS = (0, (1, 2))
_PRINT_STYLE = {
    **dict.fromkeys(("text.color", "axes.labelcolor", "axes.edgecolor"), "black"),
    **{f"{axis}tick.{part}": "black" for axis in "xy" for part in ("color", "labelcolor")},
    "font.size": 8,
    "axes.linewidth": 0.6,
    "pdf.fonttype": 42,  # Publishers refuse the default, Type 3.
}
# Without dates, the same report gives the same file.
_METADATA: dict[str, dict[str, Any]] = {
    "pdf": {"Creator": "ehmmzip figure", "CreationDate": None},
    "png": {"Software": "ehmmzip figure"},
}
_SVG_HEAD = (
    '<?xml version="1.0" encoding="utf-8"?>\n<svg class="ehmmzip-figure" '
    'xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink"'
)

Spell = Callable[[str], str]


class Line(NamedTuple):
    """One model's, with a value for each offset. NaN is a gap."""

    regret: Floats
    bound: Floats


class Panel(NamedTuple):
    """What is drawn of one report, whose own tables are too large to keep."""

    title: str
    offsets: Indices
    lines: dict[str, Line]
    """By the model's name."""
    leaders: list[str]
    """From each offset to the next."""
    axis: str
    unit: str
    rival: str
    strip: str = "who\nleads"
    titles: tuple[tuple[str, str], ...] = ()
    """For the key: the names of some models, each with what to show in its place."""

    @classmethod
    def of(cls, report: Report) -> "Panel":
        report = report.shown
        curves, scale = report.curves, report.unit.scale
        assert curves
        regrets = canvas.gaps(curves.codelengths) - canvas.gaps(curves.per_chain)[:, None]
        lines = {
            model.name: Line(regret * scale, canvas.gaps(bound) * scale)
            for model, regret, bound in zip(report.models, regrets.T, curves.bounds.T, strict=True)
        }
        leaders = [report.experts[expert].name for expert in curves.leaders]
        axis, unit = canvas.offset_label(report), report.unit.step
        panel = cls(report.name, curves.offsets, lines, leaders, axis, unit, wording.rival(report))
        return panel._replace(titles=tuple((m.name, m.title) for m in report.models if m.stand_in))


def as_file(panels: Sequence[Panel], kind: str) -> bytes:
    """The figure for print, as `svg`, `pdf` or `png`."""
    with canvas.styled(), rc_context(_PRINT_STYLE):  # type: ignore[arg-type]
        figure = _draw(panels, _PRINT_INCHES, str if kind == "svg" else _in_font)
        if kind == "svg":
            return (_SVG_HEAD + canvas.as_svg(figure).removeprefix("<svg")).encode()
        figure.savefig(file := io.BytesIO(), format=kind, dpi=300, metadata=_METADATA[kind])
    return file.getvalue()


def on_page(report: Report) -> Figure:
    return _draw([Panel.of(report)._replace(title="")], canvas.WIDTH_INCHES)


def _draw(panels: Sequence[Panel], inches: float, spell: Spell = str) -> Figure:
    """A panel for each input. Too many for that are drawn end to end in one."""
    if len(panels) > 1:
        _, titles = wording.within_folder([panel.title for panel in panels])
        panels = [each._replace(title=title) for each, title in zip(panels, titles, strict=True)]
    if len(panels) > MOST_PANELS:
        panels = [_end_to_end(panels)]
    alone = len(panels) == 1
    names = list(dict.fromkeys(name for panel in panels for name in panel.lines))
    across = 1 if alone else 2
    down = -(-len(panels) // across)
    lanes = max(min(len(set(panel.leaders)), _MOST_LANES) for panel in panels)
    heights = [2.6 if alone else 1.5, _LANE_INCHES * max(lanes, 2)]
    key_rows = -(-(len(names) + 1) // 2)
    figure = Figure((inches, down * (sum(heights) + 0.85) + 0.17 * key_rows + 0.3))
    figure.set_layout_engine("constrained")
    grid = figure.add_gridspec(2 * down, across, height_ratios=heights * down, hspace=0)
    drawn: set[str] = set()
    for place, panel in enumerate(panels):
        row, column = divmod(place, across)
        top = figure.add_subplot(grid[2 * row, column])
        strip = figure.add_subplot(grid[2 * row + 1, column], sharex=top)
        drawn |= _curves(top, panel, names)
        title = wording.label(panel.title, 70 if alone else 30)
        top.set_title(spell(title), loc="left", size="medium", weight="bold")
        _strip(strip, panel, spell, narrow=not alone)
        strip.set_ylim(max(lanes, 2), 0)
        figure.align_ylabels([top, strip])

    rival = panels[0].rival if alone else _ANY_RIVAL
    keys = [Line2D([], [], **_look(index)) for index in range(len(names))]
    shown = dict(pair for panel in panels for pair in panel.titles)
    texts = [wording.label(shown.get(name, name), 50) for name in names]
    final = panels[0].lines[names[0]].bound[-1] if alone and len(names) == 1 else np.nan
    if drawn:
        keys.append(Line2D([], [], **_look(0, bound=True)))
        general = "hollow marks: a proven bound, where it fits"
        texts.append(
            general if np.isnan(final) else f"its proven bound, {number(final)} at the end"
        )
    elif not np.isnan(final):
        texts[0] += f" (its bound, {number(final)}, is off the scale)"
    figure.legend(
        keys,
        map(spell, texts),
        loc="outside lower center",
        ncols=2,
        handlelength=4,
        title=spell(f"Regret is against {rival}. Below zero is a gain."),
    )
    return figure


def _look(index: int, bound: bool = False) -> dict[str, Any]:
    """A bound has its model's marker, but hollow, on a dotted line."""
    colour = _COLOURS[index % len(_COLOURS)]
    return {
        "color": colour,
        "linestyle": _DOTS if bound else _DASHES[index % len(_DASHES)],
        "linewidth": 0.8 if bound else 1.1,
        "marker": _MARKERS[index % len(_MARKERS)],
        "markersize": 4,
        "markeredgewidth": 0.6,
        "markerfacecolor": "white" if bound else colour,
    }


def _curves(axes: Axes, panel: Panel, names: Sequence[str]) -> set[str]:
    """Returns the models whose bounds fit."""
    regrets = np.concatenate([[0], *(line.regret for line in panel.lines.values())])
    low, high = np.nanmin(regrets), np.nanmax(regrets)
    ceiling, drawn = high + 0.6 * (high - low), set()
    for name, (regret, bound) in panel.lines.items():
        index, known = names.index(name), ~np.isnan(bound)
        # Markers take turns along the axis, so that they show where lines coincide.
        turn = (index + 0.5) / len(names)
        axes.plot(panel.offsets, regret, markevery=_marks(len(regret), turn), **_look(index))
        if known[-1] and bound[known].max() <= ceiling:
            marks = _marks(int(known.sum()), turn)[::2]
            axes.plot(panel.offsets[known], bound[known], markevery=marks, **_look(index, True))
            drawn.add(name)
    axes.axhline(0, color="0.6", linewidth=0.6, zorder=1)
    axes.set_ylabel(f"cumulative regret\n({panel.unit})")
    axes.tick_params(labelbottom=False, bottom=False)
    axes.grid(axis="y")
    canvas.plain_ticks(axes.yaxis)
    return drawn


def _marks(points: int, turn: float) -> list[int]:
    return sorted({int((at + turn) * points / _MARKS_A_LINE) for at in range(_MARKS_A_LINE)})


def _strip(axes: Axes, panel: Panel, spell: Spell, narrow: bool) -> None:
    """A lane for each leader, with its name, which is shaded where it leads."""
    led = Counter[str]()
    for name, length in zip(panel.leaders, np.diff(panel.offsets).tolist(), strict=True):
        led[name] += length
    named = [name for name, _ in led.most_common(_MOST_LANES - (len(led) > _MOST_LANES))]
    lanes = {name: lane for lane, name in enumerate(named)}
    spans: dict[int, list[tuple[float, float]]] = {}
    at = 0
    for lane, run in groupby(panel.leaders, lambda name: lanes.get(name, len(named))):
        start, at = panel.offsets[at], at + len(list(run))
        spans.setdefault(lane, []).append((start, panel.offsets[at] - start))
    for lane, own in spans.items():
        axes.broken_barh(own, (lane + 0.06, 0.88), color="0.78", linewidth=0)
        name = named[lane] if lane < len(named) else count(len(led) - len(named), "other")
        text, place = spell(wording.label(name, 44)), axes.get_yaxis_transform()
        axes.text(0.008, lane + 0.55, text, size=7, va="center", transform=place)
    axes.set(yticks=[], ylabel=panel.strip)
    canvas.offset_axis(axes, int(panel.offsets[-1]), panel.axis, 4 if narrow else 7)


def _end_to_end(panels: Sequence[Panel]) -> Panel:
    """Sums over the files so far, for the models that ran on all. The strip names the files."""

    def joined(parts: Sequence[Any]) -> Any:
        before = np.cumsum([0, *(part[-1] for part in parts)])
        return np.concatenate(
            [[0], *(a + part[1:] for a, part in zip(before, parts, strict=False))]
        )

    lines = {
        name: Line(*map(joined, zip(*(panel.lines[name] for panel in panels), strict=True)))
        for name in panels[0].lines
        if all(name in panel.lines for panel in panels)
    }
    return Panel(
        f"{count(len(panels), 'file')}, end to end",
        joined([panel.offsets for panel in panels]),
        lines,
        [panel.title for panel in panels for _ in panel.leaders],
        "offset in bytes",
        panels[0].unit,
        _ANY_RIVAL,
        "file",
        tuple({pair: None for panel in panels for pair in panel.titles}),
    )


def _in_font(text: str) -> str:
    """An escape for each letter that the embedded font would draw as an empty box."""
    font = font_manager.get_font(font_manager.findfont("DejaVu Sans"))
    return "".join(each if font.get_char_index(ord(each)) else ascii(each)[1:-1] for each in text)

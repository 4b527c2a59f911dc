"""Charts along the input: who leads, what it costs, whom the model trusts, and the regret."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, PowerNorm
from matplotlib.figure import Figure

from ehmmzip.reporting.bins import Floats, Indices
from ehmmzip.reporting.charts import canvas
from ehmmzip.reporting.results import Report, Segment, Timeline
from ehmmzip.reporting.units import number
from ehmmzip.reporting.wording import label

_COLUMNS = 400
_SMALL_COLUMNS = 120
_ROUNDS_A_COLUMN = 4
_MOST_BOUNDARIES = 40
_SHADED_COLUMNS = 80
_MOST_LANES = 12
_VISIBLE = 0.05  # an expert that never has this share gets no lane
_SHADES = LinearSegmentedColormap.from_list("shades", [canvas.PAPER, "#56b4e9", "#003f66"])
_CLOSEST = 6
_PANELS_A_ROW = 5


def overview(report: Report, narrow: bool = False) -> Figure:
    """A lane for each expert, dark where it leads or is believed; and the cost of a round."""
    drawn, smoothed = canvas.drawn_experts(report), report.smoothed
    views = {
        "The best segments, in hindsight": _led(report, report.segmentation.segments),
        "The same without the blends": _led(report, report.plain_segments),
        "The model's weights, before each round": _shares(report.weights),
        "The smoothed posterior, given all rounds": _shares(smoothed and smoothed.posterior),
        "The most probable sequence (MAP)": _shares(smoothed and smoothed.sequence),
    }
    lanes = {}
    for title, shares in views.items():
        if shares is not None:
            totals = shares.sum(axis=0)
            seen = [index for index in drawn if shares[:, index].max() >= _VISIBLE] or drawn
            lanes[title] = shares, sorted(sorted(seen, key=lambda at: -totals[at])[:_MOST_LANES])
    heights = [1.3, *(canvas.ROW_INCHES * len(experts) for _, experts in lanes.values())]
    figure = canvas.new_figure(sum(heights) + 0.33 * len(heights) + 0.6, narrow)
    first, *others = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    _cost(first, report, narrow)
    for axes, (title, (shares, experts)) in zip(others, lanes.items(), strict=True):
        _lanes(axes, report, shares, experts, narrow)
        axes.set_title(title, loc="right" if narrow else "left", size=9, weight="bold", pad=4)
    canvas.offsets(others[-1], report, narrow)
    return figure


def regret(report: Report) -> Figure:
    """Cumulative regret on one scale, which fits the closest experts; the others run off it."""
    figure = canvas.new_figure(3.4)
    axes = figure.subplots()
    edges, curves = _regret_curves(report, _COLUMNS)
    colours, drawn = canvas.colours(report), canvas.drawn_experts(report)
    closest = [index for index in report.ranked_experts() if index in drawn][:_CLOSEST]
    for index in closest:
        colour, width = colours.get(index, canvas.MUTED), 2.2 if index == report.best else 1.4
        axes.plot(edges, curves[:, index], color=colour, linewidth=width, zorder=3)
    axes.axhline(0, color=canvas.INK, linewidth=0.8)
    axes.set_ylim(axes.get_ylim())
    for index in sorted(set(drawn) - set(closest)):
        axes.plot(edges, curves[:, index], color=canvas.FAINT, linewidth=0.6)
    _name_curves(axes, report, {index: curves[:, index] for index in closest})
    axes.set_ylabel(f"regret so far ({report.unit.step})")
    axes.grid(axis="y")
    canvas.plain_ticks(axes.yaxis)
    canvas.offsets(axes, report)
    _boundaries(axes, report)
    return figure


def regret_panels(report: Report) -> Figure:
    """Cumulative regret against each expert, best first, each on a scale of its own."""
    drawn = set(canvas.drawn_experts(report))
    experts = [index for index in report.ranked_experts() if index in drawn]
    rows = -(-len(experts) // _PANELS_A_ROW)
    figure = canvas.new_figure(0.72 * rows + 0.1)
    # One pair of axes holds them all: dozens of axes would take seconds to lay out.
    axes = figure.subplots()
    axes.set(xlim=(0, _PANELS_A_ROW), ylim=(rows, 0))
    axes.set_axis_off()
    edges, curves = _regret_curves(report, _SMALL_COLUMNS)
    for place, index in enumerate(experts):
        row, column = divmod(place, _PANELS_A_ROW)
        curve, expert = curves[:, index], report.experts[index]
        top = np.nanmax(curve)
        scale = 0.55 / ((top - np.nanmin(curve)) or 1)
        across = column + 0.92 * edges / report.length
        down, zero = row + 0.3 + (top - curve) * scale, row + 0.3 + top * scale
        axes.fill_between(across, zero, down, color=canvas.PAPER, linewidth=0)
        axes.plot(across[[0, -1]], [zero, zero], color=canvas.FAINT, linewidth=0.6)
        axes.plot(across, down, color=canvas.BLUE, linewidth=1)
        final = number((report.model.codelength - expert.codelength) * report.unit.scale)
        axes.text(column, row + 0.22, label(expert.name, 27 - len(final)), size=8)
        axes.text(column + 0.92, row + 0.22, final, size=8, ha="right", color=canvas.MUTED)
    return figure


def _led(report: Report, segments: Sequence[Segment]) -> Floats | None:
    """The share of each column (columns, experts) that lies in each expert's segments."""
    if not segments:
        return None
    # Many segments are drawn as shades, since no eye could tell them apart.
    columns = _COLUMNS if len(segments) <= _MOST_BOUNDARIES else _SHADED_COLUMNS
    starts, ends, experts = np.array([segment[:3] for segment in segments]).T
    edges = np.linspace(0, report.length, columns + 1)
    shares = np.zeros((columns, len(report.experts)))
    for expert in np.unique(experts):
        led = np.cumsum((ends - starts) * (experts == expert))
        shares[:, expert] = np.diff(np.interp(edges, np.append(0, ends), np.append(0, led)))
    return shares * columns / report.length


def _shares(timeline: Timeline | None) -> Floats | None:
    """The same for weights. Where no expert was awake, none has any."""
    if timeline is None:
        return None
    edges, sums = timeline.regrouped(_SHADED_COLUMNS)
    means = sums / np.maximum(sums.sum(axis=1, keepdims=True), 1e-300)
    # Columns differ in width, so each pixel looks up its own.
    middles = (np.arange(_COLUMNS) + 0.5) * edges[-1] / _COLUMNS
    shares: Floats = means[np.searchsorted(edges, middles, "right") - 1]
    return shares


def _lanes(axes: Axes, report: Report, shares: Floats, experts: list[int], narrow: bool) -> None:
    axes.imshow(
        shares[:, experts].T,
        cmap=_SHADES,
        norm=PowerNorm(0.7, vmin=0, vmax=1),
        aspect="auto",
        interpolation="none",
        extent=(0, report.length, len(experts) - 0.5, -0.5),
    )
    axes.hlines(np.arange(1, len(experts)) - 0.5, 0, report.length, color="white", linewidth=2)
    names = [label(report.experts[row].name, 22 if narrow else 40) for row in experts]
    axes.set_yticks(range(len(experts)), names, size=8, color=canvas.INK)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)


def _cost(axes: Axes, report: Report, narrow: bool) -> None:
    unit = report.unit
    columns = min(
        _SMALL_COLUMNS * (2 - narrow),
        max(report.length // _ROUNDS_A_COLUMN, min(report.length, 50)),
    )
    edges, bits = report.bits.regrouped(columns)
    _, losses = report.losses.regrouped(columns)
    per_round = unit.sign * unit.scale / np.diff(edges)
    best = "best single expert" + f" ({label(report.best_expert.name)})" * (not narrow)
    for sums, name, colour, style in (
        (losses[:, report.best], best, canvas.ORANGE, (0, (2, 1))),
        (bits[:, 0], "the model", canvas.INK, "solid"),
    ):
        means = canvas.gaps(sums * per_round)
        steps = np.append(means, means[-1])
        axes.step(edges, steps, where="post", color=colour, ls=style, linewidth=1, label=name)
    if axes.get_ylim()[0] > 0 or axes.dataLim.y0 >= 0:
        axes.set_ylim(bottom=0)
    axes.set_ylabel(f"{unit.step} a {report.round_name}")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=2, reverse=True, borderpad=0)
    axes.grid(axis="y")
    canvas.plain_ticks(axes.yaxis)


def _boundaries(axes: Axes, report: Report) -> None:
    segments = report.segmentation.segments
    for segment in segments[1:] if len(segments) <= _MOST_BOUNDARIES else ():
        axes.axvline(segment.start, color=canvas.MUTED, linewidth=0.6, linestyle=":")


def _regret_curves(report: Report, columns: int) -> tuple[Indices, Floats]:
    """Edges (n + 1,), and at each the regret so far against each expert (n + 1, k)."""
    edges, losses = report.losses.regrouped(columns)
    _, bits = report.bits.regrouped(columns)
    steps = canvas.gaps(bits) - canvas.gaps(losses)
    curves = np.vstack([np.zeros(len(report.experts)), steps]).cumsum(axis=0)
    return edges, curves * report.unit.scale


def _name_curves(axes: Axes, report: Report, curves: dict[int, Floats]) -> None:
    """Write the names beside the curves' ends, pushed apart where they would touch."""
    low, high = axes.get_ylim()
    ends = {index: curve[~np.isnan(curve)][-1] for index, curve in curves.items()}
    colours, step, ceiling = canvas.colours(report), 0.06, 1.0
    for place, index in enumerate(sorted(ends, key=lambda index: -ends[index])):
        height = (ends[index] - low) / (high - low)
        written = max(min(height, ceiling), step * (len(ends) - 1 - place))
        ceiling = written - step
        axes.annotate(
            label(report.experts[index].name),
            (1, height),
            (1.03, written),
            xycoords="axes fraction",
            va="center",
            size=8,
            arrowprops={
                "arrowstyle": "-",
                "color": colours.get(index, canvas.MUTED),
                "relpos": (0, 0.5),
                "shrinkB": 0,
            },
        )

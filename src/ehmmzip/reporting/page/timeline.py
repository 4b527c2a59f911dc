"""Charts along the input: who leads, what it costs, whom the model trusts, and the regret."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ehmmzip.reporting.bins import Floats, Indices
from ehmmzip.reporting.figures import Report, Segment, Timeline, longest
from ehmmzip.reporting.page import canvas
from ehmmzip.reporting.units import number
from ehmmzip.reporting.wording import label

_COLUMNS = 400
_SMALL_COLUMNS = 120
_ROUNDS_A_COLUMN = 4
_MOST_SEAMS = 40
_STRIP_LETTERS = 125
_CLOSEST = 6
_PANELS_A_ROW = 5


def overview(report: Report) -> Figure:
    """The segments, the cost of a round, and the model's weights, on one axis of offsets."""
    strips = {"who leads": report.segmentation.segments, "without blends": report.plain_segments}
    strips = {title: segments for title, segments in strips.items() if segments}
    heights = [0.36] * len(strips) + [1.7]
    if report.weights:
        heights.append(max(1.0, canvas.ROW_INCHES * len(canvas.drawn_experts(report))))
    figure = canvas.new_figure(sum(heights) + 0.9)
    panels = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    for axes, (title, segments) in zip(panels, strips.items(), strict=False):
        _strip(axes, report, title, segments)
    _cost(panels[len(strips)], report)
    if report.weights:
        _heat_map(figure, panels[-1], report, report.weights)
    _offsets(panels[-1], report)
    for axes in panels[len(strips) :]:
        _seams(axes, report)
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
    _offsets(axes, report)
    _seams(axes, report)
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


def _strip(axes: Axes, report: Report, title: str, segments: Sequence[Segment]) -> None:
    colours = canvas.colours(report)
    # Where there are thousands, the widest are drawn over a neutral ground.
    segments = longest(segments, _COLUMNS)
    axes.set_facecolor(canvas.PAPER)
    axes.broken_barh(
        [(start, end - start) for start, end, *_ in segments],
        (0, 1),
        facecolors=[colours.get(segment.expert, canvas.FAINT) for segment in segments],
        edgecolor="white",
        linewidth=0.8 if len(segments) <= _MOST_SEAMS else 0,
    )
    for start, end, expert, _ in segments:
        room = int(_STRIP_LETTERS * (end - start) / report.length)
        name = report.experts[expert].name
        if room >= min(len(name), 8):
            text = label(name, max(room, 8))
            axes.text((start + end) / 2, 0.48, text, ha="center", va="center", size=8)
    axes.set_ylim(0, 1)
    axes.set_yticks([0.5], [title])
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)


def _cost(axes: Axes, report: Report) -> None:
    unit = report.unit
    columns = min(_COLUMNS, max(report.length // _ROUNDS_A_COLUMN, min(report.length, 50)))
    edges, bits = report.bits.regrouped(columns)
    _, losses = report.losses.regrouped(columns)
    per_round = unit.sign * unit.scale / np.diff(edges)
    best = f"best single expert ({label(report.best_expert.name)})"
    for sums, name, colour, style in (
        (losses[:, report.best], best, canvas.ORANGE, (0, (2, 1))),
        (bits[:, 0], "mixture", canvas.INK, "solid"),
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


def _heat_map(figure: Figure, axes: Axes, report: Report, weights: Timeline) -> None:
    experts = canvas.drawn_experts(report)
    edges, sums = weights.regrouped(_COLUMNS)
    means = sums[:, experts] / sums.sum(axis=1, keepdims=True)
    # Columns differ in width, so each pixel looks up its own.
    middles = (np.arange(2 * _COLUMNS) + 0.5) * report.length / (2 * _COLUMNS)
    image = axes.imshow(
        means[np.searchsorted(edges, middles, "right") - 1].T,
        cmap="Blues",
        norm=PowerNorm(0.6, vmin=0, vmax=max(float(means.max()), 0.01)),
        aspect="auto",
        interpolation="none",
        extent=(0, report.length, len(experts) - 0.5, -0.5),
    )
    axes.set_yticks(range(len(experts)), [label(report.experts[row].name) for row in experts])
    leaders = report.leaders()
    for row, text in zip(experts, axes.get_yticklabels(), strict=True):
        text.set(size=8, **({"weight": "bold", "color": canvas.INK} if row in leaders else {}))
    axes.tick_params(axis="y", length=0)
    bar = figure.colorbar(image, cax=axes.inset_axes((1.012, 0, 0.014, 1)), label="mean weight")
    bar.ax.yaxis.set_major_formatter(PercentFormatter(1))
    bar.ax.spines[:].set_visible(False)


def _offsets(axes: Axes, report: Report) -> None:
    order = ", in sorted order" if report.archive and report.archive.sorted else ""
    axes.set(xlim=(0, report.length), xlabel=f"offset in {report.round_name}s{order}")
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, steps=[1, 2, 2.5, 5, 10]))
    canvas.plain_ticks(axes.xaxis)


def _seams(axes: Axes, report: Report) -> None:
    segments = report.segmentation.segments
    for segment in segments[1:] if len(segments) <= _MOST_SEAMS else ():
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

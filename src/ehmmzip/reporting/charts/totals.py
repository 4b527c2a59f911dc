"""Charts of totals: what more segments would give, and how the models rank."""

import math

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from ehmmzip.reporting import segmentation
from ehmmzip.reporting.charts import canvas
from ehmmzip.reporting.results import Report
from ehmmzip.reporting.units import count, number
from ehmmzip.reporting.wording import label, rival


def frontier(report: Report) -> Figure:
    """The least total against the number of segments, beside the model's."""
    figure = canvas.new_figure(3.0)
    axes = figure.subplots()
    scale, found = report.unit.sign * report.unit.scale, report.segmentation
    points = dict(segmentation.frontier(report.losses.sums))
    points.setdefault(len(found.segments), found.codelength)
    counts, totals = np.array(sorted(points.items())).T
    best = "best sequence of experts in hindsight"
    axes.plot(counts, canvas.gaps(totals * scale), ".-", color=canvas.BLUE, label=best)
    if math.isfinite(found.codelength):
        shown = f"the {count(len(found.segments), 'segment')} of this page"
        place = len(found.segments), found.codelength * scale
        axes.plot(*place, "D", color=canvas.ORANGE, markersize=7, label=shown)
    if math.isfinite(total := report.model.codelength * scale):
        axes.axhline(total, color=canvas.INK, linestyle="--", label="the model, without hindsight")
    axes.set_xlim(0.9, max(10, 1.2 * counts[-1]))
    axes.set(xscale="log", xlabel="segments", ylabel=f"{report.unit.step} in all")
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderpad=0)
    axes.grid()
    canvas.plain_ticks(axes.xaxis, axes.yaxis)
    return figure


def ranking(report: Report) -> Figure:
    """What each model gained on the best expert of each chain; the segmentation for comparison."""
    found = report.segmentation
    rows = [(label(model.title, 48), model.codelength, True) for model in report.ranked_models()]
    rows.append((f"{count(len(found.segments), 'segment')} in hindsight", found.codelength, False))
    rows.sort(key=lambda row: row[1])
    gains = np.array([report.best_per_chain - row[1] for row in rows]) * report.unit.scale
    figure = canvas.new_figure(0.26 * len(rows) + 0.7)
    axes = figure.subplots()
    # One hopeless model must not flatten the others: its bar runs off the chart.
    lengths = np.nan_to_num(canvas.gaps(gains))
    reach = float(lengths.max()) if lengths.max() > 0 else float(-np.median(lengths)) or 1.0
    lengths = np.maximum(lengths, -reach)
    for place, ((_, _, is_model), gain, length) in enumerate(
        zip(rows, gains, lengths, strict=True)
    ):
        colour = (canvas.BLUE if gain >= 0 else canvas.ORANGE) if is_model else canvas.FAINT
        cut = gain < -reach
        axes.barh(place, length, 0.66, color=colour, hatch="///" * int(cut), edgecolor="white")
        text = number(gain) + " (off the scale)" * int(cut)
        end = max(length, 0), place
        axes.annotate(text, end, (4, 0), textcoords="offset points", va="center", size=8)
    axes.set_yticks(range(len(rows)), [row[0] for row in rows], color=canvas.INK)
    axes.set_ylim(len(rows) - 0.4, -0.6)
    axes.set_xlim(min(float(lengths.min()), 0), 1.15 * reach)
    axes.set_xlabel(f"gain on {rival(report)} ({report.unit.step})")
    axes.axvline(0, color=canvas.INK, linewidth=0.8)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    canvas.plain_ticks(axes.xaxis)
    return figure

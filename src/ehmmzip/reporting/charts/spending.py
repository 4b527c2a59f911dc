"""The cost along a file, with each part in its own colour."""

import numpy as np
from matplotlib.figure import Figure

from ehmmzip.reporting.charts import canvas
from ehmmzip.reporting.results import Report
from ehmmzip.reporting.wording import label

_COLUMNS = 200
_BYTES_A_COLUMN = 64
_LETTERS_AN_INCH = 14


def along(report: Report, narrow: bool = False) -> Figure:
    """A part that has a stretch of the file nearly to itself is named above that stretch."""
    assert report.spending
    rows, timeline = report.spending
    figure = canvas.new_figure(2.6, narrow)
    axes = figure.subplots()
    columns = min(_COLUMNS // (1 + narrow), max(report.length // _BYTES_A_COLUMN, 1))
    edges, bits = timeline.regrouped(columns)
    means = canvas.gaps(np.vstack([bits, bits[-1]]) / np.diff(edges)[[*range(len(bits)), -1], None])
    colours = [*canvas.part_colours(rows), canvas.FAINT]
    axes.stackplot(edges, means.T, colors=colours, step="post", linewidth=0)

    owners = np.where(bits.max(axis=1) > 0.8 * bits.sum(axis=1), bits.argmax(axis=1), len(rows))
    firsts = np.flatnonzero(np.diff(owners, prepend=-1))
    letters = _LETTERS_AN_INCH * (figure.get_figwidth() - 0.7) / report.length
    place = axes.get_xaxis_transform()
    for first, after in zip(firsts, [*firsts[1:], len(owners)], strict=True):
        start, end, row = edges[first], edges[after], owners[first]
        if row == len(rows):
            continue
        axes.plot([start, end], [1.02] * 2, color=colours[row], linewidth=4, transform=place,
                  solid_capstyle="butt", clip_on=False)  # fmt: skip
        name = rows[row].name.rpartition("/")[2] or rows[row].name
        if (room := int(letters * (end - start))) >= min(len(name), 9):
            text = label(name, max(room, 9))
            axes.text((start + end) / 2, 1.06, text, ha="center", size=8, transform=place)
    axes.set_ylabel("bits a byte")
    axes.set_ylim(bottom=0)
    axes.grid(axis="y")
    canvas.plain_ticks(axes.yaxis)
    canvas.offsets(axes, report, narrow)
    return figure

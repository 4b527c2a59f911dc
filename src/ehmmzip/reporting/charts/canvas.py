"""What all charts share: size, style, colours, and the way into the page."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ehmmzip.reporting.bins import Floats
from ehmmzip.reporting.parts.folding import REST
from ehmmzip.reporting.results import Part, Report

INK = "#1c2330"
MUTED = "#5b6575"
FAINT = "#c3c9d2"
PAPER = "#f3f5f8"
BLUE = "#0072b2"
ORANGE = "#d55e00"
# Okabe and Ito's colours, then Tol's, all light enough to carry dark text. No chart relies on
# colour alone: whatever has one also has its name beside it.
_PALETTE = (
    *("#56b4e9", "#e69f00", "#44bb99", "#cc79a7", "#bbcc33", "#ee8866"),
    *("#77aadd", "#b8a47e", "#eedd88", "#ffaabb", "#99ddff", "#aaaa00"),
)

MOST_EXPERTS = 64
ROW_INCHES = 0.16
WIDTH_INCHES, _NARROW_INCHES = 10.0, 4.2
_STYLE = {
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "text.color": INK,
    "text.parse_math": False,  # An expert's name may hold dollar signs.
    "axes.edgecolor": FAINT,
    "axes.labelcolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#e8ebef",
    "xtick.color": FAINT,
    "ytick.color": FAINT,
    "xtick.labelcolor": MUTED,
    "ytick.labelcolor": MUTED,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "svg.fonttype": "none",  # Text stays text, and the browser finds the glyphs.
    "svg.hashsalt": "ehmmzip",  # The same report gives the same page.
}


@contextmanager
def styled() -> Iterator[None]:
    """Draw in our style, whatever the user's own matplotlib settings are."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+|Matplotlib currently does not support")
        yield


def new_figure(height: float, narrow: bool = False) -> Figure:
    return Figure(
        figsize=(_NARROW_INCHES if narrow else WIDTH_INCHES, height), layout="constrained"
    )


def as_svg(figure: Figure) -> str:
    """An element to stand in an HTML page, with no address of anything outside it."""
    text = io.StringIO()
    figure.savefig(
        text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
    )
    _, _, rest = text.getvalue().partition("<svg")
    attributes, _, body = rest.partition(">")
    return "<svg" + re.sub(r' xmlns(:\w+)?="[^"]*"', "", attributes) + ">" + body


def colours(report: Report) -> dict[int, str]:
    """A colour for the best expert and those that lead most; while they last, for the next best."""
    return dict(zip(_by_interest(report), _PALETTE, strict=False))


def part_colours(rows: Sequence[Part]) -> list[str]:
    return [FAINT if row.kind == REST else own for row, own in zip(rows, _PALETTE, strict=False)]


def drawn_experts(report: Report) -> list[int]:
    """The experts that the charts have room for, in the pool's order."""
    return sorted(_by_interest(report)[:MOST_EXPERTS])


def _by_interest(report: Report) -> list[int]:
    plain = sorted(report.plain_segments, key=lambda segment: -segment.length)
    leaders = *report.leaders(), *(segment.expert for segment in plain)
    return list(dict.fromkeys([report.best, *leaders, *report.ranked_experts()]))


def gaps(values: Floats) -> Floats:
    """`values`, with a gap wherever one is too large to draw."""
    return np.where(np.abs(values) < 1e300, values, np.nan)


def offset_label(report: Report) -> str:
    order = ", partly in sorted order" if report.archive and report.archive.has_bwt else ""
    return f"offset in {report.round_name}s{order}"


def offsets(axes: Axes, report: Report, narrow: bool = False) -> None:
    """Make the horizontal axis that of the input."""
    offset_axis(axes, report.length, offset_label(report), 2 if narrow else 7)


def offset_axis(axes: Axes, length: int, label: str, most_ticks: int) -> None:
    axes.set(xlim=(0, max(length, 1)), xlabel=label)
    ticks = MaxNLocator(most_ticks, integer=True, steps=[1, 2, 2.5, 5, 10])
    axes.xaxis.set_major_locator(ticks)
    plain_ticks(axes.xaxis)


def plain_ticks(*axes: Axis) -> None:
    """Write 1,500,000 rather than 1.5 and a power of ten in the corner."""
    for axis in axes:
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value, 12) + 0.0:,.12g}"))

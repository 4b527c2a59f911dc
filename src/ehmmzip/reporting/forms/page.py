"""A report as one HTML file that needs nothing else: no scripts, no fonts, no network."""

from collections.abc import Callable
from importlib.resources import files

from jinja2 import Environment, StrictUndefined
from matplotlib.figure import Figure

from ehmmzip.reporting import units, wording
from ehmmzip.reporting.charts import canvas, regret, spending, timeline, totals
from ehmmzip.reporting.parts.folding import folded
from ehmmzip.reporting.results import Report, longest
from ehmmzip.text import printable

_MOST_SEGMENTS = 60
_MOST_PARTS = 200
_CHARTS: dict[str, Callable[[Report], Figure]] = {
    "models": regret.on_page,
    "regret": timeline.regret,
    "regret_panels": timeline.regret_panels,
    "frontier": totals.frontier,
    "ranking": totals.ranking,
}


def as_html(report: Report) -> str:
    report = report.shown
    with canvas.styled():
        charts = _charts(report) if report.length else {}
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"printable": printable, "label": wording.label}
    template = environment.from_string((files(__package__) / "report.html").read_text("utf-8"))
    drawn = set(canvas.drawn_experts(report))
    return template.render(
        report=report,
        unit=report.unit,
        wording=wording,
        number=units.number,
        count=units.count,
        percentage=units.percentage,
        charts=charts,
        colours=canvas.colours(report),
        experts=[index for index in report.ranked_experts() if index in drawn],
        segments=longest(report.segmentation.segments, _MOST_SEGMENTS),
        plain_segments=longest(report.plain_segments, _MOST_SEGMENTS),
        faint=canvas.FAINT,
        part_colours=canvas.part_colours(report.spending.rows) if report.spending else [],
        parts=folded(report.archive.parts, _MOST_PARTS) if report.archive else [],
    )


def _charts(report: Report) -> dict[str, str]:
    """The two that matter most are drawn again for narrow screens."""
    charts = {name: canvas.as_svg(draw(report)) for name, draw in _CHARTS.items()}
    for name, draw in {"overview": timeline.overview, "spending": spending.along}.items():
        if name == "overview" or (report.archive and not report.archive.has_bwt):
            charts[name] = canvas.as_svg(draw(report))
            charts[f"narrow {name}"] = canvas.as_svg(draw(report, narrow=True))
    return charts

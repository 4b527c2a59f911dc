"""`ehmmzip track`: any model over other people's experts."""

import contextlib
from collections.abc import Iterator
from typing import Any

import click

from ehmmzip.cli import options, terminal
from ehmmzip.cli.files.descriptors import STANDARD
from ehmmzip.cli.files.source import open_source
from ehmmzip.cli.reports import Outputs, report_options
from ehmmzip.errors import LimitError, OptionError

DEFAULT_MODEL = "learned-rate"
KINDS = ("probabilities", "bits", "nats", "forecasts", "ratios", "prices")
LOSSES = ("square", "hellinger", "entropic")
_MARKS = {"point": ".", "comma": ","}

_table_options = options.combine(
    click.option(
        "--input",
        "kind",
        type=click.Choice(KINDS),
        metavar="KIND",
        help="What the cells are: probabilities of what happened (the default), log losses in "
        "bits or nats, point forecasts, price ratios, or prices.",
    ),
    click.option("--outcome", metavar="COLUMN", help="What happened; implies --input forecasts."),
    click.option(
        "--outcomes",
        type=options.PATH,
        metavar="FILE",
        help="Read what happened from a file of its own; implies --input forecasts.",
    ),
    click.option(
        "--loss",
        type=click.Choice(LOSSES),
        metavar="LOSS",
        help="How forecasts are scored: square (the default), hellinger or entropic.",
    ),
    click.option(
        "--range",
        "limits",
        type=(float, float),
        metavar="LOW HIGH",
        help="The limits of the outcomes. By default the least and the greatest for square "
        "loss, and 0 and 1 for the others.",
    ),
    click.option("--experts", metavar="LIST", help="Use exactly these columns, such as a,b,c."),
    click.option("--context", metavar="COLUMN", help="Run a copy of the model for each value."),
    click.option("--ordered", is_flag=True, help="The experts lie on a line: also compare drift."),
    click.option("--ignore", "ignored", multiple=True, metavar="COLUMN", help="Leave it out."),
    click.option(
        "--header",
        type=click.IntRange(0, 1_000_000),
        metavar="ROW",
        help="The row of names, or 0 for none. By default it is found.",
    ),
    click.option("--decimal", type=click.Choice(_MARKS), help="By default it is found."),
)


@click.command(
    "track",
    cls=options.Command,
    epilog="""
    ehmmzip track experts.csv --compare --figure regret.pdf
    ehmmzip track losses.npy --input nats --model fixed-share:alpha=0.01 --json
    ehmmzip track forecasts.csv --outcome observed --combined combined.csv
    ehmmzip track prices.csv --input ratios --weights portfolio.csv
    """,
)
@click.argument("path", type=options.PATH, metavar="TABLE")
@_table_options
@report_options
@click.option("--weights", type=options.PATH, metavar="OUT", help="Write each round's weights.")
@click.option("--combined", type=options.PATH, metavar="OUT", help="Write the combined forecast.")
@click.option("-f", "--force", is_flag=True, help="Overwrite files.")
@click.option("-q", "--quiet", is_flag=True, help="Do not say what was left out of the table.")
def command(
    path: str,
    kind: str | None,
    outcome: str | None,
    outcomes: str | None,
    loss: str | None,
    limits: tuple[float, float] | None,
    experts: str | None,
    context: str | None,
    ordered: bool,
    ignored: tuple[str, ...],
    header: int | None,
    decimal: str | None,
    models: tuple[str, ...],
    segments: int | None,
    compare: bool,
    weights: str | None,
    combined: str | None,
    quiet: bool,
    **flags: Any,
) -> None:
    """Run the switching models on a table of predictions, and say whether switching helped.

    TABLE is a CSV or .npy file, or - for standard input. It has a column for each predictor, or
    expert, and a row for each round. A model switches between the experts; the default is
    learned-rate. Its gain is what it saves on keeping to the best expert; regret is the same with
    the other sign. Its bound is the most that it can lose.
    """
    from ehmmzip.models.catalogue import parse_model
    from ehmmzip.track.reading import read_outcomes, read_table, with_outcomes
    from ehmmzip.track.table import Hints
    from ehmmzip.track.tracking import Tracking
    from ehmmzip.track.writing import write_rounds

    has_outcomes = outcome is not None or outcomes is not None
    kind = kind or ("forecasts" if has_outcomes or loss else "probabilities")
    _check_forecast_options(kind, has_outcomes, bool(limits or loss))
    if path == outcomes == STANDARD:
        raise OptionError("the table and the outcomes cannot both be standard input")
    outputs = Outputs(flags, {"--weights": weights, "--combined": combined})
    parsed = [parse_model(spec) for spec in models or [DEFAULT_MODEL]]
    chosen = () if experts is None else tuple(experts.split(","))
    mark = decimal and _MARKS[decimal]
    hints = Hints(chosen, ignored, outcome if outcomes is None else None, header, mark, context)

    with outputs:
        outputs.open([path] if outcomes is None else [path, outcomes])
        observed = None
        if outcomes is not None:
            with open_source(outcomes) as other, _memory_blamed():
                own = Hints(outcome=outcome, decimal_mark=mark)
                observed = read_outcomes(other.stream.read(), own)
            for note in [] if quiet else observed.notes:
                terminal.warn(other.name, note)

        with open_source(path) as source, _memory_blamed():
            table = read_table(source.stream.read(), hints)
            if observed is not None:
                table = with_outcomes(table, observed, other.name)
            tracking = Tracking(table, kind, parsed, limits, loss or "square")
            table = tracking.table
            for note in [] if quiet else tracking.notes:
                terminal.warn(source.name, note)
            if sink := outputs.stream("--weights"):
                write_rounds(sink, table, zip(table.names, tracking.weights.T, strict=True))
            if sink := outputs.stream("--combined"):
                write_rounds(sink, table, tracking.combination.columns.items())
            if outputs.wanted:
                report = tracking.report(
                    source.name,
                    segments=segments,
                    compare=compare,
                    ordered=ordered,
                    posterior=outputs.page,
                    curves=outputs.curves,
                )
                outputs.add(report, path)
                outputs.finish()


def _check_forecast_options(kind: str, has_outcomes: bool, has_others: bool) -> None:
    if kind == "forecasts" and not has_outcomes:
        raise OptionError("--input forecasts needs --outcome COLUMN or --outcomes FILE")
    if kind != "forecasts" and (has_outcomes or has_others):
        raise OptionError(
            f"--outcome, --outcomes, --loss and --range are for forecasts, not {kind}"
        )


@contextlib.contextmanager
def _memory_blamed() -> Iterator[None]:
    """The usual advice is about threads and blocks, which a table does not have."""
    try:
        yield
    except MemoryError:
        raise LimitError("out of memory; take fewer rows, columns or models") from None

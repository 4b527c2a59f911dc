"""`ehmmzip report`, and the options and forms that `track` shares with it."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING, Any, BinaryIO

import click

from ehmmzip.cli import options, terminal
from ehmmzip.cli.failures import Failure
from ehmmzip.cli.files.descriptors import STANDARD
from ehmmzip.cli.files.source import Source, open_source
from ehmmzip.cli.files.target import open_target
from ehmmzip.cli.progress import progress_bar

if TYPE_CHECKING:
    from ehmmzip.reporting.results import Report

# How our own outputs begin. They are replaced without -f, as `make` needs.
_PAGE_MARK = b'<!DOCTYPE html>\n<html lang="en" class="ehmmzip-report">'
_NPY_MARK = b"\x93NUMPY"

_EXAMPLES = """
    ehmmzip report book.txt
    ehmmzip report book.txt.ehz --html book.html
    ehmmzip report --experts o0,o1,o2,o4 --segments 5 --json book.txt
    ehmmzip report --compare book.txt
"""

report_options = options.combine(
    click.option(
        "--model",
        "models",
        multiple=True,
        metavar="SPEC",
        shell_complete=options.complete_model,
        help="The model; see `ehmmzip models`. Give several to rank them.",
    ),
    click.option("--compare", is_flag=True, help="Rank the linear-time models."),
    click.option(
        "--segments",
        type=click.IntRange(min=1),
        metavar="M",
        help="Find the best segmentation with at most M segments.",
    ),
    options.as_json,
    click.option("--csv", "as_csv", is_flag=True, help="Print the table of models and experts."),
    click.option("--html", type=options.PATH, metavar="OUT", help="Also write a page with charts."),
)


@click.command("report", cls=options.Command, epilog=_EXAMPLES)
@click.argument("path", type=options.PATH, metavar="[FILE]", default=STANDARD)
@options.level
@options.experts
@report_options
@click.option(
    "--save-probabilities",
    type=options.PATH,
    metavar="OUT.npy",
    help="Write what each expert gave to each byte.",
)
@options.block_size
@options.window
@options.dictionary
@options.no_unpack
@options.threads
@options.limits
@options.force
@options.quiet
def command(
    path: str,
    models: tuple[str, ...],
    compare: bool,
    segments: int | None,
    as_json: bool,
    as_csv: bool,
    html: str | None,
    save_probabilities: str | None,
    force: bool,
    **flags: Any,
) -> None:
    """Explain a file's size: which expert predicted best where, what switching between them
    gained, and how near the proven bound is.

    FILE may be an archive, or - for standard input.
    """
    from ehmmzip.codec.options import Options
    from ehmmzip.reporting.files import report_stream

    if (
        html
        and save_probabilities
        and len({*map(os.path.realpath, (html, save_probabilities))}) < 2
    ):
        raise click.UsageError("--html and --save-probabilities name the same file")
    with ExitStack() as stack:
        source = stack.enter_context(open_source(path))
        if source.is_terminal and not force:
            raise Failure(source.name, "is a terminal; name a file, or use -f")
        emit = stack.enter_context(
            open_forms(source, as_json=as_json, as_csv=as_csv, html=html, force=force)
        )
        probabilities = None
        if save_probabilities is not None:
            probabilities = stack.enter_context(
                _open_output(save_probabilities, _NPY_MARK, source, force)
            )
            if not probabilities.seekable():
                raise Failure(save_probabilities, "--save-probabilities needs a regular file")
        with progress_bar(source.name, source.size) as advance:
            report = report_stream(
                source.stream,
                source.name,
                Options.among(flags).but(
                    progress=advance, notice=partial(terminal.notice, source.name)
                ),
                models=models,
                segments=segments,
                compare=compare,
                posterior=html is not None,
                probabilities=probabilities,
            )
        emit(report)


@contextmanager
def open_forms(
    source: Source, *, as_json: bool, as_csv: bool, html: str | None, force: bool
) -> Iterator[Callable[["Report"], None]]:
    """Yield a function that writes a report in the forms asked for.

    A page that cannot be written is refused here, before the long work.
    """
    from ehmmzip.reporting.forms import data as data_forms

    if as_json + as_csv + (html == STANDARD) > 1:
        raise click.UsageError("only one of --json, --csv and --html - can be printed")

    def emit(report: "Report") -> None:
        if page is not None:
            import logging

            # Its remarks on its own settings and caches have no bearing on the page.
            logging.getLogger("matplotlib").setLevel(logging.ERROR)
            from ehmmzip.reporting.forms.page import as_html

            page.write(as_html(report).encode())
        if as_json or as_csv:
            click.echo((data_forms.as_json if as_json else data_forms.as_csv)(report), nl=False)
        elif html != STANDARD:
            print_report(report)

    with ExitStack() as stack:
        page = None
        if html is not None:
            page = stack.enter_context(_open_output(html, _PAGE_MARK, source, force))
        yield emit


def print_report(report: "Report", err: bool = False) -> None:
    """Print the text form to standard output, or with `err` to standard error."""
    from ehmmzip.reporting.forms.text import as_text

    descriptor = terminal.STDERR if err else terminal.STDOUT
    plain = os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb"
    text = as_text(report, colour=os.isatty(descriptor) and not plain)
    (terminal.say if err else click.echo)(text)


@contextmanager
def _open_output(path: str, mark: bytes, source: Source, force: bool) -> Iterator[BinaryIO]:
    """Open `path`. An empty file, or one that begins with `mark`, needs no `force`."""
    if os.path.isfile(path) and not os.path.islink(path):
        with suppress(OSError), open(path, "rb") as earlier:
            force |= earlier.read(len(mark)) in (mark, b"")
    with open_target(path, force=force, source=source) as target:
        yield target.stream

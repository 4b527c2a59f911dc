"""`ehmmzip report`."""

import os
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from ehmmzip.cli import options, terminal
from ehmmzip.cli.failures import Failure
from ehmmzip.cli.files.descriptors import STANDARD
from ehmmzip.cli.files.source import open_source
from ehmmzip.cli.progress import progress_bar
from ehmmzip.cli.reports import Outputs, has_colour, refuse_several, report_options
from ehmmzip.cli.several import for_each

if TYPE_CHECKING:
    from ehmmzip.reporting.results import Report

_SAVE = "--save-probabilities"
_EXAMPLES = """
    ehmmzip report book.txt
    ehmmzip report book.txt.ehz --html book.html
    ehmmzip report --experts o0,o1,o2,o4 --segments 5 --json book.txt
    ehmmzip report --compare corpus/* -o table.txt --figure regret.pdf
"""


@click.command("report", cls=options.Command, epilog=_EXAMPLES)
@options.paths
@options.level
@click.option(
    "--experts",
    metavar="LIST",
    help="Use these experts, such as o0,o1,o2,word, in place of those that ehmmzip picks. "
    "The names that a report gives to its own picks cannot be used here.",
)
@report_options
@click.option(
    _SAVE, type=options.PATH, metavar="OUT.npy", help="Write what each expert gave to each byte."
)
@options.block_size
@options.window
@options.dictionary
@options.no_unpack
@options.threads
@options.limits
@click.option("-f", "--force", is_flag=True, help="Overwrite any file; read from a terminal.")
@options.quiet
def command(
    paths: tuple[str, ...],
    models: tuple[str, ...],
    compare: bool,
    segments: int | None,
    save_probabilities: str | None,
    **flags: Any,
) -> None:
    """Say what costs most in a file's archive, what would make it smaller, and whether
    switching helped. No archive is written.

    ehmmzip runs several predictors, the experts, and a model switches between them. Its gain is
    what it saves on keeping to the best expert; regret is the same with the other sign. Its bound
    is the most that it can lose.

    FILE may be an archive, or - for standard input. Several files give one table.
    """
    from ehmmzip.codec.options import Options
    from ehmmzip.reporting.files import report_stream

    refuse_several(paths, {"--html": flags["html"], _SAVE: save_probabilities})
    given = Options.among(flags)

    def study(path: str) -> None:
        if path != STANDARD and os.path.isdir(path):
            raise Failure(path, f"is a folder; name its files, as in {os.path.join(path, '*')}")
        with open_source(path) as source:
            if source.is_terminal and not flags["force"]:
                raise Failure(source.name, "is a terminal; name a file, or use -f")
            with progress_bar(source.name, source.size) as advance:
                report = report_stream(
                    source.stream,
                    source.name,
                    given.but(progress=advance, notice=partial(terminal.notice, source.name)),
                    models=models,
                    segments=segments,
                    compare=compare,
                    posterior=outputs.page,
                    curves=outputs.curves,
                    probabilities=probabilities,
                )
            outputs.add(report, path)

    with Outputs(flags, {_SAVE: save_probabilities}, several=len(paths) > 1) as outputs:
        outputs.open(paths)
        probabilities = outputs.stream(_SAVE)
        if probabilities and not probabilities.seekable():
            raise Failure(str(save_probabilities), f"{_SAVE} needs a regular file")
        try:
            for_each(paths, study)
        except click.exceptions.Exit:
            outputs.finish(complete=False)
            raise
        outputs.finish()


def print_report(report: "Report", err: bool = False) -> None:
    """Print the text form to standard output, or with `err` to standard error."""
    from ehmmzip.reporting.forms.text import as_text

    text = as_text(report, has_colour(terminal.STDERR if err else terminal.STDOUT))
    (terminal.say if err else click.echo)(text)

"""`ehmmzip decompress`."""

from typing import Any

import click

from ehmmzip.cli import options, terminal
from ehmmzip.cli.batch import Batch, Outcome, batch_options, cluster
from ehmmzip.cli.files.source import Source
from ehmmzip.cli.files.target import Target
from ehmmzip.cli.progress import progress_bar
from ehmmzip.errors import OptionError
from ehmmzip.text import parse_size

_NO_END = 1 << 256


def _read_range(
    context: click.Context, parameter: click.Parameter, text: str | None
) -> tuple[int, int] | None:
    if text is None:
        return None
    if text.count(":") != 1:
        raise click.BadParameter(f"'{text}' is not a range; write it like 100:200, 1M: or :4K")
    first, last = text.split(":")
    try:
        start, end = parse_size(first) if first else 0, parse_size(last) if last else _NO_END
    except OptionError as error:
        raise click.BadParameter(str(error)) from error
    if start > end:
        raise click.BadParameter(f"'{text}' ends before it starts")
    return start, end


@click.command(
    "decompress",
    cls=options.Command,
    epilog="""
    ehmmzip decompress book.txt.ehz
    ehmmzip decompress -c --max-size 1G upload.ehz | wc
    ehmmzip decompress --range 1G:1025M huge.csv.ehz
    ehmmzip decompress --recover damaged.ehz -o salvaged
    """,
)
@batch_options
@options.dictionary
@options.threads
@options.scheduler
@options.limits
@click.option(
    "--range",
    "span",
    metavar="START:END",
    callback=_read_range,
    help="Write only these original bytes, to -o or standard output. END is exclusive.",
)
@click.option(
    "--recover", is_flag=True, help="Save the intact blocks of a damaged archive; list the rest."
)
@click.option("--no-sparse", is_flag=True, help="Write long runs of zeros, and leave no holes.")
def command(
    scheduler: str | None,
    span: tuple[int, int] | None,
    recover: bool,
    no_sparse: bool,
    **flags: Any,
) -> None:
    """Restore each FILE.ehz to FILE, and keep FILE.ehz.

    With no FILE, or with -, restore standard input to standard output. The archive records how it
    was made, so no level or model is needed.
    """
    from ehmmzip.codec.decoder import decompress_stream
    from ehmmzip.codec.options import Options

    if span and (recover or flags["remove"]):
        raise click.UsageError(f"--range cannot be used with {'--recover' if recover else '--rm'}")
    batch = Batch(compressing=False, excerpts=bool(span), **flags)
    given = Options.among(flags)

    def decompress(source: Source, target: Target) -> Outcome:
        if not no_sparse:
            target.allow_holes()
        # A bar would be drawn across text that goes to the same terminal.
        total = None if span else source.size
        with progress_bar(source.name, total, quiet=target.is_terminal) as advance:
            settings = given.but(progress=advance)
            if span:
                from ehmmzip.codec.reader import decompress_range

                return Outcome(*decompress_range(source.raw, target.stream, settings, *span))
            if batch.passes_plain and not recover:
                from ehmmzip.cli.files import plain

                if plain.is_plain(source):
                    size = plain.copy(source, target, given.max_size, advance)
                    return Outcome(size, size)
            if not recover:
                return Outcome(*decompress_stream(source.raw, target.stream, settings))
            from ehmmzip.codec.recovery import recover_stream

            recovery = recover_stream(source.stream, target.stream, settings)
        for problem in recovery.problems:
            terminal.warn(source.name, problem)
        return Outcome(recovery.original, recovery.archive, complete=not recovery.problems)

    with cluster(scheduler) as executor:
        given = given.but(executor=executor).shared()
        batch.run(decompress, given)

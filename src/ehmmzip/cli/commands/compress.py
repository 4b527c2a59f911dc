"""`ehmmzip compress`."""

import sys
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from ehmmzip.cli import options, terminal
from ehmmzip.cli.batch import Batch, Outcome, batch_options, cluster
from ehmmzip.cli.failures import Failure
from ehmmzip.cli.files.source import Source
from ehmmzip.cli.files.target import FileTarget, Target
from ehmmzip.cli.progress import progress_bar
from ehmmzip.errors import DataError, UnsupportedError

if TYPE_CHECKING:
    from ehmmzip.codec.encoder import Sizes
    from ehmmzip.codec.options import Options
    from ehmmzip.reporting.recorder import Recorder


@click.command(
    "compress",
    cls=options.Command,
    epilog="""
    ehmmzip compress book.txt
    ehmmzip compress -9 --verify --rm *.log
    tail -f app.log | ehmmzip compress --flush-timeout 5000 > app.log.ehz
    ehmmzip compress --model fixed-share:alpha=0.01 --experts o0,o1,o2 --report book.txt
    """,
)
@batch_options
@options.level
@click.option(
    "--model",
    metavar="SPEC",
    shell_complete=options.complete_model,
    help="How to switch between the experts; `ehmmzip models` lists the choices.",
)
@options.experts
@options.block_size
@options.window
@options.dictionary
@options.no_unpack
@options.threads
@options.memory
@options.scheduler
@click.option(
    "--flush-timeout",
    type=click.IntRange(0, 2_000_000_000),
    metavar="MS",
    help="When a pipe pauses, write out the input that has waited this many milliseconds.",
)
@click.option("--verify", is_flag=True, help="Decode the archive before it counts as written.")
@click.option("--report", is_flag=True, help="Explain the archive's size on standard error.")
def command(scheduler: str | None, report: bool, flush_timeout: int | None, **flags: Any) -> None:
    """Compress each FILE to FILE.ehz, and keep FILE.

    With no FILE, or with -, compress standard input to standard output.
    """
    from ehmmzip.codec.encoder import compress_stream
    from ehmmzip.codec.options import Options

    batch = Batch(compressing=True, live=bool(flush_timeout), **flags)
    if report and scheduler is not None:
        raise click.UsageError("--report and --scheduler cannot be used together")
    given = Options.among(flags)
    recipe = given.recipe()

    def compress(source: Source, target: Target) -> Outcome:
        if source.is_named_file:  # refuse now what would be refused after hours
            recipe.check_size(source.status.st_size)
        recorder = None
        if report:
            from ehmmzip.reporting.recorder import Recorder

            recorder = Recorder(recipe, given)
        # A stream cannot be read back, so each block is decoded before it goes out.
        verify = given.verify and not isinstance(target, FileTarget)
        with progress_bar(source.name, source.size) as advance:
            sizes = compress_stream(
                source.raw,
                target.stream,
                given.but(
                    progress=advance, verify=verify, notice=partial(terminal.notice, source.name)
                ),
                recipe=recipe,
                observe=recorder.observer if recorder else None,
                flush_seconds=(flush_timeout or 0) / 1000,
            )
        if given.verify and isinstance(target, FileTarget):
            _read_back(target, sizes, given)
        # The report comes last, so that trouble with it cannot cost the archive.
        tell = partial(_print_report, recorder, source.name, sizes) if recorder else None
        return Outcome(sizes.original, sizes.archive, afterwards=tell)

    with cluster(scheduler) as executor:
        given = given.but(executor=executor).shared()
        if report:
            from ehmmzip.reporting.recorder import Recorder

            assert given.seats is not None
            given.seats.set_aside(Recorder(recipe, given).memory())
        batch.run(compress, given)


def _print_report(recorder: "Recorder", name: str, sizes: "Sizes") -> None:
    from ehmmzip.cli.commands.report import print_report

    print_report(recorder.finish(name, sizes), err=True)


def _read_back(target: FileTarget, sizes: "Sizes", given: "Options") -> None:
    """Decode the temporary file. Its blocks hold the checksums of what was read."""
    from ehmmzip.codec.decoder import decompress_stream
    from ehmmzip.codec.info import read_info

    try:
        with (
            open(target.temporary, "rb") as archive,
            progress_bar(f"{target.name} (verifying)", sizes.archive) as advance,
        ):
            # Nothing that was just written is refused. The seats still keep to --memory.
            memory = sys.maxsize
            if given.memory is not None:  # which the window keeps to
                memory = max(given.memory, read_info(archive).memory or 0)
                archive.seek(0)
            reading = given.but(memory=memory, max_work=sys.maxsize, progress=advance)
            totals = decompress_stream(archive, None, reading)
    except (DataError, UnsupportedError) as error:
        raise Failure(target.name, f"verification failed: {error}") from error
    if totals != (sizes.original, sizes.archive):
        raise Failure(target.name, "verification failed: it is not the archive that was written")

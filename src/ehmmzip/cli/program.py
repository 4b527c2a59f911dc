"""The top of the command line: finding the command, and the exit status."""

import io
import sys
from typing import Any

import click

from ehmmzip import system
from ehmmzip.cli import signals, terminal
from ehmmzip.cli.commands import SUMMARIES, load
from ehmmzip.cli.failures import EXPECTED, Failure, describe
from ehmmzip.cli.files.descriptors import STANDARD_OUTPUT, Writer
from ehmmzip.errors import OptionError

_FAILURE, _WRONG_USAGE = 1, 2


class _Program(click.Group):
    """A subcommand if the first word names one, and otherwise the gzip form."""

    def make_context(
        self,
        info_name: str | None,
        args: list[str],
        parent: click.Context | None = None,
        **extra: Any,
    ) -> click.Context:
        extra["help_option_names"] = ["-h", "--help"]
        if args and args[0] in SUMMARIES:
            return super().make_context(info_name, args, parent, **extra)
        from ehmmzip.cli.gzip_form import command

        return command.make_context(info_name, args, parent, **extra)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        return load(cmd_name)

    def invoke(self, ctx: click.Context) -> None:
        try:
            if ctx.command is self:
                super().invoke(ctx)
            else:
                ctx.command.invoke(ctx)
        except BrokenPipeError:
            # As any filter would. Until now the signal was ignored, so that a lost connection to
            # a cluster is an ordinary error.
            signals.die(system.CLOSED_PIPE_SIGNAL)


def run() -> int:
    """Run the command line, and turn every expected failure into one line and a status."""
    # Unbuffered, so that a failed write is found where it happens and blamed on the right file.
    sys.stdout = io.TextIOWrapper(
        Writer(terminal.STDOUT, STANDARD_OUTPUT),
        encoding=sys.stdout.encoding if sys.stdout else None,
        errors="backslashreplace",
        write_through=True,
    )
    try:
        return int(_Program().main(prog_name="ehmmzip", standalone_mode=False) or 0)
    except click.ClickException as error:
        terminal.warn(" ".join(error.format_message().splitlines()))
        return error.exit_code
    except OptionError as error:
        terminal.warn(str(error))
        return _WRONG_USAGE
    except (Failure, *EXPECTED) as error:
        name = error.filename if isinstance(error, OSError) else None
        terminal.warn(*([str(name)] if name else []), describe(error))
        return _FAILURE

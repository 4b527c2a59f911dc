"""`ehmmzip` without a subcommand: gzip's flags, as `tar -I` and gzip's users need."""

import os
from typing import TYPE_CHECKING, Any

import click

from ehmmzip import __version__
from ehmmzip.cli import options
from ehmmzip.cli.commands import SUMMARIES, load
from ehmmzip.cli.files.descriptors import STANDARD

if TYPE_CHECKING:
    from click.shell_completion import CompletionItem

# The first that is given wins, so that `-t -d` writes nothing. With none, it compresses.
# -z cancels those before it: see `synonyms`.
_MODES = {"info": ("-l", "--list"), "test": ("-t", "--test"), "decompress": ("-d", "--decompress")}
# What other tools call our commands.
_VERBS = {
    "compress": "a add c create deflate encode gzip pack z zip",
    "decompress": "cat d decode e expand extract gunzip inflate restore uncompress unpack unzip x",
    "test": "check t verify",
    "info": "l list ls show stat",
    "report": "analyse explain",
    "--help": "help",
    "--version": "version",
}


class _Command(options.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta["words"] = tuple(args)
        return super().parse_args(ctx, args)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(SUMMARIES.items()))
        super().format_options(ctx, formatter)


def _complete(
    context: click.Context, parameter: click.Parameter, incomplete: str
) -> list["CompletionItem"]:
    """Commands for the first word if any fits, and otherwise files."""
    from click.shell_completion import CompletionItem

    names = [] if context.meta["words"] else [n for n in SUMMARIES if n.startswith(incomplete)]
    commands = [CompletionItem(name, help=SUMMARIES[name]) for name in names]
    return commands or options.PATH.shell_complete(context, parameter, incomplete)


def _refuse_misplaced_command(paths: tuple[str, ...], words: tuple[str, ...], mode: bool) -> None:
    """Catch a first FILE that is no file, and was probably meant as a command.

    `mode` says whether a flag such as -d has already said what to do.
    """
    path = paths[0]
    literal = "--" in words[: words.index(path)]
    if literal or path == STANDARD or "." in path or "/" in path or os.path.lexists(path):
        return
    if path in SUMMARIES:
        raise click.UsageError(f"put the command first: ehmmzip {path} [OPTIONS] [FILE]...")
    if path == words[0] or (len(paths) > 1 and not mode):
        from difflib import get_close_matches

        meant = {word: name for name, others in _VERBS.items() for word in others.split()}
        meant |= {name: name for name in SUMMARIES}
        close = get_close_matches(path.lower(), meant, n=1, cutoff=0.7)
        problem = f"'{path}' is no command and no file"
        if close:
            raise click.UsageError(f"{problem}; did you mean '{meant[close[0]]}'?")
        if len(paths) > 1 and path == words[0]:  # otherwise it fails like any missing file
            raise click.UsageError(f"{problem}; the commands are {', '.join(SUMMARIES)}")


def _mode(name: str) -> click.Option:
    return click.Option([*_MODES[name], name], is_flag=True, help=f"As `ehmmzip {name}`.")


def _parameters() -> list[click.Parameter]:
    """Everything that `compress` or `decompress` takes, since tar passes one list to both."""
    shared = {
        parameter.opts[0]: parameter
        for name in ("compress", "decompress")
        for parameter in load(name).params
        if isinstance(parameter, click.Option)
    }
    return [
        click.Argument(["paths"], nargs=-1, metavar="[FILE]...", shell_complete=_complete),
        click.Option(["-z", "--compress"], is_flag=True, help="Compress, as is the default."),
        *map(_mode, _MODES),
        *shared.values(),
    ]


@click.command(
    "ehmmzip",
    cls=_Command,
    params=_parameters(),
    options_metavar="[COMMAND] [OPTIONS]",
    epilog="""
    ehmmzip book.txt
    ehmmzip -dc book.txt.ehz | less
    tar -I ehmmzip -cf project.tar.ehz project
    ehmmzip report book.txt
    """,
)
@click.version_option(__version__, "-V", "--version", message="%(prog)s %(version)s")
@click.pass_context
def command(context: click.Context, /, paths: tuple[str, ...], **values: Any) -> None:
    """A lossless compressor that switches between context models and explains its result.

    Without a COMMAND it works like gzip, except that it keeps the source: it compresses each FILE
    to FILE.ehz, or standard input to standard output. For a command's own options, run `ehmmzip
    COMMAND --help`.
    """
    mode = next((name for name in _MODES if values[name]), "compress")
    if paths:
        stated = mode != "compress" or values["compress"]
        _refuse_misplaced_command(paths, context.meta["words"], stated)
    for name, flag in ("recover", "--recover"), ("span", "--range"):
        if values[name] and mode != "decompress":
            raise click.UsageError(f"{flag} needs -d")
    chosen = load(mode)
    taken = {parameter.name for parameter in chosen.params}
    values["paths"] = paths or (STANDARD,)
    context.invoke(chosen, **{name: value for name, value in values.items() if name in taken})

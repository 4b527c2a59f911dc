"""Options that several commands share, each declared once."""

import os
import re
import sys
from collections.abc import Callable
from typing import Any, TypeVar

import click

from ehmmzip import system
from ehmmzip.cli import terminal
from ehmmzip.cli.failures import Failure
from ehmmzip.cli.files.descriptors import STANDARD
from ehmmzip.cli.synonyms import Translation
from ehmmzip.errors import OptionError
from ehmmzip.text import parse_size

SUFFIX = ".ehz"

Function = TypeVar("Function", bound=Callable[..., Any])


class Command(click.Command):
    """A command that knows other compressors' flags, and whose epilog is a list of examples."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        declared = [each for each in self.get_params(ctx) if isinstance(each, click.Option)]
        flags = {flag: each.nargs * (not each.is_flag) for each in declared for flag in each.opts}
        # click takes a short flag for a misspelt long one at first, and loads difflib to say so.
        spelled_out = {each.opts[0]: each.opts[-1] for each in declared if each.is_flag}
        translation = Translation(args, flags, spelled_out)
        ctx.meta["notices"] = translation.notices
        return super().parse_args(ctx, translation.words)

    def invoke(self, ctx: click.Context) -> Any:
        terminal.quiet = bool(ctx.params.get("quiet"))
        terminal.no_progress = bool(ctx.params.get("no_progress"))
        for text in ctx.meta["notices"]:
            terminal.notice(text)
        return super().invoke(ctx)

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        from inspect import cleandoc

        with formatter.section("Examples"):
            for line in cleandoc(self.epilog or "").splitlines():
                formatter.write(f"  {line}\n")


# Nothing is checked while parsing, so that one bad file does not stop the others.
PATH = click.Path(readable=False)


def _read_size(context: click.Context, parameter: click.Parameter, text: str | None) -> int | None:
    try:
        return None if text is None else parse_size(text)
    except OptionError as error:
        raise click.BadParameter(str(error)) from error


def _read_memory(
    context: click.Context, parameter: click.Parameter, text: str | None
) -> int | None:
    if text == "max":
        return sys.maxsize
    if text and re.fullmatch(r"(100|[1-9][0-9]?)%", text):
        return system.physical_memory() * int(text[:-1]) // 100
    return _read_size(context, parameter, text)


def _read_suffix(context: click.Context, parameter: click.Parameter, text: str) -> str:
    if not text or os.sep in text or "/" in text:
        raise click.BadParameter(f"a suffix cannot be empty, or hold a {os.sep}")
    return text


def _read_threads(
    context: click.Context, parameter: click.Parameter, count: int | None
) -> int | None:
    if count and count < 0:
        raise click.BadParameter(f"{count} is negative")
    return count or None


def _read_dictionary(
    context: click.Context, parameter: click.Parameter, path: str | None
) -> bytes | None:
    if path is None or context.resilient_parsing:
        return None
    try:
        with open(path, "rb") as file:
            context.meta["dictionary"] = os.fstat(file.fileno())  # so that it can be kept safe
            return file.read()
    except OSError as error:
        raise Failure(path, f"cannot read the dictionary: {error.strerror}") from error


def _size(name: str, help: str) -> Callable[[Function], Function]:
    return click.option(name, metavar="SIZE", callback=_read_size, help=help)


def combine(*decorators: Callable[[Any], Any]) -> Callable[[Function], Function]:
    """One decorator for several options, which the help lists in this order."""

    def decorate(function: Function) -> Function:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def complete_model(ctx: click.Context, param: click.Parameter, incomplete: str) -> list[str]:
    """The names of models, for shell completion."""
    from ehmmzip.models.catalogue import MODELS

    return [name for name in MODELS if name.startswith(incomplete)]


def _level(number: int, *names: str, help: str | None = None) -> Callable[[Any], Any]:
    return click.option(
        f"-{number}", *names, "level", flag_value=number, type=int, help=help, hidden=not help
    )


def ignored(*names: str) -> Callable[[Any], Any]:
    """A flag of another compressor that has nothing to do here."""
    return click.option(*names, is_flag=True, hidden=True, expose_value=False)


level = combine(
    _level(1, "--fast", help="Fastest; -0 is the same, and -2 and -3 are a step up."),
    _level(6, help="The default; -4 and -5 are the same."),
    _level(9, "--best", help="Smallest; -7 and -8 are a step down."),
    *(_level(number) for number in (2, 3, 4, 5, 7, 8)),
    ignored("-e", "--extreme"),
)
experts = click.option(
    "--experts", metavar="LIST", help="Use exactly these experts, such as o0,o1,o2,word."
)
block_size = _size("--block-size", "Bytes in each block, such as 16M. Alone, it means --window 0.")
window = _size("--window", "How far before a block to find repeats; by default 256M.")
dictionary = click.option(
    "-D",
    "--dictionary",
    type=PATH,
    metavar="FILE",
    callback=_read_dictionary,
    help="Take FILE as what came before the data. Decoding needs the same FILE.",
)
no_unpack = click.option(
    "--no-unpack",
    "unpack",
    is_flag=True,
    callback=lambda context, parameter, given: False if given else None,
    help="Leave the deflate streams of zip, gzip, PDF and PNG files packed.",
)
threads = click.option(
    "-T",
    "--threads",
    type=int,
    metavar="N",
    callback=_read_threads,
    help="Blocks to work on at once. By default, or with 0, as many as cores and memory allow.",
)
force = click.option(
    "-f",
    "--force",
    is_flag=True,
    help="Overwrite files; allow terminals, and --rm of links.",
)
force_terminal = click.option("-f", "--force", is_flag=True, help="Read even from a terminal.")
quiet = combine(
    click.option("-q", "--quiet", is_flag=True, help="Show no progress bar and no notices."),
    click.option("--no-progress", is_flag=True, help="Show no progress bar."),
)
verbose = click.option("-v", "--verbose", is_flag=True, help="Print sizes and speed.")
scheduler = click.option(
    "--scheduler", metavar="ADDRESS", help="Send the blocks to the Dask cluster at ADDRESS."
)
memory = click.option(
    "--memory",
    metavar="SIZE",
    callback=_read_memory,
    help="Use at most this much memory, with fewer threads if need be. Also --memlimit.",
)
limits = combine(
    memory,
    _size("--max-size", "Fail if an archive holds more than this."),
    click.option(
        "--max-work",
        type=click.IntRange(min=0),
        metavar="SECONDS",
        help="The time that an archive's slow model may ask for, beyond what its size earns it.",
    ),
)
folders = combine(
    click.option("-r", "--recursive", is_flag=True, help="Take the files in folders too."),
    click.option(
        "-S",
        "--suffix",
        default=SUFFIX,
        metavar=".SUF",
        callback=_read_suffix,
        help=f"How archives' names end, in place of {SUFFIX}.",
    ),
)
paths = click.argument(
    "paths",
    nargs=-1,
    type=PATH,
    metavar="[FILE]...",
    callback=lambda context, parameter, value: value or (STANDARD,),
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")

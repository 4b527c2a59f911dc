"""Print the man page, made from the commands' help. The build runs this, with click alone."""

import inspect
import sys
from importlib import import_module
from unittest import mock

import click

from ehmmzip import __version__
from ehmmzip.cli.commands import SUMMARIES, load

ENDING = """\
.SH EXIT STATUS
0 for success, 1 for failure, and 2 for wrong usage.
.SH SEE ALSO
.BR gzip (1),
.BR xz (1),
.BR zstd (1),
.BR tar (1)
"""


def roff(text):
    """One line that roff shows as it is, so that options and quotes can be copied from it."""
    for character, name in ("\\", r"\e"), ("-", r"\-"), ("'", r"\(aq"), ("`", r"\(ga"):
        text = text.replace(character, name)
    text = "".join(each if each.isascii() else rf"\[u{ord(each):04X}]" for each in text)
    return r"\&" + text


def paragraphs(text):
    for paragraph in inspect.cleandoc(text).split("\n\n"):
        yield ".PP"
        yield roff(" ".join(paragraph.replace("\b", "").split()))


def usage(command, name):
    pieces = command.collect_usage_pieces(click.Context(command))
    yield from [f".B {name}", roff(" ".join(pieces)), ".br"]


def options(command):
    context = click.Context(command)
    for option in command.params:
        if isinstance(option, click.Option) and (record := option.get_help_record(context)):
            yield from [".TP", rf"\fB{roff(record[0])}\fR", roff(record[1])]


def examples(command):
    if command.epilog:
        lines = inspect.cleandoc(command.epilog).splitlines()
        yield from [".PP", "Examples:", ".RS", ".nf", *map(roff, lines), ".fi", ".RE"]


def page():
    # The kernel may be another platform's, and the help has no use for it.
    sys.modules["ehmmzip.kernel._native"] = mock.MagicMock()
    top = import_module("ehmmzip.cli.gzip_form").command
    commands = {name: load(name) for name in SUMMARIES}
    summary, description = top.help.split("\n\n", 1)
    yield f'.TH EHMMZIP 1 "" "ehmmzip {__version__}" "User Commands"'
    yield from [".nh", ".ad l", ".SH NAME"]
    yield rf"ehmmzip \- {summary[0].lower()}{summary[1:].rstrip('.')}"
    yield ".SH SYNOPSIS"
    yield from usage(top, "ehmmzip")
    for name, command in commands.items():
        yield from usage(command, f"ehmmzip {name}")
    yield ".SH DESCRIPTION"
    yield from paragraphs("\n" + description)
    yield from examples(top)
    yield ".SH OPTIONS"
    yield from [".TP", rf"\fB{roff('-h, --help')}\fR", "Show the help, or a command's, and exit."]
    yield from options(top)
    yield ".SH COMMANDS"
    for name, command in commands.items():
        yield f".SS ehmmzip {name}"
        yield from paragraphs(command.help)
        yield from options(command)
        yield from examples(command)


if __name__ == "__main__":
    sys.stdout.buffer.write(("\n".join(page()) + "\n" + ENDING).encode("ascii"))

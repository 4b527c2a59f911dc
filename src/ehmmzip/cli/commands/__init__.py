"""The list of subcommands, which can be shown and searched without importing any."""

from importlib import import_module

import click

SUMMARIES = {
    "compress": "Compress files.",
    "decompress": "Restore files from their archives.",
    "test": "Check archives in full.",
    "info": "Show the sizes, recipe and memory of archives.",
    "models": "List the switching models.",
    "report": "Say what costs most in a file's archive, and what to do.",
    "track": "Run the switching models on a table of predictions.",
}


def load(name: str) -> click.Command:
    """The subcommand `name`, which is `command` in the module of that name."""
    command: click.Command = import_module(f"{__name__}.{name}").command
    return command

"""Lines that fit a terminal."""

import textwrap
from collections.abc import Sequence

from ehmmzip.text import columns

WIDTH, HEIGHT = 80, 24
GLUE = "\0"
"""A space that holds a phrase together in `wrap`. `printable` lets none through."""


def align(rows: Sequence[Sequence[str]], alignments: str, room: int = WIDTH) -> list[str]:
    """A table, with < or > for each column. A last column of text is cut to fit in `room`."""
    widths = [max(map(columns, column)) for column in zip(*rows, strict=True)]
    left = max(room - sum(widths[:-1]) - 2 * len(widths[:-1]), 10)
    lines = []
    for *cells, last in rows:
        if alignments[-1] == "<" and columns(last) > left:
            last = last[: left - 2]
            while columns(last) > left - 2:
                last = last[:-1]
            last = last.rstrip() + ".."
        padded = (
            f"{cell:{alignment}{width - columns(cell) + len(cell)}}"
            for cell, alignment, width in zip([*cells, last], alignments, widths, strict=True)
        )
        lines.append("  ".join(padded).rstrip())
    return lines


def wrap(*paragraphs: str) -> list[str]:
    wrapper = textwrap.TextWrapper(WIDTH, subsequent_indent="  ", break_on_hyphens=False)
    return [line.replace(GLUE, " ") for text in paragraphs for line in wrapper.wrap(text)]


def style(text: str, code: str, colour: bool) -> str:
    """`text` under an ANSI code, if `colour` is wanted."""
    return f"\x1b[{code}m{text}\x1b[0m" if colour else text


def bold(text: str, colour: bool) -> str:
    return style(text, "1", colour)

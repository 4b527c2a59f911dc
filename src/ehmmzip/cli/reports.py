"""What `report` and `track` share: the options for a report's forms, and writing those forms."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack, suppress
from typing import TYPE_CHECKING, Any, BinaryIO

import click

from ehmmzip import system
from ehmmzip.cli import options, terminal
from ehmmzip.cli.files.descriptors import STANDARD
from ehmmzip.cli.files.source import source_name
from ehmmzip.cli.files.target import Target, open_target, refuse_same_file

if TYPE_CHECKING:
    from ehmmzip.reporting.charts.regret import Panel
    from ehmmzip.reporting.forms.corpus import Row
    from ehmmzip.reporting.results import Report

_FIGURES = "svg", "pdf", "png"
# How our own outputs are known, by their two ends. They are replaced without -f, as `make` needs.
_ENDS = 1 << 14
_OWN = {
    "-o": rb".*: [\d,]+ (bytes? -> [\d,]+|rows?, [\d,]+ experts?\n)"
    rb'|\{\s*"file": "(?s:.*?)"codelength_bits": |kind,name,prior,codelength_bits,',
    "--html": rb'<!DOCTYPE html>\n<html lang="en" class="ehmmzip-report">',
    "--figure": rb'<\?xml .*\n<svg class="ehmmzip-figure"'
    rb"|(%PDF|\x89PNG)(?s:.*?)(/Creator \(|Software\0)ehmmzip figure",
    "--curves": rb"model,offset,codelength_bits,",
    "--save-probabilities": rb"\x93NUMPY",
}

report_options = options.combine(
    click.option(
        "--model",
        "models",
        multiple=True,
        metavar="SPEC",
        shell_complete=options.complete_model,
        help="How to switch between experts; see `ehmmzip models`. Give several to rank them.",
    ),
    click.option("--compare", is_flag=True, help="Rank the usual models."),
    click.option(
        "--segments",
        type=click.IntRange(min=1),
        metavar="M",
        help="Cut the input into at most M segments, each with its best expert.",
    ),
    options.as_json,
    click.option(
        "--csv",
        "as_csv",
        is_flag=True,
        help="Print the models and experts as CSV. Its regret is always a model's bits less an "
        "expert's, so negative means that the model won.",
    ),
    click.option(
        "-o", "--output", type=options.PATH, metavar="OUT", help="Write the text, JSON or CSV here."
    ),
    click.option("--html", type=options.PATH, metavar="OUT", help="Also write a page with charts."),
    click.option(
        "--figure",
        type=options.PATH,
        metavar="OUT",
        help="Also draw each model's gain or loss along the input, as .svg, .pdf or .png.",
    ),
    click.option(
        "--curves", type=options.PATH, metavar="OUT", help="Also write the figure's numbers as CSV."
    ),
)


class Outputs(ExitStack):
    """The files of one command. Each appears whole at the end of the `with`, or none does."""

    def __init__(
        self, flags: Mapping[str, Any], others: Mapping[str, str | None], several: bool = False
    ) -> None:
        """`flags` has the values of `report_options`, and `others` further outputs by option."""
        super().__init__()
        self._json, self._csv, self._force = flags["as_json"], flags["as_csv"], flags["force"]
        self._several = several
        given = {f"--{name}": flags[name] for name in ("html", "figure", "curves")}
        given |= {"-o": flags["output"], **others}
        self._paths = paths = {flag: path for flag, path in given.items() if path is not None}
        self._kind = os.path.splitext(paths.get("--figure", ""))[1][1:].lower()
        self._check()
        if "-o" not in paths and STANDARD not in paths.values():
            paths["-o"] = STANDARD
        self._targets: dict[str, Target] = {}
        self._rows: list[Row] = []
        self._panels: list[Panel] = []
        self._records: list[str] = []  # of JSON or CSV, while they wait for their file
        self._added = 0

    @property
    def wanted(self) -> bool:
        """Whether any output needs the report."""
        return self.curves or "-o" in self._paths

    @property
    def page(self) -> bool:
        return "--html" in self._paths

    @property
    def curves(self) -> bool:
        return not self._paths.keys().isdisjoint(("--html", "--figure", "--curves"))

    def open(self, inputs: Iterable[str]) -> None:
        """Refuse now, before the long work, what cannot be written or would replace an input."""
        for path in inputs:
            with suppress(OSError):  # which reading it will meet, and name
                status = os.stat(terminal.STDIN if path == STANDARD else path)
                self._spare(source_name(path), status)
        if dictionary := click.get_current_context().meta.get("dictionary"):
            self._spare("the dictionary", dictionary)
        for flag, path in self._paths.items():
            if (flag, path) != ("-o", STANDARD):
                force = self._force or is_own(path, flag)
                self._targets[flag] = self.enter_context(open_target(path, force=force))

    def stream(self, flag: str) -> BinaryIO | None:
        return self._targets[flag].stream if flag in self._targets else None

    def add(self, report: "Report", file: str) -> None:
        """The report on the next input, whose name was given as `file`."""
        from ehmmzip.reporting.forms import data

        first, self._added = not self._added, self._added + 1
        if self.page or "--figure" in self._paths:
            import logging

            # Its remarks on its own settings and caches have no bearing on a chart.
            logging.getLogger("matplotlib").setLevel(logging.ERROR)
        if page := self.stream("--html"):
            from ehmmzip.reporting.forms.page import as_html

            page.write(as_html(report).encode())
        if "--figure" in self._paths:
            from ehmmzip.reporting.charts.regret import Panel

            self._panels.append(Panel.of(report))
        if curves := self.stream("--curves"):
            curves.write(data.curves_as_csv(report, file, header=first).encode())
        if "-o" not in self._paths:
            return
        if self._json:
            self._put(data.as_json(report, file, one_line=self._several))
        elif self._csv:
            self._put(data.as_csv(report, file, header=first))
        elif self._several:
            from ehmmzip.reporting.forms.corpus import Row

            self._rows.append(Row.of(report))
        else:
            from ehmmzip.reporting.forms.text import as_text

            self._put(as_text(report, self._colour) + "\n")

    def finish(self, complete: bool = True) -> None:
        """Unless `complete`, the caller must fail: no file is written, and the rest is printed."""
        if not complete:
            names = [path for path in self._paths.values() if path != STANDARD]
            if names and self._added:
                terminal.notice(", ".join(names), "not written, as a file is missing from it")
            self._targets.clear()
        if self._rows:
            from ehmmzip.reporting.forms.corpus import as_table

            self._put(as_table(self._rows, self._colour) + "\n")
        if output := self.stream("-o"):
            output.write("".join(self._records).encode())
        elif self._records:
            click.echo("".join(self._records), nl=False)
        if figure := self.stream("--figure"):
            from ehmmzip.reporting.charts.regret import as_file

            figure.write(as_file(self._panels, self._kind))

    @property
    def _colour(self) -> bool:
        return "-o" not in self._targets and has_colour(terminal.STDOUT)

    def _put(self, text: str) -> None:
        if self._paths["-o"] == STANDARD:
            click.echo(text, nl=False)
        else:
            self._records.append(text)

    def _check(self) -> None:
        paths = self._paths
        if self._json and self._csv:
            raise click.UsageError("only one of --json and --csv can be given")
        if "--figure" in paths and self._kind not in _FIGURES:
            raise click.UsageError("--figure needs a name that ends in .svg, .pdf or .png")
        places: dict[str, str] = {}
        for flag, path in paths.items():
            place = path if path == STANDARD else os.path.realpath(path)
            if (other := places.setdefault(place, flag)) != flag:
                raise click.UsageError(f"{other} and {flag} go to the same place")
        if STANDARD in places and "-o" not in paths and (self._json or self._csv):
            raise click.UsageError(
                f"only one output can be printed: {places[STANDARD]} - would take the place of "
                "the report; name a file for one of them"
            )

    def _spare(self, name: str, source: os.stat_result) -> None:
        for flag, path in self._paths.items():
            if (flag, path) != ("-o", STANDARD):
                with suppress(OSError):
                    target = os.stat(terminal.STDOUT if path == STANDARD else path)
                    refuse_same_file(name, source, target)


def refuse_several(paths: Sequence[str], flags: Mapping[str, str | None]) -> None:
    """These options have a meaning for one input only."""
    for flag, value in flags.items():
        if value is not None and len(paths) > 1:
            raise click.UsageError(f"{flag} takes a single FILE")


def has_colour(descriptor: int) -> bool:
    plain = os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb"
    return system.is_terminal(descriptor) and not plain


def is_own(path: str, flag: str) -> bool:
    """Whether `path` is an empty file, or an earlier output of this option."""
    if (pattern := _OWN.get(flag)) and os.path.isfile(path) and not os.path.islink(path):
        with suppress(OSError), open(path, "rb") as earlier:
            ends = earlier.read(_ENDS)
            earlier.seek(max(earlier.seek(0, os.SEEK_END) - _ENDS, len(ends)))
            return not ends or bool(re.match(pattern, ends + earlier.read(_ENDS)))
    return False

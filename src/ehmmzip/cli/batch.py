"""What `compress`, `decompress` and `test` share: from a list of files to outputs in place."""

import contextlib
import os
import stat
import time
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import click

from ehmmzip import system
from ehmmzip.cli import options, terminal
from ehmmzip.cli.failures import Failure, describe
from ehmmzip.cli.files.descriptors import STANDARD, STANDARD_OUTPUT
from ehmmzip.cli.files.source import Source, open_archive, open_source, source_name
from ehmmzip.cli.files.target import FileTarget, Target, open_target, refuse_same_file
from ehmmzip.cli.several import for_each
from ehmmzip.text import format_size, printable

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from ehmmzip.codec.options import Options


batch_options = options.combine(
    options.paths,
    click.option("-o", "--output", type=options.PATH, metavar="OUT", help="Write to this file."),
    click.option("-c", "--stdout", is_flag=True, help="Write to standard output."),
    options.folders,
    options.force,
    click.option("-k", "--keep", is_flag=True, help="Keep the source, as is the default."),
    click.option("--rm", "remove", is_flag=True, help="Remove the source once the output is safe."),
    click.option("--no-copy-stat", is_flag=True, help="Do not copy owner, mode and times."),
    options.ignored("-n", "--no-name"),
    options.quiet,
    options.verbose,
)


def cluster(address: str | None) -> "contextlib.AbstractContextManager[Executor | None]":
    """The executor for `--scheduler`, or None to work on this machine."""
    if address is None:
        return contextlib.nullcontext()
    from ehmmzip.codec.workers.cluster import connect

    return connect(address)


def find_files(
    paths: Sequence[str], recursive: bool, suffix: str, *, archives: bool
) -> Sequence[str]:
    """With `recursive`, folders give the files that are named like archives, or else the others."""
    if not recursive:
        return paths
    from ehmmzip.cli.files.folders import expand

    if archives:
        return expand(paths, lambda name: _restored_name(name, suffix) is not None)
    return expand(paths, lambda name: not name.endswith((suffix, options.SUFFIX)))


def _restored_name(path: str, suffix: str) -> str | None:
    for ending in suffix, options.SUFFIX:
        if path.endswith(ending) and os.path.basename(path) != ending:
            name = path.removesuffix(ending)
            return os.path.join(os.curdir, name) if name == STANDARD else name
    return None


def summary(name: str, original: int, archive: int, start: float, *, compressed: bool) -> str:
    """The line of `-v`, for work that began at the monotonic time `start`."""
    seconds = max(time.monotonic() - start, 1e-6)
    before, after = (original, archive) if compressed else (archive, original)
    share = f" ({archive / original:.1%})" if original else ""
    speed = f"{seconds:.2f} s, {format_size(original / seconds)}/s"
    return f"{printable(name)}: {before} -> {after} bytes{share}, {speed}"


class Outcome(NamedTuple):
    """What came of converting one file."""

    original: int
    archive: int
    complete: bool = True  # output with gaps is kept, but as a failure, and the source stays
    afterwards: Callable[[], None] | None = None  # runs once the output is in place


Convert = Callable[[Source, Target], Outcome]


class Batch:
    """The files of one command, and the values of `batch_options` that say how to treat them."""

    def __init__(
        self,
        *,
        compressing: bool,
        paths: tuple[str, ...],
        output: str | None,
        stdout: bool,
        force: bool,
        recursive: bool,
        suffix: str,
        remove: bool,
        no_copy_stat: bool,
        verbose: bool,
        live: bool = False,
        excerpts: bool = False,
        **others: object,
    ) -> None:
        """`live` makes the output of a pipe grow in place. `excerpts` are parts of originals."""
        if stdout and output is not None:
            raise click.UsageError("-o and -c cannot be used together")
        if output is not None and (len(paths) > 1 or (recursive and os.path.isdir(paths[0]))):
            raise click.UsageError("-o takes a single FILE; to join several, use -c")
        self.passes_plain = force and stdout  # as gzip's -dcf does
        self._force = force
        self._suffix = suffix
        self._compressing = compressing
        self._paths = find_files(paths, recursive, suffix, archives=not compressing)
        self._output = STANDARD if stdout or (excerpts and output is None) else output
        self._live, self._excerpts = live, excerpts
        self._remove = remove
        self._copy_stat = not no_copy_stat
        self._verbose = verbose
        self._dictionary: os.stat_result | None = click.get_current_context().meta.get("dictionary")

    def run(self, convert: Convert, given: "Options") -> None:
        """Convert every file. `given` are the options that the files share."""
        if self._output == STANDARD:
            self._refuse_output_among_inputs()
        at_once = 1
        if self._output is None and len(self._paths) > 1:
            from ehmmzip.cli.needs import files_at_once

            at_once = files_at_once(self._paths, given, compressing=self._compressing)
        for_each(
            self._paths,
            lambda path: self._process(path, convert),
            at_once=at_once,
            output_of=self._output_of,
        )

    def _refuse_output_among_inputs(self) -> None:
        """In `-c a b >> b`, b would be spoiled before its turn came."""
        for path in set(self._paths) - {STANDARD}:
            with contextlib.suppress(OSError):
                refuse_same_file(source_name(path), os.stat(path), os.fstat(terminal.STDOUT))

    def _process(self, path: str, convert: Convert) -> None:
        start = time.monotonic()
        opened = open_source(path) if self._compressing else open_archive(path, force=self._force)
        with opened as source:
            derived = self._output is None and not source.inherited
            output = STANDARD if self._output is None else self._output
            if derived:
                output = self._derive_name(source)
            if self._compressing:
                self._refuse_dictionary_as(output)
            live = self._live and not source.raw.seekable()
            with open_target(
                output, force=self._force, source=source, derived=derived, live=live
            ) as target:
                if self._compressing and target.is_terminal and not self._force:
                    cause = "an archive is not written to a terminal; use -o FILE, -f or --help"
                    raise Failure(target.name, cause)
                removing = self._remove and self._may_remove(source, target)
                outcome = convert(source, target)
                self._check_unchanged(source, removing)
                if isinstance(target, FileTarget):
                    target.durable = removing
                    if self._copy_stat and source.is_named_file:
                        # Output with gaps must not pass for the original by its time.
                        target.imitate(source, times=outcome.complete and not self._excerpts)
            if not outcome.complete:
                raise Failure(source.name, f"damaged; what was intact went to {target.name}")
            if removing:
                self._remove_source(source)
            if self._verbose:
                sizes = outcome.original, outcome.archive
                terminal.say(summary(source.name, *sizes, start, compressed=self._compressing))
            if outcome.afterwards:
                outcome.afterwards()

    def _is_dictionary(self, status: os.stat_result) -> bool:
        if self._dictionary is None or not stat.S_ISREG(status.st_mode):
            return False
        return system.same_file(status, self._dictionary)

    def _refuse_dictionary_as(self, output: str) -> None:
        """An archive that replaced its own dictionary could never be read."""
        with contextlib.suppress(OSError):
            if self._is_dictionary(os.stat(terminal.STDOUT if output == STANDARD else output)):
                name = STANDARD_OUTPUT if output == STANDARD else output
                raise Failure(name, "is the dictionary, which the archive needs as it is")

    def _output_of(self, path: str) -> str | None:
        if not self._compressing:
            return _restored_name(path, self._suffix)
        return None if path.endswith(self._suffix) else path + self._suffix

    def _derive_name(self, source: Source) -> str:
        if stat.S_IFMT(source.status.st_mode) in (stat.S_IFCHR, stat.S_IFBLK):
            problem = "is a device;"
        elif (name := self._output_of(source.path)) is not None:
            return name
        elif self._compressing:
            problem = f"already ends in {self._suffix}; restore it with -d, or to compress it again"
        else:
            from ehmmzip.codec.format.container.foreign import MAGIC_SIZE, foreign_format

            if source.is_named_file and (foreign := foreign_format(source.raw.peek(MAGIC_SIZE))):
                raise Failure(source.name, f"not an ehmmzip archive: it is {foreign}")
            problem = f"is not named like FILE{self._suffix};"
        raise Failure(source.name, f"{problem} name the output with -o, or use -c")

    def _may_remove(self, source: Source, target: Target) -> bool:
        if not source.is_named_file:
            if not source.inherited:
                terminal.notice(source.name, "kept, as it is not a regular file")
            return False
        if not isinstance(target, FileTarget):
            terminal.notice(source.name, "kept, as the output does not go to a file of its own")
            return False
        if self._is_dictionary(source.status):
            terminal.notice(source.name, "kept, as it is the dictionary")
            return False
        # Removing one name of several frees no space, and the link could never be restored.
        if not self._force and (os.path.islink(source.path) or source.status.st_nlink > 1):
            kind = "is a symbolic link" if os.path.islink(source.path) else "has other hard links"
            raise Failure(source.name, f"{kind}; leave out --rm, or add -f to remove this name")
        return True

    def _check_unchanged(self, source: Source, removing: bool) -> None:
        if source.changed():
            if removing:
                raise Failure(source.name, "changed while being read; kept, and nothing written")
            terminal.notice(source.name, "changed while being read")

    def _remove_source(self, source: Source) -> None:
        if source.changed():  # again, as syncing can take long
            raise Failure(source.name, "changed after being read, so it is kept")
        try:
            os.unlink(source.path)
        except OSError as error:
            raise Failure(source.name, f"cannot remove it: {describe(error)}") from error

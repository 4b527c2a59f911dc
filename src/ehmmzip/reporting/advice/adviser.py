"""Gathers what each block says of other options, and words the lines that are worth following."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from ehmmzip.codec.format.container.headers import DEFAULT_WINDOW, MAX_WINDOW
from ehmmzip.codec.format.recipe import DEFAULT_LEVEL, Recipe, make_recipe
from ehmmzip.codec.options import Options
from ehmmzip.codec.planner.codings import Choice, Stored
from ehmmzip.codec.planner.deflate.cutting import has_streams
from ehmmzip.experts.plans import PlainBytes, Plan
from ehmmzip.models.catalogue import parse_model
from ehmmzip.reporting.advice import levels, randomness, window
from ehmmzip.reporting.bins import Floats
from ehmmzip.reporting.parts.columns import Table
from ehmmzip.reporting.parts.fields import Fields
from ehmmzip.reporting.results import Advice, Archive, Report
from ehmmzip.reporting.units import count, percentage
from ehmmzip.reporting.watcher import Block, StreamResult
from ehmmzip.reporting.wording import label

# The least share of the archive that is worth a line. A small estimate is mostly error.
_MEASURED_FROM, _ESTIMATED_FROM = 0.01, 0.08
_FEWEST_BYTES = 32
_RANDOM_FROM = 1 / 3
_MOST_TABLES = 4
_PACKED = "It has deflate streams, which this level does not look into; the default one does."


class Findings(NamedTuple):
    """Of one block."""

    sample: window.Fingerprints
    costs: Floats
    """Of the bytes around each fingerprint."""
    saving: float | None
    """The bytes that the next level would save, if that is known."""
    packed: bool
    """Much of it may be deflate streams that were not unpacked."""


class Adviser:
    def __init__(self, recipe: Recipe, options: Options) -> None:
        self._recipe = recipe
        self._options = options
        # With a dictionary, a sample would have to be primed as its block was.
        self._step = None if options.dictionary else levels.next_step(recipe)
        size = options.window
        if size is None:
            size = 0 if options.block_size or recipe.chosen else DEFAULT_WINDOW
        self._far_repeats = window.FarRepeats(int(size))
        self._tables: list[Table | Fields] = []
        self._has_records = False
        self._saved = 0.0
        self._measured = True
        self._untried = False
        self._packed = False

    @property
    def remarks(self) -> tuple[str, ...]:
        return (_PACKED,) * self._packed

    def examine(self, block: Block) -> Findings:
        """Try other options on a block that has been coded. Any thread may call this."""
        sample = window.fingerprints(block.data)
        copied = block.offsets.copied.taken_before
        literal = copied(sample.positions + 1) == copied(sample.positions)
        bins = block.offsets.original(sample.positions) // block.tally.bits.width
        costs = (block.tally.bits.sums[:, 0] + block.tally.shared.sums[:, 0])[bins] * literal
        stored = _share(block.streams, lambda stream: stream.stored)
        packed = (
            stored > 0.1
            and self._options.unpack is None
            and self._recipe.planned
            and self._recipe.level < DEFAULT_LEVEL
            and has_streams(bytes(block.data))
        )
        return Findings(
            sample, costs, None if packed else 0 if stored > 0.9 else self._saving(block), packed
        )

    def add(self, offset: int, streams: Sequence[StreamResult], found: Findings) -> None:
        """The next block. `offset` counts unpacked bytes, as the window does."""
        size = sum(stream.kept for stream in streams)
        self._far_repeats.add(offset, found.sample, found.costs, size)
        self._packed |= found.packed
        length = sum(stream.length for stream in streams)
        self._measured = bool(self._step and not offset and length <= self._step.whole_up_to)
        self._saved += found.saving or 0
        self._untried |= found.saving is None
        self._tables += (stream.labelled for stream in streams if stream.labelled)
        del self._tables[_MOST_TABLES:]
        self._has_records |= any(stream.columns for stream in streams)

    def advice(self, report: Report, archive: Archive, models: bool) -> list[Advice]:
        """The most that can be saved comes first. `models` says if the report's may be advised."""
        found = [*self._level(archive), *self._window(archive), *self._column(archive)]
        best = report.ranked_models()[0]
        if models and best.flags is not None and self._would_code_alike(best.name):
            saved = (report.model.codelength - best.codelength) / 8 - len(best.name)
            if not archive.stored_bits or self._recipe.planned:
                found += _line(archive, ("--model", best.name), saved, _MEASURED_FROM, True)
        return sorted(found, key=lambda each: -each.saves_bytes)

    def no_advice(self, archive: Archive) -> str:
        """What can be said when no line is worth giving."""
        if self._packed:
            return f"Try -{DEFAULT_LEVEL}, which looks into deflate streams."
        if self._recipe.chosen:
            return "Try it without --experts. Those that ehmmzip picks usually do better."
        if archive.size - archive.container_bits // 8 < _FEWEST_BYTES:
            return "Nothing: the data takes only a few bytes."
        if archive.stored_bits > 0.9 * 8 * archive.size:
            if self._options.unpack is False:
                return "Try it without --no-unpack, if it has deflate streams."
            return "Nothing: most of this archive is random or already compressed data."
        if self._recipe.level < 9 and (self._untried or not self._step):
            level = self._step.level if self._step else 9
            return f"Try -{level}. It is slower, and what it would save is not known."
        if self._step:
            return f"Nothing: -{self._step.level} would save little."
        return "Nothing: this is the highest level."

    def _would_code_alike(self, spec: str) -> bool:
        """With a model that the kernel lacks, records go to other experts than it has run on."""
        return not self._has_records or bool(parse_model(spec).switching((1, 1)))

    def _saving(self, block: Block) -> float | None:
        step, recipe, streams, data = self._step, self._recipe, block.streams, block.literals
        if step is None or not data:
            return None if data else 0
        higher, whole = step.recipe(recipe), len(data) <= step.whole_up_to
        needed = higher.memory(len(data) // (1 if whole else step.share))
        if self._options.memory is not None and needed > recipe.memory(recipe.block_size):
            return None
        if whole:
            return sum(each.size for each in streams) - levels.size_of(higher, data, block.pulse)
        # Beside tables, numbers or sorting, a fair trial of the highest level takes too long.
        if step.level > DEFAULT_LEVEL and _share(streams, _is_plain) < 0.5:
            return None
        if _share(streams, lambda stream: bool(stream.table)) > 0.5:
            # A table is quick to watch, and learns late.
            step = step._replace(share=step.share - 1, steady=True)
        choices = [
            Choice(each.spans, each.coding if each.coding and not each.stored else Stored())
            for each in streams
        ]
        size = sum(each.size for each in streams)
        share = levels.estimate(step, recipe, choices, size, data, block.pulse)
        return share and share * sum(each.kept for each in streams)

    def _level(self, archive: Archive) -> Iterator[Advice]:
        if self._step and not self._packed:
            least = _MEASURED_FROM if self._measured else _ESTIMATED_FROM
            flags = (f"-{self._step.level}",)
            yield from _line(archive, flags, self._saved, least, self._measured, ", but is slower")

    def _window(self, archive: Archive) -> Iterator[Advice]:
        power = min(max(self._far_repeats.furthest.bit_length(), 10), MAX_WINDOW.bit_length() - 1)
        size = f"{1 << power % 10}{' KMGT'[power // 10]}"
        reason = ": it repeats from further back"
        yield from _line(archive, ("--window", size), self._far_repeats.saved, 0.03, False, reason)

    def _column(self, archive: Archive) -> Iterator[Advice]:
        for part in archive.parts[:1]:
            share = part.compressed_bytes / archive.size
            if part.kind not in ("column", "key") or share < _RANDOM_FROM:
                return
            quick = partial(levels.size_of, make_recipe(1))
            if any(randomness.is_removable(part, table, quick) for table in self._tables):
                text = (
                    f"{part.kind.title()} `{label(part.name)}` is random and is {percentage(share)}"
                    f" of the archive. Leaving it out would save {_about(part.compressed_bytes)}."
                )
                yield Advice(text, (), part.compressed_bytes)


def _line(
    archive: Archive,
    flags: tuple[str, ...],
    saved: float,
    least: float,
    measured: bool,
    remark: str = "",
) -> Iterator[Advice]:
    if saved >= max(least * archive.size, _FEWEST_BYTES):
        size = count(round(saved), "byte") if measured else _about(saved)
        text = f"{' '.join(flags)} would save {size} ({percentage(saved / archive.size)}){remark}."
        yield Advice(text, flags, round(saved))


def _about(size: float) -> str:
    return f"about {count(round(float(f'{size:.2g}')), 'byte')}"


def _share(streams: Sequence[StreamResult], counts: Callable[[StreamResult], bool]) -> float:
    total = sum(stream.kept for stream in streams)
    return sum(stream.kept for stream in streams if counts(stream)) / (total or 1)


def _is_plain(stream: StreamResult) -> bool:
    return isinstance(stream.experts, Plan) and isinstance(stream.experts.schema, PlainBytes)

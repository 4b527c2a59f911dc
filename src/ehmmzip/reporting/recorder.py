"""Watch the compressor at work, so that a report's figures are those of the real archive."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import BinaryIO

from ehmmzip.codec.encoder import BlockSizes, Sizes
from ehmmzip.codec.format.copies.listing import Copies
from ehmmzip.codec.format.recipe import DEFAULT_LEVEL, Recipe
from ehmmzip.codec.options import Options
from ehmmzip.codec.planner.deflate.contents import Cut
from ehmmzip.codec.planner.records.plans import MAX_EXPERTS
from ehmmzip.errors import OptionError
from ehmmzip.experts.catalogue import EXPERTS, describe
from ehmmzip.experts.plans import MAX_CHAINS, Cells, Numbers, Plan
from ehmmzip.kernel.format.pools import Blend
from ehmmzip.models.model import Model
from ehmmzip.reporting.advice.adviser import Adviser, Findings
from ehmmzip.reporting.analysis import Analysis
from ehmmzip.reporting.parts import naming
from ehmmzip.reporting.parts.columns import Headings, chain_name
from ehmmzip.reporting.parts.expert_names import ExpertNames
from ehmmzip.reporting.parts.fields import NO_FIELD
from ehmmzip.reporting.parts.folding import folded
from ehmmzip.reporting.parts.labels import Field, Label, Named
from ehmmzip.reporting.parts.ledger import Ledger
from ehmmzip.reporting.parts.members import Members
from ehmmzip.reporting.parts.predictors import Predictors
from ehmmzip.reporting.parts.spending import along
from ehmmzip.reporting.probabilities import ProbabilityWriter
from ehmmzip.reporting.results import Archive, BlockResult, Report, Spending
from ehmmzip.reporting.tally import Entrant, Study, entrants, model_flag
from ehmmzip.reporting.watcher import StreamResult, Watcher
from ehmmzip.text import printable

# The leader of a real file changes thousands of times. So many segments a person can take in.
MOST_SEGMENTS = 16
_PLANNED_BINS = 1 << 18  # more would take longer than the compression
_PREVIEW_HEX_BYTES = 20
_MEMORY_SHARE = 4  # the tables get one part in so many of a limit
_DRAWN_PARTS = 12
_FIXED = "A model with a prior of its own needs a fixed pool, so no block was planned."
_TEXTS = "dictionaries and strings"


class Recorder:
    """Gathers a report from one compression by `recipe`, whose `observe` is `observer`.

    The first of `models` must be the recipe's. With `probabilities` there must be only one thread.
    """

    def __init__(
        self,
        recipe: Recipe,
        options: Options,
        models: Sequence[str | Model] = (),
        *,
        segments: int | None = None,
        compare: bool = False,
        posterior: bool = False,
        curves: bool = False,
        probabilities: BinaryIO | None = None,
    ) -> None:
        entered = entrants(models or [recipe.model], compare)
        for name, model in entered:
            if model.bounded_losses:
                raise OptionError(f"{name} needs bounded losses, so it cannot compress")
        unfit = [model.spec is None or bool(model.prior) for _, model in entered]
        self._remarks = (_FIXED,) * (recipe.planned and not recipe.chosen and any(unfit[1:]))
        if recipe.planned and (recipe.chosen or any(unfit)):
            recipe = recipe._replace(number=recipe.settings.fixed)
        self.recipe = recipe
        self._adviser = Adviser(recipe, options)
        self._unpacked = 0  # bytes of the blocks that are settled
        self._study = Study(entered, recipe.plain.prior, segments, posterior, curves=curves)
        if recipe.planned:
            bins = None if segments else _PLANNED_BINS
            prior = self._study.prior
            prior += prior[-1:] * (MAX_EXPERTS - len(prior))  # a column may have more
            self._study = replace(self._study, prior=prior, chains=MAX_CHAINS, bins=bins)
        if options.memory is not None:
            self._study = self._study.within(options.memory // _MEMORY_SHARE)
        seats = len(self._study.prior)
        self._saver = ProbabilityWriter(probabilities, seats) if probabilities else None
        self._members, self._headings = Members(), Headings()
        self._ledger, self._expert_names = Ledger(), ExpertNames(seats)
        self._watchers: list[Watcher[Findings]] = []
        self._chain_kinds: dict[str, None] = {}
        self._settled = 0
        self._width = self._needed = 1  # of bins: as last widened, and the widest of any block

    def memory(self) -> int:
        """Bytes that the tables take at most."""
        return self._study.memory()

    def observer(self, offset: int, length: int, copies: Copies, cut: Cut) -> Watcher[Findings]:
        """The observer of the next block. Blocks that have ended give up detail to make room."""
        self._settle()
        self._widen(offset)
        examine = self._adviser.examine
        watcher = Watcher(self._study, offset, copies, cut, self._members, self._saver, examine)
        self._watchers.append(watcher)
        return watcher

    def finish(self, name: str, sizes: Sizes) -> Report:
        """The report, given what the compression returned."""
        self._settle()
        for watcher in self._watchers:
            watcher.widen(sizes.original, self._needed)
        study = self._study
        if self.recipe.planned and not any(watcher.streams for watcher in self._watchers):
            study = replace(study, prior=(1.0,))
        analysis = Analysis(study, [watcher.tally for watcher in self._watchers])
        if self._saver:
            self._saver.finish(analysis.experts)
        report = analysis.report(name, self._names(analysis.experts), self._flags, MOST_SEGMENTS)

        blocks = list(map(_block_figures, self._watchers, sizes.blocks))
        archive = Archive(
            self.recipe.level, sizes.original, sizes.archive, report.model.codelength, blocks
        )
        archive = archive._replace(
            planned=self.recipe.planned,
            studied=bool(self.recipe.chosen or study.segments),
            no_advice=self._adviser.no_advice(archive),
        )
        plain = self._expert_names.raw(analysis.experts)
        if blocks and 1 < len(plain) < analysis.experts and not archive.has_bwt:
            report = replace(report, plain_segments=analysis.segments_among(plain, MOST_SEGMENTS))
        methods = self._expert_names.methods()
        kept = sizes.archive - archive.container_bits // 8
        archive = archive._replace(parts=self._ledger.parts(sizes.original, kept, methods))
        archive = archive._replace(advice=self._adviser.advice(report, archive, not self._remarks))
        if study.posterior and blocks:
            rows = folded(archive.parts, _DRAWN_PARTS)
            bits = along([each.spending for each in self._watchers if each.spending], rows)
            # An offset among sorted bytes is not that of any text.
            previews = {} if archive.has_bwt else self._previews(report)
            report = replace(report, previews=previews, spending=Spending(rows, bits))
        kinds = [" or ".join(self._chain_kinds), "block" * (len(blocks) > 1)]
        return replace(
            report,
            archive=archive,
            chain_kind=" in each ".join(filter(None, kinds)),
            remarks=self._remarks + self._adviser.remarks,
        )

    def _widen(self, total: int) -> None:
        if self._width < (width := max(self._study.width(total), self._needed)):
            self._width = width
            for watcher in self._watchers[: self._settled]:
                watcher.widen(total, width)

    def _settle(self) -> None:
        """Sum up the blocks that have ended, in order, whatever order they ended in."""
        while self._settled < len(self._watchers) and self._watchers[self._settled].done:
            watcher = self._watchers[self._settled]
            assert watcher.found
            self._adviser.add(self._unpacked, watcher.streams, watcher.found)
            self._unpacked += watcher.unpacked
            self._needed = max(self._needed, watcher.tally.losses.width)
            several = sum(stream.chains for stream in watcher.streams) > 1
            for stream in watcher.streams:
                if several and stream.chains:
                    self._chain_kinds[_chain_kind(stream)] = None
                for table in dict.fromkeys(filter(None, (stream.table, stream.labelled))):
                    self._headings.complete(table, stream.continued)
                self._name_chains(stream)
                stream.experts = stream.coding = stream.table = stream.labelled = None
                stream.spans, stream.losses, stream.columns, stream.texts = (), {}, (), []
            parts = list(map(_part, watcher.parts))
            for part, figures in zip(parts, watcher.parts.values(), strict=True):
                self._ledger.add(part, figures)
            if watcher.spending:
                watcher.spending.name(parts)
            watcher.parts, watcher.found = {}, None
            self._settled += 1

    def _name_chains(self, stream: StreamResult, subject: str = "") -> None:
        """`subject` is what they all predict, if that is known."""
        experts, table, fields = stream.experts, stream.table, stream.labelled

        def name(field: int | None) -> str:
            return fields.part(NO_FIELD if field is None else field)[1] if fields else subject

        for text in stream.texts:
            self._name_chains(text, _TEXTS)
        for chain, losses in stream.losses.items():
            if stream.columns:
                found = Predictors(stream.columns, chain, name)
                self._expert_names.add(found.roles(), losses)
                self._expert_names.add_note(found.subject, found.note(losses), found.weight)
            elif isinstance(experts, Recipe):
                self._expert_names.add(_fixed_roles(experts), losses)
            elif isinstance(experts, Plan):
                column = partial(chain_name, table) if table else "string {}".format
                roles = naming.roles(experts, chain, column)
                roles = [role._replace(subject=subject or role.subject) for role in roles]
                self._expert_names.add(roles, losses)
                if table and len(experts.chains) > 1:
                    # Under a bit a byte, its experts must have slept through most of it.
                    cheap = losses.min() * len(experts.chains) < stream.length
                    run_models = [naming.run_context(experts, chain, column)] if cheap else []
                    self._expert_names.add_column(roles, losses, run_models)

    def _names(self, experts: int) -> list[tuple[str, str]]:
        if self.recipe.planned:
            return [
                (name, text or describe(name)) for name, text in self._expert_names.names(experts)
            ]
        return [
            (label, describe(expert) if isinstance(expert, str) else "")
            for label, expert in zip(self.recipe.names, self.recipe.experts, strict=True)
        ]

    def _previews(self, report: Report) -> dict[int, str]:
        boundaries, previews = [watcher.offset for watcher in self._watchers], {}
        for start, end, *_ in *report.plain_segments, *report.segmentation.segments:
            watcher = self._watchers[bisect_right(boundaries, start) - 1]
            assert watcher.heads
            head = watcher.heads[(start - watcher.offset) // report.losses.width]
            previews[start] = preview(head[: end - start])
        return previews

    def _flags(self, entrant: Entrant) -> str | None:
        recipe, model = self.recipe, model_flag(entrant)
        if model is None or not all(isinstance(expert, str) for expert in recipe.experts):
            return None
        flags = [f"-{recipe.level}"] if recipe.level != DEFAULT_LEVEL else []
        if recipe.chosen:
            flags.append(f"--experts {','.join(recipe.names)}")
        if entrant.model != recipe.plain.model:
            flags.append(model)
        return " ".join(flags)


def _chain_kind(stream: StreamResult) -> str:
    if stream.columns:
        return "column and kind of step"
    schema = stream.coding.schema if stream.coding and stream.chains > 1 else None
    if isinstance(schema, Cells):
        return "key" if schema.keyed else "column"
    if isinstance(schema, Numbers):
        return "byte of a number" if schema.bytewise else "channel"
    return "kind of data"


def _part(label: Label) -> Named:
    return Named(*label.table.part(label.field)) if isinstance(label, Field) else label


def _fixed_roles(recipe: Recipe) -> list[naming.Role]:
    def is_raw(expert: object) -> bool:
        entry = EXPERTS.get(expert) if isinstance(expert, str) else None
        return not (entry and isinstance(entry.expert, Blend))

    pairs = zip(recipe.names, recipe.experts, strict=True)
    return [naming.Role("", name, is_raw(expert)) for name, expert in pairs]


def _block_figures(watcher: Watcher[Findings], size: BlockSizes) -> BlockResult:
    streams = watcher.streams
    coded = [] if size.stored else [stream for stream in streams if not stream.stored]
    return BlockResult(
        original=size.original,
        rounds=sum(stream.rounds for stream in streams),
        filters=tuple(dict.fromkeys(watcher.filters)),
        stored=size.stored,
        codelength=sum((stream.codelength for stream in streams), 0.0),
        stored_codelength=sum(each.codelength for each in streams if size.stored or each.stored),
        coded_bytes=sum(stream.coded_bytes for stream in coded),
        stored_bytes=watcher.literals - sum(stream.length for stream in coded),
        chains=sum(stream.chains for stream in streams),
        unpacked=watcher.unpacked,
        copied=watcher.unpacked - watcher.literals,
    )


def preview(data: bytes) -> str:
    """Bytes as text if they mostly are text, and otherwise in hexadecimal."""
    text = data.decode("utf-8", "surrogateescape")
    readable = sum(character.isprintable() or character in "\t\n\r" for character in text)
    return printable(text) if readable >= 0.85 * len(text) else data[:_PREVIEW_HEX_BYTES].hex(" ")

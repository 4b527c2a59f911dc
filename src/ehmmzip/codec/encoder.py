"""Original bytes to an archive: cut into blocks, code them side by side, write them in order.

Each block's deflate streams are unpacked, and its copies found, in order. What is left of it, its
literals, is coded on its own.
"""

from __future__ import annotations

import sys
import time
from array import array
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, NamedTuple
from zlib import crc32

from ehmmzip.codec.drafts import UNVERIFIED, Draft, Fallback, Packed, Packer, Retractions
from ehmmzip.codec.format.container.headers import (
    DEFAULT_WINDOW,
    Header,
    Order,
    block_name,
    short_mask,
)
from ehmmzip.codec.format.copies.filling import fill
from ehmmzip.codec.format.copies.listing import NO_COPIES, Copies
from ehmmzip.codec.format.recipe import Recipe
from ehmmzip.codec.io import LiveSource, Sink, Source, byte_view, read_some, write_fully
from ehmmzip.codec.options import Options
from ehmmzip.codec.planner.copies import Finder, index_memory
from ehmmzip.codec.planner.deflate.contents import Cut, Scope
from ehmmzip.codec.planner.deflate.cutting import Cutter, scope_beside
from ehmmzip.codec.window import Window
from ehmmzip.codec.workers.pipeline import Job, Pipeline
from ehmmzip.errors import DataError, Error, OptionError

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

    from ehmmzip.codec.dictionary import Dictionary
    from ehmmzip.codec.format.engine import Progress
    from ehmmzip.codec.observing import Observer

    # Called with the offset, length, copies and bytes of each block, in order, in the calling
    # thread. The observer sees the unpacked block, without its copies.
    Observe = Callable[[int, int, Copies, Cut], Observer]

_UNPACK_FROM = 4  # level
_INTERPRETER = 8 << 20  # bytes that Python takes, beyond the margin in a recipe's memory


class BlockSizes(NamedTuple):
    original: int
    payload: int  # before escaping
    stored: bool


class Sizes(NamedTuple):
    original: int
    archive: int
    blocks: list[BlockSizes]  # a bare end marker is not among them


def _unpacks(recipe: Recipe, options: Options) -> bool:
    # A model that takes only so many rounds must not be given more than the input has.
    if recipe.model.max_rounds:
        return False
    if options.unpack is not None:
        return options.unpack
    return recipe.level >= _UNPACK_FROM and not recipe.chosen


def _scope(recipe: Recipe, options: Options) -> tuple[Scope | None, Dictionary | None]:
    """What to unpack, and the dictionary to copy that from."""
    if not _unpacks(recipe, options):
        return None, options.dictionary
    return scope_beside(options.dictionary) if options.dictionary else (Scope(), None)


def _retracted(
    packer: Packer, original: bytearray, observer: Observer, progress: Progress | None
) -> Packed:
    return packer.pack(b"", original, progress, observer=observer)._replace(retracted=True)


class Encoder:
    """Writes one archive to `sink`. Blocks do not depend on how the input is handed in."""

    def __init__(
        self,
        sink: Sink | None,
        options: Options,
        *,
        recipe: Recipe | None = None,
        observe: Observe | None = None,
    ) -> None:
        """A `recipe` takes the place of the options' level, model and experts."""
        recipe = options.recipe() if recipe is None else recipe
        if observe is not None and options.executor is not None:
            raise OptionError("a report needs the blocks to be coded here, not on a cluster")
        self.sink = sink
        self._observe = observe
        self._recipe = recipe
        self._block_size = int(options.block_size or recipe.block_size)
        scope, dictionary = _scope(recipe, options)
        self._dictionary = dictionary
        self._packer = Packer(recipe, dictionary._primer if dictionary else None, options.verify)
        self._retractions = Retractions(self._packer.pack)
        self._retractable = bytearray()  # for each block, whether it has a fallback
        window = options.window
        if window is None:
            window = 0 if options.block_size or recipe.chosen else DEFAULT_WINDOW
        # What all headers share, in that of a bare end marker.
        blank = Header(recipe.oldest().to_bytes(), 0, 0, 0, 0, stored=True, last=True)
        self._blank = blank._replace(
            window=int(window),
            dictionary=dictionary._hash if dictionary else b"",
            expanded=dictionary is not options.dictionary,
        )
        self._window = Window(int(window), options.memory)
        # A pool of the user's own choice sees the bytes as they are, unless more is asked for.
        plain = recipe.chosen and not window and not dictionary
        self._finder = None if plain else Finder(self._window, dictionary, self._block_size, recipe)
        self._pipeline: Pipeline[Draft, Packed] = Pipeline(options)
        self._cutter = Cutter(self._block_size, scope, listing=observe is not None)
        self._order = Order()  # of the next header
        self._checksums = array("L")  # of each block's original bytes
        self._blocks: list[BlockSizes] = []
        self._submitted = 0
        self._written = 0
        self.failed = False

    def write(self, data: ReadableBuffer) -> int:
        """Take more input, waiting while all threads are busy. Returns its size in bytes."""
        with byte_view(data) as view, self.guard():
            taken = 0
            while taken < len(view):
                with view[taken:] as rest:  # released even if a debugger keeps the callee's frame
                    taken += self._cutter.take(rest)
                if self._cutter.is_full:
                    self._submit(more=True, final=False)
                    self._make_room()
        return taken

    def cut(self) -> None:
        """Write all input so far, ending the present block early."""
        with self.guard():
            self._flush(final=False)

    def finish(self) -> Sizes:
        """Code what is left and end the archive."""
        with self.guard():
            # A full block has gone out before anyone could know that it was the last.
            bare_marker = not self._cutter
            self._flush(final=True)
            if bare_marker:
                self._write_block(
                    Draft(self._blank, []), Packed(b"", 0, True, 0, self._blank.recipe)
                )
            self._release()
        return Sizes(self._submitted, self._written, self._blocks)

    @contextmanager
    def guard(self) -> Iterator[None]:
        """Stop all work on any exception. No end marker follows, so no reader is misled."""
        if self.failed:
            raise Error("the archive is incomplete because an earlier write failed")
        try:
            yield
        except BaseException:
            self.failed = True
            self._pipeline.abandon()
            self._release()
            raise

    def _release(self) -> None:
        self._window.close()
        self._finder = None

    def _memory_beside(self, length: int, only: bool) -> int:
        """Bytes that are held while a block of this length is coded, apart from the window."""
        memory = _INTERPRETER + len(self._cutter)
        if self._dictionary:
            memory += self._dictionary._memory()
        if self._finder is not None:
            memory += length if only else index_memory(self._window.size, length)
        return memory

    def _memory_for_next(self) -> int:
        """Bytes for one more block and the search for its copies. Makes room in the window."""
        size = self._block_size
        memory = self._recipe.memory(size) + self._memory_beside(size, only=False)
        if self._finder is None or sys.is_finalizing():
            return memory
        return memory + self._window.reserve(self._finder.offset + size, memory)

    def _make_room(self) -> None:
        self._emit(self._pipeline.make_room(self._memory_for_next()))

    def _flush(self, *, final: bool) -> None:
        while self._cutter:
            self._submit(more=False, final=final)
            if self._cutter:
                self._make_room()
        self._emit(self._pipeline.drain())

    def _submit(self, *, more: bool, final: bool) -> None:
        cut = self._cutter.cut(more=more)
        last, offset, length = final and not self._cutter, self._submitted, len(cut.original)
        self._recipe.check_size(offset + length)
        self._submitted += length
        self._checksums.append(crc32(cut.original))
        draft, literals = self._draft(cut, last=last)
        header, fallback = draft.header, draft.fallback
        checksum = None if header.copies or header.unpacked else header.data_checksum
        work = partial(
            self._packer.pack, draft.copies.packed, literals, fallback=fallback, checksum=checksum
        )
        if self._observe:
            # A report must watch the bytes that are written, so a doubtful block is tried first.
            doubtful = cut.contents.images or cut.contents.size < max(2 * length, 1 << 16)
            if fallback and doubtful and work(None).retracted:
                observer = self._observe(offset, length, NO_COPIES, Cut.plain(cut.original))
                work = partial(_retracted, self._packer, literals := cut.original, observer)
            else:
                work = partial(work, observer=self._observe(offset, length, draft.copies, cut))
        memory = self._recipe.memory(len(literals)) + len(draft.unpacked)
        memory += len(fallback.original) if fallback else 0
        only = last and not offset
        beside = self._memory_beside(cut.contents.size, only)
        del cut
        job = Job(draft, work, length=len(literals), weight=length, memory=memory)
        self._pipeline.submit(job, alone=only, beside=beside)

    def _draft(self, cut: Cut, *, last: bool) -> tuple[Draft, bytes | bytearray]:
        """The next block's draft, and its literals."""
        data, length, contents = cut.unpacked, len(cut.original), cut.contents
        start = self._finder.start if self._finder else 0
        copies, sources, literals = self._take_copies(data, last=last)
        header = self._blank._replace(
            length=length,
            data_checksum=self._checksums[-1],
            last=last,
            unpacked=contents.side > 0,
            radix=contents.radix,
            growth=len(data) - length,
            copies=copies.number,
            list_size=len(copies.packed),
            literal_checksum=crc32(literals) if sources else 0,
        )
        fallback = Fallback.of(cut, copied_from=not last and self._window.size > 0)
        self._retractable.append(fallback is not None)
        kept = data if any(self._retractable[source] for source in sources) else b""
        return Draft(header, sources, copies, start, fallback, kept), literals

    def _take_copies(
        self, data: bytes | bytearray, *, last: bool
    ) -> tuple[Copies, list[int], bytes | bytearray]:
        """The next block's copies, the earlier blocks that they come from, and its literals."""
        finder = self._finder
        if finder is None or sys.is_finalizing():
            return NO_COPIES, [], data
        copies, sources = finder.find(data, last=last)
        literals = finder.literals(data, copies)
        if self._packer.verify and copies.packed:
            restored, _ = fill(
                Copies.unpack(copies.packed, copies.number, finder.start, len(data)),
                literals,
                len(data),
                offset=finder.offset,
                window=self._window,
                dictionary=self._dictionary._data if self._dictionary else b"",
                known=finder.spans(sources),
            )
            if restored != data:
                raise DataError(f"{block_name(0, len(self._checksums) - 1)}: {UNVERIFIED}")
        if not last:
            self._memory_for_next()
            finder.keep(data)
        return copies, sources, literals

    def _emit(self, jobs: Iterator[Job[Draft, Packed]]) -> None:
        for job in jobs:
            try:
                number = self._order.number
                self._write_block(*self._retractions.settle(number, job.label, job.result()))
            except DataError as error:
                raise DataError(f"{block_name(0, len(self._blocks))}: {error}") from None

    def _write_block(self, draft: Draft, packed: Packed) -> None:
        number = self._order.number
        header = draft.header._replace(
            payload_size=len(packed.payload),
            payload_checksum=packed.checksum,
            stored=packed.stored,
            recipe=packed.recipe,
            sources=tuple((number - source, self._checksums[source]) for source in draft.sources),
            **self._order._asdict(),
        )
        if header.short:
            checksum = header.data_checksum ^ short_mask(packed.payload)
            header = header._replace(data_checksum=checksum)
        for part in header.pack(), packed.payload:
            write_fully(self.sink, part)
            self._written += len(part)
        self._order = header.next_order()
        if header.length:
            self._blocks.append(BlockSizes(header.length, packed.size, packed.stored))


def compress_stream(
    source: Source,
    sink: Sink | None,
    options: Options,
    *,
    recipe: Recipe | None = None,
    observe: Observe | None = None,
    flush_seconds: float = 0,
) -> Sizes:
    """Write the archive of everything in `source`. Neither stream is flushed or closed.

    With `flush_seconds`, input that has waited so long is written once a live source pauses.
    """
    encoder = Encoder(sink, options, recipe=recipe, observe=observe)
    live = source if flush_seconds and isinstance(source, LiveSource) else None
    deadline = None
    with encoder.guard():
        while chunk := read_some(source):
            before = encoder._submitted
            encoder.write(chunk)
            if live is None:
                continue
            # A full block starts the clock anew, so a pipe that keeps us busy loses no threads.
            if deadline is None or encoder._submitted > before:
                deadline = time.monotonic() + flush_seconds
            if not live.wait_for_input(max(deadline - time.monotonic(), 0)):
                encoder.cut()
                deadline = None
        return encoder.finish()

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

from ehmmzip.codec.block_encoder import encode_block
from ehmmzip.codec.format.block import decode_block, oldest_recipe
from ehmmzip.codec.format.container.headers import (
    DEFAULT_WINDOW,
    Header,
    Place,
    block_name,
    escape,
    short_mask,
    unescape,
)
from ehmmzip.codec.format.copies.filling import fill
from ehmmzip.codec.format.copies.listing import NO_COPIES, Copies
from ehmmzip.codec.format.recipe import Recipe
from ehmmzip.codec.io import LiveSource, Sink, Source, byte_view, read_some, write_fully
from ehmmzip.codec.options import Options
from ehmmzip.codec.planner.copies import Finder, index_memory
from ehmmzip.codec.planner.deflate.contents import Cut
from ehmmzip.codec.planner.deflate.cutting import Cutter, has_streams
from ehmmzip.codec.window import Window
from ehmmzip.codec.workers.pipeline import Job, Pipeline
from ehmmzip.errors import DataError, Error, OptionError

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

    from ehmmzip.codec.format.engine import Progress
    from ehmmzip.codec.format.priming import Primer
    from ehmmzip.codec.observing import Observer

    # Called with the offset, length, copies and bytes of each block, in order, in the calling
    # thread. The observer sees the unpacked block, without its copies.
    Observe = Callable[[int, int, Copies, Cut], Observer]

_UNPACK_FROM = 4  # level
_TRIED_BOTH_WAYS = 1 << 14  # unpacked bytes; so few may not pay for their record
_UNVERIFIED = "verification failed: it does not decode to the input"


class BlockSizes(NamedTuple):
    original: int
    payload: int  # before escaping
    stored: bool


class Sizes(NamedTuple):
    original: int
    archive: int
    blocks: list[BlockSizes]  # a bare end marker is not among them


class _Draft(NamedTuple):
    """What is known of a block before its literals are coded."""

    header: Header  # still without its place, its payload and its sources
    sources: list[int]  # by number, the nearest first


class _Packed(NamedTuple):
    """A block's payload."""

    payload: bytes | bytearray
    size: int  # before escaping
    stored: bool
    checksum: int
    recipe: bytes


def _pack(
    recipe: Recipe,
    head: bytes,
    literals: bytes | bytearray,
    progress: Progress | None,
    *,
    primer: Primer | None,
    observer: Observer | None,
    verify: bool,
    checksum: int | None,
) -> _Packed:
    """`head` is what the payload has before the literals. `checksum` is theirs, if it is known."""
    coded = None
    # Coding may import modules, which fails once Python is shutting down. Storing cannot fail.
    if not sys.is_finalizing():
        coded = encode_block(recipe, literals, progress, observer, primer=primer)
    # Reports no further progress, but can still be cancelled.
    pulse = None if progress is None else lambda _: progress(0)
    if observer:
        observer.finish(literals, pulse)
    plain = coded if coded is not None and len(coded) < len(literals) else literals
    stored = plain is literals
    recipe = recipe.oldest() if stored else oldest_recipe(recipe, plain, len(literals))
    payload = escape(head + plain if head else plain)
    if verify:
        restored = unescape(payload)[len(head) :]
        if not stored:
            restored = decode_block(recipe, restored, len(literals), pulse, primer=primer)
        if restored != literals:
            raise DataError(_UNVERIFIED)
    if checksum is None or payload is not literals:
        checksum = crc32(payload)
    return _Packed(payload, len(head) + len(plain), stored, checksum, recipe.to_bytes())


def _unpacks(recipe: Recipe, options: Options) -> bool:
    # A model that takes only so many rounds must not be given more than the input has.
    if recipe.model.max_rounds:
        return False
    if options.unpack is not None:
        return options.unpack
    if recipe.level < _UNPACK_FROM or recipe.chosen:
        return False
    # A dictionary's streams stay packed, and so are of use only to packed ones.
    return not (options.dictionary and has_streams(options.dictionary._data))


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
        self._verify = options.verify
        self._dictionary = dictionary = options.dictionary
        window = options.window
        if window is None:
            window = 0 if options.block_size or recipe.chosen else DEFAULT_WINDOW
        # What all headers share, in that of a bare end marker.
        blank = Header(recipe.oldest().to_bytes(), 0, 0, 0, 0, stored=True, last=True)
        self._blank = blank._replace(
            window=int(window), dictionary=dictionary._hash if dictionary else b""
        )
        self._window = Window(int(window), options.memory)
        # A pool of the user's own choice sees the bytes as they are, unless more is asked for.
        plain = recipe.chosen and not window and not dictionary
        self._finder = None if plain else Finder(self._window, dictionary, self._block_size, recipe)
        self._pipeline: Pipeline[_Draft, _Packed] = Pipeline(options)
        self._cutter = Cutter(self._block_size, _unpacks(recipe, options))
        self._place = Place()  # of the next header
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
                    _Draft(self._blank, []), _Packed(b"", 0, True, 0, self._blank.recipe)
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

    def _memory_for_next(self) -> int:
        """Bytes for one more block and the search for its copies. Makes room in the window."""
        size = self._block_size
        memory = self._recipe.memory(size)
        if self._finder is None or sys.is_finalizing():
            return memory
        memory += index_memory(self._window.size, size)
        return memory + self._window.reserve(self._finder.offset + size, memory)

    def _make_room(self) -> None:
        self._emit(self._pipeline.make_room(self._memory_for_next()))

    def _flush(self, *, final: bool) -> None:
        while self._cutter:
            self._submit(more=False, final=final)
            if self._cutter:
                self._make_room()
        self._emit(self._pipeline.drain())

    def _smaller(self, cut: Cut) -> Cut:
        """The block as it is or unpacked, whichever is coded in fewer bytes."""
        cuts = Cut.plain(cut.original), cut
        sizes = [len(encode_block(self._recipe, data) or data) for _, data, _ in cuts]
        return cuts[sizes[1] < sizes[0]]

    def _submit(self, *, more: bool, final: bool) -> None:
        cut = self._cutter.cut(more=more)
        last, offset, length = final and not self._cutter, self._submitted, len(cut.original)
        alone = last and not offset and not self._dictionary
        if alone and cut.contents.streams and cut.contents.size <= _TRIED_BOTH_WAYS:
            cut = self._smaller(cut)
        data, contents = cut.unpacked, cut.contents
        self._recipe.check_size(offset + length)
        self._submitted += length
        self._checksums.append(crc32(cut.original))
        header = self._blank._replace(length=length, data_checksum=self._checksums[-1], last=last)
        header = header._replace(unpacked=bool(contents.streams), growth=len(data) - length)
        watched = cut if self._observe else None
        del cut

        copies, sources, literals = self._take_copies(data, last=last)
        header = header._replace(
            copies=copies.number,
            list_size=len(copies.packed),
            literal_checksum=crc32(literals) if sources else 0,
        )

        observer = None
        if self._observe and watched:
            observer = self._observe(offset, length, copies, watched)
        work = partial(
            _pack,
            self._recipe,
            copies.packed,
            literals,
            primer=self._dictionary._primer if self._dictionary else None,
            observer=observer,
            verify=self._verify,
            checksum=None if header.copies or header.unpacked else header.data_checksum,
        )
        memory = self._recipe.memory(len(literals))
        job = Job(_Draft(header, sources), work, length=len(literals), weight=length, memory=memory)
        self._pipeline.submit(job, alone=last and not offset)

    def _take_copies(
        self, data: bytes | bytearray, *, last: bool
    ) -> tuple[Copies, list[int], bytes | bytearray]:
        """The next block's copies, the earlier blocks that they come from, and its literals."""
        finder = self._finder
        if finder is None or sys.is_finalizing():
            return NO_COPIES, [], data
        copies, sources = finder.find(data, last=last)
        literals = finder.literals(data, copies)
        if self._verify and copies.packed:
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
                raise DataError(f"{block_name(0, len(self._checksums) - 1)}: {_UNVERIFIED}")
        if not last:
            self._memory_for_next()
            finder.keep(data)
        return copies, sources, literals

    def _emit(self, jobs: Iterator[Job[_Draft, _Packed]]) -> None:
        for job in jobs:
            try:
                self._write_block(job.label, job.result())
            except DataError as error:
                raise DataError(f"{block_name(0, len(self._blocks))}: {error}") from None

    def _write_block(self, draft: _Draft, packed: _Packed) -> None:
        number = self._place.number
        header = draft.header._replace(
            payload_size=len(packed.payload),
            payload_checksum=packed.checksum,
            stored=packed.stored,
            recipe=packed.recipe,
            sources=tuple((number - source, self._checksums[source]) for source in draft.sources),
            **self._place._asdict(),
        )
        if header.short:
            checksum = header.data_checksum ^ short_mask(packed.payload)
            header = header._replace(data_checksum=checksum)
        for part in header.pack(), packed.payload:
            write_fully(self.sink, part)
            self._written += len(part)
        self._place = header.next_place()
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

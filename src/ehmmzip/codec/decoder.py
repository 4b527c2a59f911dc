"""An archive to its original bytes: limits first, then checksums, and only then any output.

Each block's literals are decoded on their own, side by side with other blocks'. Then, in order, its
copies are filled in, its deflate streams are rebuilt, and the original bytes are checked.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Generator, Iterator
from contextlib import closing, contextmanager
from functools import partial
from typing import TYPE_CHECKING, NamedTuple
from zlib import crc32

from ehmmzip.codec.format.block import decode_block
from ehmmzip.codec.format.container.headers import MAX_HEADER_SIZE, Block, Header, Read, next_block
from ehmmzip.codec.format.copies.filling import History, Span, fill
from ehmmzip.codec.format.copies.listing import COPY_BYTES
from ehmmzip.codec.format.payload import Payload, open_payload
from ehmmzip.codec.format.priming import PRIMER_BYTES
from ehmmzip.codec.format.recipe import Recipe, read_recipe
from ehmmzip.codec.io import Input, Sink, Source, write_fully
from ehmmzip.codec.options import Options
from ehmmzip.codec.window import Window
from ehmmzip.codec.work_limit import WorkLimit
from ehmmzip.codec.workers.pipeline import Job, Pipeline
from ehmmzip.errors import DataError, Error, LimitError, UnsupportedError
from ehmmzip.text import format_size

if TYPE_CHECKING:
    from ehmmzip.codec.dictionary import Dictionary
    from ehmmzip.codec.format.engine import Progress
    from ehmmzip.codec.format.priming import Primer

# Caps each block if no limit is given. Admits every level, at many times its own block size.
DEFAULT_MEMORY = 4 << 30
_REPACKING = 3  # bytes held for each unpacked one, at most, while streams within streams come back
_WRONG_BYTES = "wrong checksum of the original bytes: damaged, or another model's"

BlockJob = Job[Block, Payload]
"""Its result's body is the literals, decoded."""


class Totals(NamedTuple):
    original: int
    archive: int


def memory_needed(recipe: Recipe, header: Header) -> int:
    """Bytes that one thread needs to restore a block."""
    length = header.unpacked_length
    parts = header.payload_size + COPY_BYTES * header.copies + length
    if header.unpacked:
        parts += _REPACKING * length + 2 * header.length
    if header.stored:
        return parts
    primer = PRIMER_BYTES if header.dictionary and length < 4 * PRIMER_BYTES else 0
    return max(recipe.memory(primer + length), parts + length)


@contextmanager
def naming(block: Block) -> Iterator[None]:
    """Put the block's name before the message of a fault that is found in it."""
    try:
        yield
    except (DataError, LimitError, UnsupportedError) as error:
        raise type(error)(f"{block.name}: {error}") from None


def _decode(
    recipe: Recipe,
    block: Block,
    written: bytes | bytearray,
    dictionary_size: int,
    primer: Primer | None,
    progress: Progress | None,
) -> Payload:
    """All work on a block that does not depend on the blocks before it."""
    header = block.header
    block.check_complete(len(written))
    with naming(block):
        payload = open_payload(header, written, dictionary_size)
        literals = payload.body
        if payload.literals and not header.stored:
            literals = decode_block(recipe, literals, payload.literals, progress, primer=primer)
        if len(literals) != payload.literals:
            raise DataError(_WRONG_BYTES)
        if header.sources:
            _check(literals, payload.literals, header.literal_checksum)
        if not header.copies and not header.unpacked:
            _check(literals, header.length, payload.data_checksum)
    return payload._replace(body=literals)


def _check(data: bytes | bytearray, length: int, checksum: int) -> None:
    if len(data) != length or crc32(data) != checksum:
        raise DataError(_WRONG_BYTES)


class Decoder:
    """The options of one decompression, applied to whichever blocks are asked for."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self._work = WorkLimit(options.max_work)
        self._recipe: tuple[bytes, Recipe] | None = None  # the one last read
        self._limit = DEFAULT_MEMORY if options.memory is None else options.memory
        self._archive: int | None = None  # the one that `_history` belongs to
        self._history = History(Window(0, None))

    def admit(self, block: Block) -> Recipe:
        """The block's recipe, if the block is within all limits. Allocates nothing for it."""
        header, options = block.header, self._options
        with naming(block):
            if self._recipe is None or self._recipe[0] != header.recipe:
                recipe = read_recipe(header.recipe, options.model, options.experts)
                self._recipe = header.recipe, recipe
            recipe = self._recipe[1]
            if (limit := options.max_size) is not None and block.end > limit:
                raise LimitError(f"the output would pass the size limit of {limit} bytes")
            if (needed := memory_needed(recipe, header)) > self._limit:
                raise LimitError(
                    f"needs {format_size(needed)} of memory ({needed} bytes), but the memory "
                    f"limit is {format_size(self._limit)}"
                )
            if not header.stored:
                recipe.check_size(header.unpacked_offset + header.unpacked_length)
        self._dictionary(header)
        return recipe

    def run(
        self,
        blocks: Iterator[Block],
        read: Read,
        alone: int = 0,
        arrived: Callable[[int], bool] = lambda size: True,
    ) -> Generator[BlockJob, None, None]:
        """Yield each block's job, in order, for `restore`. Closing this abandons the rest.

        `read` must give a block's payload once `blocks` has yielded it. The first `alone` blocks
        are each handed over before the next is touched. `arrived` says whether so many bytes can be
        read without waiting; until they can, the blocks in hand go on being handed over.
        """
        pipeline: Pipeline[Block, Payload] = Pipeline(self._options)

        def until_arrived(size: int) -> Iterator[BlockJob]:
            while pipeline.busy and not arrived(size):
                yield from pipeline.make_room(0)

        try:
            try:
                for count, block in enumerate(blocks):
                    header, recipe = block.header, self.admit(block)
                    memory = memory_needed(recipe, header)
                    yield from pipeline.make_room(memory + self._reserve(block, memory))
                    yield from until_arrived(header.payload_size)
                    payload, given = read(header.payload_size), self._dictionary(header)
                    before, primer = (len(given._data), given._primer) if given else (0, None)
                    self._work.charge(recipe, block, payload, before)
                    pipeline.submit(
                        Job(
                            block,
                            partial(_decode, recipe, block, payload, before, primer),
                            length=header.unpacked_length,
                            weight=block.end_position - block.position,
                            memory=memory,
                        ),
                        alone=header.last and not block.position,
                    )
                    del payload
                    # With no thread free there is no reason to wait for the next header first.
                    yield from pipeline.drain() if count < alone else pipeline.make_room(0)
                    yield from until_arrived(MAX_HEADER_SIZE)
            except Error:
                # The blocks before a fault come first, so that the output and the message do
                # not depend on the number of threads.
                yield from pipeline.drain()
                raise
            yield from pipeline.drain()
        finally:
            pipeline.abandon()

    def restore(self, job: BlockJob) -> bytes | bytearray:
        """The original bytes of the next job's block."""
        return self._finish(job, strict=True)[0]

    def salvage(self, job: BlockJob) -> tuple[bytes | bytearray, list[Span]]:
        """The same, and the spans of them that are lost with the blocks that they came from."""
        # Without sources, a block has no checksum of its literals.
        return self._finish(job, strict=not job.label.header.sources)

    def _finish(self, job: BlockJob, *, strict: bool) -> tuple[bytes | bytearray, list[Span]]:
        block, header, payload = job.label, job.label.header, job.result()
        if not self.serves(block):
            self.forget()
            self._archive = block.archive
            self._history = History(Window(header.window, self._limit))
        history = self._history
        data, lost = payload.body, list[Span]()
        if header.copies:
            given = self._dictionary(header)
            with naming(block):
                data, lost = fill(
                    payload.copies,
                    payload.body,
                    header.unpacked_length,
                    offset=header.unpacked_offset,
                    window=history.window,
                    dictionary=given._data if given else b"",
                    known=history.known(header),
                    strict=strict,
                )
        original = data
        if (header.copies or header.unpacked) and not lost:
            with naming(block):
                if header.unpacked:
                    from ehmmzip.codec.format.deflate.repacking import repack

                    original = repack(data, header.length)
                _check(original, header.length, payload.data_checksum)
        if header.window and not header.last:
            self._reserve(block, memory_needed(self.admit(block), header))
            history.keep(header, data, lost)
        if lost and header.unpacked:
            # Without all plain bytes, no packed one can be placed or checked.
            return b"", [(0, header.length)]
        return original, lost

    def serves(self, block: Block) -> bool:
        """Whether the blocks that are held will still be when this one is restored."""
        return block.archive == self._archive and self._history.serves(block.header)

    def held(self, block: Block) -> Collection[int]:
        """The numbers of the blocks that this one could copy from without their being decoded."""
        return self._history.blocks.keys() if self.serves(block) else ()

    def forget(self) -> None:
        """Give up the window, and its temporary file."""
        self._history.window.close()
        self._archive, self._history = None, History(Window(0, None))

    def _reserve(self, block: Block, beside: int) -> int:
        """The window's memory while this block is worked on."""
        header, window = block.header, self._history.window
        end = header.unpacked_offset + (0 if header.last else header.unpacked_length)
        if self.serves(block):
            return window.reserve(end, beside)
        return window.memory + min(header.window, end)

    def _dictionary(self, header: Header) -> Dictionary | None:
        given = self._options.dictionary
        if not header.dictionary:
            return None
        needed = f"needs the dictionary whose SHA-256 starts with {header.dictionary.hex()}"
        if given is None:
            raise UnsupportedError(f"{needed}; give it with -D (dictionary in Python)")
        if given._hash != header.dictionary:
            raise UnsupportedError(f"wrong dictionary: it {needed}, not {given._hash.hex()}")
        return given._expanded()[0] if header.expanded else given


def walk(source: Input, previous: Block | None = None) -> Iterator[Block]:
    """The blocks after `previous`. The caller reads or skips each one's payload."""
    while True:
        padding = source.skip_zeros() if previous and previous.header.last else 0
        if (previous := next_block(source.read, previous, padding)) is None:
            return
        yield previous


def decompress_stream(source: Source, sink: Sink | None, options: Options) -> Totals:
    """Write the contents of all archives in `source`. Neither stream is flushed or closed."""
    archives, decoder, written = Input(source), Decoder(options), 0
    try:
        with closing(decoder.run(walk(archives), archives.read, arrived=archives.arrived)) as jobs:
            for job in jobs:
                write_fully(sink, decoder.restore(job))
                written = job.label.end
    finally:
        decoder.forget()
    return Totals(written, archives.position)

"""An archive's original bytes as a raw stream, in which a seek decodes only the blocks it needs."""

from __future__ import annotations

import io
import operator
import sys
from bisect import bisect_right
from contextlib import closing
from itertools import chain
from typing import TYPE_CHECKING

from ehmmzip.codec.decoder import BlockJob, Decoder, Totals, walk
from ehmmzip.codec.format.container.headers import Block
from ehmmzip.codec.io import Input, Sink, Source, write_fully
from ehmmzip.codec.options import Options
from ehmmzip.errors import Error

if TYPE_CHECKING:
    from collections.abc import Collection, Generator, Iterable, Iterator

    from _typeshed import WriteableBuffer

# Threads work ahead only once this many blocks were read in a row, so that a short read, even one
# across a block's edge, decodes nothing that it does not return.
_BLOCKS_BEFORE_READING_AHEAD = 2


class Reader(io.RawIOBase):
    """Reads the archives that start at the present position of `source`, which it never closes."""

    _jobs: Generator[BlockJob, None, None] | None = None

    def __init__(self, source: Source, decoder: Decoder) -> None:
        self._decoder = decoder
        self._input = Input(source)
        self._index: list[Block] = []  # the first blocks, as far as a seek has had to look
        self._position = 0
        self._data: bytes | bytearray = b""  # the block last decoded
        self._end = 0  # of that block in the output, and so where `_jobs` goes on
        self._previous: Block | None = None  # the block after which new `_jobs` would start
        self._failure: BaseException | None = None
        self._wanted: tuple[int, int] | None = None  # the only span that will be read

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return self._input.seekable

    def tell(self) -> int:
        return self._position

    def close(self) -> None:
        self._stop()
        self._decoder.forget()
        super().close()

    def readinto(self, buffer: WriteableBuffer) -> int:
        target = memoryview(buffer).cast("B")
        piece = self._take(len(target), _BLOCKS_BEFORE_READING_AHEAD)
        target[: len(piece)] = piece
        return len(piece)

    def readall(self) -> bytes:
        output = io.BytesIO()
        while output.write(self._take(sys.maxsize, 0)):
            pass
        return output.getvalue()

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        """Move, reading nothing but headers. A target beyond either end stops there."""
        target = operator.index(offset)
        if whence == io.SEEK_CUR:
            target += self._position
        elif whence == io.SEEK_END:
            target += self._locate(1 << 64).end
        elif whence != io.SEEK_SET:
            raise ValueError(f"invalid value for whence: {whence}")
        target = max(target, 0)
        if self._failure is not None or not self._end - len(self._data) <= target <= self._end:
            block = self._locate(target)
            target = min(target, block.end)
            if self._failure is not None or block.start != self._end:
                self._restart(target)
        self._position = target
        return target

    def copy(self, sink: Sink, start: int, end: int) -> Totals:
        """Write the bytes from `start` up to `end`, as the reader's only use."""
        self._wanted = start, end
        if self.seekable():
            start = self.seek(start)
        self._position = start
        while piece := self._take(end - self._position, 0):
            write_fully(sink, piece)
            del piece  # or its block would be held while the next is decoded
        return Totals(self._position - start, self._input.position)

    def _take(self, size: int, alone: int) -> memoryview:
        """Up to `size` bytes of one block; none at the end."""
        # Going on after a failure would look like the end of the data, or skip some of it.
        if isinstance(self._failure, Error):
            raise self._failure
        if self._failure is not None:
            raise Error("an earlier read was cut short; seek before reading on")
        try:
            while self._position >= self._end:
                if self._jobs is None:
                    self._jobs = self._run(self._previous, alone)
                self._data = b""
                if (job := next(self._jobs, None)) is None:
                    return memoryview(b"")
                self._data, self._end = self._decoder.restore(job), job.label.end
        except BaseException as error:
            self._failure = error
            self._stop()
            raise
        start = len(self._data) - (self._end - self._position)
        piece = memoryview(self._data)[start:][:size]
        self._position += len(piece)
        return piece

    def _run(self, previous: Block | None, alone: int) -> Generator[BlockJob, None, None]:
        """The jobs after `previous`. A block that was skipped is decoded when another needs it."""
        blocks = walk(self._input, previous)
        if self._wanted is not None:
            blocks = _within(blocks, self._input, *self._wanted)
        waiting: list[Block] = []  # the block that has to wait for its sources

        def ready() -> Iterator[Block]:
            if waiting:
                yield waiting.pop()
            for block in blocks:
                if previous and previous.archive == block.archive:
                    skipped = (each for each in _sources(block) if each <= previous.header.number)
                    if any(each not in self._decoder.held(block) for each in skipped):
                        waiting.append(block)
                        return
                yield block

        while True:
            jobs = self._decoder.run(ready(), self._input.read, alone, self._input.arrived)
            with closing(jobs):
                for job in jobs:
                    alone = max(alone - 1, 0)
                    yield job
            if not waiting:
                return
            self._decode_sources(waiting[0])
            self._input.seek(waiting[0].payload_position)

    def _decode_sources(self, block: Block) -> None:
        """Decode what the block copies from, and what that copies from, and so on."""
        decoder, header = self._decoder, block.header
        self._locate(block.start)
        end = self._blocks_before(block.start)
        before = self._index[end - header.number : end]
        held = decoder.held(block)
        needed = _closure(before, _sources(block), held)
        if needed and not decoder.serves(needed[0]):
            # The window has to turn back. What it holds may be wanted by the blocks to come.
            oldest = header.unpacked_offset - header.window
            recent = (each.header for each in before if each.header.unpacked_offset >= oldest)
            again = (each.number for each in recent if each.number in held)
            needed = _closure(before, chain(_sources(block), again), ())
            decoder.forget()

        def positioned() -> Iterator[Block]:
            for each in needed:
                self._input.seek(each.payload_position)
                yield each

        with closing(decoder.run(positioned(), self._input.read)) as jobs:
            for job in jobs:
                decoder.restore(job)

    def _stop(self) -> None:
        if self._jobs is not None:
            self._jobs.close()
        self._jobs = None
        self._data = b""

    def _restart(self, target: int) -> None:
        """Go on from the first indexed block that ends after `target`, or else from the end."""
        self._stop()
        before = self._blocks_before(target)
        self._previous = previous = self._index[before - 1] if before else None
        self._input.seek(previous.end_position if previous else 0)
        self._end = previous.end if previous else 0
        self._failure = None

    def _locate(self, target: int) -> Block:
        """The block that holds byte `target`, or else the last. Leaves the source where it was."""
        if not self._input.seekable:
            raise io.UnsupportedOperation("the underlying stream cannot seek")
        index = self._index
        if not index or index[-1].end <= target:
            resume = self._input.position
            try:
                self._input.seek(index[-1].end_position if index else 0)
                for block in walk(self._input, index[-1] if index else None):
                    block.check_complete(self._input.skip(block.header.payload_size))
                    index.append(block)
                    if block.end > target:
                        break
            finally:
                self._input.seek(resume)
        return index[min(self._blocks_before(target), len(index) - 1)]

    def _blocks_before(self, target: int) -> int:
        return bisect_right(self._index, target, key=lambda block: block.end)


def decompress_range(source: Source, sink: Sink, options: Options, start: int, end: int) -> Totals:
    """Write the original bytes from `start` up to `end`, as far as there are any."""
    with Reader(source, Decoder(options)) as reader:
        return reader.copy(sink, start, end)


def _within(blocks: Iterator[Block], source: Input, start: int, end: int) -> Iterator[Block]:
    """The blocks that a span may need. No header after the last of them is read.

    A pipe cannot go back for a source, so it passes over a block only if none can copy from it.
    """
    for block in blocks:
        if start >= end:
            return
        if block.end <= start and (block.header.last or not block.header.window):
            block.check_complete(source.skip(block.header.payload_size))
            continue
        yield block
        if block.end >= end:
            return


def _sources(block: Block) -> list[int]:
    return [block.header.number - back for back, _ in block.header.sources]


def _closure(blocks: list[Block], numbers: Iterable[int], held: Collection[int]) -> list[Block]:
    """Those of an archive's `blocks` that must be decoded to have `numbers`, in order."""
    found, waiting = set(), list(numbers)
    while waiting:
        if (number := waiting.pop()) not in found and number not in held:
            found.add(number)
            waiting += _sources(blocks[number])
    return [blocks[number] for number in sorted(found)]

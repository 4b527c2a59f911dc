"""Decompression in memory: in one call, or piece by piece."""

from __future__ import annotations

import io
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ehmmzip.codec.decoder import Decoder, decompress_stream
from ehmmzip.codec.format.container.headers import (
    MAX_HEADER_SIZE,
    Block,
    TruncatedError,
    next_block,
)
from ehmmzip.codec.io import byte_view
from ehmmzip.codec.options import Options
from ehmmzip.errors import Error
from ehmmzip.kernel.floats import default_floats
from ehmmzip.library.turns import Turns, in_turn

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from _typeshed import ReadableBuffer

    from ehmmzip.codec.dictionary import Dictionary
    from ehmmzip.models.model import Expert, Model


@default_floats
def decompress(
    data: ReadableBuffer,
    *,
    model: str | Model | None = None,
    experts: str | Sequence[str | Expert] | None = None,
    memory: int | None = None,
    max_size: int | None = None,
    dictionary: ReadableBuffer | Dictionary | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    max_work: int | None = None,
) -> bytes:
    """Return the contents of the archive, or joined archives, in `data`.

    `model` and `experts` are needed only if the archive was made with objects of your own.
    `memory` caps the decoder and `max_size` the result, both in bytes. `max_work` is the seconds
    that a slow model may ask for, beyond what the archive's size earns it.
    """
    options = Options.among(locals())
    with byte_view(data) as view:
        source = io.BytesIO(data if isinstance(data, bytes) else view)
    output = io.BytesIO()
    decompress_stream(source, output, options)
    return output.getvalue()


class Decompressor:
    """Decodes one archive from pieces, a block at a time. The options are `decompress`'s."""

    @default_floats
    def __init__(
        self,
        *,
        model: str | Model | None = None,
        experts: str | Sequence[str | Expert] | None = None,
        memory: int | None = None,
        max_size: int | None = None,
        dictionary: ReadableBuffer | Dictionary | None = None,
        max_work: int | None = None,
    ) -> None:
        self._turns = Turns()
        self._decoder = Decoder(Options.among(locals()).but(threads=1))
        self._input = bytearray()
        self._output = memoryview(b"")  # decoded and not yet returned
        self._previous: Block | None = None  # the block last decoded
        self._coming: Block | None = None  # the block whose payload `_input` starts with
        self._failure: Error | None = None

    @property
    def eof(self) -> bool:
        """Whether the end marker has been read and all data returned."""
        return self._ended and not self._output

    @property
    def unused_data(self) -> bytes:
        """What was given after the end of the archive, once `eof` is true."""
        return bytes(self._input) if self.eof else b""

    @property
    def needs_input(self) -> bool:
        """False if `decompress(b"")` has more to return, or the archive has ended."""
        return not (self._output or self._ended)

    @in_turn
    def decompress(self, data: ReadableBuffer, max_length: int = -1) -> bytes:
        """Take more of the archive, and return up to `max_length` bytes (all, if negative)."""
        if self._failure is not None:
            raise self._failure
        if self.eof:
            raise EOFError("already at the end of the archive")
        with byte_view(data) as view:
            self._input += view
        result = io.BytesIO()
        try:
            while True:
                room = len(self._output) if max_length < 0 else max_length - result.tell()
                self._output = self._output[result.write(self._output[:room]) :]
                if self._output or self._ended or not self._decode_block():
                    return result.getvalue()
        except Error as error:
            self._failure = error
            raise
        except BaseException:
            self._failure = Error("data was lost because an earlier call was cut short")
            raise

    @property
    def _ended(self) -> bool:
        return self._previous is not None and self._previous.header.last

    def _decode_block(self) -> bool:
        """Decode the next block into `_output`, if all of it has arrived."""
        self._output = memoryview(b"")
        if self._coming is None:
            self._coming = self._read_header()
        if self._coming is None or len(self._input) < self._coming.header.payload_size:
            return False
        for job in self._decoder.run(iter([self._coming]), self._remove):
            self._output = memoryview(self._decoder.restore(job))
        if self._coming.header.last:
            self._decoder.forget()
        self._previous, self._coming = self._coming, None
        return True

    def _read_header(self) -> Block | None:
        try:
            block = next_block(io.BytesIO(self._input[:MAX_HEADER_SIZE]).read, self._previous)
        except TruncatedError:
            return None
        assert block is not None  # which only comes after an end marker
        self._decoder.admit(block)
        self._remove(block.header.size)
        return block

    def _remove(self, size: int) -> bytearray:
        removed = self._input[:size]
        del self._input[:size]
        return removed

"""Compression in memory: in one call, or piece by piece."""

from __future__ import annotations

import io
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ehmmzip.codec.encoder import Encoder
from ehmmzip.codec.options import Options
from ehmmzip.kernel.floats import default_floats
from ehmmzip.library.turns import Turns, in_turn

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from _typeshed import ReadableBuffer

    from ehmmzip.codec.dictionary import Dictionary
    from ehmmzip.models.model import Expert, Model


@default_floats
def compress(
    data: ReadableBuffer,
    level: int | None = None,
    *,
    model: str | Model | None = None,
    experts: str | Sequence[str | Expert] | None = None,
    block_size: int | None = None,
    window: int | None = None,
    dictionary: ReadableBuffer | Dictionary | None = None,
    unpack: bool | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    memory: int | None = None,
) -> bytes:
    """Return the archive of `data`.

    `level` runs from 1 (fast) to 9 (small); `model` is a SPEC or a Model, and `experts` a pool.
    A block may copy from the `window` bytes before it, and from `dictionary`. `unpack` says
    whether to see through deflate, as levels from 4 on do.
    The bytes depend on those and on `block_size`, never on `threads`, `executor` or `memory`.
    """
    options = Options.among(locals())
    output = io.BytesIO()
    encoder = Encoder(output, options)
    encoder.write(data)
    encoder.finish()
    return output.getvalue()


class Compressor:
    """Makes one archive from pieces: the same bytes as `compress`, whose options it takes."""

    @default_floats
    def __init__(
        self,
        level: int | None = None,
        *,
        model: str | Model | None = None,
        experts: str | Sequence[str | Expert] | None = None,
        block_size: int | None = None,
        window: int | None = None,
        dictionary: ReadableBuffer | Dictionary | None = None,
        unpack: bool | None = None,
        threads: int | None = None,
        executor: Executor | None = None,
        memory: int | None = None,
    ) -> None:
        self._turns = Turns()
        self._output = io.BytesIO()
        self._encoder = Encoder(self._output, Options.among(locals()))

    @in_turn
    def compress(self, data: ReadableBuffer) -> bytes:
        """Take more data, and return the part of the archive that is ready, often nothing."""
        self._check_open()
        self._encoder.write(data)
        return self._collect()

    @in_turn
    def flush(self) -> bytes:
        """End the archive and return the rest of it. The compressor cannot be used again."""
        self._check_open()
        self._encoder.finish()
        with self._output:
            return self._collect()

    def _check_open(self) -> None:
        if self._output.closed:
            raise ValueError("the compressor has been flushed")

    def _collect(self) -> bytes:
        ready = self._output.getvalue()
        self._output.seek(0)
        self._output.truncate()
        return ready

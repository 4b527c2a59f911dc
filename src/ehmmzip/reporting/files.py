"""The report on a file, a stream or an archive: compress it, and keep only the figures."""

from __future__ import annotations

import io
import os
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import IO, TYPE_CHECKING, Any, cast

from ehmmzip.codec.decoder import BlockJob, Decoder
from ehmmzip.codec.encoder import compress_stream
from ehmmzip.codec.format.container.headers import MAGIC, MAX_HEADER_SIZE, read_header
from ehmmzip.codec.format.recipe import MAX_BLOCK_SIZE, read_recipe
from ehmmzip.codec.io import Source, byte_view, read_fully
from ehmmzip.codec.options import Options
from ehmmzip.codec.reader import Reader
from ehmmzip.kernel.floats import default_floats
from ehmmzip.models.model import Expert, Model
from ehmmzip.reporting.forms.data import as_object
from ehmmzip.reporting.recorder import Recorder
from ehmmzip.reporting.results import Report
from ehmmzip.reporting.units import count

if TYPE_CHECKING:
    from typing import BinaryIO

    from _typeshed import ReadableBuffer

    from ehmmzip.codec.dictionary import Dictionary


@default_floats
def report(
    source: ReadableBuffer | str | os.PathLike[str] | IO[bytes],
    level: int | None = None,
    *,
    model: str | Model | Sequence[str | Model] | None = None,
    experts: str | Sequence[str | Expert] | None = None,
    block_size: int | None = None,
    window: int | None = None,
    dictionary: ReadableBuffer | Dictionary | None = None,
    unpack: bool | None = None,
    threads: int | None = None,
    segments: int | None = None,
    compare: bool = False,
    memory: int | None = None,
    max_size: int | None = None,
    max_work: int | None = None,
) -> dict[str, Any]:
    """Explain the codelength of bytes, a path or a binary file: the object of `report --json`.

    `model` may list several models, and `compare` adds the linear-time ones. `segments` is the
    most that the segmentation may have. The other options are those of `compress`, and for an
    archive the caps of `decompress`.
    """
    options = Options.among(locals())
    models = [model] if isinstance(model, str | Model) else model or ()
    with ExitStack() as stack:
        stream: Source
        if isinstance(source, str | os.PathLike):
            stream = stack.enter_context(open(source, "rb"))
        elif hasattr(source, "read"):
            stream = cast(Source, source)
        else:
            with byte_view(source) as view:
                stream = io.BytesIO(source if isinstance(source, bytes) else view)
        found = report_stream(
            stream, "", options, models=models, segments=segments, compare=compare
        )
    file = os.fsdecode(source) if isinstance(source, str | os.PathLike) else None
    return as_object(found, file)


def report_stream(
    source: Source,
    name: str,
    options: Options,
    *,
    models: Sequence[str | Model] = (),
    segments: int | None = None,
    compare: bool = False,
    posterior: bool = False,
    curves: bool = False,
    probabilities: BinaryIO | None = None,
) -> Report:
    """The report on all that is left in `source`, or on its contents if it is an archive.

    The first of `models` takes the place of the options' model. An archive's own options hold
    where none are given. Progress counts bytes of `source`.
    """
    model = models[0] if models else None
    options = options.but(model=model).shared()  # between decoding an archive and coding it again
    recipe = options.recipe()
    head = bytes(read_fully(source, MAX_HEADER_SIZE))
    source = _Resumed(head, source)
    changes = options.level, model, options.experts, options.block_size, options.window
    unchanged = all(each is None for each in (*changes, options.unpack))
    decoder = None
    with ExitStack() as stack:
        if head.startswith(MAGIC):
            header = read_header(io.BytesIO(head).read)
            source = stack.enter_context(Reader(source, decoder := _NotingDecoder(options)))
            options = options.but(progress=None)
            if options.level is None:
                made_with = read_recipe(header.recipe, model, options.experts).newest()
                recipe = made_with._replace(
                    model=made_with.model if model is None else recipe.model,
                    chosen=recipe.chosen or made_with.chosen,
                )
            if options.level is None and options.block_size is None:
                if options.window is None:
                    options = options.but(window=header.window)
                # If one block holds everything, any size that it does not fill gives the same.
                size = max(header.length, header.unpacked_length)
                roomy = min(max(size + 1, recipe.block_size), MAX_BLOCK_SIZE)
                if header.unpacked and 1 / 2 < size / recipe.block_size < 9 / 8:
                    size = recipe.block_size  # which an unpacked block only comes near
                options = options.but(block_size=roomy if header.last else size)
            if options.unpack is None and (header.unpacked or header.last):
                options = options.but(unpack=header.unpacked)

        recorder = Recorder(
            recipe,
            options,
            models,
            segments=segments,
            compare=compare,
            posterior=posterior,
            curves=curves,
            probabilities=probabilities,
        )
        if probabilities:
            options = options.but(threads=1)
        assert options.seats is not None
        options.seats.set_aside(recorder.memory())
        sizes = compress_stream(
            source, None, options, recipe=recorder.recipe, observe=recorder.observer
        )
    found = recorder.finish(name, sizes)
    if decoder and (decoder.archives > 1 or (unchanged and decoder.size != sizes.archive)):
        what = f"{decoder.archives:,} joined archives" if decoder.archives > 1 else "an archive"
        caveat = (
            f"The file is {what} of {count(decoder.size, 'byte')}. The figures here are for "
            "the contents compressed anew, as one archive."
        )
        found = replace(found, headline=(caveat,))
    return found


class _NotingDecoder(Decoder):
    """Knows how many archives it has read, and their size."""

    archives = size = 0

    def restore(self, job: BlockJob) -> bytes | bytearray:
        self.archives, self.size = job.label.archive + 1, job.label.end_position
        return super().restore(job)


class _Resumed:
    """A stream with the bytes put back that were read to recognise it."""

    def __init__(self, head: bytes, rest: Source) -> None:
        self._head = io.BytesIO(head)
        # A terminal would wait for a second end of input.
        self._rest = rest if len(head) == MAX_HEADER_SIZE else self._head

    def read(self, size: int, /) -> bytes | None:
        return self._head.read(size) or self._rest.read(size)

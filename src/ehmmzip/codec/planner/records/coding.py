"""The coding of a stream as records: cut it, build its columns, check them, and code its texts."""

from collections.abc import Callable

from ehmmzip.codec.format.engine import Bytes
from ehmmzip.codec.format.methods import records
from ehmmzip.codec.format.recipe import Recipe
from ehmmzip.codec.planner.codings import Coding, Stored, StreamEncoder
from ehmmzip.codec.planner.records import cuttings
from ehmmzip.codec.planner.records.builder import Builder, Text
from ehmmzip.codec.planner.records.cuttings import Cutting
from ehmmzip.codec.planner.records.efforts import EFFORTS
from ehmmzip.codec.planner.records.rivals import may_lose
from ehmmzip.codec.planner.records.texts import Whole, plan_text
from ehmmzip.codec.planner.records.tracing import Trace
from ehmmzip.codec.planner.trials import Evaluator
from ehmmzip.errors import DataError
from ehmmzip.kernel import _native

_LONGEST_NUMBER = 32  # bytes of a cell. Digests and lists of numbers are text


class Records(Coding):
    """`otherwise` gives the coding for a stream that turns out not to suit.

    With `race` it is always tried too, as it is at the levels that spare no time.
    With an `encoding` of `records.ENCODINGS`, it is the stream's text in UTF-8 that is cut.
    """

    def __init__(
        self,
        cutting: Cutting,
        otherwise: Callable[[], Coding],
        encoding: int = records.OF_BYTES,
        *,
        numbers_only: bool = False,
        race: bool = False,
    ) -> None:
        self._cutting, self._otherwise, self._encoding = cutting, otherwise, encoding
        self._numbers_only, self._race = numbers_only, race

    def encode(self, encoder: StreamEncoder, data: Bytes) -> bytes | None:
        trace = Trace(encoder, self, self._cutting) if encoder.observer else None
        coded, size = self._as_records(encoder, data, trace) or (b"", len(data))
        if max(size, len(coded)) >= len(data):
            return self._otherwise().encode(encoder, data)
        race = self._race or EFFORTS[encoder.recipe.level].patience is None
        if race or (not self._numbers_only and may_lose(encoder.recipe, data, size)):
            rival = self._otherwise()
            other = encoder.inner(_pulse_of(encoder)).encode(rival, data)
            if len(other) <= len(coded):
                if encoder.observer:
                    return rival.encode(encoder, data)
                coded = other
        if trace:
            trace.show(coded, len(data))
        if encoder.progress:
            encoder.progress(len(data))
        return coded

    def _as_records(
        self, encoder: StreamEncoder, data: Bytes, trace: Trace | None
    ) -> tuple[bytes, int] | None:
        """The coded stream, and about its size under the level's own model."""
        pulse = _pulse_of(encoder)
        recipe, cutting = encoder.recipe, self._cutting
        text = records.from_encoding(self._encoding, data)
        try:
            split = _native.Split(text, cutting.cutter, cutting.settings)
            effort = EFFORTS[recipe.level]
            if effort.patience is None and not self._race and _is_mostly_text(split, len(text)):
                return None
            built = Builder(split, len(text), effort, pulse)
            built.build(cutting, numbers_only=self._numbers_only)
            del split
            # The decoder's own code must give the bytes back, whatever a cutter has done.
            if (
                len(text) > len(data)
                or records.join(built.table, built.strings(), len(text)) != text
            ):
                return None
        except (ValueError, DataError):  # it is over a limit, or its join has another length
            return None
        words = own_words = built.table.finish()
        if recipe.value_model is not None:
            words = built.code_again(lambda plan: records.model_config(recipe, plan))
        texts, counts = built.finished_texts(), (built.records, len(built.columns), built.rounds)
        if trace:
            trace.keep_table(text, built)
        del built
        lengths = [len(each.pieces[0]) for each in texts]
        if not records.within_limits(len(text), counts[-1], lengths):
            return None
        evaluator, inner = Evaluator(recipe), encoder.inner(pulse)
        whole = Whole(len(own_words), counts[2])
        codings = [_coding_of(evaluator, each, whole) for each in texts]
        plain = [each.pieces[0] for each in texts]
        if trace:
            trace.keep_texts(plain, codings)
        coded = [memoryview(each) for each in map(inner.encode, codings, plain)]
        stream = records.Head(self._encoding, len(text), *counts, lengths, coded, words).pack()
        return stream, len(stream) - len(words) + len(own_words)


def size_as_records(recipe: Recipe, cutting: Cutting, piece: Bytes) -> int:
    """Of a sample, under the level's own model."""
    found = Records(cutting, Stored)._as_records(StreamEncoder(recipe.plain), piece, None)
    return found[1] if found else len(piece)


def _pulse_of(encoder: StreamEncoder) -> Callable[..., None]:
    """Reports no progress, but lets the work be cancelled."""

    def pulse(_: int = 0) -> None:
        if encoder.progress:
            encoder.progress(0)

    return pulse


def _is_mostly_text(split: _native.Split, length: int) -> bool:
    """Whether so much is words that the byte coder would code them twice, and then win."""
    size = 0
    for number, _, distinct, distinct_bytes in split.fields():
        if distinct_bytes > length // 64:
            cells = b"".join(split.examples(number, 16))
            wordy = 2 * len(cells.translate(None, b"0123456789")) > len(cells)
            size += distinct_bytes * (wordy or distinct_bytes > _LONGEST_NUMBER * distinct)
    return size > length // 12


def _coding_of(evaluator: Evaluator, text: Text, whole: Whole) -> Coding:
    (data,) = text.pieces

    def as_bytes() -> Coding:
        return plan_text(evaluator, data, whole)

    if text.numeric:  # such a dictionary is itself a column of numbers
        return Records(cuttings.LINES, as_bytes, numbers_only=True)
    return as_bytes()

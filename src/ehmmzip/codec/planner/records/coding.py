"""The coding of a stream as records: cut it, build its columns, check them, and code its texts."""

from collections.abc import Callable

from ehmmzip.codec.format.engine import Bytes
from ehmmzip.codec.format.methods import records
from ehmmzip.codec.planner.codings import Coding, StreamEncoder
from ehmmzip.codec.planner.records import cuttings
from ehmmzip.codec.planner.records.builder import Builder, Text
from ehmmzip.codec.planner.records.cuttings import Cutting
from ehmmzip.codec.planner.records.efforts import EFFORTS
from ehmmzip.codec.planner.records.texts import Whole, plan_text
from ehmmzip.codec.planner.records.tracing import Trace
from ehmmzip.codec.planner.trials import Evaluator
from ehmmzip.kernel import _native


class Records(Coding):
    """`otherwise` gives the coding for a stream that turns out not to suit.

    With an `encoding` of `records.ENCODINGS`, it is the stream's text in UTF-8 that is cut.
    """

    def __init__(
        self,
        cutting: Cutting,
        otherwise: Callable[[], Coding],
        encoding: int = records.OF_BYTES,
        *,
        numbers_only: bool = False,
    ) -> None:
        self._cutting, self._otherwise, self._encoding = cutting, otherwise, encoding
        self._numbers_only = numbers_only

    def encode(self, encoder: StreamEncoder, data: Bytes) -> bytes | None:
        trace = Trace(encoder, self, self._cutting) if encoder.observer else None
        coded = self._as_records(encoder, data, trace)
        if coded is None or len(coded) >= len(data):
            return self._otherwise().encode(encoder, data)
        if trace:
            trace.show(coded, len(data))
        if encoder.progress:
            encoder.progress(len(data))
        return coded

    def _as_records(self, encoder: StreamEncoder, data: Bytes, trace: Trace | None) -> bytes | None:
        def pulse(_: int = 0) -> None:
            if encoder.progress:
                encoder.progress(0)

        recipe, cutting = encoder.recipe, self._cutting
        text = records.from_encoding(self._encoding, data)
        try:
            split = _native.Split(text, cutting.cutter, cutting.settings)
            built = Builder(split, len(text), EFFORTS[recipe.level], pulse)
            built.build(cutting, numbers_only=self._numbers_only)
            del split
            # The decoder's own code must give the bytes back, whatever a cutter has done.
            if (
                len(text) > len(data)
                or records.join(built.table, built.strings(), len(text)) != text
            ):
                return None
        except ValueError:  # it is over a limit of the splitter or the format
            return None
        words = built.table.finish()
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
        whole = Whole(len(words), counts[2], sum(lengths))
        codings = [_coding_of(evaluator, each, whole) for each in texts]
        plain = [each.pieces[0] for each in texts]
        if trace:
            trace.keep_texts(plain, codings)
        coded = [memoryview(each) for each in map(inner.encode, codings, plain)]
        return records.Head(self._encoding, len(text), *counts, lengths, coded, words).pack()


def _coding_of(evaluator: Evaluator, text: Text, whole: Whole) -> Coding:
    (data,) = text.pieces

    def as_bytes() -> Coding:
        return plan_text(evaluator, data, whole)

    if text.numeric:  # such a dictionary is itself a column of numbers
        return Records(cuttings.LINES, as_bytes, numbers_only=True)
    return as_bytes()

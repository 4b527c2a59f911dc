"""A finished stream of records, coded once more for an observer. Compressing does without."""

from collections.abc import Callable, Iterator, Sequence

from ehmmzip.codec.format.engine import Bytes, steps
from ehmmzip.codec.format.methods import records, stored
from ehmmzip.codec.observing import Observer
from ehmmzip.codec.planner.codings import Coding, Stored, StreamEncoder
from ehmmzip.codec.planner.records.builder import Builder
from ehmmzip.codec.planner.records.cuttings import Cutting

_STEP = 1 << 14  # values
_ROOM = 48 * 28  # bytes that the rounds of one value may take


class Trace:
    """The coding hands over its work as it goes, and calls `show` if the stream is to be kept."""

    def __init__(self, encoder: StreamEncoder, coding: Coding, cutting: Cutting) -> None:
        self.spans, self.coding, self.cutting = encoder.spans, coding, cutting
        self.recipe, self._encoder = encoder.recipe, encoder

    def keep_table(self, text: Bytes, built: Builder) -> None:
        """`text` is what was cut."""
        self.text, self.table, self.columns = text, built.table, built.columns
        self._pieces = [list(map(len, each.pieces)) for each in built.texts]

    def keep_texts(self, texts: Sequence[bytes], codings: Sequence[Coding]) -> None:
        self.texts, self._codings = texts, codings

    def show(self, coded: bytes, length: int) -> None:
        """`coded` is the stream, which stands for `length` bytes."""
        assert self._encoder.observer
        self.head, self.size = records.read_head(coded, length), len(coded)
        self._encoder.observer.records(self)

    def rounds(self) -> Callable[[int], Iterator[memoryview]]:
        """A function from a column's number to its rounds, in batches of the kernel's `Round`.

        Each batch overwrites the one before.
        """
        buffer = memoryview(bytearray(_ROOM * min(_STEP, max(c.length for c in self.columns))))

        def of_column(number: int) -> Iterator[memoryview]:
            plan, count = self.columns[number].column.plan, self.columns[number].length
            self.table.begin(number, plan, records.model_config(self.recipe, plan))
            for size in steps(count, _STEP):
                done = self.table.advance(size, buffer)
                self._pulse()
                if done:
                    yield buffer[: done * _ROOM // 48]

        return of_column

    def dictionaries(self, text: int) -> list[tuple[int, int]]:
        """The columns whose dictionaries that text starts with, and the length of each."""
        owners = (
            number
            for number, (column, *_) in enumerate(self.columns)
            if column.kind == records.TEMPLATES and column.text_or_origin == text
        )
        return list(zip(owners, self._pieces[text], strict=False))

    def show_text(self, number: int, observer: Observer) -> None:
        """Code a text again, as a block with one stream."""
        text = self.texts[number]
        coding = Stored() if self.head.texts[number][0] == stored.STORED else self._codings[number]
        encoder = StreamEncoder(self.recipe, self._pulse, observer, ((0, len(text)),))
        encoder.encode(coding, text)

    def _pulse(self, _: int = 0) -> None:
        if self._encoder.progress:
            self._encoder.progress(0)

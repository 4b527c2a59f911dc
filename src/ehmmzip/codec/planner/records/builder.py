"""From a split's fields to a table of planned and coded columns."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from ehmmzip.codec.format.engine import steps
from ehmmzip.codec.format.methods import records
from ehmmzip.codec.format.methods.records import NUMBERS, STRINGS, TEMPLATES, Column
from ehmmzip.codec.planner.records.cuttings import Cutting
from ehmmzip.codec.planner.records.efforts import Effort
from ehmmzip.codec.planner.records.plans import RUNS, ValuePlan
from ehmmzip.codec.planner.records.search.experts import choose_experts
from ehmmzip.codec.planner.records.search.forms import choose_form
from ehmmzip.codec.planner.records.search.trials import Judged, Trials, Values
from ehmmzip.codec.planner.records.softmax import TERMINATORS
from ehmmzip.codec.planner.records.ways import Field, Shredded, Way, ways_of
from ehmmzip.kernel import _native

SHARED_TEXT = 1
"""It has the dictionaries and then the strings, which so share what the byte coder learns. Only a
long dictionary of numbers has a text of its own."""

_LONG_TEXT = 4096  # bytes
_TEXT_BYTE_TIME = 150  # nanoseconds
_TERMINATORS = TERMINATORS[2:]  # strings may have tabs, and a newline ends a dictionary's entries
# What a dictionary must cost, of what numbers do. Later columns may be sums of numbers, but hardly
# of their ranks, and not at all of their order of arrival.
_IF_SORTED, _IF_UNSORTED = 0.93, 0.85
_NO_STRINGS = 255  # in place of a field's terminator


class PlannedColumn(NamedTuple):
    column: Column
    length: int
    field: int | None
    """None for the root."""
    plan: ValuePlan | None


class Text(NamedTuple):
    pieces: list[bytes]
    field: int | None = None
    numeric: bool = False


class Builder:
    """Codes each column as soon as it is planned, since later ones depend on its symbols."""

    def __init__(
        self, split: _native.Split, length: int, effort: Effort, pulse: Callable[[], None]
    ) -> None:
        self._split, self._effort, self._pulse = split, effort, pulse
        self._length = length
        self._sources: list[Values] = []
        self._root = Shredded(*split.root())
        self.table = _native.Table(length, self._root.length)
        self.records = self._root.length
        self.columns: list[PlannedColumn] = []
        self.texts = [Text([]), Text([])]
        self._strings = b""
        self.rounds = 0

    def build(self, cutting: Cutting, *, numbers_only: bool = False) -> None:
        """With `numbers_only`, no way is tried but each field's first."""
        periods, binaries = cutting.periods, cutting.binaries
        self._settle(None, [Way(self._root)], self._root.templates, 0)
        fields = [Field(*each) for each in self._split.fields()]
        free = [
            field for field in fields if field.number not in binaries and self._is_free_text(field)
        ]
        terminators = bytearray([_NO_STRINGS]) * (fields[-1].number + 1 if fields else 0)
        for field in fields:
            self._pulse()
            ways = ways_of(self._split, field, binaries.get(field.number))
            first = next(ways)
            options = [first._replace(last=True)] if numbers_only else chain([first], ways)
            if len(free) > 1 and field in free and not first.shredded.numbers:
                terminators[field.number] = self._add_strings(field, free.index(field))
            if terminators[field.number] == _NO_STRINGS:
                self._settle(field.number, options, field.distinct, periods.get(field.number, 0))
        if min(terminators, default=_NO_STRINGS) < _NO_STRINGS:
            self._strings = self._split.text(bytes(terminators))
            self.texts[SHARED_TEXT].pieces.append(self._strings)
        del self._split

    def strings(self) -> list[bytes]:
        """What the dictionaries leave of each text."""
        return [b"", self._strings]

    def finished_texts(self) -> list[Text]:
        """Each in one piece. The first lists the columns."""
        listing = [each.column.pack(number) for number, each in enumerate(self.columns)]
        texts = [Text(listing), *self.texts[1:]]
        return [text._replace(pieces=[b"".join(text.pieces)]) for text in texts]

    def code_again(self, config: Callable[[bytes], bytes]) -> bytes:
        """The range coder's words under another model, which has that `config` for a plan."""
        for number, (column, count, *_) in enumerate(self.columns):
            if column.plan:
                self.table.begin(number, column.plan, config(column.plan))
                for size in steps(count, records.STEP):
                    self.table.advance(size)
                    self._pulse()
        return self.table.finish()

    def _is_free_text(self, field: Field) -> bool:
        """Such fields often share words within a record, so their text keeps the records' order."""
        common = self._effort.strings and 4 * field.cells > self.records
        return common and 2 * field.distinct > field.cells and field.size > _LONG_TEXT

    def _add_strings(self, field: Field, turn: int) -> int:
        """Returns their terminator, unless each byte that could be one is among their own.

        Fields take those in `turn`, so that the coder of the text can tell which comes next.
        """
        shredded = Shredded(*self._split.strings(field.number, max(field.cells // 200, 8)))
        turn %= len(_TERMINATORS)
        offered = _TERMINATORS[turn:] + _TERMINATORS[:turn]
        unused = (byte for byte in offered if not shredded.controls >> byte & 1)
        if (terminator := next(unused, _NO_STRINGS)) < _NO_STRINGS:
            parent = len(self.columns)
            self._settle(field.number, [Way(shredded)], shredded.templates, 0)
            column = Column(STRINGS, parent, 0, 0, SHARED_TEXT, terminator)
            count, _ = self.table.add(*column[:-1], b"")
            self.columns.append(PlannedColumn(column, count, field.number, None))
        return terminator

    def _columns(
        self, field: int | None, way: Way, distinct: int, period: int
    ) -> Iterator[tuple[Column, Values]]:
        """Add the way's columns to the table, one for each step."""
        shredded, parent = way.shredded, len(self.columns)
        first = Column(TEMPLATES, 0, field or 0, shredded.templates - 1, 0, 0)
        children = [(Column(NUMBERS, parent, *each[:4]), each[4]) for each in shredded.numbers]
        for number, (column, values) in enumerate([(first, shredded.values), *children], parent):
            count, _ = self.table.add(*column[:-1], shredded.text)
            if column.most:
                self.table.fill(values)
            ordered, most = way.ordered or column.kind == NUMBERS, column.most
            yield column, Values(number, count, most, min(distinct, most + 1), ordered, period)

    def _trials(self, values: Values, sources: list[Values]) -> Trials:
        """Its sources are the nearest columns, but first those that have a value for most of its
        own. The root and the first long columns, such as a log's time, are always among them."""
        most = self._effort.sources
        if len(sources) > most:
            nearest = sources[-4 * most :]
            firsts = [each for each in sources[:8] if each.length >= values.length][:2]
            nearest.sort(key=lambda each: 4 * each.length >= values.length)
            sources = sorted({*firsts, *nearest[len(firsts) - most :]})
        return Trials(self.table, values, sources, self._effort, self._length)

    def _settle(self, field: int | None, ways: Iterable[Way], distinct: int, period: int) -> None:
        """Add the best of the ways, and code its columns."""
        way, forms = self._best_way(field, iter(ways), distinct, period)
        for column, values in self._columns(field, way, distinct, period):
            if column.kind == TEMPLATES:
                column = column._replace(text_or_origin=self._keep_text(field, way))
            plan = None
            if column.most:
                trials = self._trials(values, self._sources)
                cost, plan, _ = best = choose_experts(
                    trials, forms.get(values.number) or choose_form(trials)
                )
                column = column._replace(plan=trials.packed(best))
                self.table.begin(values.number, column.plan, b"")
                self.rounds += self.table.advance(values.length)
                # A column that hardly ever changes tells the others nothing.
                if not plan.flags & RUNS or cost > values.length / 64 or values.ordered:
                    self._sources.append(values)
            self.columns.append(PlannedColumn(column, values.length, field, plan))

    def _best_way(
        self, field: int | None, ways: Iterator[Way], distinct: int, period: int
    ) -> tuple[Way, dict[int, Judged]]:
        """With its columns' forms, if they had to be found."""
        way = next(ways)
        if way.last:
            return way, {}
        best = self._try(field, way, distinct, period)
        while not way.last and best[0] > self._effort.negligible * self._length:
            way = next(ways)
            recalled = any(form.plan.candidates for form in best[2].values())
            if way.numeric and not way.ordered and not recalled:
                break  # the order of arrival helps numbers only where a key recalls them
            tried = self._try(field, way, distinct, period)
            share = _IF_SORTED if way.ordered else _IF_UNSORTED
            if tried[0] < (share if best[1].shredded.numbers else 1) * best[0]:
                best = tried
        return best[1:]

    def _try(
        self, field: int | None, way: Way, distinct: int, period: int
    ) -> tuple[float, Way, dict[int, Judged]]:
        forms, sources = {}, self._sources.copy()
        for column, values in self._columns(field, way, distinct, period):
            if column.most:
                forms[values.number] = choose_form(self._trials(values, sources))
                sources.append(values)
        self.table.drop(len(self.columns))
        text = way.text_bits()
        if not way.numeric:
            text += self._effort.price * _TEXT_BYTE_TIME * len(way.shredded.text)
        return text + sum(form.cost for form in forms.values()), way, forms

    def _keep_text(self, field: int | None, way: Way) -> int:
        text = way.shredded.text
        if not way.numeric or len(text) < _LONG_TEXT or len(self.texts) == records.MAX_TEXTS:
            self.texts[SHARED_TEXT].pieces.append(text)
            return SHARED_TEXT
        self.texts.append(Text([text], field, way.numeric))
        return len(self.texts) - 1

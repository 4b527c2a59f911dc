"""What predicts a column of values, in words that are made from its plan."""

from collections.abc import Callable, Iterable, Sequence
from math import log2

from ehmmzip.codec.format.methods.records import NUMBERS
from ehmmzip.codec.planner.records import plans
from ehmmzip.codec.planner.records.builder import PlannedColumn
from ehmmzip.codec.planner.records.plans import Context, Feature, Own
from ehmmzip.reporting.bins import Floats
from ehmmzip.reporting.parts.naming import HELPS_UNDER, Role

_PREVIOUS = "previous value"
_OWN = {
    Own.LAST_VALUE: _PREVIOUS,
    Own.SECOND_LAST_VALUE: "value two back",
    Own.LAST_3_VALUES: "last 3 values",
    Own.LAST_6_VALUES: "last 6 values",
    Own.LAGGED_VALUE: "value a period back",
    Own.LAST_SYMBOL: "last error",
    Own.LAST_3_SYMBOLS: "last 3 errors",
    Own.LAST_RESIDUAL: "last error",
    Own.SPREAD: "recent errors",
    Own.BASE: "estimate",
    Own.COARSE_BASE: "estimate",
    Own.CONFIDENCE: "confidence",
    Own.CANDIDATE: "likeliest value",
    Own.LAGGED_SYMBOL: "error a period back",
}
_MOST_NAMED = 3
_MINOR = 0.05  # a term that spans less of a column's range is not named
_NEARLY = 0.05  # a factor so near 1, or a constant so small a part of the range, is left out


class Predictors:
    """Of column `number`. `name` gives the name of a field, or of the root for None."""

    def __init__(
        self, columns: Sequence[PlannedColumn], number: int, name: Callable[[int | None], str]
    ) -> None:
        self._columns, self._number, self._name = columns, number, name
        self._own = own = columns[number]
        assert own.plan
        self._plan, self.subject = own.plan, name(own.field)
        self.weight = own.length * log2(own.column.most + 1)
        """Its bits if nothing predicted it."""

    def roles(self) -> list[Role]:
        """Those of its experts, in order, and then that of the seats which its last one fills."""
        words = (self._words(expert.context) for expert in self._plan.experts)
        own = (Role(self.subject, _given(each) or "by frequency", True) for each in words)
        return [*own, Role("", "a column's last expert", True)]

    def note(self, losses: Floats) -> str:
        """The other values that help most, if any do. Its experts lost so much."""
        plan, estimate = self._plan, self._plan.estimate
        if formula := self._formula():
            return f"about {formula}"
        sways = {each: abs(by) * self._source(each).column.most for each, by in estimate.terms}
        terms = sorted(sways, key=sways.__getitem__, reverse=True)
        least = _MINOR * (self._own.column.most << estimate.shift)
        found = self._others(each for each in terms if sways[each] >= least)
        found += self._others(each for context in plan.candidates[:1] for each in context.features)
        # An expert that also goes by the column's past may owe its lead to that.
        for bits, (context, *_) in sorted(zip(losses.tolist(), plan.experts, strict=True)):
            if bits < HELPS_UNDER * losses[0] and not context.own:
                found += self._others(context.features)
        if not plan.candidates and any(2 * abs(f) > 1 << estimate.shift for f in estimate.own):
            found.append(_PREVIOUS if any(estimate.own[:2]) else f"value {plan.lag} back")
        return _given(list(dict.fromkeys(found))[:_MOST_NAMED])

    def _words(self, context: Context) -> list[str]:
        return [*map(self._feature, context.features), *(_OWN.get(e, "") for e in context.own)]

    def _source(self, feature: Feature) -> PlannedColumn:
        return self._columns[self._number - feature[0]]

    def _feature(self, feature: Feature) -> str:
        source, kind = self._source(feature), feature[1]
        if kind == plans.ORDINAL:
            return "place in record"
        if source.field is None:
            return "kind of record"
        if source.field == self._own.field:
            return "value so far"
        before = {plans.VALUE_BEFORE: "previous ", plans.CHANGE: "the change in "}
        return before.get(kind, "") + self._name(source.field)

    def _others(self, features: Iterable[Feature]) -> list[str]:
        """The fields among them, apart from its own."""
        fields = (self._source(each).field for each in features if each[1] != plans.ORDINAL)
        names = (self._name(field) for field in fields if field is not None)
        return [name for name in dict.fromkeys(names) if name != self.subject]

    def _formula(self) -> str:
        """Its estimate, if that only adds and subtracts the numbers of other fields."""
        column, (shift, constant, own, terms) = self._own.column, self._plan.estimate
        scale = column.unit_or_terminator / (1 << shift)
        if column.kind != NUMBERS or self._plan.candidates or not 0 < len(terms) <= _MOST_NAMED:
            return ""
        if any(abs(factor) > _NEARLY * (1 << shift) for factor in own):
            return ""
        offset, signed = _signed(column.text_or_origin) + scale * constant, []
        for feature, whole in terms:
            source = self._source(feature).column
            if source.kind != NUMBERS or feature[1] > plans.VALUE_BEFORE:
                return ""
            factor = whole * scale / (source.unit_or_terminator or 1)
            if abs(abs(factor) - 1) > _NEARLY or not self._others([feature]):
                return ""
            offset -= factor * _signed(source.text_or_origin)
            signed.append(f" {'+-'[factor < 0]} {self._feature(feature)}")
        if abs(offset) > _NEARLY * column.unit_or_terminator * column.most:
            return ""
        return "".join(sorted(signed)).removeprefix(" +").strip()


def _signed(number: int) -> int:
    return number - (number >> 63 << 64)


def _given(words: Iterable[str]) -> str:
    *first, last = list(dict.fromkeys(filter(None, words))) or [""]
    return last and "given " + " and ".join(filter(None, (", ".join(first), last)))

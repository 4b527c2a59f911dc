"""What the experts of a plan are called, in words that are made from their features."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from ehmmzip.experts.features import CELL, EARLIER, F, Selector
from ehmmzip.experts.plans import Cells, Context, Kind, Mixer, Numbers, Plan

# By how a feature's name begins; the longest that fits counts. One that has none shows by its name.
_WORDS = {
    "NOTHING": "",
    "NONE": "",
    "PLACE": "",
    "GUESSED": "",
    "OLD": "",
    "TEXT": "",
    "BYTE_1": "last byte",
    "BYTE_2": "byte two back",
    "CLASSES": "kinds of byte",
    "PHASE": "alignment",
    "TEXTUAL": "kind of data",
    "WORD": "word so far",
    "WORD_1": "last word",
    "WORD_2": "word two back",
    "WORD_LENGTH": "word's length",
    "GAP": "",
    "IDENTIFIER": "token so far",
    "IDENTIFIER_1": "last token",
    "SKELETON": "punctuation",
    "BRACKET": "open bracket",
    "COLUMN": "place in line",
    "ABOVE": "byte above",
    "LINE": "line so far",
    "FIELD": "field so far",
    "FIELD_ABOVE": "field above",
    "RECORD": "place in record",
    "NORTH": "record above",
    "DOTS_NEAR": "near dots",
    "DOTS_FAR": "far dots",
    "SAMPLE": "16-bit samples",
    "FOLLOWERS": "what followed before",
    "EXPECTED_1": "long repeat",
    "EXPECTED_2": "short repeat",
    "MATCH": "repeats",
    "MATCH_LENGTH": "repeat's length",
    "MATCHES_AND": "repeats and orders",
    "RUN": "",
    "TREND": "a repeat's trend",
    "ONWARD": "steady steps",
    "GUESS_CONFIDENCE": "confidence",
    "SURPRISES": "surprise",
    "TEMPLATE": "line's template",
    "TEMPLATE_MATCH": "like line before",
    "OFFSET": "place in value",
    "ESTIMATE": "estimate",
    "UP": "previous value",
    "UP_CELL_2": "value two back",
    "KEY": "key",
    "AGREED": "what changed",
    "LEFT": "cell before",
    "LEFT_2": "cell two before",
    "NEAR": "nearest errors",
    "WIDE": "errors around",
    "SLOW_ERROR": "recent errors",
    "RESIDUAL": "last error",
    "RESIDUAL_2": "error above",
    "RESIDUAL_SIBLING": "last channel's error",
    "LEVEL": "level",
    "FRACTION": "rounding",
    "STEP": "last step",
    "DEPTH": "",
    "NODE": "bits so far",
}

ALONE = "by its own values"
HELPS_UNDER = 0.8
"""Another cell helps if it leaves less than this of what a column costs alone."""


class Role(NamedTuple):
    """What one expert does in one chain."""

    subject: str
    """What it predicts there, such as a column; empty for any bytes."""
    method: str
    raw: bool
    related: bool = False
    """It goes by other cells of a table."""

    @property
    def title(self) -> str:
        return f"{self.subject}, {self.method}" if self.subject else self.method


def roles(plan: Plan, chain: int, column: Callable[[int], str]) -> list[Role]:
    """Those of the plan's experts, in order. `column` gives the name of a table's column."""
    subject = _subject(plan, chain, column)
    raw = [_raw(each, plan, chain, column) for each in plan.chains[chain].contexts]
    mixes = [_mixed("blend", mix) for mix in plan.blends]
    mixes += [_mixed("stack", mix) for mix in plan.stacks]
    return raw + [Role(subject, method, False) for method in mixes]


def run_context(plan: Plan, chain: int, column: Callable[[int], str]) -> Role:
    """That of the guess on which the chain's experts sleep."""
    return _raw(plan.chains[chain].run_context, plan, chain, column)


def _raw(context: Context, plan: Plan, chain: int, column: Callable[[int], str]) -> Role:
    related = any(map(_is_cell, context.features))
    return Role(_subject(plan, chain, column), _given(context, plan, chain, column), True, related)


def numbers_name(numbers: Numbers) -> str:
    kind = "floats" if numbers.kind == Kind.FLOAT else "integers"
    channels = f", {numbers.channels} channels" if numbers.channels > 1 else ""
    return f"{8 * numbers.width}-bit {kind}{channels}"


def _subject(plan: Plan, chain: int, column: Callable[[int], str]) -> str:
    schema = plan.schema
    if len(plan.chains) == 1:
        return {Cells: "table", Numbers: "numbers"}.get(type(schema), "")
    if isinstance(schema, Cells):
        return column(chain)
    if isinstance(schema, Numbers):
        return f"{'byte' if schema.bytewise else 'channel'} {chain + 1}"
    return ("text", "binary")[chain % 2]


@cache
def _words(name: str) -> str:
    known = [start for start in _WORDS if name.startswith(start)]
    return _WORDS[max(known, key=len)] if known else name.lower().replace("_", " ")


def _mixed(kind: str, mix: Mixer) -> str:
    names = Selector(mix.selector).name, F(mix.first).name, F(mix.second).name
    words = " and ".join(dict.fromkeys(filter(None, map(_words, names))))
    return f"{kind} by {words}" if words else f"plain {kind}"


def _given(context: Context, plan: Plan, chain: int, column: Callable[[int], str]) -> str:
    schema = plan.schema
    columns = isinstance(schema, Cells) and len(plan.chains) > 1

    def words(feature: int) -> str:
        if feature >= CELL:
            other, back = (feature - CELL) % (EARLIER - CELL), feature >= EARLIER
            if other == chain:
                return _WORDS["UP_CELL_2" if back else "UP"]
            return ("", "previous ", "earlier ")[back + (other >= chain)] + column(other)
        name = F(feature).name
        if columns and name.startswith("ESTIMATE") and (terms := plan.chains[chain].terms)[0]:
            return spelt(*terms)
        if columns and name.startswith("LEFT"):
            assert isinstance(schema, Cells)
            other = chain - 1 - (name != "LEFT")
            if other >= schema.keyed:
                return column(other)
        return _words(name)

    def spelt(a: int, b: int, c: int) -> str:
        if a == CELL + chain and abs(b - c) == EARLIER - CELL:
            other = min(b, c) - CELL
            return "its last step" if other == chain else f"the change in {column(other)}"
        if a == b and not c:
            return f"twice {words(a)}"
        signed = zip(("", " + ", " - "), (a, b, c), strict=True)
        return "".join(sign + words(term) for sign, term in signed if term)

    # Beside a cell, the rest is detail.
    if cells := list(filter(_is_cell, context.features)):
        context = Context(0, tuple(cells))
    parts = dict.fromkeys(filter(None, (*map(words, context.features), _bytes(context))))
    if parts:
        return "given " + " and ".join(parts)
    return ALONE if F.TEXT in context.features else "by frequency"


def _is_cell(feature: int) -> bool:
    return feature >= CELL or F(feature).name.startswith(("LEFT", "UP", "ESTIMATE"))


def _bytes(context: Context) -> str:
    back = [place + 1 for place in range(8) if context.mask >> 2 * place & 3]
    if back != list(range(1, len(back) + 1)):
        return f"byte{'s' * (len(back) > 1)} {', '.join(map(str, back))} back"
    older = sum(
        feature < CELL and F(feature).name.startswith("OLD") for feature in context.features
    )
    count = len(back) + 4 * older
    return "" if not count else "last byte" if count == 1 else f"last {count} bytes"
